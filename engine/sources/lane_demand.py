"""A lane's demand, at the market's rates and fitted response, pooled into one exponential curve."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.carrier.booking_curves import BookingCurves
from engine.carrier.demand import volume_factor
from engine.carrier.market import MarketView
from engine.carrier.network import Network
from engine.carrier.terms import ProductTerms
from engine.desk.live import Live
from engine.sources.advice import Price

MAX_ELASTICITY = 20.0


class ClassDemand(NamedTuple):
    name: str
    terms: ProductTerms
    containers: float  # a week at `rate`, after cancellations
    rate: float  # the market's base freight
    min_rate: float
    max_rate: float

    @property
    def size(self) -> Floats:
        """The TEU, tonnes and plugs of one container."""
        box = self.terms.equipment
        return np.array([box.teu, self.terms.weight_t + box.tare_t, box.reefer], float)

    def allowed(self, rate: float) -> float:
        """The nearest rate in whole cents that the table's limits allow."""
        lowest = max(math.ceil(round(100 * self.min_rate, 4)), 1)
        highest = math.floor(round(100 * min(self.max_rate, 1e9), 4))
        return max(min(round(100 * min(rate, 1e9)), highest), lowest) / 100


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
    size: Floats  # the TEU, tonnes and plugs of a usual container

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


def market_of(live: Live) -> MarketView:
    """The desk follows the market between table edits, which the network does not."""
    return live.desk.catalogue.market if live.plan else live.network.market


def class_demands(
    market: MarketView, lane: tuple[str, str, str], classes: Iterable[str], ready: int
) -> list[ClassDemand]:
    """Those of the classes that have cargo, and a rate for it."""
    found = []
    for name in classes:
        row = market.terms.prices.row((*lane, name), ready)
        if row and row.containers:
            terms = market.terms.of((*lane, name), ready)
            if rate := market.rate((*lane, name), terms, ready):
                containers = row.containers * (1 - market.terms.cancel_share(name))
                most = math.inf if row.max_rate is None else row.max_rate
                found.append(ClassDemand(name, terms, containers, rate, row.min_rate or 0.0, most))
    return found


def class_prices(
    live: Live, lane: tuple[str, str, str], rate: float, ready: int, period: tuple[int, int]
) -> Iterator[Price]:
    """Undo the pooling: the prices whose mean is `rate`, each the same share of its class's market rate."""
    rows = class_demands(market_of(live), lane, live.network.classes, ready)
    for row in rows:
        pooled = sum(each.rate * each.containers for each in rows) / sum(each.containers for each in rows)
        yield Price((*lane, row.name), row.allowed(row.rate * rate / pooled), *period)


def lane_demand(
    network: Network, lane: tuple[str, str, str], classes: Iterable[str], ready: int
) -> LaneDemand | None:
    """For an origin, destination and equipment. All classes move by the same share of their rate."""
    rows = class_demands(network.market, lane, classes, ready)
    if not rows:
        return None
    demand, volumes = network.demand, [row.containers for row in rows]
    places = [demand.class_index[row.name] for row in rows]
    figures = (
        [row.rate for row in rows],
        [network.market.response(row.terms).elasticity for row in rows],
        demand.before_ready.mean_s[places],
        demand.dispersion[places],
        [network.terms.usual_charges((*lane, row.name), ready).kept for row in rows],
    )
    rate, elasticity, lead_s, dispersion, kept = np.average(
        np.column_stack(figures), axis=0, weights=volumes
    ).tolist()
    least = max(row.min_rate / row.rate for row in rows)
    most = max(min(row.max_rate / row.rate for row in rows), least)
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
        np.average([row.size for row in rows], axis=0, weights=volumes),
    )
