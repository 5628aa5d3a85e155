"""The one account of demand: when cargo is requested, in what orders, and how volume answers a price.

The plan, quotes, tariffs, projection, model sources and the replay's requests all read it.
"""

from collections.abc import Sequence
from typing import TypeVar, cast

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK
from engine.carrier.tables import CargoClass

Seconds = Floats | Ints | float
Classes = Ints | int  # places in the `classes` table
Figure = TypeVar("Figure", float, Floats)


class BookingCurves:
    """By class, how long before some event its cargo is requested. Arguments broadcast together."""

    def __init__(self, mean_s: Floats) -> None:
        self.mean_s = np.maximum(mean_s, 1.0)

    def requested(self, cargo_class: Classes, ahead_s: Seconds) -> Floats:
        """The share that is requested at least so long ahead."""
        return np.asarray(np.exp(-np.maximum(ahead_s, 0) / self.mean_s[cargo_class]))

    def unrequested(self, cargo_class: Classes, start: Seconds, stop: Seconds, time: Seconds) -> Floats:
        """Of the cargo due in [start, stop], at one container a second, what is requested after `time`."""
        low = np.maximum(start - time, 0.0)
        high = np.maximum(stop - time, low)
        requested = self.requested(cargo_class, high) - self.requested(cargo_class, low)
        return np.asarray(high - low + self.mean_s[cargo_class] * requested)


class DemandModel:
    """Arrays are by class, in the table's order."""

    def __init__(self, classes: Sequence[CargoClass]) -> None:
        self.classes = classes
        self.class_index = {row.name: index for index, row in enumerate(classes)}
        lead_s = np.array([row.lead_days * DAY for row in classes], float)
        wait_s = np.array([row.wait_days * DAY for row in classes], float)
        self.before_ready = BookingCurves(lead_s)
        # With weekly sailings, cargo leaves on average half way through its first week of waiting.
        self.before_departure = BookingCurves(self.before_ready.mean_s + np.minimum(wait_s, WEEK) / 2)
        # The size of a random container's order, which is also the variance of a count over its mean.
        self.dispersion: Floats = np.array([2 * row.order_size - 1 for row in classes], float)

    def draw_leads(self, cargo_class: int, random: np.random.Generator, orders: int) -> Ints:
        """Seconds from each request to its cargo being ready."""
        return random.exponential(self.classes[cargo_class].lead_days * DAY, orders).astype(np.int64)

    def draw_sizes(self, cargo_class: int, random: np.random.Generator, orders: int) -> Ints:
        return random.geometric(1 / self.classes[cargo_class].order_size, orders)


def volume_factor(price: Figure, usual_rate: Figure, elasticity: Figure) -> Figure:
    """The volume at a price, over that at the usual rate: exp(elasticity x (1 - price / usual rate))."""
    ratio = np.divide(
        price, usual_rate, out=np.ones(np.broadcast(price, usual_rate).shape), where=usual_rate > 0
    )
    return cast(Figure, np.exp(elasticity * (1 - ratio)))
