"""Containers by product and ready week: the network's pattern, corrected by class, origin and lane."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.forecast.blend import blend
from engine.forecast.clumps import fit_clumps
from engine.forecast.coverage import MAX_LEAD_DAYS, Coverage
from engine.forecast.curves import share_seen
from engine.forecast.order_sizes import fit_order_sizes
from engine.forecast.pooling import pooled, sums
from engine.forecast.requests import Shipments
from engine.forecast.result import WEEKS_AHEAD
from engine.forecast.smoothing import (
    ANNUAL,
    FINE_SEASON,
    SEASON_NEEDS_WEEKS,
    YEAR_WEEKS,
    Smoothed,
    patterns,
    smooth,
)

MIX_HALF_LIFE_WEEKS = 26
MIN_LANE_SHOCK = 0.05**2  # so that a lane's bookings always count for something
SILENCE_CHANCE = 1e-6  # a lane whose silence is less likely than this was not on sale


class Volume(NamedTuple):
    containers: Floats  # [product, week]: the weekly pace, given the requests so far
    order_size: Floats  # [class]
    trend: float  # the whole network's growth a year
    season: Floats  # [week]: its factor
    error: Floats  # [week]: the standard error of a typical lane's log pace
    pickup_weight: float


def fit_volume(shipments: Shipments, coverage: Coverage, curves: Floats) -> Volume:
    """Requests are counted rather than containers, since their noise is known: Poisson, times any clumps."""
    lane, of = shipments.group(0, 1), shipments.product_class
    whole = coverage.without_holes(shipments.products)
    clumps = fit_clumps(shipments.where(whole[shipments.product]), coverage, curves)
    # A lead whose requests vary more counts for less, in what was seen and in what could have been.
    steady, day = curves / clumps, coverage.day(shipments.ready)
    trust = 1 / clumps[shipments.cargo_class, day - coverage.day(shipments.requested)]
    orders, exposure = (
        by_week(shipments, coverage, trust * shipments.counts_as),
        share_seen(steady, coverage)[of],
    )
    for members, seen in coverage.by_lanes(shipments.products):
        exposure[members] = steady[of[members]] @ seen.T
    off_sale, on_sale = _off_sale(orders, exposure, lane)
    exposure *= ~off_sale
    # Enquiries are more than the requests that they count as, and so are steadier.
    squares = sums(day // 7, trust * shipments.counts_as**2, coverage.weeks)
    dispersion = (squares + 1) / (orders.sum(axis=0) + 1)

    mix = np.bincount(shipments.cargo_class, minlength=len(curves)) / len(shipments)
    in_view = mix @ share_seen(curves, coverage)
    past = np.flatnonzero(in_view >= min(0.5, in_view.max()))
    kinds = _patterns(past, coverage.weeks)
    pace = np.outer(_first_pace(orders, exposure, lane, shipments.group(2, 3)), np.ones(coverage.weeks))
    groupings = [shipments.group(), shipments.group(3), shipments.group(0), lane]
    fits: dict[int, Smoothed] = {}
    for place, group in enumerate(groupings):
        if not any(np.array_equal(group, earlier) for earlier in groupings[:place]):
            counts, offset = sums(group, orders), sums(group, pace * exposure)
            fits[place] = fit = smooth(counts, offset, kinds, dispersion)
            shock = max(fit.shock, MIN_LANE_SHOCK) if np.array_equal(group, lane) else fit.shock
            pace *= _factor(fit, counts, offset, shock / dispersion)[group]
    recency = 0.5 ** (np.maximum(past[-1] - np.arange(coverage.weeks), 0) / MIX_HALF_LIFE_WEEKS)
    pace *= pooled(orders @ recency, (pace * exposure) @ recency, 1.0, 1.0)[:, None] * on_sale[:, None]
    error, pickup_weight = np.sqrt(np.sum([fit.error for fit in fits.values()], axis=0)), 0.0

    # Pickup cannot allow for a lane that opened, closed or has holes, so the others set the mix.
    whole &= ~off_sale.any(axis=1)
    if (clumps > 1).any() and (chosen := whole[shipments.product]).any():
        known, variances = shipments.where(chosen), [fits[n].variances for n in (0, 1) if n in fits]
        mixed = blend(
            known,
            coverage,
            curves,
            sums(of, pace * whole[:, None], len(curves)),
            lambda until: _refit(known, coverage, trust[chosen], steady, past, variances, until),
        )
        pace[:, -WEEKS_AHEAD:] *= mixed.factor[of]
        pickup_weight = 1 - float(mixed.weights[0])
        error = np.sqrt((1 - pickup_weight) * error**2 + pickup_weight * mixed.error**2)

    class_size, size = fit_order_sizes(shipments)
    season = fits[0].parts[[ANNUAL, FINE_SEASON]].sum(axis=0)
    # Wandering may carry part of a steady growth, so the trend is read from both.
    growth = np.polyfit(past / YEAR_WEEKS, (fits[0].shape[0] - season)[past], 1)[0] if len(past) > 1 else 0.0
    return Volume(
        pace * size[:, None], class_size, float(np.expm1(growth)), np.exp(season), error, pickup_weight
    )


def _patterns(past: Ints, weeks: int) -> Floats:
    return patterns(weeks, int(past.max(initial=0)), seasonal=len(past) >= SEASON_NEEDS_WEEKS)


def _factor(fit: Smoothed, counts: Floats, offset: Floats, shock: Floats | float) -> Floats:
    """A week's own factor is gamma, so the requests so far update it in closed form."""
    shape = np.exp(fit.shape)
    return np.asarray(shape * (1 + shock * counts) / (1 + shock * offset * shape))


def _refit(
    shipments: Shipments,
    coverage: Coverage,
    trust: Floats,
    curves: Floats,
    past: Ints,
    variances: list[Floats],
    until: int,
) -> Floats:
    """[class, week]: the pace by the requests made before a day, on today's curves and variances."""
    before = coverage.day(shipments.requested) < until
    orders = by_week(shipments, coverage, trust * shipments.counts_as * before)
    orders = sums(shipments.product_class, orders, len(curves))
    seen = coverage.seen * (np.arange(len(coverage.seen))[:, None] - np.arange(MAX_LEAD_DAYS + 1) < until)
    exposure = (curves @ seen.T).reshape(len(curves), -1, 7).mean(axis=2)
    pace = np.outer(orders.sum(axis=1) / (exposure.sum(axis=1) + 1e-9), np.ones(coverage.weeks))
    kinds = _patterns(past[past < past[-1] - (coverage.today - until) // 7 + 1], coverage.weeks)
    for known, group in zip(
        variances, (np.zeros(len(curves), np.int64), np.arange(len(curves))), strict=False
    ):
        counts, offset = sums(group, orders), sums(group, pace * exposure)
        if offset.any():
            fit = smooth(counts, offset, kinds, variances=known)
            pace *= _factor(fit, counts, offset, fit.shock)[group]
    return pace


def by_week(shipments: Shipments, coverage: Coverage, figures: Floats) -> Floats:
    """[product, ready week]: the sum of a figure over the shipments that lie on the grid."""
    week, shape = coverage.day(shipments.ready) // 7, (len(shipments.products), coverage.weeks)
    on_grid = (week >= 0) & (week < coverage.weeks)
    cell = (shipments.product * coverage.weeks + week)[on_grid]
    return sums(cell, figures[on_grid], shape[0] * shape[1]).reshape(shape)


def _off_sale(orders: Floats, exposure: Floats, lane: Ints) -> tuple[Flags, Flags]:
    """By product: the weeks before its lane opened or after it closed, and whether it is still open."""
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
    return off_sale[lane], ~closed[lane] & orders.any(axis=1)


def _first_pace(orders: Floats, exposure: Floats, lane: Ints, kind: Ints) -> Floats:
    """Each product's requests a week, drawn toward its lane's total in the usual mix of type and class."""
    counts, weeks = orders.sum(axis=1), exposure.sum(axis=1) * orders.any(axis=1)
    mix = np.ones(len(counts))
    for _ in range(10):
        lane_pace = (sums(lane, counts) / np.maximum(sums(lane, weeks * mix), 1e-9))[lane]
        mix = (sums(kind, counts) / np.maximum(sums(kind, weeks * lane_pace), 1e-9))[kind]
    usual = lane_pace * mix * orders.any(axis=1)
    return np.asarray(usual * pooled(counts, usual * weeks, 1.0, 1.0))
