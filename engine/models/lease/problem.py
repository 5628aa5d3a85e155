"""The problem file and the live state of the `lease` model."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.models.curves import Curve
from engine.models.distributions import Distribution, Scenarios
from engine.models.errors import ModelError, check_size
from engine.models.market_view import MarketView
from engine.models.schema import Amount, Count, PerPeriod, Strict, Whole, check_periods, series

MAX_TAIL_DRAWS = 30_000  # scenarios x risk x periods: the size of the linear program
MAX_DRAWS = 6_000_000
MAX_VOLUME = 10**9

Prices = Annotated[list[Amount], Field(min_length=1, max_length=500)]


class Pricing(Strict):
    """A period's demand is the curve's volume at its price, rounded, plus the problem's `demand` as noise."""

    curve: Curve
    prices: Prices | Annotated[list[Prices], Field(min_length=1)] | None = None
    """The prices to choose from: one list, or a list for each period. Null: any from `low` to `high`."""
    low: PerPeriod[Amount] = 0.0
    high: PerPeriod[Amount] = 1e12

    def listed(self, period: int) -> list[float] | None:
        if self.prices is None:
            return None
        return self.prices[period] if isinstance(self.prices[0], list) else self.prices

    def check(self, periods: int) -> None:
        if self.prices and isinstance(self.prices[0], list) and len(self.prices) != periods:
            raise ModelError(f"give one list, or one for each of the {periods} periods", "pricing.prices")
        if self.prices is None and "high" not in self.model_fields_set:
            raise ModelError("needs `prices`, or a range from `low` to `high`", "pricing")
        for period, (low, high) in enumerate(
            zip(series(self.low, periods), series(self.high, periods), strict=True)
        ):
            if high < low:
                raise ModelError("is below low", "pricing.high")
            allowed = [price for price in self.listed(period) or [low] if low <= price <= high]
            if not allowed:
                raise ModelError(f"has none from `low` to `high` in period {period}", "pricing.prices")
            volume = float(self.curve.volume_at(min(allowed), period))
            check_size("the volume at the lowest price", volume, MAX_VOLUME, "raise that price", "pricing")


class LeaseProblem(Strict):
    periods: Annotated[int, Field(ge=1, le=120)]
    unit_cost: PerPeriod[Amount]
    holding_cost: PerPeriod[Amount]
    shortage_cost: PerPeriod[Amount]
    risk: Annotated[float, Field(ge=0, lt=1)]
    """The greatest chance that net stock is ever negative."""
    demand: Distribution
    stock: Whole = 0
    """Net stock at the start."""
    limit: PerPeriod[Count] = MAX_VOLUME
    """The most boxes that can be had in a period."""
    pricing: Pricing | None = None
    scenarios: Annotated[int, Field(ge=10, le=100_000)] | None = None
    """How many seasons to draw for the first plan and for each replication of the bound."""
    holdout: Annotated[float, Field(ge=0, le=0.9)] = 0.75
    """The share of recorded seasons kept to check the plan. 0 takes the record as all that can happen."""
    confidence: Annotated[float, Field(ge=0.5, le=0.9999)] = 0.95
    """With which a check on recorded seasons must show the risk to be within the limit."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_periods(self, self.periods)
        if self.pricing:
            self.pricing.check(self.periods)
        if isinstance(self.demand, Scenarios):
            if len(self.demand.paths[0]) < self.periods:
                raise ModelError(f"need {self.periods} periods each", "demand.paths")
            if self.scenarios:
                raise ModelError("applies only when demand is drawn, not recorded", "scenarios")
            return self
        self.demand.extent(self.periods)  # refuses a range that is too wide
        if self.scenarios:
            draws, mend = self.scenarios * self.periods, "use fewer scenarios"
            check_size("scenarios x periods", draws, MAX_DRAWS, mend, "scenarios")
            check_size(
                "scenarios x periods x risk", round(draws * self.risk), MAX_TAIL_DRAWS, mend, "scenarios"
            )
        return self


class LeaseState(MarketView):
    stock: Whole | None = None
    """Net stock before this period's boxes arrive. Default: what the plan expected."""
    ordered: Annotated[list[Count], Field(max_length=120)] | None = None
    """Boxes already ordered for each period of the season, first period first. Default: none."""
