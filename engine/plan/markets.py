"""The demand table as arrays. A market is the classes of one lane that can share itineraries."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, NEVER, WEEK, week_of, week_start
from engine.carrier.network import ARRIVAL, DEPARTURE, Network, last_calls, spread, sum_over_legs
from engine.carrier.sales import NAMED_STEPS, sold_as
from engine.carrier.search import Rides


class _Product(NamedTuple):
    """Products that differ only in the last two fields make one market."""

    origin: int
    destination: int
    equipment: int
    teu: float
    tonnes: float
    plugs: float
    wait_s: float
    transit_s: float
    most_rides: int
    delay_cost: float
    cargo_class: int
    step: int  # of its prices


class Markets:
    """By market, and by product: one class of a market at one fare. A market's products are adjacent."""

    def __init__(self, network: Network, start: int, stop: int) -> None:
        self.network = network
        self.first_week = week_of(start)
        weeks = range(self.first_week, week_of(stop) + 1)
        self.classes = list(network.classes.values())
        products: dict[_Product, Floats] = {}
        for product, rows in network.prices.demand.items():
            cargo_class, equipment = network.classes[product[3]], network.equipment[product[2]]
            dated = product in network.prices.tariffs or list(rows) != [None]
            repriced = any(time > week_start(weeks[0]) for time in network.prices.charges.changes(product))
            varies = dated or repriced or bool(network.market.outlook_dates(product))
            for column, week in enumerate(weeks if varies else weeks[:1]):
                midweek = max(week_start(week) + WEEK // 2, min(start, week_start(week + 1) - 1))
                terms = network.terms.of(product, midweek)
                charges = network.terms.usual_charges(product, midweek)
                for step, (containers, fare) in sold_as(network.market, product, terms, midweek).items():
                    key = _Product(
                        origin=network.location_index[product[0]],
                        destination=network.location_index[product[1]],
                        equipment=network.equipment_index[product[2]],
                        teu=equipment.teu,
                        tonnes=terms.weight_t + equipment.tare_t,
                        plugs=equipment.reefer,
                        wait_s=cargo_class.wait_days * DAY,
                        transit_s=terms.transit_s,
                        most_rides=terms.most_rides,
                        delay_cost=cargo_class.delay_cost,
                        cargo_class=network.demand.class_index[product[3]],
                        step=step,
                    )
                    if key not in products:
                        products[key] = np.zeros((4, len(weeks)))
                    columns = slice(column, column + 1 if varies else None)
                    products[key][0, columns], products[key][1, columns] = containers, fare
                    if charges.total:
                        products[key][2, columns], products[key][3, columns] = charges.kept, charges.passed_on
        keys = sorted(products)
        by_week = np.array([products[key] for key in keys]).reshape(-1, 4, len(weeks))
        self.weekly: Floats = by_week[:, 0]  # [product, week]: containers, net of cancellations
        # A week without a row borrows a fare, as a sailing's cargo may be ready in two weeks.
        self.fare: Floats = np.where(self.weekly > 0, by_week[:, 1], by_week[:, 1].max(axis=1, keepdims=True))
        # The charges in a fare, and those that are left out of it because they are passed on.
        self.kept: Floats = by_week[:, 2]
        self.passed_on: Floats = by_week[:, 3]
        self.product_class = np.array([key.cargo_class for key in keys], np.int64)
        self.product_quoted = np.array([key.step >= len(NAMED_STEPS) for key in keys], bool)
        opens = [number == 0 or key[:-2] != keys[number - 1][:-2] for number, key in enumerate(keys)]
        markets = list(compress(keys, opens))
        self.product_market: Ints = np.cumsum(opens, dtype=np.int64) - 1
        self.product_start = np.searchsorted(self.product_market, np.arange(len(markets) + 1))
        ends = [(m.origin, m.destination, m.equipment, m.wait_s, m.transit_s, m.most_rides) for m in markets]
        self.origin, self.destination, self.equipment, self.wait, self.transit, self.most_rides = (
            np.array(ends, np.int64).reshape(-1, 6).T
        )
        self.size: Floats = np.array([(m.teu, m.tonnes, m.plugs) for m in markets], float).reshape(-1, 3)
        self.delay_cost: Floats = np.array([m.delay_cost for m in markets], float)  # per container and day
        self.dispersion = network.demand.dispersion  # by class
        counted = [
            network.equipment_index[row.equipment] for row in network.tables.stock if row.empty or row.damaged
        ]
        self.kinds: Ints = np.union1d(self.equipment, counted).astype(np.int64)  # the types in use

    def per_class(self, column: str) -> Floats:
        return np.array([getattr(row, column) for row in self.classes], dtype=float)

    def column(self, time: Ints | int) -> Ints:
        """The column of `weekly` and `fare` for a time."""
        return np.asarray(np.clip((time + 3 * DAY) // WEEK - self.first_week, 0, self.weekly.shape[1] - 1))

    def products_of(self, markets: Ints) -> tuple[Ints, Ints]:
        """Every (place in `markets`, product) pair."""
        return spread(self.product_start[markets], self.product_start[markets + 1])

    def sailings(self, start: int, stop: int, open_at: int | None = None) -> tuple[Ints, Rides]:
        """Each market's itineraries that leave in [start, stop], by market and then departure."""
        network = self.network
        lane = self.origin * len(network.locations) + self.destination
        leaves = network.departure[network.itineraries[:, 0, 0]]
        inside = np.flatnonzero((leaves >= start) & (leaves <= stop))
        market, place = spread(*np.searchsorted(inside, network.lane_start[[lane, lane + 1]]))
        rides = network.itineraries[inside[place]]
        transit = (
            network.call_times[last_calls(rides), ARRIVAL] - network.call_times[rides[:, 0, 0], DEPARTURE]
        )
        usable = (transit <= self.transit[market]) & (
            (rides[:, :, 0] >= 0).sum(axis=1) <= self.most_rides[market]
        )
        if open_at is not None:
            usable &= network.cutoff[rides[:, 0, 0]] > open_at
            usable &= sum_over_legs(rides, network.closed.astype(np.int64)) == 0
        return market[usable], rides[usable]


class OpenDemand:
    """The demand that is still to be requested."""

    def __init__(self, markets: Markets, now: int, demand_ends: int | None, backlog_seconds: int) -> None:
        self.markets, self.now, self.backlog_seconds = markets, now, backlog_seconds
        self.ends = NEVER if demand_ends is None else demand_ends
        self._class = markets.product_class
        self._edges = np.array(
            [week_start(markets.first_week + k) for k in range(markets.weekly.shape[1] + 1)]
        )
        each_week = markets.weekly * self.weeks_left(
            self._edges[:-1], self._edges[1:], now, self._class[:, None]
        )
        self._before = np.cumsum(each_week, axis=1) - each_week

    def weeks_left(self, start: Ints, stop: Ints, time: Ints | int, cargo_class: Ints) -> Floats:
        """The weeks' worth of cargo, ready in [start, stop], that is requested after `time`."""
        start = np.maximum(start, self.now)
        stop = np.maximum(np.minimum(stop, self.ends), start)
        curves = self.markets.network.demand.before_ready
        seconds = curves.unrequested(cargo_class, start, stop, time)
        if self.backlog_seconds:
            overdue = stop - start - curves.unrequested(cargo_class, start, stop, self.now)
            seconds = seconds + overdue * np.maximum(1 - (time - self.now) / self.backlog_seconds, 0)
        return seconds / WEEK

    def ready_by(self, product: Ints, time: Ints) -> Floats:
        """The containers still to be requested that are ready by a time, net of cancellations."""
        week = self.markets.column(time)
        part = self.weeks_left(self._edges[week], time, self.now, self._class[product])
        return np.asarray(self._before[product, week] + self.markets.weekly[product, week] * part)
