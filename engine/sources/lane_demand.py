"""A lane's rows in the demand table, pooled into one exponential curve."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.carrier.booking_curves import BookingCurves
from engine.carrier.demand import volume_factor
from engine.carrier.network import Network

MAX_ELASTICITY = 20.0


class LaneDemand(NamedTuple):
    containers: float  # a week at `rate`, after cancellations
    rate: float
    elasticity: float
    min_rate: float
    max_rate: float
    dispersion: float  # the variance of a count of containers over its mean
    curves: BookingCurves  # classes without a fitted curve share the lane's mean lead
    classes: Ints
    mix: Floats  # each one's share of the containers
    kept: float  # the charges on a container that the carrier keeps, on top of `rate`

    def unrequested(self, ahead_s: float) -> float:
        """Of the cargo that is ready so far ahead, the share that is not yet asked for."""
        return 1 - float(self.mix @ self.curves.requested(self.classes, ahead_s))

    def volume_factor(self, price: float) -> float:
        return float(volume_factor(price, self.rate, self.elasticity))

    def rate_range(self, swing: float) -> tuple[float, float]:
        """Within the table's limits, and where they allow, within the share `swing` of the rate."""
        swing = swing if self.elasticity else 0.0  # the table does not say what such shippers would bear
        low, high = (min(max(self.rate * (1 + s), self.min_rate), self.max_rate) for s in (-swing, swing))
        return low, high

    def curve(self, volume: float) -> tuple[float, float]:
        """The scale and sensitivity of the curve that sells `volume` at the rate."""
        elasticity = max(self.elasticity, 1e-3)
        return volume * float(volume_factor(0.0, self.rate, elasticity)), elasticity / self.rate


def lane_demand(
    network: Network, lane: tuple[str, str, str], classes: Iterable[str], ready: int
) -> LaneDemand | None:
    """For an origin, destination and equipment. All classes move by the same share of their rate."""
    rows = [row for name in classes if (row := network.prices.row((*lane, name), ready)) and row.rate]
    volumes = [row.containers * (1 - network.terms.cancel_share(row.cargo_class)) for row in rows]
    if not sum(volumes):
        return None
    demand = network.demand
    places = [demand.class_index[row.cargo_class] for row in rows]
    figures = (
        [row.rate for row in rows],
        [network.terms.of((*lane, row.cargo_class), ready).elasticity for row in rows],
        demand.before_ready.mean_s[places],
        demand.dispersion[places],
        [network.terms.usual_charges((*lane, row.cargo_class), ready).kept for row in rows],
    )
    rate, elasticity, lead_s, dispersion, kept = np.average(
        np.column_stack(figures), axis=0, weights=volumes
    ).tolist()
    least = max((row.min_rate or 0) / row.rate for row in rows)
    most = min(math.inf if row.max_rate is None else row.max_rate / row.rate for row in rows)
    return LaneDemand(
        sum(volumes),
        rate,
        min(elasticity, MAX_ELASTICITY),
        least * rate,
        most * rate,
        dispersion,
        BookingCurves(np.full(len(demand.classes), lead_s), demand.before_ready.fitted),
        np.array(places),
        np.array(volumes) / sum(volumes),
        kept,
    )
