"""The demand of every lane and period at once, and the loads drawn from it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln, pdtr, xlogy

from engine.base.kernels import kernel
from engine.models.fleet.problem import Lane
from engine.models.schema import series

MAX_MEAN_LOADS = 1e7  # far beyond any fleet, so more would change nothing
_NEGLIGIBLE = 1e-9  # the share of demand left at the highest price that is worth trying


class Demand:
    """Arguments and results have a row for each period and a column for each lane."""

    def __init__(self, lanes: Sequence[Lane], periods: int) -> None:
        self.shape = (periods, len(lanes))
        kinds: dict[tuple[Any, float | None], list[int]] = defaultdict(list)
        for index, lane in enumerate(lanes):
            kinds[type(lane.demand), getattr(lane.demand, "elasticity", None)].append(index)
        self._curves = [
            (np.array(columns), _stacked([lanes[column].demand for column in columns], periods))
            for columns in kinds.values()
        ]
        self.low = np.tile([lane.min_price for lane in lanes], (periods, 1))
        self.limit = np.array([np.inf if lane.max_price is None else lane.max_price for lane in lanes])
        most = np.minimum(self.volume_at(self.low), MAX_MEAN_LOADS)
        self.high = np.clip(self.price_for(_NEGLIGIBLE * most), self.low, self.limit)

    def _each(self, method: Callable[[Any, np.ndarray], np.ndarray], argument: np.ndarray) -> np.ndarray:
        if len(self._curves) == 1:
            return method(self._curves[0][1], argument)
        found = np.empty(self.shape)
        for columns, curve in self._curves:
            found[:, columns] = method(curve, argument[:, columns])
        return found

    def volume_at(self, prices: np.ndarray) -> np.ndarray:
        return self._each(lambda curve, part: curve.volume_at(part), prices)

    def slope_at(self, prices: np.ndarray) -> np.ndarray:
        return self._each(lambda curve, part: curve.slope_at(part), prices)

    def price_for(self, volumes: np.ndarray) -> np.ndarray:
        return self._each(lambda curve, part: curve.price_for(part), volumes)

    def best_price(self, costs: np.ndarray) -> np.ndarray:
        """Within each lane's own limits."""
        return np.clip(self._each(lambda curve, part: curve.best_price(part), costs), self.low, self.limit)


def _stacked(curves: list[Any], periods: int) -> Any:
    """One curve whose figures are arrays. Its formulas broadcast, but for a branch on `elasticity`."""
    first = curves[0]
    figures = {
        name: np.stack([series(getattr(curve, name), periods) for curve in curves], axis=1)
        for name in type(first).model_fields
        if name not in ("kind", "elasticity")
    }
    return first.model_copy(update=figures)


class Arrivals:
    """Poisson loads by inversion: on the same random numbers, a lower price never brings fewer."""

    def __init__(self, means: np.ndarray) -> None:
        self.means = np.minimum(means, MAX_MEAN_LOADS)
        mode = np.floor(self.means)
        self._at_mode = np.exp(xlogy(mode, self.means) - self.means - gammaln(mode + 1))
        self._up_to_mode = pdtr(mode, self.means)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        return _invert(rng.random(self.means.shape), self.means, self._at_mode, self._up_to_mode)


@kernel
def _invert(draws: np.ndarray, means: np.ndarray, at_mode: np.ndarray, up_to_mode: np.ndarray) -> np.ndarray:
    loads = np.empty(draws.shape, np.int64)
    for period in range(draws.shape[0]):
        for lane in range(draws.shape[1]):
            draw, mean = draws[period, lane], means[period, lane]
            count, chance, total = int(mean), at_mode[period, lane], up_to_mode[period, lane]
            while count > 0 and draw < total - chance:
                total -= chance
                chance *= count / mean
                count -= 1
            while draw >= total and chance > 1e-18:
                count += 1
                chance *= mean / count
                total += chance
            loads[period, lane] = count
    return loads
