"""A tariff for the whole carrier: the steady week, with a demand curve in place of each fixed volume.

Prices are base freight. They come from `demand` and the market alone. The tariff in force is only what they
are compared with, so publishing a proposal does not move the next one.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from engine.base.arrays import Floats, Ints
from engine.base.clock import WEEK
from engine.carrier.demand import volume_factor
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.carrier.prices import Product
from engine.carrier.response import FittedResponse
from engine.plan.markets import Markets
from engine.plan.steady import steady_window
from engine.pricing.week import Bids, Trade, promises_between, trade

CELLS = 12  # of the first price grid
REFINEMENTS = 3
ZOOM = 4  # each refinement divides the cells beside a price by this
REACH = 8  # without a ceiling, prices are tried until volume is e^-8 of that at `rate`


class Curves:
    """The products that have demand and a sailing in a period. Figures are [product, week] or by product."""

    def __init__(self, position: Position, start: int, weeks: int, now: int) -> None:
        network, times = position.network, [start + week * WEEK + WEEK // 2 for week in range(weeks)]
        price_list, found = network.prices, {}
        for product in price_list.demand:
            rows = [price_list.row(product, time) for time in times]
            if first := next((row for row in rows if row and row.containers), None):
                found[product] = [row or replace(first, containers=0) for row in rows]
        # One row for each product, so that each has one market whatever the week.
        plain = tuple(replace(rows[0], week=None, min_rate=None) for rows in found.values())
        listed = tuple(replace(row, quoted_share=0.0) for row in network.tables.classes)
        tables = replace(network.tables, demand=plain, classes=listed, tariff=(), market_rates=None)
        self.markets = markets = Markets(Network(tables, network), now, now)
        self.window = steady_window(network, now, start)
        live = list(position.allotments.live.elements())
        self.promises = promises_between(live, network, start, start + weeks * WEEK, 1 / weeks)

        served = np.flatnonzero(
            np.isin(markets.product_market, markets.sailings(self.window[0], self.window[1] - 1)[0])
        )
        self.market: Ints = markets.product_market[served]
        codes, types = list(network.locations), list(network.equipment)
        classes = [markets.classes[index] for index in markets.product_class[served]]
        self.products: list[Product] = [
            (codes[markets.origin[m]], codes[markets.destination[m]], types[markets.equipment[m]], its.name)
            for m, its in zip(self.market, classes, strict=True)
        ]
        figures: list[tuple[float | None, ...]] = []
        self._fitted: dict[FittedResponse, list[int]] = {}  # the places in `figures` that have each
        for product, its in zip(self.products, classes, strict=True):
            for time, row in zip(times, found[product], strict=True):
                terms = network.terms.of(product, time)._replace(row=row, usual_rate=row.rate)
                response = network.market.response(terms)
                if isinstance(response, FittedResponse):
                    self._fitted.setdefault(response, []).append(len(figures))
                figures.append(
                    (
                        *(row.containers * (1 - its.cancel_share), network.market.rate(product, terms, time)),
                        *(response.elasticity, row.min_rate or 0.0),
                        np.inf if row.max_rate is None else row.max_rate,
                        *(price_list.base_price(product, time, row), row.rate),
                        *network.terms.usual_charges(product, time),
                    )
                )
        table = np.array(figures, float).reshape(len(served), weeks, 9).transpose(2, 0, 1)
        self.containers, self.rate, self.elasticity, self.min_rate, self.max_rate, self.listed = table[:6]
        self.written_rate = table[6]  # the demand table's; `rate` is the market's
        self.charges, self.passed_on = table[7:]
        self.sensitivity = np.divide(
            self.elasticity, self.rate, out=np.zeros_like(self.rate), where=self.rate > 0
        )
        self.reject_cost = np.array([its.reject_cost / (1 - its.cancel_share) for its in classes], float)
        fees = np.array([network.terms.credit(its) for its in classes], float) - self.reject_cost
        self.besides = fees + (self.charges - self.passed_on).mean(axis=1)  # earned on top of a price

    def requested(self, prices: Floats) -> Floats:
        """Containers a week, net of cancellations, at [..., product, week] prices."""
        prices = np.broadcast_to(prices, (*prices.shape[:-2], *self.rate.shape))
        factor = volume_factor(prices, self.rate, self.elasticity)
        for response, places in self._fitted.items():
            cells: Any = (..., *np.unravel_index(places, self.rate.shape))
            factor[cells] = response.volume(prices[cells] / np.maximum(self.rate[cells], 1e-9))
        return np.asarray(self.containers * factor)

    def volume(self, prices: Floats) -> Floats:
        """The mean over the weeks, at [product, point] prices."""
        return np.asarray(self.requested(prices.T[:, :, None]).mean(axis=2).T)

    def bounds(self, max_change: float | None) -> tuple[Floats, Floats]:
        """The lowest and highest price of each product, in whole cents."""
        rate, sensitivity = self.rate.mean(axis=1), self.sensitivity.mean(axis=1)
        low, high = self.min_rate.max(axis=1), self.max_rate.min(axis=1)
        # Customers who ignore price would bear any; as in a quote, they get the ceiling or else the rate.
        fixed = sensitivity == 0
        far = np.where(
            fixed, np.where(np.isfinite(high), high, rate), rate + REACH / np.where(fixed, 1, sensitivity)
        )
        high = np.maximum(np.minimum(high, far), low)
        if max_change is not None:
            written = self.written_rate.mean(axis=1)
            low, high = np.clip([written * (1 - max_change), written * (1 + max_change)], low, high)
        high = np.floor(np.round(100 * high, 4)) / 100
        low = np.ceil(np.round(100 * low, 4)) / 100
        return np.where(fixed, np.maximum(high, low), low), np.maximum(high, low)

    def trade(self, containers: Floats, fare: Floats) -> Trade:
        """The steady week for [product, lot] bids."""
        bids = Bids(np.repeat(self.market, containers.shape[1]), containers.ravel(), fare.ravel())
        return trade(self.markets, bids, self.promises, self.window)


@dataclass(frozen=True)
class TariffYield:
    """A steady week at fixed prices, in which the best-paying cargo gets the space."""

    prices: Floats  # by product; a mean, if it varies within the period
    requested: Floats
    carried: Floats
    margin: float
    week: Trade


def outcome(curves: Curves, prices: Floats) -> TariffYield:
    """At [product, week] prices."""
    requested = curves.requested(prices) / prices.shape[1]
    fare = prices + (curves.besides + curves.reject_cost)[:, None]
    week = curves.trade(requested * (prices >= curves.min_rate), fare)
    margin = week.margin - float(curves.reject_cost @ requested.sum(axis=1))
    carried = week.accepted.reshape(prices.shape).sum(axis=1)
    return TariffYield(prices.mean(axis=1), requested.sum(axis=1), carried, margin, week)


def best_tariff(
    curves: Curves, max_change: float | None = None, progress: Callable[[str, float], None] | None = None
) -> TariffYield:
    """Revenue is concave in volume, so a curve is a row of lots at falling marginal fares."""
    low, high = curves.bounds(max_change)
    ladders = ladders_of(curves, low, high)
    coarse, width = np.linspace(low, high, CELLS + 1, axis=1), (high - low) / CELLS
    grid = coarse
    for step in range(REFINEMENTS + 1):
        if progress:
            progress("prices", step / (REFINEMENTS + 3))
        prices = _solve(curves, np.clip(grid, low[:, None], high[:, None]))
        if step == REFINEMENTS - 1:  # the last pass fits the other prices around those that were pooled
            for members in ladders:
                ordered = _in_order(curves, members, prices, low, high)
                pooled = members[np.abs(ordered - prices[members]) > 1e-9]
                prices[members] = ordered
                low[pooled] = high[pooled] = prices[pooled]
        near = prices[:, None] + width[:, None] * np.linspace(-1, 1, 2 * ZOOM + 1)
        grid, width = np.hstack([grid, near]), width / ZOOM
    for members in ladders:
        prices[members] = _in_order(curves, members, prices, low, high)
    return outcome(curves, np.repeat(np.round(prices, 2)[:, None], curves.rate.shape[1], axis=1))


def _solve(curves: Curves, grid: Floats) -> Floats:
    grid = -np.sort(-grid, axis=1)
    volume = curves.volume(grid)
    lots = np.diff(volume, axis=1, prepend=0)
    lots[lots < 1e-9] = 0
    revenue = np.diff((grid + curves.besides[:, None]) * volume, axis=1, prepend=0)
    fare = np.divide(revenue, lots, out=np.zeros_like(lots), where=lots > 0)
    sold = curves.trade(lots, fare).accepted.reshape(lots.shape).sum(axis=1)
    return np.array([np.interp(*product) for product in zip(sold, volume, grid, strict=True)])


def ladders_of(curves: Curves, low: Floats, high: Floats) -> list[Ints]:
    """Each lane's classes by rising `rate`. Narrows the bounds to what that order allows."""
    lanes: dict[tuple[str, ...], list[int]] = {}
    rate, ladders = curves.rate.mean(axis=1), []
    for index in np.argsort(rate, kind="stable").tolist():
        lanes.setdefault(curves.products[index][:3], []).append(index)
    for members in map(np.array, lanes.values()):
        lows, highs = np.maximum.accumulate(low[members]), np.minimum.accumulate(high[members][::-1])[::-1]
        # Classes at one rate have no order to keep, and bounds that contradict the order come first.
        if len(members) > 1 and (np.diff(rate[members]) > 0).all() and (lows <= highs).all():
            low[members], high[members] = lows, highs
            ladders.append(members)
    return ladders


def _in_order(curves: Curves, members: Ints, prices: Floats, low: Floats, high: Floats) -> Floats:
    """The nearest rising prices, weighted by how fast each margin falls away from its peak."""
    own = prices[members]
    if (np.diff(own) >= 0).all():
        return own
    sensitivity = curves.sensitivity[members]
    factor = volume_factor(own[:, None], curves.rate[members], curves.elasticity[members])
    curvature = curves.containers[members] * sensitivity * factor
    nearest = isotonic_regression(own, weights=curvature.mean(axis=1) + 1e-12).x
    lows, highs = np.maximum.accumulate(low[members]), np.minimum.accumulate(high[members][::-1])[::-1]
    return np.asarray(np.clip(nearest, lows, highs))
