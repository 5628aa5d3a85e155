"""The booking desk: judges orders against a plan, at the live position."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.base.clock import DAY, NEVER
from engine.carrier.holds import Hold
from engine.carrier.network import TEU, CallPairs
from engine.carrier.orders import Decision, Economics, Itinerary, Offer, Order, OrderError, Reason
from engine.carrier.position import Position
from engine.carrier.prices import best_price
from engine.carrier.search import MAX_RIDES
from engine.carrier.tables import CargoClass, Demand
from engine.carrier.terms import DEFAULT_WEIGHT_T_PER_TEU, credit_per_container
from engine.desk import floors
from engine.desk.values import COVERED, bind, live_calls
from engine.plan.result import Plan

REASONS: tuple[Reason, ...] = ("no_route", "past_cutoff", "closed", "no_space", "no_equipment")
_ORDER_OUTPUTS = (0.0,) * (floors.ORDER_COLUMNS - floors.REASON)
_LINE_OUTPUTS = (0.0,) * (floors.LINE_COLUMNS - floors.LEASED)
NO_PINS = np.empty((0, MAX_RIDES, 2), np.int32)
HALF_CENT = 0.005


class _Terms(NamedTuple):
    """An order with its defaults filled in."""

    cargo_class: CargoClass
    rates: list[float]
    weights_t: list[float]
    list_prices: list[float | None]
    demand: list[Demand | None]
    freight: float
    credit_each: float
    containers: int
    below_minimum: bool
    pinned: CallPairs | None


def _unknown(kind: str, field: str, name: str | None, table: str) -> OrderError:
    mend = f"Use a {kind} from the `{table}` table, or add this one to it."
    return OrderError(f"unknown_{kind}", field, f"There is no {kind} {name!r}.", mend)


def _offer(order: Order, terms: _Terms, sailing: Itinerary, costs: Sequence[float]) -> list[Offer]:
    """The sailing with its quote prices, or nothing if a line has none."""
    rates, line_floors = [], []
    for line, cost, row, list_price in zip(order.lines, costs, terms.demand, terms.list_prices, strict=True):
        floor = cost / line.containers - terms.credit_each
        rate = best_price(floor, row, list_price, terms.cargo_class.elasticity)
        if rate is None:
            return []
        rates.append(rate)
        line_floors.append(floor)
    return [Offer(sailing, rates, line_floors)]


class Desk:
    def __init__(self, position: Position, plan: Plan) -> None:
        self.position, self.plan, self.network = position, plan, position.network
        self.values = bind(plan, position)
        self.live_calls = live_calls(plan, self.network)
        classes = self.network.classes
        self.default_class = "standard" if "standard" in classes else next(iter(classes), None)
        codes = plan.locations.tolist()
        self.planned_lanes = {(codes[a], codes[b]) for a, b in np.argwhere(plan.lanes).tolist()}

    def decide(self, order: Order, now: int) -> Decision:
        return self.decide_all([order], now)[0]

    def force(self, order: Order, now: int) -> Decision:
        """Place a booking that was taken elsewhere: where it fits if it can, and otherwise regardless."""
        order = order._replace(waive_floor=True)
        decision = self.decide(order, now)
        return decision if decision.accepted else self.decide_all([order], now, forced=True)[0]

    def decide_all(self, orders: Sequence[Order], now: int, forced: bool = False) -> list[Decision]:
        """Judge each order as if it were the only one. Nothing is reserved."""
        self.position.advance(now)
        heads: list[float] = []
        lines: list[float] = []
        pins: list[list[tuple[int, int]]] = []
        terms = [self._encode(order, forced, heads, lines, pins) for order in orders]
        head_rows = np.array(heads, float).reshape(-1, floors.ORDER_COLUMNS)
        line_rows = np.array(lines, float).reshape(-1, floors.LINE_COLUMNS)
        floors.judge(self.values, head_rows, line_rows, np.array(pins, np.int32) if pins else NO_PINS, now)
        verdicts = head_rows[:, floors.REASON :].tolist()
        costs = line_rows[:, floors.LEASED : floors.TRIAL_LEASED].tolist()
        decisions, start = [], 0
        for order, its_terms, verdict in zip(orders, terms, verdicts, strict=True):
            stop = start + len(order.lines)
            decisions.append(self._decode(order, its_terms, verdict, costs[start:stop]))
            start = stop
        return decisions

    def offers(self, order: Order, now: int) -> list[Offer]:
        """A price for each departure that the order can take; if it can take none, for the next few."""
        self.position.advance(now)
        heads: list[float] = []
        lines: list[float] = []
        pins: list[list[tuple[int, int]]] = []
        terms = self._encode(order._replace(waive_floor=True), False, heads, lines, pins)
        head, rows = np.array([heads], float), np.array(lines, float).reshape(-1, floors.LINE_COLUMNS)
        if order.itinerary is not None:
            if not terms.pinned:
                return []
            head[0, floors.READY] = NEVER  # no other itinerary is tried, so the trial costs are this one's
            floors.judge(self.values, head, rows, np.array(pins, np.int32), now)
            feasible = head[0, floors.REASON] == floors.FEASIBLE
            costs = rows[:, floors.TRIAL_COST].tolist()
            return _offer(order, terms, self.network.describe(terms.pinned), costs) if feasible else []
        closes = order.ready + head[0, floors.WAIT]
        found: dict[str, list[Offer]] = {}
        while True:  # the kernel gives a few departures at a time
            floors.judge(self.values, head, rows, NO_PINS, now)
            sailings = [self.network.numbered(int(n)) for n in head[0, floors.OFFER :] if n >= 0]
            first_round = not found
            for column, sailing in enumerate(sailings, floors.OFFER_COST):
                if first_round or sailing.departure < closes:
                    offer = _offer(order, terms, sailing, rows[:, column].tolist())
                    found.setdefault(sailing.rides[0].load_call, offer)
            if len(sailings) < floors.OFFERS or sailings[-1].departure >= closes:
                return [offer for offers in found.values() for offer in offers]
            head[0, floors.READY] = max(sailings[-1].departure, head[0, floors.READY] + 1)
            head[0, floors.WAIT] = closes - head[0, floors.READY]

    def holds(self, order: Order, decision: Decision, now: int) -> list[Hold]:
        """What an accepted order takes from the ledger, line by line."""
        if decision.itinerary is None:
            return []
        name = decision.itinerary.id
        cancel_share = 0.0 if order.firm else self.network.classes[decision.cargo_class].cancel_share
        holds = []
        for line, weight_t, leased in zip(order.lines, decision.weights_t, decision.leased, strict=True):
            count = line.containers
            gross_kg = count * round(1000 * (weight_t + self.network.equipment[line.equipment].tare_t))
            boxes = 0 if line.shipper_owned else count - leased
            holds.append(
                Hold("cargo", name, line.equipment, count, gross_kg, boxes, leased, cancel_share, now)
            )
        return holds

    def covers(self, leg: int) -> bool:
        return bool(self.values.legs[COVERED, leg])

    def box_value(self, location: str, equipment: str, time: int, now: int) -> float:
        """What taking one more empty from a depot at a time would cost, at the live stock."""
        network = self.network
        place = network.location_index[location]
        moment = int(network.moment_after(place, max(time, now)))
        return floors.box_value(self.values, place, network.equipment_index[equipment], moment)

    def slot_cost(self, itinerary: str, size: Sequence[float], now: int) -> float:
        """What cargo of so many TEU, tonnes and plugs, sure to show up, displaces on an itinerary."""
        self.position.advance(now)
        total = 0.0
        for leg in self.network.legs_of(itinerary):
            left = (self.network.capacity[leg] - self.position.expected[leg]).tolist()
            for resource, (space, used) in enumerate(zip(left, size, strict=True)):
                if used and space < np.inf:
                    total += used * floors.mean_bid(self.values, leg, resource, now, space - used, space)
        return total

    def bid_prices(self, leg: int, now: int) -> tuple[float, ...]:
        """What the next TEU, tonne and plug on a leg is expected to displace."""
        left = (self.network.capacity[leg] - self.position.expected[leg]).tolist()
        return tuple(
            floors.mean_bid(self.values, leg, resource, now, space - 1, space) if space < np.inf else 0.0
            for resource, space in enumerate(left)
        )

    def bid_curve(self, leg: int, now: int) -> list[tuple[float, float]]:
        """The bid price per TEU against the TEU remaining, with more points where it is steep."""
        spaces = np.unique(np.ceil(self.network.capacity[leg, TEU] * np.linspace(0, 1, 49)[1:] ** 2)).tolist()
        return [(space, floors.mean_bid(self.values, leg, TEU, now, space - 1, space)) for space in spaces]

    def _encode(
        self,
        order: Order,
        forced: bool,
        heads: list[float],
        lines: list[float],
        pins: list[list[tuple[int, int]]],
    ) -> _Terms:
        network = self.network
        origin_code, destination_code, ready, cargo, class_name, itinerary, arrive_by, waived, firm = order
        origin, destination = (
            network.location_index.get(origin_code),
            network.location_index.get(destination_code),
        )
        if origin is None:
            raise _unknown("location", "origin", origin_code, "locations")
        if destination is None:
            raise _unknown("location", "destination", destination_code, "locations")
        if origin == destination:
            raise OrderError("same_location", "destination", "It is the origin.", "Name another location.")
        cargo_class = network.classes.get(class_name or self.default_class or "")
        if cargo_class is None:
            raise _unknown("class", "class", class_name, "classes")

        rates, weights, list_prices, rows = [], [], [], []
        freight, containers, below_minimum, transit = 0.0, 0, False, float(NEVER)
        for number, (code, count, weight_t, rate, shipper_owned) in enumerate(cargo):
            equipment = network.equipment.get(code)
            if equipment is None:
                raise _unknown("equipment", f"cargo.{number}.equipment", code, "equipment")
            product = (origin_code, destination_code, code, cargo_class.name)
            row = network.prices.row(product, ready)
            list_price = network.prices.list_price(product, ready, row)
            rate = list_price if rate is None else rate
            if rate is None:
                detail = f"There is no list price for {code} in class {cargo_class.name} on this lane."
                raise OrderError("no_list_price", f"cargo.{number}.rate", detail, "Give a `rate`.")
            if weight_t is None:
                weight_t = row.weight_t if row else None
                weight_t = DEFAULT_WEIGHT_T_PER_TEU * equipment.teu if weight_t is None else weight_t
            elif equipment.payload_t is not None and weight_t > equipment.payload_t and not forced:
                detail = f"A {code} carries at most {equipment.payload_t:g} t."
                mend = "Give the cargo's weight per container, or spread it over more containers."
                raise OrderError("overweight", f"cargo.{number}.weight_t", detail, mend)
            if row:
                below_minimum |= row.min_rate is not None and rate < row.min_rate
                if row.max_transit_days is not None:
                    transit = min(transit, row.max_transit_days * DAY)
            lines += (network.equipment_index[code], count, 0 if shipper_owned else count)
            lines += (equipment.teu, weight_t + equipment.tare_t, equipment.reefer)
            lines += _LINE_OUTPUTS
            rates.append(rate)
            weights.append(weight_t)
            list_prices.append(list_price)
            rows.append(row)
            freight += rate * count
            containers += count

        pin, pinned = 0, None
        if itinerary is not None:
            pinned = self._pinned(order, itinerary, forced)
            pin = -1
            if pinned:
                pins.append([*pinned, *[(-1, -1)] * (MAX_RIDES - len(pinned))])
                pin = len(pins)
        credit = credit_per_container(cargo_class)
        enough = 1e300 if waived else -1e300 if below_minimum else freight + credit * containers + HALF_CENT
        heads += (origin * len(network.locations) + destination, ready, cargo_class.wait_days * DAY)
        show = 1.0 if firm else 1 - cargo_class.cancel_share
        heads += (NEVER if arrive_by is None else arrive_by, transit, show)
        heads += (len(cargo), pin, forced, enough)
        heads += _ORDER_OUTPUTS
        return _Terms(
            cargo_class, rates, weights, list_prices, rows, freight, credit, containers, below_minimum, pinned
        )

    def _pinned(self, order: Order, itinerary: str, forced: bool) -> CallPairs | None:
        """The rides of the itinerary asked for, or None if the cargo cannot make it."""
        pairs, calls = self.network.rides(itinerary), self.network.calls
        ends = (calls[pairs[0][0]].location, calls[pairs[-1][1]].location) if pairs else None
        if not pairs or ends != (order.origin, order.destination):
            detail = "The schedule has no such itinerary between these locations."
            mend = "Use an id from a recent answer for this lane, or leave it out."
            raise OrderError("unknown_itinerary", "itinerary", detail, mend)
        in_time = calls[pairs[0][0]].departure >= order.ready and self.network.connects(itinerary)
        return pairs if in_time or forced else None

    def _decode(
        self, order: Order, terms: _Terms, verdict: list[float], costs: list[list[float]]
    ) -> Decision:
        outcome, chosen, handling, slot, box, planned, *offered = verdict
        itinerary = economics = None
        reason: Reason | None = None
        if outcome == floors.FEASIBLE:
            network = self.network
            itinerary = network.describe(terms.pinned) if terms.pinned else network.numbered(int(chosen))
            credit = terms.credit_each * terms.containers
            economics = Economics(handling, slot, box, credit, handling + slot + box - credit)
            if not order.waive_floor:
                if terms.below_minimum:
                    reason = "below_minimum"
                elif terms.freight < economics.floor - HALF_CENT:
                    reason = "below_floor"
        else:
            reason, planned = REASONS[int(outcome)], order.ready < self.plan.horizon_end
        offers = []
        for column, number in enumerate(offered, 1):
            if number < 0:
                break
            sailing = self.network.numbered(int(number))
            if reason or itinerary is None or sailing.id != itinerary.id:
                offers += _offer(order, terms, sailing, [cost[column] for cost in costs])
        return Decision(
            reason is None,
            reason,
            terms.cargo_class.name,
            terms.rates,
            terms.weights_t,
            [int(cost[0]) for cost in costs],
            terms.freight,
            itinerary,
            economics,
            offers,
            "plan" if planned and (order.origin, order.destination) in self.planned_lanes else "fallback",
        )
