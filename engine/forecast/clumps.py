"""How much more than by chance requests vary between weeks at each lead, as when they come in groups."""

import numpy as np

from engine.base.arrays import Floats
from engine.forecast.coverage import MAX_LEAD_DAYS, Coverage
from engine.forecast.pooling import sums
from engine.forecast.requests import Shipments

BAND_DAYS = np.array([0, 7, 14, 28, 56, 112])  # the first lead of each band
CHANCE_DEVIATIONS = 3  # so many standard errors of excess are put down to chance
LEAST_EXCESS = 0.25


def fit_clumps(shipments: Shipments, coverage: Coverage, curves: Floats) -> Floats:
    """[class, lead]: the variance of requests about a week's volume x the booking curve, over Poisson's.

    It is exactly 1 where that model of a week holds.
    """
    band = np.searchsorted(BAND_DAYS, np.arange(MAX_LEAD_DAYS + 1), "right") - 1
    shape = (len(curves), coverage.weeks, len(BAND_DAYS))
    day = coverage.day(shipments.ready)
    place = (shipments.cargo_class, day // 7, band[day - coverage.day(shipments.requested)])
    cell = np.ravel_multi_index(place, shape)
    counts, squares = (sums(cell, shipments.counts_as**n, int(np.prod(shape))).reshape(shape) for n in (1, 2))
    share = np.add.reduceat(curves[:, None] * coverage.seen_by_week, BAND_DAYS, axis=2)
    share /= np.maximum(share.sum(axis=2, keepdims=True), 1e-12)
    # Given a week's total, its bands are multinomial.
    chance = squares.sum(axis=2, keepdims=True) * share * (1 - share)
    found = ((counts - counts.sum(axis=2, keepdims=True) * share) ** 2).sum(axis=1)
    due = np.maximum(chance.sum(axis=1), 1e-9)
    excess = found / due - 1
    error = np.sqrt((2 * chance**2 + chance).sum(axis=1)) / due
    return np.asarray(1 + np.where(excess > LEAST_EXCESS + CHANCE_DEVIATIONS * error, excess, 0))[:, band]
