"""The dynamic program for random arrivals or continuous prices (Jiang, section 4.4)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.models.listing.arrivals import LaterValue, sales_of
from engine.models.listing.problem import ListingProblem

_FIRST_GRID = 17
_HALVINGS = 14  # leave a price within a few millionths of its range


class Choice(NamedTuple):
    """By audience."""

    price: np.ndarray
    share: np.ndarray
    value: np.ndarray


class Program:
    def __init__(self, problem: ListingProblem) -> None:
        self.problem, self.sales = problem, sales_of(problem)
        self.audiences = problem.audience_after(self.sales.levels)

    def values(self, myopic: bool = False) -> np.ndarray:
        """By period and last period's sales, with a row of zeros for the end."""
        values = np.zeros((self.problem.periods + 1, len(self.audiences)))
        for period in reversed(range(self.problem.periods)):
            values[period] = self.choose(period, self.audiences, values[period + 1], myopic).value
        return values

    def choose(self, period: int, audiences: np.ndarray, later: np.ndarray, myopic: bool = False) -> Choice:
        """The best price for each audience, given next period's values."""
        outlook, problem = self.sales.outlook(later), self.problem
        if myopic:
            return self._best(outlook, audiences, *np.array([myopic_offer(problem, period)]).T)
        if problem.prices:
            return self._best(outlook, audiences, *_menu(problem))
        # No price above the myopic one can pay, as it loses both now and later (proposition 4.20).
        low, high = _price_range(problem, period)[0], myopic_offer(problem, period)[0]
        prices, reach = np.linspace(high, low, _FIRST_GRID), (high - low) / (_FIRST_GRID - 1)
        for _ in range(_HALVINGS + 1):
            best = self._best(outlook, audiences, prices, _share(problem, period, prices))
            reach /= 2
            prices = np.clip(best.price[:, None] + [0, reach, -reach], low, high)
        return best

    def _best(
        self, outlook: LaterValue, audiences: np.ndarray, prices: np.ndarray, shares: np.ndarray
    ) -> Choice:
        sales, later = outlook(audiences[:, None], shares)
        values = (prices - self.problem.cost) * sales + later
        best = np.arange(len(audiences)), values.argmax(axis=1)
        return Choice(*(np.broadcast_to(part, values.shape)[best] for part in (prices, shares, values)))


def myopic_offer(problem: ListingProblem, period: int) -> tuple[float, float]:
    """The price that earns most in this period alone, and its buy share."""
    if problem.demand is None:
        prices, shares = _menu(problem)
        best = np.argmax((prices - problem.cost) * shares)
        return prices[best], shares[best]
    price = problem.demand.best_price(problem.cost, period, *_price_range(problem, period))
    return float(price), float(_share(problem, period, price))


def _menu(problem: ListingProblem) -> np.ndarray:
    """Prices and shares, those that sell most first so that they win a tie."""
    offers = sorted(problem.prices or (), key=lambda offer: -offer.buy_share)
    return np.array([(offer.price, offer.buy_share) for offer in offers]).T


def _price_range(problem: ListingProblem, period: int) -> tuple[float, float]:
    assert problem.demand is not None and problem.max_price is not None
    low = problem.min_price or 0.0
    if problem.demand.volume_at(low, period) > 1:  # once everyone buys, a lower price only loses
        low = max(low, float(problem.demand.price_for(1, period)))
    return min(low, problem.max_price), problem.max_price


def _share(problem: ListingProblem, period: int, prices: np.ndarray) -> np.ndarray:
    assert problem.demand is not None
    return np.minimum(problem.demand.volume_at(prices, period), 1.0)
