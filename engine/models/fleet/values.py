"""Concave piecewise-linear values of vehicles, learnt from sample paths (the paper's appendix B)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.base.kernels import helper, kernel
from engine.models.fleet.demand import Arrivals
from engine.models.fleet.dispatch import follow
from engine.models.fleet.margins import vehicle_margins
from engine.models.fleet.network import Network

_MEMORY = 10.0  # a slope's step is _MEMORY / (_MEMORY + its visits)
_UNSEEN_WEIGHT = 1e-3


@dataclass(eq=False)
class Values:
    slopes: np.ndarray  # by period, node and vehicle; the row after the last period stays 0
    visits: np.ndarray
    paths: int = 0

    @staticmethod
    def flat(network: Network, worth: np.ndarray) -> Values:
        """Every vehicle at what one is `worth`, by period and node."""
        slopes = np.repeat(worth[:, :, None], network.start.sum() + 1, axis=2)
        return Values(slopes, np.zeros(slopes.shape, np.int32))

    def copy(self) -> Values:
        return Values(self.slopes.copy(), self.visits.copy(), self.paths)

    def learn(self, network: Network, prices: np.ndarray, paths: int, rng: np.random.Generator) -> None:
        profits, arrivals = network.profits(prices), Arrivals(network.demand.volume_at(prices))
        for _ in range(paths):
            loads = arrivals.draw(rng)
            path = follow(network.arcs, profits, loads, self.slopes, network.start)
            margins = vehicle_margins(network.arcs, profits, loads, self.slopes, path)
            _update(self.slopes, self.visits, path.vehicles, *margins)
        self.paths += paths


@kernel
def _update(
    slopes: np.ndarray, visits: np.ndarray, vehicles: np.ndarray, more: np.ndarray, fewer: np.ndarray
) -> None:
    size = slopes.shape[2]
    pools = np.empty((2, size))
    pool_end = np.empty(size, np.int64)
    for period in range(len(slopes) - 1):
        for node in range(slopes.shape[1]):
            slope, seen, count = slopes[period, node], visits[period, node], vehicles[period, node]
            # Where vehicles are many, their count seldom recurs, so its neighbours learn too.
            reach = 1 + int(np.sqrt(count) / 4)
            low, high = max(0, count - reach), min(size, count + reach)
            for k in range(low, high):
                sample = -fewer[period, node] if k < count else more[period, node]
                slope[k] += (sample - slope[k]) * _MEMORY / (_MEMORY + seen[k])
                seen[k] += 1
            for k in range(max(low, 1), min(high + 1, size)):
                if slope[k] > slope[k - 1]:
                    _project(slope, seen, pools, pool_end)
                    break


@helper
def _project(slope: np.ndarray, visits: np.ndarray, pools: np.ndarray, pool_end: np.ndarray) -> None:
    """The nearest slopes that never rise, by pooling neighbours. A guess yields to what was often seen."""
    level, weight, top = pools[0], pools[1], -1
    for k in range(len(slope)):
        top += 1
        level[top], weight[top], pool_end[top] = slope[k], visits[k] + _UNSEEN_WEIGHT, k + 1
        while top and level[top] > level[top - 1]:
            weight[top - 1] += weight[top]
            level[top - 1] += (level[top] - level[top - 1]) * weight[top] / weight[top - 1]
            top -= 1
            pool_end[top] = k + 1
    for pool in range(top + 1):
        for k in range(pool_end[pool - 1] if pool else 0, pool_end[pool]):
            slope[k] = level[pool]
