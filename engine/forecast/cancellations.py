"""The share of bookings that cancel or do not show, by class and by customer, and when they cancel."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import DAY, WEEK
from engine.forecast.coverage import MIN_REQUESTS
from engine.forecast.pooling import pooled, sums
from engine.forecast.requests import Shipments
from engine.forecast.result import MAX_CANCEL_SHARE, CustomerFit

CURVE_PARTS = 20  # of the time from booking to departure
EVEN_CANCELLATIONS = 5  # what an even curve with no no-shows counts for in the fit


class Cancellations(NamedTuple):
    by_class: Floats | None  # shares of containers
    customers: list[CustomerFit]
    curve: list[float] | None  # as `engine.carrier.cancelling` describes it


def fit_cancellations(shipments: Shipments, wait_days: Floats, now: int) -> Cancellations:
    """Only bookings whose sailing has left count: the others may still cancel, and would do so late."""
    exported = shipments.requested[~shipments.live].max(initial=0)
    known_until = np.where(shipments.live, now, exported)
    sailed = shipments.ready + wait_days[shipments.cargo_class] * DAY <= known_until
    bookings = shipments.without("rate", "quoted", "weight_t").where(shipments.booked & sailed)
    if len(bookings) < MIN_REQUESTS:
        return Cancellations(None, [], None)
    cancelled, classes = bookings.cancelled.astype(float), len(shipments.classes)
    of_bookings = pooled(
        sums(bookings.cargo_class, cancelled, classes),
        sums(bookings.cargo_class, np.ones(len(bookings)), classes),
        float(cancelled.mean()),
        float(cancelled.var()),
    ).clip(0, MAX_CANCEL_SHARE)
    sizes = bookings.containers
    by_class = (of_bookings + _size_effect(bookings, sizes)).clip(0, MAX_CANCEL_SHARE)
    customers = _by_customer(bookings, of_bookings, by_class)
    curve = _curve(bookings.where(bookings.cancelled), sizes[bookings.cancelled], wait_days)
    return Cancellations(by_class, customers, curve)


def _size_effect(bookings: Shipments, sizes: Floats) -> Floats:
    """By class, how much more of its containers cancel than of its bookings, as far as chance does not
    explain it. Bookings are the steadier count where size makes no difference.
    """
    own, classes = bookings.cargo_class, len(bookings.classes)
    made = np.maximum(np.bincount(own, minlength=classes), 1)
    share = np.bincount(own, bookings.cancelled, classes) / made
    lean = sizes / np.bincount(own, sizes, classes)[own] - 1 / made[own]
    effect = np.bincount(own, lean * bookings.cancelled, classes)
    noise = share * (1 - share) * np.bincount(own, lean**2, classes)
    # Twice its standard error is put down to chance.
    return np.asarray(effect * np.maximum(1 - 4 * noise / np.maximum(effect**2, 1e-18), 0))


def _curve(failed: Shipments, sizes: Floats, wait_days: Floats) -> list[float] | None:
    """One for all classes, by containers. A cancellation without a time is taken to be like the others."""
    if not len(failed):
        return None
    weight = sizes * sizes.sum() / (sizes @ sizes)  # adds up to as many equal orders as would tell as much
    departure = failed.ready + np.minimum(wait_days[failed.cargo_class] * DAY, WEEK) / 2
    passed = (failed.cancelled_at - failed.requested) / np.maximum(departure - failed.requested, 1)
    timed = ~failed.no_show & ~np.isnan(passed)
    part = np.clip(passed[timed] * CURVE_PARTS, 0, CURVE_PARTS - 1).astype(np.int64)
    by_part = np.bincount(part, weight[timed], CURVE_PARTS) + EVEN_CANCELLATIONS / CURVE_PARTS
    no_shows = weight[failed.no_show].sum() / (weight.sum() + EVEN_CANCELLATIONS)
    return [0.0, *((1 - no_shows) * np.cumsum(by_part) / by_part.sum()).round(5).tolist()]


def _by_customer(bookings: Shipments, of_bookings: Floats, by_class: Floats) -> list[CustomerFit]:
    """A customer cancels some multiple of each class's share, so all its bookings speak for each class."""
    named, shape = bookings.customer >= 0, (len(bookings.customers), len(by_class))
    cell = (bookings.customer * shape[1] + bookings.cargo_class)[named]
    made, cancelled = (
        np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape).astype(float)
        for cells in (cell, cell[bookings.cancelled[named]])
    )
    expected = made @ of_bookings
    noise = made @ (of_bookings * (1 - of_bookings)) / np.maximum(expected, 1e-12)
    shares = np.outer(pooled(cancelled.sum(axis=1), expected, 1.0, noise), by_class).clip(0, MAX_CANCEL_SHARE)
    return [
        CustomerFit(
            bookings.customers[customer],
            bookings.classes[cargo_class],
            int(made[customer, cargo_class]),
            int(cancelled[customer, cargo_class]),
            round(float(shares[customer, cargo_class]), 4),
        )
        for customer, cargo_class in np.argwhere(made).tolist()
    ]
