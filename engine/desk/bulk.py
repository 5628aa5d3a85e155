"""The desk for many orders at once, as arrays. `Desk.decide` is the readable twin, and agrees exactly."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.base.clock import DAY, NEVER, WEEK
from engine.carrier.terms import DEFAULT_WEIGHT_T_PER_TEU, credit_per_container
from engine.desk import floors
from engine.desk.desk import HALF_CENT, NO_PINS, REASONS, Desk

OUTCOMES = (*REASONS, None, "below_minimum", "below_floor")  # what `Verdicts.outcome` counts into
_BELOW_MINIMUM, _BELOW_FLOOR = floors.FEASIBLE + 1, floors.FEASIBLE + 2
_WEEKS = 1 << 16  # more than have passed by any date that is accepted
_EVERY_WEEK = _WEEKS - 1


class Orders(NamedTuple):
    """Orders that name no itinerary and waive no floor. From `equipment` on, an entry is a cargo line."""

    origin: Sequence[str]
    destination: Sequence[str]
    cargo_class: Sequence[str | None]
    ready: Ints
    arrive_by: Ints  # NEVER if any time will do
    lines: Ints
    equipment: Sequence[str]
    containers: Ints
    weight_t: Floats  # this and the next are NaN for the default
    rate: Floats
    shipper_owned: Flags


class Verdicts(NamedTuple):
    judged: Flags  # False where `Desk.decide` raises OrderError; the rest then means nothing
    outcome: Ints
    freight: Floats
    itinerary: Ints  # as numbered by the network, or -1
    economics: Floats  # [order, field of Economics], where there is an itinerary
    planned: Flags
    offers: Ints  # [order, offer]: an itinerary, or -1
    offer_rates: Floats  # [line, offer]


def rounded(values: Floats, digits: int) -> Floats:
    """Python's `round` of each value. numpy's own can differ from it next to a tie."""
    scaled = values * 10**digits
    whole = np.rint(scaled)
    result = whole / 10**digits
    doubtful = 0.5 - np.abs(scaled - whole) <= 1e-15 * np.abs(scaled)
    if doubtful.any():
        result[doubtful] = [round(value, digits) for value in values[doubtful].tolist()]
    return result


class BulkDesk:
    def __init__(self, desk: Desk) -> None:
        self.desk, network = desk, desk.network
        self._class_index: dict[str | None, int] = {name: i for i, name in enumerate(network.classes)}
        self._class_index[None] = self._class_index.get(desk.default_class, -1)
        self._class_names = list(network.classes)
        # Each table ends with a row for -1, which stands for whatever is not in it.
        self._classes = _table(
            (c.wait_days * DAY, 1 - c.cancel_share, credit_per_container(c), c.elasticity)
            for c in network.classes.values()
        )
        self._equipment = _table((e.teu, e.tare_t, e.reefer, e.payload_t) for e in network.equipment.values())
        self._planned = np.zeros((len(network.locations) + 1,) * 2, bool)
        for lane in desk.planned_lanes:
            origin, destination = (network.location_index.get(code, -1) for code in lane)
            self._planned[origin, destination] = True
        rows = [row for weeks in network.prices.demand.values() for row in weeks.values()]
        products = self._products([(r.origin, r.destination, r.equipment, r.cargo_class) for r in rows])
        weeks = np.array([_EVERY_WEEK if row.week is None else row.week for row in rows], np.int64)
        keys = products * _WEEKS + weeks
        order = np.argsort(keys)
        self._demand_keys = keys[order]
        self._demand = _table(
            ((r.rate, r.weight_t, r.min_rate, r.max_rate, r.max_transit_days, r.elasticity) for r in rows), 6
        )[:, np.append(order, -1)]
        self._with_tariff = np.sort(self._products(list(network.prices.tariffs)))

    def decide(self, orders: Orders, now: int) -> Verdicts:
        """Judge each order as if it were the only one. Nothing is reserved."""
        desk, network = self.desk, self.desk.network
        desk.position.advance(now)
        origin = _numbers(network.location_index, orders.origin)
        destination = _numbers(network.location_index, orders.destination)
        grade = _numbers(self._class_index, orders.cargo_class)
        kind = _numbers(network.equipment_index, orders.equipment)
        owner = np.repeat(np.arange(len(origin)), orders.lines)
        first = np.cumsum(orders.lines) - orders.lines
        wait, show, credit_each, class_elasticity = self._classes[:, grade]
        teu, tare_t, reefer, payload_t = self._equipment[:, kind]

        product = self._product(origin[owner], destination[owner], kind, grade[owner])
        row = _find(self._demand_keys, product * _WEEKS + (orders.ready[owner] + 3 * DAY) // WEEK)
        row = np.where(row >= 0, row, _find(self._demand_keys, product * _WEEKS + _EVERY_WEEK))
        usual_rate, usual_weight_t, min_rate, max_rate, transit_days, elasticity = self._demand[:, row]
        list_price = usual_rate.copy()
        for line in np.flatnonzero(_find(self._with_tariff, product) >= 0).tolist():
            list_price[line] = self._list_price(orders, line, owner[line], grade[owner[line]])
        rate = _or(orders.rate, list_price)
        weight_t = _or(orders.weight_t, _or(usual_weight_t, DEFAULT_WEIGHT_T_PER_TEU * teu))
        faulty = (product < 0) | np.isnan(rate) | (orders.weight_t > payload_t)
        judged = (origin != destination) & ~np.logical_or.reduceat(faulty, first)

        freight: Any = np.bincount(owner, rate * orders.containers)  # which adds in order, unlike reduceat
        credit = credit_each * np.add.reduceat(orders.containers, first)
        below_minimum = np.logical_or.reduceat(rate < min_rate, first)
        heads = np.zeros((len(origin), floors.ORDER_COLUMNS))
        heads[:, floors.LANE] = np.where(judged, origin * len(network.locations) + destination, 0)
        heads[:, floors.READY] = np.where(judged, orders.ready, NEVER)  # after which nothing sails
        heads[:, floors.WAIT], heads[:, floors.ARRIVE_BY] = wait, orders.arrive_by
        heads[:, floors.TRANSIT] = np.fmin(np.fmin.reduceat(transit_days * DAY, first), NEVER)
        heads[:, floors.SHOW], heads[:, floors.LINES] = show, orders.lines
        heads[:, floors.ENOUGH] = np.where(below_minimum, -1e300, freight + credit + HALF_CENT)
        lines = np.zeros((len(kind), floors.LINE_COLUMNS))
        lines[:, floors.TYPE], lines[:, floors.CONTAINERS] = kind, orders.containers
        lines[:, floors.BOXES] = orders.containers * ~orders.shipper_owned
        lines[:, floors.TEU], lines[:, floors.TONNES], lines[:, floors.PLUGS] = teu, weight_t + tare_t, reefer
        if judged.any():
            floors.judge(desk.values, heads, lines, NO_PINS, now)

        outcome = heads[:, floors.REASON].astype(np.int64)
        feasible = outcome == floors.FEASIBLE
        handling, slot, box = heads[:, floors.HANDLING_COST : floors.PLANNED].T
        floor = handling + slot + box - credit
        outcome[feasible & (freight < floor - HALF_CENT)] = _BELOW_FLOOR
        outcome[feasible & below_minimum] = _BELOW_MINIMUM
        chosen = np.where(feasible, heads[:, floors.CHOSEN], -1).astype(np.int64)
        planned = np.where(feasible, heads[:, floors.PLANNED] != 0, orders.ready < desk.plan.horizon_end)

        costs = lines[:, floors.OFFER_COST : floors.TRIAL_LEASED].T
        offer_rates = _best_prices(
            costs / orders.containers - credit_each[owner],
            _or(usual_rate, list_price),
            list_price,
            _or(min_rate, 0.0),
            max_rate,
            _or(elasticity, class_elasticity[owner]),
        ).T
        offers = heads[:, floors.OFFER :].astype(np.int64)
        offers[np.logical_or.reduceat(np.isnan(offer_rates), first) | ~judged[:, None]] = -1
        offers[(offers == chosen[:, None]) & (outcome == floors.FEASIBLE)[:, None]] = -1
        economics = np.stack([handling, slot, box, credit, floor], axis=1)
        planned &= self._planned[origin, destination]
        return Verdicts(judged, outcome, freight, chosen, economics, planned, offers, offer_rates)

    def _product(self, origin: Ints, destination: Ints, kind: Ints, grade: Ints) -> Ints:
        """One number for each lane, equipment type and class, or -1 if any of them is unknown."""
        network = self.desk.network
        lane = origin * len(network.locations) + destination
        number = (lane * len(network.equipment) + kind) * len(network.classes) + grade
        return np.where((origin | destination | kind | grade) < 0, -1, number)

    def _products(self, products: Sequence[Sequence[str]]) -> Ints:
        network = self.desk.network
        indices: Any = (*[network.location_index] * 2, network.equipment_index, self._class_index)
        return self._product(*(_numbers(index, [p[i] for p in products]) for i, index in enumerate(indices)))

    def _list_price(self, orders: Orders, line: int, order: int, grade: int) -> float | None:
        prices, ready = self.desk.network.prices, int(orders.ready[order])
        lane = orders.origin[order], orders.destination[order]
        product = (*lane, orders.equipment[line], self._class_names[grade])
        return prices.list_price(product, ready, prices.row(product, ready))


def _best_prices(
    floor: Floats, rate: Floats, list_price: Floats, lowest: Floats, highest: Floats, elasticity: Floats
) -> Floats:
    """`prices.best_price`, with NaN for None."""
    least = np.ceil(rounded(100 * np.maximum(floor, np.maximum(lowest, 0.0)), 4)) / 100
    any_price = np.where(highest > 0, highest, np.where(list_price > 0, list_price, rate))
    best = np.where(elasticity > 0, floor + rate / np.where(elasticity > 0, elasticity, 1), any_price)
    price = np.maximum(rounded(np.fmin(best, highest), 2), least)
    return np.where(np.isnan(rate) | (least > highest), np.nan, price)


def _table(rows: Iterable[Sequence[float | None]], columns: int = 4) -> Floats:
    """[column, row], with NaN for a blank and in a last row of its own."""
    return np.array([*rows, [None] * columns], float).T.copy()


def _numbers(index: Mapping[Any, int], names: Sequence[Any]) -> Ints:
    return np.fromiter(map(index.get, names, repeat(-1)), np.int64, len(names))


def _find(ascending: Ints, keys: Ints) -> Ints:
    """The place of each key, or -1. A negative key has none."""
    if not len(ascending):
        return np.full(len(keys), -1)
    place = np.minimum(np.searchsorted(ascending, keys), len(ascending) - 1)
    return np.where((ascending[place] == keys) & (keys >= 0), place, -1)


def _or(values: Floats, defaults: Floats | float) -> Floats:
    return np.where(np.isnan(values), defaults, values)
