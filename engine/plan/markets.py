"""The demand table as arrays. A market is the classes of one lane that can share itineraries."""

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK, week_of, week_start
from engine.carrier.network import ARRIVAL, DEPARTURE, NEVER, Network, last_calls, spread, sum_over_legs
from engine.carrier.search import Rides
from engine.carrier.tables import DEFAULT_WEIGHT_T_PER_TEU
from engine.carrier.terms import credit_per_container


class Markets:
    """Arrays by market, and by product: one class of one market. A market's products are adjacent."""

    def __init__(self, network: Network, start: int, stop: int) -> None:
        self.network = network
        self.first_week = week_of(start)
        weeks = range(self.first_week, week_of(stop) + 1)
        self.classes = list(network.classes.values())
        class_index = {name: index for index, name in enumerate(network.classes)}
        products: dict[tuple[float, ...], Floats] = {}
        for product, rows in network.prices.demand.items():
            cargo_class, equipment = network.classes[product[3]], network.equipment[product[2]]
            varies = product in network.prices.tariffs or list(rows) != [None]
            for column, week in enumerate(weeks if varies else weeks[:1]):
                midweek = max(week_start(week) + WEEK // 2, min(start, week_start(week + 1) - 1))
                row = network.prices.row(product, midweek)
                price = network.prices.list_price(product, midweek, row)
                if row is None or price is None or price < (row.min_rate or 0):
                    continue
                weight_t = DEFAULT_WEIGHT_T_PER_TEU * equipment.teu if row.weight_t is None else row.weight_t
                key = (
                    *(network.location_index[row.origin], network.location_index[row.destination]),
                    *(network.equipment_index[row.equipment], equipment.teu),
                    *(weight_t + equipment.tare_t, equipment.reefer, cargo_class.wait_days * DAY),
                    NEVER if row.max_transit_days is None else row.max_transit_days * DAY,
                    class_index[row.cargo_class],
                )
                elasticity = cargo_class.elasticity if row.elasticity is None else row.elasticity
                requested = row.containers * (np.exp(elasticity * (1 - price / row.rate)) if row.rate else 1)
                figures = products.setdefault(key, np.zeros((2, len(weeks))))
                figures[:, slice(column, column + 1 if varies else None)] = [
                    [requested * (1 - cargo_class.cancel_share)],
                    [price + credit_per_container(cargo_class)],
                ]
        keys = np.array(sorted(products), dtype=float).reshape(-1, 9)
        by_week = np.array([products[key] for key in sorted(products)]).reshape(-1, 2, len(weeks))
        self.weekly: Floats = by_week[:, 0]  # [product, week]: containers, net of cancellations
        # A week without a row borrows a fare, as a sailing's cargo may be ready in two weeks.
        self.fare: Floats = np.where(self.weekly > 0, by_week[:, 1], by_week[:, 1].max(axis=1, keepdims=True))
        self.product_class = keys[:, 8].astype(np.int64)
        markets, self.product_market = np.unique(keys[:, :8], axis=0, return_inverse=True)
        self.product_start = np.searchsorted(self.product_market, np.arange(len(markets) + 1))
        self.origin, self.destination, self.equipment = markets[:, :3].T.astype(np.int64)
        self.size: Floats = markets[:, 3:6]  # TEU, tonnes and plugs of one container
        self.wait, self.transit = markets[:, 6:8].T.astype(np.int64)
        self.lead: Floats = np.maximum(self.per_class("lead_days") * DAY, 1.0)
        # A random container's order has this many containers, as sizes are geometric.
        self.lump: Floats = 2 * self.per_class("order_size") - 1
        counted = [network.equipment_index[row.equipment] for row in network.tables.stock if row.empty]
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
        usable = transit <= self.transit[market]
        if open_at is not None:
            usable &= network.cutoff[rides[:, 0, 0]] > open_at
            usable &= sum_over_legs(rides, network.closed.astype(np.int64)) == 0
        return market[usable], rides[usable]


def unrequested(start: Floats | Ints, stop: Floats | Ints, time: Floats | Ints | int, lead: Floats) -> Floats:
    """Of the cargo ready in [start, stop], at one container a second, how much is requested after `time`."""
    low = np.maximum(start - time, 0.0)
    high = np.maximum(stop - time, low)
    return np.asarray(high - low + lead * (np.exp(-high / lead) - np.exp(-low / lead)))


class Outlook:
    """The demand that is still to be requested."""

    def __init__(self, markets: Markets, now: int, demand_ends: int | None, backlog_seconds: int) -> None:
        self.markets, self.now, self.backlog_seconds = markets, now, backlog_seconds
        self.ends = NEVER if demand_ends is None else demand_ends
        self._lead = markets.lead[markets.product_class]
        self._edges = np.array(
            [week_start(markets.first_week + k) for k in range(markets.weekly.shape[1] + 1)]
        )
        each_week = markets.weekly * self.weeks_left(
            self._edges[:-1], self._edges[1:], now, self._lead[:, None]
        )
        self._before = np.cumsum(each_week, axis=1) - each_week

    def weeks_left(self, start: Ints, stop: Ints, time: Ints | int, lead: Floats) -> Floats:
        """The weeks' worth of cargo, ready in [start, stop], that is requested after `time`."""
        start = np.maximum(start, self.now)
        stop = np.maximum(np.minimum(stop, self.ends), start)
        seconds = unrequested(start, stop, time, lead)
        if self.backlog_seconds:
            overdue = stop - start - unrequested(start, stop, self.now, lead)
            seconds = seconds + overdue * np.maximum(1 - (time - self.now) / self.backlog_seconds, 0)
        return seconds / WEEK

    def ready_by(self, product: Ints, time: Ints) -> Floats:
        """The containers still to be requested that are ready by a time, net of cancellations."""
        week = self.markets.column(time)
        part = self.weeks_left(self._edges[week], time, self.now, self._lead[product])
        return np.asarray(self._before[product, week] + self.markets.weekly[product, week] * part)
