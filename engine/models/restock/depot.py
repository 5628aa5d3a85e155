"""A depot's rules for ordering, in any state."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.models.distributions import Autoregressive
from engine.models.restock.balance import balanced_levels
from engine.models.restock.chain import chain_of, key_of
from engine.models.restock.exact import Thresholds
from engine.models.restock.outlook import Outlook, outlooks_along
from engine.models.restock.problem import Costs, RestockProblem
from engine.models.restock.sampled import Forecaster


@dataclass(frozen=True)
class Situation:
    """A period and what is known of its demand. `state` is None off the chain."""

    period: int
    state: int | None
    outlook: Outlook


class Depot:
    def __init__(self, problem: RestockProblem) -> None:
        self.problem, self.costs, self.steps = problem, Costs.of(problem), chain_of(problem)
        self.outlooks = outlooks_along(problem, self.steps) if self.steps else []

    @cached_property
    def _forecaster(self) -> Forecaster:
        assert isinstance(self.problem.demand, Autoregressive)  # other demand never leaves its chain
        return Forecaster(self.problem, self.problem.demand)

    def situation(self, period: int, known: np.ndarray | list[float]) -> Situation:
        state = self.steps[period].states.get(key_of(known)) if self.steps else None
        if state is None:
            return Situation(period, None, self._forecaster.outlook(period, np.array(known, dtype=float)))
        return Situation(period, state, self.outlooks[period][state])

    def orders(
        self, now: Situation, position: np.ndarray, damaged: np.ndarray, thresholds: Thresholds | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Repairs, leases, and whether each is optimal: balancing answers where `thresholds` cannot."""
        levels = balanced_levels(now.outlook, self.costs.premium[now.period], position, damaged)
        repair, lease = self.costs.split(now.period, levels - position, damaged)
        if thresholds is None or now.state is None:
            return repair, lease, np.zeros(len(position), dtype=bool)
        exact = damaged <= thresholds.most_damaged[now.period]
        best = thresholds.orders(self.costs, now.period, now.state, position, damaged)
        return np.where(exact, best[0], repair), np.where(exact, best[1], lease), exact
