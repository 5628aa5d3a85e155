"""The exact program (equations 6 and 7), for boxes that are back in use within two periods."""

from __future__ import annotations

import numpy as np

from engine.base.kernels import kernel
from engine.models.shuttle.axes import demand_ranges
from engine.models.shuttle.expectation import over_noise
from engine.models.shuttle.rule import closing_cost
from engine.models.shuttle.trade import PORTS, Trade

WORK = 4e9  # pairs of shiploads tried, over all states, periods and passes: a few seconds
MAX_CELLS = 2e7  # in memory at once
MAX_DEMANDS = 150


@kernel
def _best_loads(
    ahead: np.ndarray,
    stock: np.ndarray,
    at_sea: np.ndarray,
    other_at_sea: np.ndarray,
    loads: np.ndarray,
    corner: np.ndarray,
    costs: np.ndarray,
    out_values: np.ndarray,
) -> None:
    """Fill [demand, demand, position, inbound, inbound] with the value of the best two shiploads.

    `ahead` is [position, inbound, inbound] after the voyage, and `stock` each port's [port, position].
    A ship may take any load from its cargo up, so one running maximum serves every demand.
    """
    empty, holding, lease = costs[0], costs[1], costs[2]
    count, best, other_cost = len(loads), np.empty(len(loads)), np.empty(len(loads))
    onward = np.empty((count, count))
    for position in range(ahead.shape[0]):
        for a in range(count):
            for b in range(count):
                after = position - a + b
                onward[a, b] = -np.inf
                if 0 <= after < ahead.shape[0]:
                    onward[a, b] = ahead[after, min(b, ahead.shape[1] - 1), min(a, ahead.shape[2] - 1)]
        for j in range(len(other_at_sea)):
            for b in range(count):
                left = stock[1, position] - other_at_sea[j] - loads[b]
                other_cost[b] = empty[1] * loads[b] + max(holding[1] * left, -lease[1] * left)
            for i in range(len(at_sea)):
                best[:] = -np.inf
                for a in range(count - 1, corner[0] - 1, -1):
                    left = stock[0, position] - at_sea[i] - loads[a]
                    cost = empty[0] * loads[a] + max(holding[0] * left, -lease[0] * left)
                    for b in range(count):
                        best[b] = max(best[b], onward[a, b] - other_cost[b] - cost)
                    if a - corner[0] < out_values.shape[0]:
                        running = -np.inf
                        for b in range(count - 1, corner[1] - 1, -1):
                            running = max(running, best[b])
                            if b - corner[1] < out_values.shape[1]:
                                laden = empty[0] * loads[a] + empty[1] * loads[b]
                                out_values[a - corner[0], b - corner[1], position, i, j] = running + laden


def solve_exact(trade: Trade, work: float = WORK) -> float | None:
    """The optimal expected profit, or None where the program is out of reach.

    Shiploads and positions have no natural limit, so theirs are widened until the value stops rising.
    """
    if max(trade.lags) > 2 or not trade.outside_is_certain:
        return None
    ranges = np.concatenate([np.repeat(trade.booked[None, :, None], 2, axis=2), demand_ranges(trade)])
    widths = (np.ptp(ranges, axis=2) + 1).max(axis=0)
    # Positions are counted without the outside flows, so that equal loads leave them unchanged.
    brought = np.cumsum([[0, 0], *trade.outside_mean[:, 0]], axis=0).round()
    need = ranges.max() * np.array(trade.lags)
    first, second = -brought[:, 0], trade.fleet + brought[:, 1]  # where each port has no boxes
    marks = np.r_[trade.positions[0], first, first + need[0], second, second - need[1]]
    value, slack = None, 2
    while widths.max() <= MAX_DEMANDS:
        span, count = np.ptp(marks) + 2 * slack + 1, np.ptp(ranges) + slack + 1
        states = len(trade.markets) * span * float(count) ** (sum(trade.lags) - 2)
        passes = widths.min() if trade.problem.correlation else 1
        cost = trade.periods * states * (count**2 + widths.prod() * (10 + passes))
        work -= cost
        # The first pass is of no use without a second.
        if work < (cost if value is None else 0) or states * widths.prod() > MAX_CELLS:
            return None
        positions = marks.min() - slack + np.arange(span)
        wider = _sweep(trade, ranges, brought, positions, ranges.min() + np.arange(float(count)))
        if value is not None and wider - value <= 1e-9 * abs(wider):
            return wider
        value, slack = wider, 2 * slack
    return None


def _sweep(
    trade: Trade, ranges: np.ndarray, brought: np.ndarray, positions: np.ndarray, loads: np.ndarray
) -> float:
    def tabulate(period: int, stock: np.ndarray, at_sea: list[np.ndarray], ahead: np.ndarray) -> np.ndarray:
        corner, widths = ranges[period, :, 0] - int(loads[0]), np.ptp(ranges[period], axis=1) + 1
        values = np.empty((*widths, len(positions), len(at_sea[0]), len(at_sea[1])))
        costs = np.array([trade.empty_cost[period], trade.holding_cost[period], trade.lease_cost[period]])
        _best_loads(ahead, stock, at_sea[0], at_sea[1], loads, corner, costs, values)
        return values

    at_sea = [loads if lag == 2 else np.zeros(1) for lag in trade.lags]
    shape = (len(positions), len(at_sea[0]), len(at_sea[1]))
    own = np.array([positions, trade.fleet - positions])
    ahead: list[np.ndarray] = []
    for voyage in range(trade.periods, 0, -1):
        period, stock = voyage - 1, own + brought[voyage, :, None]
        demands = [np.arange(least, most + 1.0) for least, most in ranges[voyage]]
        volumes = [np.arange(trade.low[period, port], trade.high[period, port] + 1.0) for port in PORTS]
        if ahead:
            later = [tabulate(voyage, stock, at_sea, values) for values in ahead]
        else:
            first, second, place, to_first, to_second = np.ix_(*demands, np.arange(shape[0]), *at_sea)
            spare = stock[0, place] - to_first - first, stock[1, place] - to_second - second
            later = [-closing_cost(trade, spare)]
        ahead = []
        for market in trade.markets:
            mixed = np.tensordot(trade.transitions[market], later, 1) if len(later) > 1 else later[0]
            flat, noise = mixed.reshape(*mixed.shape[:2], -1), trade.noise[period][market]
            mean = over_noise(flat, demands, volumes, noise, trade.problem.correlation)
            mean += np.add.outer(*(trade.margin(period, p, volumes[p], market) for p in PORTS))[:, :, None]
            ahead.append(trade.discount * mean.max(axis=(0, 1)).reshape(shape))
    inbound = [np.array([float(sum(port.inbound))]) for port in trade.problem.ports]
    start = int(trade.positions[0] - positions[0])
    return float(tabulate(0, own, inbound, ahead[trade.first_market])[0, 0, start, 0, 0])
