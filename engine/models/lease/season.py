"""A season's plan as a path of cover, and what a path costs.

A period's cover is the opening stock plus all boxes committed so far, less the volume that prices have sold
for certain. Net stock is the cover less the running total of random demand. So holding and shortage depend
on one period's cover, orders and revenue on its step from the last, and risk on nothing but the path.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.models.lease.problem import LeaseProblem
from engine.models.schema import at, series

MAX_MENU = 500
_CORRIDOR = np.arange(-6, 7)


@dataclass(frozen=True)
class Total:
    """The distribution of demand up to a period: rising values and their chances."""

    values: np.ndarray
    chances: np.ndarray

    @staticmethod
    def of(draws: np.ndarray) -> Total:
        values, counts = np.unique(draws, return_counts=True)
        return Total(values, counts / len(draws))


@dataclass(frozen=True)
class Menu:
    """The prices open in a period, and their whole volumes."""

    prices: np.ndarray
    volumes: np.ndarray


def menu_of(problem: LeaseProblem, period: int) -> Menu:
    pricing = problem.pricing
    if pricing is None:
        return Menu(np.zeros(1), np.zeros(1, dtype=np.int64))
    curve, low, high = pricing.curve, at(pricing.low, period), at(pricing.high, period)
    if listed := pricing.listed(period):
        prices = np.array([price for price in listed if low <= price <= high], dtype=float)
    else:
        best = curve.best_price(at(problem.unit_cost, period), period, low, high)
        fewest, likely, most = np.rint(curve.volume_at(np.array([high, best, low]), period))
        ranges = (fewest, most), (fewest, likely), (max(likely - 20, fewest), min(likely + 20, most))
        volumes = np.unique(np.rint([np.linspace(*ends, MAX_MENU // 2) for ends in ranges]))
        # Stop at the first price that sells nothing, or noise would be sold at any height.
        prices = np.clip(curve.price_for(np.maximum(volumes, 0.49), period), low, high)
    return Menu(prices, np.rint(curve.volume_at(prices, period)).astype(np.int64))


class Season:
    def __init__(self, problem: LeaseProblem, totals: Sequence[Total]) -> None:
        self.periods, self.stock, self.totals = problem.periods, problem.stock, totals
        self.unit_cost, self.holding, self.shortage = (
            series(cost, self.periods)
            for cost in (problem.unit_cost, problem.holding_cost, problem.shortage_cost)
        )
        self.limit = series(problem.limit, self.periods).astype(np.int64)
        self.mean = np.array([total.values @ total.chances for total in totals])
        self.sd = np.sqrt([(t.values - m) ** 2 @ t.chances for t, m in zip(totals, self.mean, strict=True)])
        self.menus = [menu_of(problem, period) for period in range(self.periods)]
        noise = np.diff(self.mean, prepend=0.0)
        self.revenues = [menu.prices * (menu.volumes + e) for menu, e in zip(self.menus, noise, strict=True)]
        self._rise = self.limit - [menu.volumes.min() for menu in self.menus]
        self.ceiling = self.stock + np.cumsum(self._rise)  # every limit taken, at the highest prices
        self._short = []
        for total in totals:
            above = np.cumsum(total.chances[:0:-1])[::-1]
            self._short.append(np.append(np.cumsum((above * np.diff(total.values))[::-1])[::-1], 0.0))

    def stock_cost(self, period: int, cover: np.ndarray) -> np.ndarray:
        """Expected holding and shortage."""
        values = self.totals[period].values
        short = np.interp(cover, values, self._short[period]) + np.maximum(values[0] - cover, 0)
        return self.holding[period] * (cover - self.mean[period] + short) + self.shortage[period] * short

    def _by_price(self, period: int, steps: np.ndarray) -> np.ndarray:
        quantity = steps[:, None] + self.menus[period].volumes
        allowed = (quantity >= 0) & (quantity <= self.limit[period])
        return np.where(allowed, self.unit_cost[period] * quantity - self.revenues[period], np.inf)

    def step_cost(self, period: int, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Orders less revenue at the best price, by cover before and after. Infinite where no price fits."""
        steps, places = np.unique(after - before[:, None], return_inverse=True)
        return self._by_price(period, steps).min(axis=1)[places].reshape(len(before), len(after))

    def terms(self, cover: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The quantities, prices and volumes of a path."""
        steps = np.diff(cover, prepend=self.stock)
        picks = [self._by_price(t, steps[t : t + 1]).argmin() for t in range(self.periods)]
        volumes = np.array([menu.volumes[pick] for menu, pick in zip(self.menus, picks, strict=True)])
        prices = np.array([menu.prices[pick] for menu, pick in zip(self.menus, picks, strict=True)])
        return steps + volumes, prices, volumes

    def cost(self, cover: np.ndarray) -> float:
        """Expected, less any revenue."""
        steps = np.diff(cover, prepend=self.stock)
        parts = (
            self._by_price(t, steps[t : t + 1]).min() + self.stock_cost(t, cover[t])
            for t in range(len(steps))
        )
        return float(sum(parts))

    def cheapest_above(self, floor: np.ndarray) -> np.ndarray:
        """The cheapest path nowhere below `floor`, which must not pass the ceiling.

        Searches corridors of shrinking width round the best path so far. That is exact while costs are
        convex, which fails only where an order of nothing or of the limit meets a list of prices.
        """
        need = floor.copy()
        for period in reversed(range(1, self.periods)):
            need[period - 1] = max(need[period - 1], need[period] - self._rise[period])
        cover, last = np.empty_like(need), self.stock
        for period, menu in enumerate(self.menus):
            cover[period] = last = max(need[period], last - menu.volumes.min())
        widest = max(
            np.ptp(np.append(cover, self.stock)), self.sd.max(), *(m.volumes.max() for m in self.menus)
        )
        stride, cost = 4 ** int(np.log2(max(widest, 1)) // 2), self.cost(cover)
        while stride:
            trial = self._best_within(np.maximum(cover[:, None] + stride * _CORRIDOR, floor[:, None]))
            trial_cost = self.cost(trial)
            if trial_cost < cost - 1e-12 * abs(cost) - 1e-12:
                cover, cost = trial, trial_cost
            else:
                stride //= 4
        return cover

    def _best_within(self, levels: np.ndarray) -> np.ndarray:
        before, best, links = np.array([self.stock]), np.zeros(1), []
        for period, after in enumerate(levels):
            costs = best[:, None] + self.step_cost(period, before, after)
            links.append(costs.argmin(axis=0))
            before, best = after, costs.min(axis=0) + self.stock_cost(period, after)
        return trace(levels, links, int(best.argmin()))


def trace(levels: Sequence[np.ndarray] | np.ndarray, links: list[np.ndarray], last: int) -> np.ndarray:
    """The path that ends at entry `last`, where `links` give each entry's predecessor."""
    cover = np.empty(len(links), dtype=np.int64)
    for period in reversed(range(len(links))):
        cover[period], last = levels[period][last], links[period][last]
    return cover
