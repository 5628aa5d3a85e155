"""Containers by product and ready week: the network's pattern, corrected by class, origin and lane."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.forecast.coverage import Coverage
from engine.forecast.pooling import pooled, sums
from engine.forecast.requests import Shipments
from engine.forecast.smoothing import ANNUAL, FINE_SEASON, YEAR_WEEKS, Regressors, smooth

MIX_HALF_LIFE_WEEKS = 26
MIN_LANE_SHOCK = 0.05**2  # so that a lane's bookings always count for something
SILENCE_CHANCE = 1e-6  # a lane whose silence is less likely than this was not on sale


class Volume(NamedTuple):
    containers: Floats  # [product, week]: the weekly pace, given the requests so far
    requested: Floats  # [product, week]
    order_size: Floats  # [class]
    trend: float  # the whole network's growth a year
    season: Floats  # [week]: its factor


def fit_volume(shipments: Shipments, coverage: Coverage, seen: Floats) -> Volume:
    """`seen` is the share of each class and week that is on record.

    Requests are counted rather than containers, since their noise is known: it is Poisson.
    """
    orders, requested = np.zeros((2, len(shipments.products), coverage.weeks))
    cell = (shipments.product, coverage.day(shipments.ready) // 7)
    np.add.at(orders, cell, 1)
    np.add.at(requested, cell, shipments.containers)
    lane = shipments.group(0, 1)
    exposure, on_sale = _while_on_sale(orders, seen[shipments.product_class], lane)
    recorded = np.flatnonzero(coverage.recorded) // 7
    terms = Regressors.over(coverage.weeks, int(recorded[0]), int(recorded[-1]))
    pace = np.outer(_first_pace(orders, exposure, lane, shipments.group(2, 3)), np.ones(coverage.weeks))

    groupings = [shipments.group(), shipments.group(3), shipments.group(0), lane]
    network = None
    for place, group in enumerate(groupings):
        if any(np.array_equal(group, earlier) for earlier in groupings[:place]):
            continue
        counts, offset = sums(group, orders), sums(group, pace * exposure)
        effects, shock = smooth(counts, offset, terms)
        network = effects[0] if network is None else network
        shape = np.exp(effects @ terms.values.T)
        shock = max(shock, MIN_LANE_SHOCK) if np.array_equal(group, lane) else shock
        # A week's own factor is gamma, so the requests so far update it in closed form.
        pace *= (shape * (1 + shock * counts) / (1 + shock * offset * shape))[group]

    recency = 0.5 ** (np.maximum(recorded[-1] - np.arange(coverage.weeks), 0) / MIX_HALF_LIFE_WEEKS)
    pace *= pooled(orders @ recency, (pace * exposure) @ recency, 1.0, 1.0)[:, None]
    class_size, size = _order_sizes(shipments)
    assert network is not None
    seasonal = np.isin(terms.kind, (ANNUAL, FINE_SEASON))
    # Drift may carry part of a steady growth, so the trend is read from both.
    past = np.arange(recorded[0], recorded[-1] + 1)
    growth = np.polyfit(past / YEAR_WEEKS, terms.values[past][:, ~seasonal] @ network[~seasonal], 1)[0]
    return Volume(
        pace * (size * on_sale)[:, None],
        requested,
        class_size,
        float(np.expm1(growth)),
        np.exp(terms.values[:, seasonal] @ network[seasonal]),
    )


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
