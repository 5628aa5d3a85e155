"""The problem file and the live state of the `restock` model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from engine.models.distributions import Autoregressive, Constant, Distribution, Independent, Markov, Scenarios
from engine.models.errors import ModelError, check_size
from engine.models.market_view import MarketView
from engine.models.schema import Amount, Chance, Count, PerPeriod, Strict, Whole, check_periods, series

MAX_TABLE_CELLS = 5_000_000
MAX_TABLE_WORK = 20_000_000_000
MAX_SAMPLED_LEVEL = 0.999
_MEND = "count in larger units, or use fewer periods"


class RestockProblem(Strict):
    periods: Annotated[int, Field(ge=1, le=400)]
    lead: Annotated[int, Field(ge=0, le=52)] = 0
    """Periods until a repaired or leased box is ready."""
    discount: Annotated[float, Field(ge=0.5, le=1)] = 1.0
    service_level: PerPeriod[Chance]
    """The least chance that a period's order leaves no shortage when it arrives."""
    holding_cost: PerPeriod[Amount]
    shortage_cost: PerPeriod[Amount]
    lease_cost: PerPeriod[Amount]
    repair_cost: PerPeriod[Amount] | None = None
    """Null: the depot repairs nothing."""
    position: Whole = 0
    """Sound boxes in stock and on order, less the backlog."""
    damaged: Count = 0
    demand: Distribution
    returns: Independent = Constant(kind="constant", value=0)
    """Newly damaged boxes, seen at the start of each period after the first."""
    return_share: Chance = 0.0
    """This share of a period's demand, rounded, joins the next period's returns."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_periods(self, self.periods, self.lead)
        if isinstance(self.demand, Scenarios):
            raise ModelError(
                "scenarios do not say what follows from today; use samples, markov or autoregressive",
                "demand",
            )
        least, most = self.returns.extent(self.periods)
        if least < 0:
            raise ModelError("can be negative, but a count of damaged boxes cannot", "returns")
        check_size("the greatest return", most, MAX_TABLE_CELLS, _MEND, "returns")
        self._check_size()
        return self

    def _check_size(self) -> None:
        low, high = self.demand.extent(self.periods + self.lead)
        states = len(self.demand.states) if isinstance(self.demand, Markov) else 1
        levels = (self.lead + 3) * max(high, 1) + 2 * (self.periods + self.lead) * max(-low, 0)
        cells = self.periods * states * levels
        check_size("periods x market states x stock levels", cells, MAX_TABLE_CELLS, _MEND, "demand")
        if not isinstance(self.demand, Autoregressive):
            parts = self.demand.states if isinstance(self.demand, Markov) else [self.demand]
            span = max(len(part.pmf(period).chances) for part in parts for period in range(self.periods))
            work = cells * states * span * (self.lead + 4)
            check_size("the work of forecasting", work, MAX_TABLE_WORK, _MEND, "demand")
        elif np.max(self.service_level) > MAX_SAMPLED_LEVEL:
            raise ModelError(
                f"can be at most {MAX_SAMPLED_LEVEL} with autoregressive demand", "service_level"
            )


class RestockState(MarketView):
    position: Whole | None = None
    """Sound boxes in stock and on order, less the backlog. Default: the problem's."""
    damaged: Count | None = None
    """Boxes awaiting repair. Default: the problem's."""


@dataclass(frozen=True)
class Costs:
    """Per box and period, discounted to the first period."""

    holding: np.ndarray
    shortage: np.ndarray
    lease: np.ndarray
    repair: np.ndarray
    repairs_first: np.ndarray  # whether a repair is possible and no dearer than a lease

    @staticmethod
    def of(problem: RestockProblem) -> Costs:
        periods, can_repair = problem.periods, problem.repair_cost is not None
        repair_cost = problem.lease_cost if problem.repair_cost is None else problem.repair_cost
        holding, shortage, lease, repair = (
            series(cost, periods) * problem.discount ** np.arange(periods)
            for cost in (problem.holding_cost, problem.shortage_cost, problem.lease_cost, repair_cost)
        )
        return Costs(holding, shortage, lease, repair, can_repair & (repair <= lease))

    @property
    def cheapest(self) -> np.ndarray:
        return np.minimum(self.repair, self.lease)

    @property
    def premium(self) -> np.ndarray:
        """What a lease costs beyond a repair."""
        return self.lease - self.cheapest

    @property
    def early(self) -> np.ndarray:
        """What it costs to order a box now rather than next period, or after the last, never."""
        return -np.diff(self.cheapest, append=0.0)

    def without_orders(self) -> tuple[np.ndarray, np.ndarray]:
        """Holding and shortage costs that absorb the cheapest order cost, and are never negative."""
        return np.maximum(self.holding + self.early, 0), np.maximum(self.shortage - self.early, 0)

    def split(self, period: int, order: np.ndarray, damaged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """An order as repairs and leases, the cheaper first."""
        repair = np.minimum(order, damaged) * self.repairs_first[period]
        return repair, order - repair


def coming_back(share: float, demand: np.ndarray) -> np.ndarray:
    """The boxes that return damaged from a period's demand."""
    return np.floor(share * np.maximum(demand, 0) + 0.5 + 1e-9).astype(np.int64)
