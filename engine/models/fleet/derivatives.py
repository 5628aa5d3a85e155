"""Sample-path derivatives of expected profit in each price (the paper's proposition 5)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.models.fleet.demand import Arrivals
from engine.models.fleet.dispatch import Path, follow
from engine.models.fleet.margins import LoadMargins, traced_load_margins, vehicle_margins
from engine.models.fleet.network import Arcs, Network
from engine.models.fleet.problem import Method


def rerun_load_margins(
    arcs: Arcs, profits: np.ndarray, loads: np.ndarray, slopes: np.ndarray, path: Path
) -> LoadMargins:
    """Exact: dispatch the rest of the horizon again for each load."""
    margins = LoadMargins(np.zeros(loads.shape), np.zeros(loads.shape, bool), np.zeros(loads.shape))

    def rerun(period: int, lane: int, change: int) -> tuple[float, bool]:
        changed = loads[period:].copy()
        changed[0, lane] += change
        other = follow(arcs, profits[period:], changed, slopes[period:], path.vehicles[period])
        return other.earned.sum() - path.earned[period:].sum(), other.flows[0, lane] > loads[period, lane]

    # Where a load is already left over, one more or fewer changes nothing.
    for period, lane in np.argwhere(path.flows[:, : loads.shape[1]] == loads):
        margins.more[period, lane], margins.covered[period, lane] = rerun(period, lane, 1)
        if loads[period, lane]:
            margins.fewer[period, lane] = rerun(period, lane, -1)[0]
    return margins


def valued_load_margins(
    arcs: Arcs, profits: np.ndarray, loads: np.ndarray, slopes: np.ndarray, path: Path
) -> LoadMargins:
    """From the values: a load takes a vehicle from its origin now and leaves one at its destination."""
    lanes = loads.shape[1]
    more, fewer = vehicle_margins(arcs, profits, loads, slopes, path)
    tail, head, profit = arcs.tail[:lanes], arcs.head[:lanes], profits[:, :lanes]
    all_covered = path.flows[:, :lanes] == loads
    gain = fewer[:-1, tail] + profit + more[1:, head]
    covered = all_covered & (gain > 0)
    loss = np.where(all_covered & (loads > 0), more[:-1, tail] - profit + fewer[1:, head], 0.0)
    return LoadMargins(np.where(covered, gain, 0.0), covered, loss)


LOAD_MARGINS: dict[Method, Callable[[Arcs, np.ndarray, np.ndarray, np.ndarray, Path], LoadMargins]] = {
    "perturbation": traced_load_margins,
    "value": valued_load_margins,
    "difference": rerun_load_margins,
}


@dataclass(frozen=True, eq=False)
class Derivatives:
    """Means over the sample paths, by period and lane."""

    left: np.ndarray
    right: np.ndarray
    loads: np.ndarray


def price_derivatives(
    network: Network,
    prices: np.ndarray,
    slopes: np.ndarray,
    method: Method,
    paths: int,
    rng: np.random.Generator,
) -> Derivatives:
    profits, arrivals = network.profits(prices), Arrivals(network.demand.volume_at(prices))
    offered, carried, fill, gain, loss = np.zeros((5, *prices.shape))
    for _ in range(paths):
        loads = arrivals.draw(rng)
        path = follow(network.arcs, profits, loads, slopes, network.start)
        margins = LOAD_MARGINS[method](network.arcs, profits, loads, slopes, path)
        covered = path.flows[:, : loads.shape[1]]
        offered += loads
        carried += covered
        fill += (covered + margins.covered) / (loads + 1)
        gain += margins.more
        loss -= loads * margins.fewer
    mean, slope = arrivals.means, network.demand.slope_at(prices)
    # For Poisson loads, mean x fill has the expectation of `carried`, and far less noise on a thin lane.
    left = mean * fill + slope * gain
    right = carried + slope * np.divide(loss, mean, out=np.zeros_like(loss), where=mean > 0)
    return Derivatives(left / paths, right / paths, offered / paths)
