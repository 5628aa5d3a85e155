"""A lane's rows in the demand table, pooled into one exponential curve."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from engine.carrier.network import Network

MAX_ELASTICITY = 20.0


class LaneDemand(NamedTuple):
    containers: float  # a week at `rate`, after cancellations
    rate: float
    elasticity: float
    min_rate: float
    max_rate: float
    lead_days: float
    order_size: float

    def rate_range(self, swing: float) -> tuple[float, float]:
        """Within the table's limits, and where they allow, within the share `swing` of the rate."""
        swing = swing if self.elasticity else 0.0  # the table does not say what such shippers would bear
        low, high = (min(max(self.rate * (1 + s), self.min_rate), self.max_rate) for s in (-swing, swing))
        return low, high

    def curve(self, volume: float) -> tuple[float, float]:
        """The scale and sensitivity of the curve that sells `volume` at the rate."""
        elasticity = max(self.elasticity, 1e-3)
        return volume * math.exp(elasticity), elasticity / self.rate


def lane_demand(
    network: Network, lane: tuple[str, str, str], classes: Iterable[str], ready: int
) -> LaneDemand | None:
    """For an origin, destination and equipment. All classes move by the same share of their rate."""
    found = (network.prices.row((*lane, name), ready) for name in classes)
    pairs = [(row, network.classes[row.cargo_class]) for row in found if row and row.rate]
    volumes = [row.containers * (1 - terms.cancel_share) for row, terms in pairs]
    if not sum(volumes):
        return None
    figures = [
        (row.rate, c.elasticity if row.elasticity is None else row.elasticity, c.lead_days, c.order_size)
        for row, c in pairs
    ]
    rate, elasticity, lead_days, order_size = np.average(figures, axis=0, weights=volumes).tolist()
    least = max((row.min_rate or 0) / row.rate for row, _ in pairs)
    most = min(math.inf if row.max_rate is None else row.max_rate / row.rate for row, _ in pairs)
    return LaneDemand(
        sum(volumes), rate, min(elasticity, MAX_ELASTICITY), least * rate, most * rate, lead_days, order_size
    )
