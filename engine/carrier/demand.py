"""The one account of demand: when cargo is requested, in what orders, when it cancels, and what it pays.

The plan, quotes, tariffs, projection, model sources and the replay's requests all read it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK
from engine.carrier.booking_curves import BookingCurves, Curve, Seconds
from engine.carrier.cancelling import late_share
from engine.carrier.tables import EVEN_CANCELLATIONS, GEOMETRIC_SPREAD, CargoClass

Figure = TypeVar("Figure", float, Floats)
LEAD_SAMPLES = 400


class DemandModel:
    """Arrays are by class, in the table's order."""

    def __init__(
        self, classes: Sequence[CargoClass], cancel_curve: Sequence[float] = EVEN_CANCELLATIONS
    ) -> None:
        self.classes = classes
        self.class_index = {row.name: index for index, row in enumerate(classes)}
        lead_s = np.array([max(row.lead_days * DAY, 1) for row in classes], float)
        fitted = {
            k: Curve.by_day(row.lead_curve, lead_s[k]) for k, row in enumerate(classes) if row.lead_curve
        }
        self.before_ready = BookingCurves(lead_s, fitted)
        # With weekly sailings, cargo leaves at any time in its first week of waiting.
        wait_s = np.array([min(row.wait_days * DAY, WEEK) for row in classes], float)
        self.before_departure = BookingCurves(
            lead_s + wait_s / 2, {number: curve.widened(wait_s[number]) for number, curve in fitted.items()}
        )
        # The size of a random container's order, which is also the variance of a count over its mean.
        self.dispersion: Floats = np.array([1 + row.size_spread * (row.order_size - 1) for row in classes])
        self.cancel_curve: Floats = np.array(cancel_curve, float)

    def late_share(self, cargo_class: int, within_s: Seconds = np.inf) -> Floats:
        """Of a class's cancellations, those that owe the `no_show_fee`, over its bookings made `within_s`
        of departure.
        """
        return np.asarray(np.interp(within_s, *self._late_shares[cargo_class]))

    @cached_property
    def _late_shares(self) -> list[tuple[Floats, Floats]]:
        tables, count = [], np.arange(1, LEAD_SAMPLES + 1)
        for number, row in enumerate(self.classes):
            leads = self.before_departure.quantile(number, (count - 0.5) / LEAD_SAMPLES)
            late = [late_share(self.cancel_curve, lead, row.no_show_days * DAY) for lead in leads.tolist()]
            tables.append((leads, np.cumsum(late) / count))
        return tables

    def draw_leads(self, cargo_class: int, random: np.random.Generator, orders: int) -> Ints:
        """Seconds from each request to its cargo being ready."""
        if curve := self.before_ready.fitted.get(cargo_class):
            return curve.quantile(random.random(orders)).astype(np.int64)
        return random.exponential(self.classes[cargo_class].lead_days * DAY, orders).astype(np.int64)

    def draw_sizes(self, cargo_class: int, random: np.random.Generator, orders: int) -> Ints:
        """With the class's mean and dispersion, as far as whole containers allow."""
        row = self.classes[cargo_class]
        size, more = row.order_size, row.order_size - 1
        if row.size_spread == GEOMETRIC_SPREAD or not more:
            return random.geometric(1 / size, orders)
        variance = size * (self.dispersion[cargo_class] - size)
        if variance > more * (1 + 1e-6):
            return 1 + random.negative_binomial(more**2 / (variance - more), more / variance, orders)
        # Steadier than Poisson: some orders are of the two sizes next to the mean.
        least = size % 1 * (1 - size % 1)
        loose = random.random(orders) * (more - least) < variance - least
        steady = int(size) + (random.random(orders) < size % 1)
        return np.where(loose, 1 + random.poisson(more, orders), steady)

    def draw_cancel_points(self, random: np.random.Generator, orders: int) -> Floats:
        """When each would cancel, as a share of the time from its request to departure. 1 is a no-show."""
        parts = np.linspace(0, 1, len(self.cancel_curve))
        return np.interp(random.random(orders), self.cancel_curve, parts)


def volume_factor(price: Figure, usual_rate: Figure, elasticity: Figure) -> Figure:
    """The volume at a price, over that at the usual rate: exp(elasticity x (1 - price / usual rate))."""
    ratio = np.divide(
        price, usual_rate, out=np.ones(np.broadcast(price, usual_rate).shape), where=usual_rate > 0
    )
    return cast(Figure, np.exp(elasticity * (1 - ratio)))
