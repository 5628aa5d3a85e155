"""How volume answers a price. Prices and floors are ratios to the market's rate, where volume is 1."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats

LOG_RATIOS = np.linspace(-1.5, 1.5, 301)  # at which a fitted curve is given
FLOOR_RATIOS = np.linspace(-1.0, 3.0, 81)  # at which its best price is tabulated
LEAST_MARKUP = 0.05  # however steep a fitted curve looks, far beyond the prices that were tried
# The floors whose best prices make a ladder. They are closest where most legs' floors lie.
LADDER_FLOORS = np.array([2.0, 1.5, 1.2, 1.0, 0.85, 0.7, 0.55, 0.4, 0.2, -0.2])


@dataclass(frozen=True)
class Exponential:
    """Volume is exp(elasticity x (1 - price)), so the best mark-up is 1 / elasticity."""

    elasticity: float

    def volume(self, price: Floats | float) -> Floats:
        return np.asarray(np.exp(self.elasticity * (1 - price)))

    def best_price(self, floor: Floats) -> Floats:
        """Infinite for customers who ignore price."""
        return floor + (1 / self.elasticity if self.elasticity else np.inf)


@dataclass(frozen=True, eq=False)
class FittedResponse:
    """The share of quotes that are won, as it was fitted."""

    won: Floats  # at each of LOG_RATIOS
    elasticity_error: float  # the standard error of `elasticity`

    @cached_property
    def won_at_market(self) -> float:
        return float(self.won[len(self.won) // 2])

    @cached_property
    def elasticity(self) -> float:
        """At the market's rate."""
        below, above = np.log(self.volume(np.exp([-0.01, 0.01])))
        return float(below - above) / 0.02

    @cached_property
    def best_prices(self) -> Floats:
        """At each of FLOOR_RATIOS: the price that maximises (price - floor) x the share won."""
        prices = np.exp(LOG_RATIOS)
        best = prices[np.argmax((prices - FLOOR_RATIOS[:, None]) * self.won, axis=1)]
        return np.asarray(np.maximum(best, FLOOR_RATIOS + LEAST_MARKUP))

    def volume(self, price: Floats | float) -> Floats:
        won = np.interp(np.log(np.maximum(price, 1e-9)), LOG_RATIOS, self.won, right=0.0)
        return np.asarray(won / self.won_at_market)

    def best_price(self, floor: Floats) -> Floats:
        return np.asarray(np.interp(floor, FLOOR_RATIOS, self.best_prices))


Response = Exponential | FittedResponse


class Ladder(NamedTuple):
    """Demand in steps, dearest first. Selling the first so many earns the sum of their volume x fare."""

    volume: Floats
    fare: Floats


@lru_cache(maxsize=4096)
def ladder(response: Response, lowest: float, highest: float) -> Ladder:
    """Quoted cargo as a plan sees it (Fiig, Isler, Hopperstad and Belobaba, 2010).

    Each step is the volume that a lower price adds, at the revenue that it adds per container. A plan that
    takes the steps above its floor then sells what a quote over that floor would.
    """
    prices = np.clip(response.best_price(LADDER_FLOORS), max(lowest, 0.0), highest)
    prices[np.isinf(prices)] = max(lowest, 1.0)
    sold = response.volume(prices)
    volume, revenue = np.diff(sold, prepend=0), np.diff(sold * prices, prepend=0)
    kept = volume > 1e-9
    return Ladder(volume * kept, np.divide(revenue, volume, out=np.zeros(len(volume)), where=kept))
