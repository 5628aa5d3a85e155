"""From a fractional path to whole commitments that pass a check of their risk."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from engine.models.lease.risk import Risk
from engine.models.lease.season import Season, trace

_MOVES = np.arange(-2, 3)
_LABELS = 60  # partial paths kept for each period and level
_TRIES = 40
_ROUNDS = 60


def calibrate(season: Season, shape: np.ndarray, passes: Callable[[np.ndarray], bool]) -> np.ndarray:
    """The lowest floor that passes, among those that lift `shape` by some standard deviations of demand.

    Failing all, the ceiling. The floors are nested, so a statistical check keeps its confidence however many
    are tried: a floor that is too risky passes only if the safest of the too risky ones does.
    """
    unit = np.maximum(season.sd, 0.5)

    def floor(lift: float) -> np.ndarray:
        return np.minimum(np.floor(shape + lift * unit + 0.5).astype(np.int64), season.ceiling)

    low, high = -8.0, 1.0
    while not passes(floor(high)):
        if high > 1e6:
            return season.ceiling
        low, high = high, 4 * high
    while (high - low) * unit.max() > 0.01:
        middle = (low + high) / 2
        low, high = (low, middle) if passes(floor(middle)) else (middle, high)
    return floor(high)


def improve(season: Season, cover: np.ndarray, risk: Risk, limit: float) -> np.ndarray:
    """Trade cover between periods while that saves money within the limit."""
    cost, stride = season.cost(cover), 2 ** int(np.log2(max(season.sd.max() / 30, 1)))
    for _ in range(_ROUNDS):
        for trial in _proposals(season, cover, stride, risk, limit, cost - 1e-10 * abs(cost) - 1e-12):
            if risk.of(trial) <= limit:
                cover, cost = trial, season.cost(trial)
                break
        else:
            if stride == 1:
                break
            stride //= 2
    return cover


def _proposals(
    season: Season, cover: np.ndarray, stride: int, risk: Risk, limit: float, to_beat: float
) -> list[np.ndarray]:
    """Nearby cheaper paths, cheapest first, that look safe enough if the periods' changes in risk add up."""
    levels, now = cover[:, None] + stride * _MOVES, risk.of(cover)
    added = risk.moving(cover, levels) - now
    before, place, costs, risks = (
        np.array([season.stock]),
        np.zeros(1, dtype=int),
        np.zeros(1),
        np.array([now]),
    )
    reached, links = [], []
    for period, after in enumerate(levels):
        onward = (
            costs[:, None] + season.step_cost(period, before, after)[place] + season.stock_cost(period, after)
        )
        fronts = [_front(column, risks) for column in onward.T]
        link, place = (
            np.concatenate(fronts),
            np.repeat(np.arange(len(after)), [len(front) for front in fronts]),
        )
        before, costs, risks = after, onward[link, place], risks[link] + added[period, place]
        reached.append(after[place])
        links.append(link)
    # Adding up is rough, so try those that seem nearest the limit, on either side of it.
    cheaper = np.flatnonzero(costs < to_beat)
    nearest = cheaper[np.argsort(np.maximum(risks[cheaper] - limit, (limit - risks[cheaper]) / 4))[:_TRIES]]
    return [trace(reached, links, last) for last in nearest[np.argsort(costs[nearest])]]


def _front(costs: np.ndarray, risks: np.ndarray) -> np.ndarray:
    """The entries that none beats on both cost and risk, thinned evenly."""
    order = np.lexsort((risks, costs))
    order = order[np.isfinite(costs[order])]
    kept = order[np.diff(np.minimum.accumulate(risks[order]), prepend=np.inf) < 0]
    return kept[np.linspace(0, len(kept) - 1, min(len(kept), _LABELS)).round().astype(int)]
