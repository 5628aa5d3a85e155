"""What a decision knows of demand that has memory."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from engine.models.distributions import Autoregressive, Distribution, Markov
from engine.models.errors import ModelError
from engine.models.schema import Count, Strict

Deviation = Annotated[float, Field(ge=-100_000, le=100_000)]


class MarketView(Strict):
    period: Count = 0
    """Counted from 0."""
    market_state: Count | None = None
    """For `markov` demand: this period's state. Needed after the first period."""
    deviations: Annotated[list[Deviation], Field(max_length=52)] | None = None
    """For `autoregressive` demand: past demand less its mean, latest first. Needed after the first period."""

    def known(self, demand: Distribution, periods: int) -> list[float]:
        """The market state as a list of one, or the deviations, or nothing for demand without memory."""
        if self.period >= periods:
            raise ModelError(f"must be below {periods}, the number of periods", "period")
        for field, kind in (("market_state", Markov), ("deviations", Autoregressive)):
            given = getattr(self, field) is not None
            if given and not isinstance(demand, kind):
                raise ModelError(f"does not apply to {demand.kind} demand", field)
            if self.period and not given and isinstance(demand, kind):
                raise ModelError(f"is required after the first period for {demand.kind} demand", field)
        if isinstance(demand, Markov):
            state = demand.start if self.market_state is None else self.market_state
            if state >= len(demand.states):
                raise ModelError(f"must be below {len(demand.states)}, the number of states", "market_state")
            return [state]
        if isinstance(demand, Autoregressive):
            past = demand.deviations if self.deviations is None else self.deviations
            missing = len(demand.coefficients) - len(past)
            if missing < 0:
                raise ModelError("has more entries than there are coefficients", "deviations")
            return [*past, *[0.0] * missing]
        return []
