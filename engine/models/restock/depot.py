"""A depot's rules for ordering, in any state."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from engine.models.distributions import Autoregressive
from engine.models.restock.balance import balanced_levels
from engine.models.restock.chain import chain_of, key_of
from engine.models.restock.exact import Thresholds
from engine.models.restock.outlook import OrderCosts, outlooks_along
from engine.models.restock.problem import Costs, RestockProblem
from engine.models.restock.sampled import Forecaster

Rule = Thresholds | Literal["balancing", "myopic"]


@dataclass(frozen=True)
class Situation:
    """A period and what is known of its demand. `state` is None off the chain."""

    period: int
    state: int | None
    outlook: OrderCosts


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
        self, now: Situation, position: np.ndarray, damaged: np.ndarray, rule: Rule
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Repairs, leases, and whether each is optimal: balancing answers where thresholds cannot."""
        costs, period = self.costs, now.period
        if rule == "myopic":
            levels = np.maximum(
                position, now.outlook.myopic_level(costs, period, max(costs.early[period], 0))
            )
        else:
            levels = balanced_levels(now.outlook, costs.premium[period], position, damaged)
        repair, lease = costs.split(period, levels - position, damaged)
        if isinstance(rule, str) or now.state is None:
            return repair, lease, np.zeros(len(position), dtype=bool)
        exact = damaged <= rule.most_damaged[period]
        best = rule.orders(costs, period, now.state, position, damaged)
        return np.where(exact, best[0], repair), np.where(exact, best[1], lease), exact
