"""Containers by product and ready week: the network's pattern, corrected by class, origin and lane."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.forecast.coverage import Coverage
from engine.forecast.pooling import pooled, sums
from engine.forecast.requests import Shipments
from engine.forecast.smoothing import ANNUAL, FINE_SEASON, SEASON_NEEDS_WEEKS, YEAR_WEEKS, patterns, smooth

MIX_HALF_LIFE_WEEKS = 26
MIN_LANE_SHOCK = 0.05**2  # so that a lane's bookings always count for something
SILENCE_CHANCE = 1e-6  # a lane whose silence is less likely than this was not on sale


class Volume(NamedTuple):
    containers: Floats  # [product, week]: the weekly pace, given the requests so far
    order_size: Floats  # [class]
    trend: float  # the whole network's growth a year
    season: Floats  # [week]: its factor
    error: Floats  # [week]: the standard error of a typical lane's log pace


def fit_volume(shipments: Shipments, coverage: Coverage, seen: Floats) -> Volume:
    """`seen` is the share of each class and week that is on record.

    Requests are counted rather than containers, since their noise is known: it is Poisson.
    """
    orders, week = by_week(shipments, coverage, shipments.counts_as), coverage.day(shipments.ready) // 7
    # Enquiries are more than the requests that they count as, and so are steadier.
    squares = np.bincount(week, shipments.counts_as**2, coverage.weeks)
    dispersion = (squares + 1) / (orders.sum(axis=0) + 1)
    lane = shipments.group(0, 1)
    exposure, on_sale = _while_on_sale(orders, seen[shipments.product_class], lane)
    in_view = np.bincount(shipments.cargo_class, minlength=len(seen)) @ seen / len(shipments)
    past = np.flatnonzero(in_view >= min(0.5, in_view.max()))
    kinds = patterns(coverage.weeks, int(past[-1]), seasonal=len(past) >= SEASON_NEEDS_WEEKS)
    pace = np.outer(_first_pace(orders, exposure, lane, shipments.group(2, 3)), np.ones(coverage.weeks))

    groupings = [shipments.group(), shipments.group(3), shipments.group(0), lane]
    fits = []
    for place, group in enumerate(groupings):
        if any(np.array_equal(group, earlier) for earlier in groupings[:place]):
            continue
        counts, offset = sums(group, orders), sums(group, pace * exposure)
        fits.append(fit := smooth(counts, offset, kinds, dispersion))
        shape = np.exp(fit.shape)
        shock = (max(fit.shock, MIN_LANE_SHOCK) if np.array_equal(group, lane) else fit.shock) / dispersion
        # A week's own factor is gamma, so the requests so far update it in closed form.
        pace *= (shape * (1 + shock * counts) / (1 + shock * offset * shape))[group]

    recency = 0.5 ** (np.maximum(past[-1] - np.arange(coverage.weeks), 0) / MIX_HALF_LIFE_WEEKS)
    pace *= pooled(orders @ recency, (pace * exposure) @ recency, 1.0, 1.0)[:, None]
    class_size, size = _order_sizes(shipments)
    season = fits[0].parts[[ANNUAL, FINE_SEASON]].sum(axis=0)
    # Wandering may carry part of a steady growth, so the trend is read from both.
    growth = np.polyfit(past / YEAR_WEEKS, (fits[0].shape[0] - season)[past], 1)[0] if len(past) > 1 else 0.0
    return Volume(
        pace * (size * on_sale)[:, None],
        class_size,
        float(np.expm1(growth)),
        np.exp(season),
        np.sqrt(np.sum([fit.error for fit in fits], axis=0)),
    )


def by_week(shipments: Shipments, coverage: Coverage, figures: Floats) -> Floats:
    """[product, ready week]: the sum of a figure over the shipments that lie on the grid."""
    week, shape = coverage.day(shipments.ready) // 7, (len(shipments.products), coverage.weeks)
    on_grid = (week >= 0) & (week < coverage.weeks)
    cell = (shipments.product * coverage.weeks + week)[on_grid]
    return sums(cell, figures[on_grid], shape[0] * shape[1]).reshape(shape)


def _while_on_sale(orders: Floats, exposure: Floats, lane: Ints) -> tuple[Floats, Floats]:
    """The exposure without the weeks before a lane opened or after it closed, and 1 for lanes still open."""
    counts = sums(lane, orders)
    before, after = np.cumsum(counts, axis=1) == 0, np.cumsum(counts[:, ::-1], axis=1)[:, ::-1] == 0
    share = sums(lane, exposure * orders.sum(axis=1, keepdims=True))
    # Two months at least, as one burst of requests does not show a pace.
    lasted = np.maximum((share * ~(before | after)).sum(axis=1), 8 * share.max(axis=1)) + 1e-9
    opened, closed = (
        (lasted / (lasted + (share * silent).sum(axis=1))) ** counts.sum(axis=1) < SILENCE_CHANCE
        for silent in (before, after)
    )
    # Weeks still to come may simply not be booked yet.
    closed &= (share * after).sum(axis=1) > 4 * share.max(axis=1)
    off_sale = (before & opened[:, None]) | (after & closed[:, None])
    return exposure * ~off_sale[lane], (~closed[lane] & orders.any(axis=1)).astype(float)


def _first_pace(orders: Floats, exposure: Floats, lane: Ints, kind: Ints) -> Floats:
    """Each product's requests a week, drawn toward its lane's total in the usual mix of type and class."""
    counts, weeks = orders.sum(axis=1), exposure.sum(axis=1) * orders.any(axis=1)
    mix = np.ones(len(counts))
    for _ in range(10):
        lane_pace = (sums(lane, counts) / np.maximum(sums(lane, weeks * mix), 1e-9))[lane]
        mix = (sums(kind, counts) / np.maximum(sums(kind, weeks * lane_pace), 1e-9))[kind]
    usual = lane_pace * mix * orders.any(axis=1)
    return np.asarray(usual * pooled(counts, usual * weeks, 1.0, 1.0))


def _order_sizes(shipments: Shipments) -> tuple[Floats, Floats]:
    """The mean containers a request, by class and by product."""
    sizes, cargo_class, classes = shipments.containers, shipments.cargo_class, len(shipments.classes)
    ones, products = np.ones(len(sizes)), len(shipments.products)
    requests = sums(cargo_class, ones, classes)
    by_class = pooled(sums(cargo_class, sizes, classes), requests, float(sizes.mean()), float(sizes.var()))
    noise = sums(cargo_class, (sizes - by_class[cargo_class]) ** 2, classes) / np.maximum(requests, 1)
    of = shipments.product_class
    totals, counts = sums(shipments.product, sizes, products), sums(shipments.product, ones, products)
    return by_class, pooled(totals, counts, by_class[of], noise[of])
