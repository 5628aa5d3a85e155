"""The exact program over market state, position and damaged boxes (Jiang, equation 3.18).

Its value is L-natural convex in damaged boxes and all boxes, so two thresholds hold the optimal policy:
repair up to a level that depends on all boxes, then lease up to one that depends on those left damaged.
The same sweep prices the balancing policy.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.base.kernels import kernel
from engine.models.restock.balance import balanced_levels
from engine.models.restock.chain import Step, most_in_total, most_surplus
from engine.models.restock.outlook import OrderCosts
from engine.models.restock.problem import Costs, RestockProblem, coming_back

MAX_CELLS = 60_000_000  # states over all periods
MAX_PERIOD_CELLS = 5_000_000
MAX_WORK = 10_000_000_000
_ANY = 2**62


@dataclass(frozen=True)
class Thresholds:
    """By period. `repair_to` has a column for each position + damaged from `low`; `lease_to`, for damaged."""

    low: int
    high: int
    most_damaged: np.ndarray
    repair_to: list[np.ndarray]
    lease_to: list[np.ndarray]

    def arrays(self) -> dict[str, np.ndarray]:
        return {
            "positions": np.array([self.low, self.high]),
            "most_damaged": self.most_damaged,
            **{f"repair_to_{period}": table for period, table in enumerate(self.repair_to)},
            **{f"lease_to_{period}": table for period, table in enumerate(self.lease_to)},
        }

    @staticmethod
    def stored(arrays: dict[str, np.ndarray]) -> Thresholds | None:
        if "positions" not in arrays:
            return None
        (low, high), most = arrays["positions"].tolist(), arrays["most_damaged"]
        repair_to, lease_to = (
            [arrays[f"{k}_{t}"] for t in range(len(most))] for k in ("repair_to", "lease_to")
        )
        return Thresholds(low, high, most, repair_to, lease_to)

    def orders(
        self, costs: Costs, period: int, state: int, position: np.ndarray, damaged: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Repairs and leases, for at most `most_damaged` boxes awaiting repair."""
        repair_to, lease_to = self.repair_to[period][state], self.lease_to[period][state]
        first_repair, first_lease = costs.split(period, np.maximum(self.low - position, 0), damaged)
        start, spare = np.clip(position, self.low, self.high), damaged - first_repair
        counted = np.minimum(spare, len(lease_to) - 1)
        repair = np.maximum(repair_to[start + counted - self.low] - start, 0)
        bought = np.maximum(lease_to[counted - repair] - start - repair, 0)
        if costs.repairs_first[period] and costs.premium[period] >= costs.premium[period:].max():
            # Keeping a damaged box for later can at best tie, and a tie should not lease beside it.
            return costs.split(period, first_repair + first_lease + repair + bought, damaged)
        # Boxes beyond the table are worth nothing later.
        last_repair, lease = costs.split(period, bought, spare - counted)
        return first_repair + repair + last_repair, first_lease + lease


@dataclass(frozen=True)
class Exact:
    thresholds: Thresholds
    cost: np.ndarray  # by market state in the first period
    balancing_cost: np.ndarray


def solve_exact(problem: RestockProblem, steps: list[Step], outlooks: list[list[OrderCosts]]) -> Exact | None:
    """None if there are too many states."""
    costs, surplus = Costs.of(problem), most_surplus(steps)
    low, wanted = problem.position, -_ANY
    for period, row in enumerate(outlooks):
        peaks = np.maximum.reduceat(steps[period].demand, steps[period].first[:-1])
        for outlook, peak in zip(row, peaks, strict=True):
            low = min(low, outlook.required - max(int(peak), 0))
            wanted = max(wanted, outlook.myopic_level(costs, period), _highest_balance(outlook))
    while True:
        high = max(wanted + 1, problem.position) + surplus
        exact = _sweep(problem, steps, outlooks, low, high)
        if exact is None or _highest_order(exact.thresholds) < high - surplus:
            return exact
        wanted += high - low  # costs rise so fast that stocking up pays


def _highest_balance(outlook: OrderCosts) -> int:
    """No state orders beyond this: leases cost nothing extra here, and every forced one counts."""
    position = outlook.required + np.arange(len(outlook.held))
    levels = balanced_levels(outlook, 0.0, position, np.zeros_like(position))
    return int(levels[levels > position].max(initial=outlook.required))


def _highest_order(thresholds: Thresholds) -> int:
    highest = max(int(table.max()) for table in thresholds.lease_to)
    for repair_to, lease_to in zip(thresholds.repair_to, thresholds.lease_to, strict=True):
        # A threshold at the least position of its column asks for no repair.
        least = thresholds.low + np.maximum(np.arange(repair_to.shape[1]) - lease_to.shape[1] + 1, 0)
        highest = max(highest, int(repair_to[repair_to > least].max(initial=highest)))
    return highest


def _most_damaged(problem: RestockProblem, steps: list[Step]) -> np.ndarray:
    """What each period can see, with room for a live count that is higher than the problem's."""
    pmfs = [problem.returns.pmf(period) for period in range(1, problem.periods)]
    returns = most_in_total([(pmf.mean, pmf.variance, pmf.high) for pmf in pmfs])
    if problem.return_share:
        lent = [np.maximum(step.extremes(1), 0) for step in steps[: len(pmfs)]]
        padding = most_surplus(steps)  # negative demand brings nothing back, so it offsets nothing
        shares = problem.return_share * (most_in_total([tuple(row) for row in lent]) + padding * len(pmfs))
        returns += np.ceil(shares + np.arange(1, problem.periods) / 2).astype(np.int64)
    return 2 * problem.damaged + 20 + np.concatenate(([0], returns))


def _sweep(
    problem: RestockProblem, steps: list[Step], outlooks: list[list[OrderCosts]], low: int, high: int
) -> Exact | None:
    costs, size = Costs.of(problem), high - low + 1
    most = _most_damaged(problem, steps) if costs.premium.any() else np.zeros(problem.periods, dtype=np.int64)
    narrowest = np.minimum(most, size) + 1
    least_cells = size * narrowest * np.array([float(len(row)) for row in outlooks])
    if least_cells.sum() > MAX_CELLS or least_cells.max() > MAX_PERIOD_CELLS:
        return None
    levels, cells, work = np.arange(low, high + 1), 0, 0
    covered = most.copy() if costs.premium.any() else np.full(problem.periods, _ANY)
    repair_to, lease_to = [], []
    # Axes: policy (optimal, balancing), market state, position, damaged boxes.
    values = np.zeros((2, steps[problem.periods - 1].to.max() + 1, size, 1))
    for period in reversed(range(problem.periods)):
        step, returns = steps[period], problem.returns.pmf(min(period + 1, problem.periods - 1))
        width = int(min(most[period] + 1, values.shape[3] + size))
        if width <= most[period]:
            covered[period] = _ANY
        cells += step.count * size * width
        work += size * (width * len(step.to) + values[0, :, 0].size * len(returns.chances))
        if cells > MAX_CELLS or work > MAX_WORK or step.count * size * width > MAX_PERIOD_CELLS:
            return None
        back = coming_back(problem.return_share, step.demand)
        branches = step.first, step.to, step.demand, back, step.chance
        values = np.stack([_ahead(*branches, returns.low, returns.chances, part, width) for part in values])
        position, damaged = np.repeat(levels, width), np.tile(np.arange(width), size)
        repair_to.append(np.empty((step.count, size + width - 1), dtype=np.int64))
        lease_to.append(np.empty((step.count, width), dtype=np.int64))
        prices = costs.repair[period], costs.lease[period]
        for state, outlook in enumerate(outlooks[period]):
            values[:, state] += outlook.expected_cost(costs, period, levels)[:, None]
            _optimise(
                values[0, state], outlook.required - low, *prices, repair_to[-1][state], lease_to[-1][state]
            )
            # Where damaged boxes are not tracked, the premium is nil and their count changes nothing.
            chosen = balanced_levels(outlook, costs.premium[period], position, damaged) - low
            _follow(values[1, state], chosen.reshape(size, width), *prices, costs.repairs_first[period])
        values = _without_flat_end(values)
    tables = ([table + low for table in reversed(kind)] for kind in (repair_to, lease_to))
    start = values[:, :, problem.position - low, min(problem.damaged, values.shape[3] - 1)]
    return Exact(Thresholds(low, high, covered, *tables), *start)


def _without_flat_end(values: np.ndarray) -> np.ndarray:
    """Past some count, one more damaged box would never be repaired."""
    change = np.abs(values - values[..., -1:]).max(axis=(0, 1, 2))
    width = 1 + np.flatnonzero(change > 1e-11 * values[0, ..., -1].max()).max(initial=-1) + 1
    return np.ascontiguousarray(values[..., :width])


@kernel
def _ahead(
    first: np.ndarray,
    to: np.ndarray,
    demand: np.ndarray,
    back: np.ndarray,
    chance: np.ndarray,
    fewest_returns: int,
    return_chances: np.ndarray,
    values: np.ndarray,
    width: int,
) -> np.ndarray:
    """Next period's expected value by state, position after ordering and boxes left damaged."""
    states, size, known = values.shape
    returned = np.zeros((states, size, max(known, width + back.max())))
    padded = np.empty(known + len(return_chances))
    for state in range(states):
        for level in range(size):
            row, target = values[state, level], returned[state, level]
            for count in range(len(padded)):
                padded[count] = row[min(count + fewest_returns, known - 1)]
            for extra, weight in enumerate(return_chances):
                source = padded[extra : extra + known]
                for count in range(known):
                    target[count] += weight * source[count]
            target[known:] = row[-1]
    out = np.zeros((len(first) - 1, size, width))
    for state in range(len(out)):
        for level in range(size):
            target = out[state, level]
            for branch in range(first[state], first[state + 1]):
                after, weight = min(max(level - demand[branch], 0), size - 1), chance[branch]
                source = returned[to[branch], after, back[branch] :]
                for count in range(width):
                    target[count] += weight * source[count]
    return out


@kernel
def _optimise(
    values: np.ndarray,
    required: int,
    repair: float,
    lease: float,
    repair_to: np.ndarray,
    lease_to: np.ndarray,
) -> None:
    """Turn values after ordering into values before, and write the thresholds. Ties order less."""
    size, width = values.shape
    noise = 1e-13 * (values[required, 0] + lease * size)
    lease_to[:] = required
    best = values[required] + lease * required
    for level in range(required + 1, size):
        for count in range(width):
            if values[level, count] + lease * level < best[count] - noise:
                best[count], lease_to[count] = values[level, count] + lease * level, level
    least = np.full(len(repair_to), np.inf)
    for level in range(size):
        for count in range(width):
            if level < lease_to[count]:
                values[level, count] = best[count] - lease * level
            if values[level, count] + repair * level < least[level + count] - noise:
                least[level + count], repair_to[level + count] = values[level, count] + repair * level, level
    for level in range(size):
        for count in range(width):
            if level < repair_to[level + count]:
                values[level, count] = least[level + count] - repair * level


@kernel
def _follow(values: np.ndarray, chosen: np.ndarray, repair: float, lease: float, repairs_first: bool) -> None:
    """Turn values after ordering into values before, under given levels. Rising order reads none too late."""
    size, width = values.shape
    for level in range(size):
        for count in range(width):
            order = min(chosen[level, count], size - 1) - level
            repaired = min(order, count) if repairs_first else 0
            spent = repair * repaired + lease * (order - repaired)
            values[level, count] = spent + values[level + order, count - repaired]
