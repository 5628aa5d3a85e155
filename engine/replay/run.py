"""One policy's run: requests, cancellations, departures and plans, in the order of the clock."""

import heapq
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import count, groupby
from operator import attrgetter
from typing import Any

import numpy as np

from engine.base.clock import DAY, NEVER
from engine.carrier.holds import Hold
from engine.carrier.network import RELEASE, RETURN, TEU, TONNES
from engine.carrier.orders import Decision, Order
from engine.carrier.position import Position
from engine.carrier.terms import fee_owed
from engine.desk.lifts import advise_lifts, move_hold
from engine.desk.projection import move_cost
from engine.desk.supplies import most_orderable, supplies_to_order
from engine.forecast.requests import Past
from engine.plan.scenario import Scenario
from engine.replay.books import Books
from engine.replay.cargo import Booking, Cargo
from engine.replay.outcome import SUPPLY_ACCOUNTS, Outcome, load_factor
from engine.replay.policies import Strategy
from engine.replay.requests import Request
from engine.replay.seller import Seller
from engine.replay.setting import Setting
from engine.replay.world import World, draw_world
from engine.replay.yards import Yards

# At one instant, in this order, and then requests.
CANCEL, LAND, RELEASE_BOXES, DEPART, PUBLISH, PLAN, SUPPLY = range(7)

Watcher = Callable[[int, str, Any], None]  # is told the time, the kind and the content of each step


class Run:
    """It alone holds the future: highest rates, cancellations, delays, damage and later rows of the index."""

    def __init__(
        self,
        scenario: Scenario,
        setting: Setting,
        books: Books,
        policy: Strategy,
        watch: Watcher | None = None,
        past: Past | None = None,
        world: World | None = None,
    ) -> None:
        self.setting, self.books, self.policy, self.watch = setting, books, policy, watch
        self.network = network = scenario.network  # for what no fit or policy changes: calls and costs
        scenario = replace(scenario, holds=[*scenario.holds, *books.under_way], like=network)
        self.seller, self.outcome = Seller(scenario, setting, books, policy, past), Outcome()
        self._cargo = Cargo(network, self.outcome)
        self._moves: list[Hold] = []
        self._yards = Yards(network, world or draw_world(network, setting, 0), books, self.outcome)
        self._leases_left = books.most_leased()
        self._opening_worth = self._worth()
        days = (books.closes - setting.start) / DAY
        self.outcome.money["holding"] -= float((self.position.unrepaired * network.holding_cost).sum() * days)
        self._bought = np.zeros(len(network.calls))  # extra slots, as each leg sailed
        self._turn = count()
        self._events: list[tuple[int, int, int, Callable[[int], None]]] = []
        self._everywhere = range(len(network.locations))
        for time in setting.plan_times(books.closes):
            self._expect(time, PLAN, self._plan)
        for time in sorted({*setting.plan_times(books.closes), *setting.midnights(books.closes)}):
            self._expect(time, SUPPLY, self._supply_the_day)
        for date, rows in groupby(sorted(scenario.tables.market, key=attrgetter("date")), attrgetter("date")):
            if setting.start < date < books.closes:
                self._expect(date, PUBLISH, partial(self.seller.read_index, tuple(rows)))
        for call in np.flatnonzero(network.is_leg & (network.departure > setting.start)).tolist():
            self._expect(int(network.departure[call]), DEPART, partial(self._depart, call))
            if setting.start < (release := int(network.call_times[call, RELEASE])):
                self._expect(release, RELEASE_BOXES, partial(self._supply_the_quay, call))
        for call in np.flatnonzero(network.call_times[:, RETURN] > setting.start).tolist():
            self._expect(max(int(network.arrival[call]), setting.start), LAND, partial(self._land, call))

    @property
    def position(self) -> Position:
        return self.seller.position

    def holds(self, now: int) -> list[Hold]:
        return [*self._cargo.holds(now), *self._moves]

    def play(self, requests: Iterable[Request]) -> Outcome:
        for request in requests:
            self._until(request.time)
            (self._on_contract if request.order.firm else self._request)(request)
        self._until(NEVER)
        self._close()
        return self.outcome

    def meanwhile(self, time: int, act: Callable[[int], None]) -> None:
        """Have something happen outside the run, at its time and no sooner."""
        self._expect(time, CANCEL, act)

    def judge(self, request: Request, order: Order) -> tuple[Decision, bool]:
        """The desk's answer to the priced order, and whether the cargo is taken."""
        decision = self.seller.desk.decide(order, request.time)
        return decision, self.seller.accepts(order, decision)

    def _expect(self, time: int, kind: int, act: Callable[[int], None]) -> None:
        heapq.heappush(self._events, (time, kind, next(self._turn), act))

    def _until(self, time: int) -> None:
        while self._events and self._events[0][0] <= time:
            now, _, _, act = heapq.heappop(self._events)
            act(now)

    def _plan(self, now: int) -> None:
        if (self.network.is_leg & (self.network.departure > now)).any():
            self._count(self._everywhere, now)
            self.seller.plan(self.holds(now), now, self._yards.timings(now))
            if self.watch:
                self.watch(now, "plan", self.seller.desk.plan)

    def _land(self, call: int, now: int) -> None:
        self._yards.land(self.position, call)

    def _count(self, places: range, now: int) -> None:
        self.seller.read_count(self._yards.count(places, now), now)

    def _supply_the_day(self, now: int) -> None:
        self._supply(self._everywhere, now - now % DAY + DAY - 1, now)

    def _supply_the_quay(self, call: int, now: int) -> None:
        """What the morning's stock did not allow may be possible by now."""
        place = int(self.network.location[call])
        self._supply(range(place, place + 1), now, now)

    def _supply(self, places: range, due_by: int, now: int) -> None:
        """Count the depots, and order there what the plan has due, as far as the ledger allows."""
        network, outcome = self.network, self.outcome
        self._count(places, now)
        if now >= self.books.closes:
            return
        for supply, due, containers, _ in supplies_to_order(self.seller.desk.plan, self.position, now):
            if due > due_by or network.location_index[supply.location] not in places:
                continue
            kind, lasting = network.equipment_index[supply.equipment], supply.kind == "lease"
            most = min(
                most_orderable(self.position, supply, now), self._leases_left[kind] if lasting else np.inf
            )
            if (containers := int(min(containers, most))) <= 0:
                continue
            holds = supply.holds(network, containers, now)
            self.seller.carry(holds, (), now)
            for hold in holds:
                self._yards.note(hold)
            if self.watch:
                self.watch(now, "supply", (supply, containers))
            self._leases_left[kind] -= containers * lasting
            part, volume = SUPPLY_ACCOUNTS[supply.kind]
            outcome.money[part] -= (supply.cost(network) or 0.0) * containers
            outcome.add(volume, containers)
            on_the_road = (min(holds[-1].booked_at, self.books.closes) - now) / DAY
            outcome.money["holding"] -= float(self.books.idle_cost[kind]) * on_the_road * containers

    def _request(self, request: Request) -> None:
        now, seller, outcome = request.time, self.seller, self.outcome
        name, containers = request.order.cargo_class or "", request.order.lines[0].containers
        made = now if request.requested is None else request.requested
        note = partial(seller.note, request.order, made, listed=request.listed)
        order = seller.price(request.order, now)
        if order is None:
            outcome.requested[name] += containers
            note("rejected", None)
            return
        price = order.lines[0].rate or 0.0
        if price > request.highest_rate:
            note("lost", price)
            return
        decision, accepted = self.judge(request, order)
        outcome.requested[name] += containers
        number = note("accepted" if accepted else "rejected", price)
        if self.watch:
            self.watch(now, "request", (order, decision, accepted))
        if not accepted or decision.leased[0]:
            self._note_stock_out(order, decision, now)
        if not accepted:
            outcome.money["fees"] -= self.network.classes[name].reject_cost * containers
            return
        assert decision.itinerary
        bookings = self._book(order, decision, now)
        if request.cancels:
            departure = decision.itinerary.departure
            cancel = partial(self._cancel, bookings, departure, number)
            self._expect(request.cancel_time(departure), CANCEL, cancel)

    def _on_contract(self, request: Request) -> None:
        """Every policy must carry it, and no fit reads it."""
        now, order = request.time, request.order
        self.seller.carry((), request.allotment, now)
        self.outcome.requested[order.cargo_class or ""] += order.lines[0].containers
        decision = self.seller.desk.force(order, now)
        if self.watch:
            self.watch(now, "request", (order, decision, True))
        self._book(order, decision, now)

    def _book(self, order: Order, decision: Decision, now: int) -> list[Booking]:
        """One for each type of box given."""
        assert decision.economics
        containers = order.lines[0].containers
        self.outcome.accepted[order.cargo_class or ""] += containers
        holds = self.seller.desk.holds(order, decision, now)
        swaps = dict(self.network.substitutes.of(order.origin, order.destination, order.lines[0].equipment))
        swapping = sum(swaps.get(hold.equipment, 0.0) * hold.containers for hold in holds)
        handling = (decision.economics.handling_cost - swapping) / containers
        bookings = [
            Booking(order, hold, decision.rates[0], handling, swaps.get(hold.equipment, 0.0))
            for hold in holds
        ]
        for booking in bookings:
            self._cargo.book(self.position, booking)
        return bookings

    def _note_stock_out(self, order: Order, decision: Decision, now: int) -> None:
        if decision.itinerary is None and decision.reason != "no_equipment":
            return
        line, time = order.lines[0], max(order.ready, now)
        if decision.itinerary:
            call = self.network.call_index[decision.itinerary.rides[0].load_call]
            time = int(self.network.call_times[call, RELEASE])
        missing = line.containers - self.position.available(order.origin, line.equipment, time)
        if missing > 0:
            self.outcome.stock_outs[order.origin] += missing

    def _cancel(self, bookings: list[Booking], departure: int, number: int, now: int) -> None:
        fee = fee_owed(self.network.classes[bookings[0].order.cargo_class or ""], departure - now)
        if self.watch:
            self.watch(now, "cancel", bookings[0].hold)
        self.seller.note_cancellation(number, now, no_show=now >= departure)
        self.position.advance(now)
        for booking in bookings:
            self.outcome.money["fees"] += fee * booking.hold.containers
            self._cargo.take_off(self.position, booking, booking.hold.containers)

    def _depart(self, call: int, now: int) -> None:
        self.position.advance(now)
        self._supply_the_quay(call, now)
        self._cargo.depart(self.position, call, now)
        if now < self.books.closes:
            self._lift(call, now)
        if self.network.extra.offered[call]:
            self._bought[call] = self.network.extra.bought(self.position.booked[call], call)

    def _lift(self, call: int, now: int) -> None:
        network, money = self.network, self.outcome.money
        free = (network.capacity[call] - self.position.booked[call]).tolist()
        live = self.policy.live_thresholds
        for lift in advise_lifts(
            self.seller.desk, call, now, {}, None, free[TEU], free[TONNES], thresholds=live
        ):
            if not lift.containers:
                continue
            itinerary = network.describe([(call, lift.discharge)])
            hold = move_hold(network, itinerary.id, lift.equipment, lift.containers, now)
            self.position.post(hold)
            self._moves.append(hold)
            if self.watch:
                self.watch(now, "move", hold)
            days = (min(itinerary.arrival, self.books.closes) - now) / DAY
            money["empty_moves"] -= move_cost(network, itinerary.id, lift.equipment) * lift.containers
            idle_cost = float(self.books.idle_cost[network.equipment_index[lift.equipment]])
            money["holding"] -= idle_cost * days * lift.containers
            self.outcome.empty_moves += lift.containers

    def _worth(self) -> float:
        """Of the boxes, usable and damaged, once all that are under way have come in."""
        usable = np.add.reduceat(self.position.change, self.network.moment_start[:-1], axis=1).T
        damaged = self.position.unrepaired * self.books.damaged_value(self.network)
        return float((usable * self.books.box_value + damaged).sum())

    def _close(self) -> None:
        network, outcome, money = self.network, self.outcome, self.outcome.money
        self._cargo.close()
        self.seller.read_count(self._yards.count(self._everywhere, NEVER - 1), self.books.closes)
        # A change in stock is held from its moment until the books close.
        days = (self.books.closes - network.moment_time.clip(self.setting.start, self.books.closes)) / DAY
        rate = network.holding_cost[network.moment_location]
        money["holding"] -= float((self.position.change * rate.T).sum(axis=0) @ days)
        money["stock_change"] = self._worth() - self._opening_worth
        money["extra_slots"] -= float(self._bought @ network.extra.price)
        laden = (self.position.booked - self.position.empties)[:, TEU]
        outcome.load_factor = load_factor(network, self.setting, laden, self._bought)
