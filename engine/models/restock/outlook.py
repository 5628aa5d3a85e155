"""What a period's order is expected to cost and save, computed exactly along a demand chain."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.base.kernels import kernel
from engine.models.restock.chain import Step, most_surplus
from engine.models.restock.problem import Costs, RestockProblem, coming_back
from engine.models.schema import at


@dataclass(frozen=True)
class OrderCosts:
    """One period in one market state. Entry k of each table is for a position of `required` + k.

    The tables end where no shortage and no forced order is left.
    """

    required: int  # the least position that meets the service level
    mean: float  # of demand over the lead time and one period
    short: np.ndarray  # expected boxes short when the order arrives
    held: np.ndarray  # holding cost from then to the end, up to a constant
    lacking: np.ndarray  # shortage cost, and holding cost of what the next period is forced to order
    forced_leases: np.ndarray  # their premium next period; here the position counts damaged boxes too

    def expected_cost(self, costs: Costs, period: int, position: np.ndarray) -> np.ndarray:
        """Holding and shortage, for positions that meet the service level."""
        short = self.short[np.clip(position - self.required, 0, len(self.short) - 1)]
        return costs.holding[period] * (position - self.mean + short) + costs.shortage[period] * short

    def myopic_level(self, costs: Costs, period: int, per_box: float = 0.0) -> int:
        """The position with the least cost in this period alone, if each box costs `per_box` besides."""
        levels = self.required + np.arange(len(self.short))
        return int(levels[(self.expected_cost(costs, period, levels) + per_box * levels).argmin()])


def sum_from_top(slopes: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.cumsum(slopes[..., ::-1], axis=-1)[..., ::-1])


def outlooks_along(problem: RestockProblem, steps: list[Step]) -> list[list[OrderCosts]]:
    """By period and market state. The recursions run on slopes, which are flat beyond the grid."""
    costs = Costs.of(problem)
    holding, shortage = costs.without_orders()
    surplus, peak = most_surplus(steps), max(1, *(int(step.demand.max()) for step in steps))
    levels = np.arange(-surplus - peak - 1, (problem.lead + 2) * peak + surplus + 2)

    def before(step: Step, table: np.ndarray, drop: np.ndarray | None = None) -> np.ndarray:
        return _expect(step.first, step.to, step.demand if drop is None else drop, step.chance, table)

    outlooks: list[list[OrderCosts]] = []
    held_slope, required = np.empty((0, 0)), np.empty(0, dtype=np.int64)
    for period in reversed(range(problem.periods)):
        step = steps[period]
        covered = np.tile((levels >= 0).astype(float), (steps[period + problem.lead].to.max() + 1, 1))
        for ahead in reversed(steps[period : period + problem.lead + 1]):
            covered = before(ahead, covered)
        uncovered = np.maximum(1 - covered, 0)
        lacking, leases = shortage[period] * uncovered, np.zeros_like(covered)
        if outlooks:
            gap = required[:, None] - levels
            lacking += before(step, held_slope * (gap > 0))
            unmet = problem.returns.pmf(period + 1).cdf(gap - 1)
            drop = step.demand - coming_back(problem.return_share, step.demand)
            leases = costs.premium[period + 1] * before(step, unmet, drop)
            held_slope = holding[period] * covered + before(step, held_slope)
        else:
            held_slope = holding[period] * covered
        starts = (covered >= max(at(problem.service_level, period) - 1e-12, 1e-14)).argmax(axis=1)
        required = levels[starts]
        short, held = sum_from_top(uncovered), np.cumsum(held_slope, axis=1) - held_slope
        tables = (short, held, sum_from_top(lacking), sum_from_top(leases))
        outlooks.append(
            [
                OrderCosts(
                    int(levels[start]), levels[0] + short[i, 0], *(table[i, start:] for table in tables)
                )
                for i, start in enumerate(starts)
            ]
        )
    return outlooks[::-1]


@kernel
def _expect(
    first: np.ndarray, to: np.ndarray, drop: np.ndarray, chance: np.ndarray, table: np.ndarray
) -> np.ndarray:
    """The mean of `table[next state, level - drop]` from each state, holding the table's end values."""
    size = table.shape[1]
    out = np.zeros((len(first) - 1, size))
    for state in range(len(out)):
        for branch in range(first[state], first[state + 1]):
            row, shift, weight = table[to[branch]], drop[branch], chance[branch]
            start, stop = min(max(shift, 0), size), max(min(size + shift, size), 0)
            out[state, :start] += weight * row[0]
            out[state, stop:] += weight * row[-1]
            target, source = out[state, start:stop], row[start - shift : stop - shift]
            for level in range(len(target)):
                target[level] += weight * source[level]
    return out
