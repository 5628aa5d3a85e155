"""Booking curves: how long before it is ready each class's cargo is requested."""

import numpy as np

from engine.base.arrays import Floats
from engine.forecast.coverage import MAX_LEAD_DAYS, Coverage
from engine.forecast.pooling import present, sums
from engine.forecast.requests import Shipments

POOL_REQUESTS = 5  # what the curve of all classes counts for in each one's own
STEADY_REQUESTS = 30  # what the average week counts for in each week's volume


def fit_curves(shipments: Shipments, coverage: Coverage) -> Floats:
    """[class, days]: the share of requests with each lead. No shape is assumed."""
    day = coverage.day(shipments.ready)
    lead = day - coverage.day(shipments.requested)
    curves = np.zeros((len(shipments.classes), MAX_LEAD_DAYS + 1))
    for index in present(shipments.cargo_class):
        own = shipments.cargo_class == index
        by_week = sums(day[own] // 7, shipments.counts_as[own], coverage.weeks)
        by_lead = sums(lead[own], shipments.counts_as[own], MAX_LEAD_DAYS + 1)
        curves[index] = by_week.sum() * _chain_ladder(by_week, by_lead, coverage.seen_by_week)
    curves += POOL_REQUESTS * curves.sum(axis=0) / curves.sum()
    return np.asarray(curves / curves.sum(axis=1, keepdims=True))


def share_seen(curves: Floats, coverage: Coverage) -> Floats:
    """[class, ready week]: the share of the week's requests that the records can hold."""
    return np.asarray(curves @ coverage.seen_by_week.T)


def leads_to_come(days_ahead: Floats) -> Floats:
    """[week, lead]: the share not yet requested, for weeks that start so many days from now."""
    ahead = days_ahead[:, None, None] + np.arange(7)[:, None] - np.arange(MAX_LEAD_DAYS + 1)
    return np.asarray(np.clip(ahead + 1, 0, 1).mean(axis=1))


def _chain_ladder(by_week: Floats, by_lead: Floats, seen: Floats) -> Floats:
    """Fit requests = week's volume x lead's share over the cells on record, by scaling each in turn."""
    volume = np.ones(len(by_week))
    for _ in range(30):
        exposure = volume @ seen
        # A lead that was hardly ever in view would turn one request into a large share.
        curve = by_lead / np.maximum(exposure, 0.02 * exposure.max())
        curve /= curve.sum()
        share = seen @ curve
        average = by_week.sum() / share.sum()
        volume = (by_week + STEADY_REQUESTS) / (share + STEADY_REQUESTS / average)
    return np.asarray(curve)
