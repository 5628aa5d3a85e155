"""The best prices when each product pays a given cost for its space."""

from __future__ import annotations

import numpy as np

from engine.models.tariff.problem import Catalogue

GRID_POINTS = 65
ZOOMS = 5


def best_prices(catalogue: Catalogue, cost: np.ndarray) -> np.ndarray:
    """Maximise the sum of `margins`, within the bounds and the ladders."""
    prices = np.empty(len(cost))
    for index, curve in enumerate(catalogue.curves):
        low, high, most = catalogue.low[index], catalogue.high[index], catalogue.most[index]
        # A price below the one that fills the vessel sells no more.
        filling = min(float(curve.price_for(most)), high) if most else low
        prices[index] = curve.best_price(cost[index], low=max(low, filling), high=high)
    for members, above in catalogue.ladders:
        if (np.diff(prices[members] - above) < 0).any():
            prices[members] = above + _in_order(catalogue, members, above, prices[members] - above, cost)
    return prices


def sales(catalogue: Catalogue, prices: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """The containers worth taking: none where a bound or a ladder holds the price under the cost."""
    return np.minimum(catalogue.demand(prices), catalogue.most) * (prices > cost)


def _in_order(
    catalogue: Catalogue, members: np.ndarray, above: np.ndarray, alone: np.ndarray, cost: np.ndarray
) -> np.ndarray:
    """Rising prices for one ladder, less its steps: a dynamic program on ever finer grids.

    Each margin has one peak, but their sum need not, so pooling neighbours could miss the best.
    """
    low, high = catalogue.low[members] - above, catalogue.high[members] - above
    grid, width = np.linspace(alone.min(), alone.max(), 4 * GRID_POINTS, retstep=True)
    chosen = np.maximum.accumulate(alone)
    for _ in range(ZOOMS):
        grid = np.unique(np.concatenate([grid, alone, chosen, low, high[np.isfinite(high)]]))
        totals, before = [], np.zeros(len(grid))
        for place, index in enumerate(members):
            price = np.maximum(grid + above[place], 0)
            volume = np.minimum(catalogue.curves[index].volume_at(price), catalogue.most[index])
            allowed = (grid >= low[place]) & (grid <= high[place])
            totals.append(before + np.where(allowed, np.maximum(price - cost[index], 0) * volume, -np.inf))
            before = np.maximum.accumulate(totals[-1])
        top = len(grid) - 1
        for place in reversed(range(len(members))):
            top = int(np.argmax(totals[place][: top + 1]))
            chosen[place] = grid[top]
        grid = (chosen[:, None] + np.linspace(-width, width, GRID_POINTS)).ravel()
        width *= 2 / (GRID_POINTS - 1)
    return chosen
