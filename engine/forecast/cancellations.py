"""The share of bookings that cancel or do not show, by class and by customer."""

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import DAY
from engine.forecast.coverage import MIN_REQUESTS
from engine.forecast.pooling import pooled, sums
from engine.forecast.requests import Shipments
from engine.forecast.result import CustomerFit

MAX_CANCEL_SHARE = 0.95


def fit_cancellations(
    shipments: Shipments, wait_days: Floats, now: int
) -> tuple[Floats | None, list[CustomerFit]]:
    """Only bookings whose sailing has left count: the others may still cancel."""
    exported = shipments.requested[~shipments.live].max(initial=0)
    known_until = np.where(shipments.live, now, exported)
    sailed = shipments.ready + wait_days[shipments.cargo_class] * DAY <= known_until
    bookings = shipments.where(shipments.booked & sailed)
    if len(bookings) < MIN_REQUESTS:
        return None, []
    cancelled, classes = bookings.cancelled.astype(float), len(shipments.classes)
    by_class = pooled(
        sums(bookings.cargo_class, cancelled, classes),
        sums(bookings.cargo_class, np.ones(len(bookings)), classes),
        float(cancelled.mean()),
        float(cancelled.var()),
    ).clip(0, MAX_CANCEL_SHARE)
    return by_class, _by_customer(bookings.where(bookings.customer >= 0), by_class)


def _by_customer(bookings: Shipments, by_class: Floats) -> list[CustomerFit]:
    """A customer cancels some multiple of each class's share, so all its bookings speak for each class."""
    made, cancelled = np.zeros((2, len(bookings.customers), len(by_class)))
    np.add.at(made, (bookings.customer, bookings.cargo_class), 1)
    np.add.at(cancelled, (bookings.customer, bookings.cargo_class), bookings.cancelled)
    expected = made @ by_class
    noise = made @ (by_class * (1 - by_class)) / np.maximum(expected, 1e-12)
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
