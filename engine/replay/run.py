"""One policy's run: requests, cancellations, departures and plans, in the order of the clock."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby
from operator import attrgetter
from typing import Any

import numpy as np

from engine.base.clock import DAY, week_of
from engine.carrier.holds import Hold
from engine.carrier.network import RELEASE, TEU, TONNES
from engine.carrier.orders import Decision, Order
from engine.carrier.tables import IndexRow
from engine.desk.desk import Desk
from engine.desk.lifts import advise_lifts, move_hold
from engine.forecast.requests import Request as Seen
from engine.plan.make import Planner
from engine.plan.options import PlanOptions
from engine.plan.scenario import Scenario
from engine.replay.index_prices import IndexPrices
from engine.replay.knowledge import Knowledge
from engine.replay.outcome import Outcome, load_factor
from engine.replay.policies import Strategy
from engine.replay.requests import Request
from engine.replay.setting import BACKLOG_SECONDS, Books, Setting

CANCEL, DEPART, PUBLISH, PLAN = range(4)  # at one instant, in this order, and then requests
TIE = 0.01  # per container

Watcher = Callable[[int, str, Any], None]  # is told the time, the kind and the content of each step


@dataclass(slots=True)
class _Booking:
    hold: Hold
    cargo_class: str
    origin: int
    rate: float  # this and the next: per container
    handling: float
    departure: int
    seen_as: int


class Run:
    def __init__(
        self,
        scenario: Scenario,
        setting: Setting,
        books: Books,
        policy: Strategy,
        watch: Watcher | None = None,
        past: Sequence[Seen] | None = None,
    ) -> None:
        """With a `past`, even an empty one, the run fits its market and forecast as it goes."""
        tables = policy.tables(scenario.tables)
        self.setting, self.books, self.policy, self.watch = setting, books, policy, watch
        self.knowledge, self._learns = Knowledge(tables, past or (), setting.start), past is not None
        known = self.knowledge.tables
        self._index_prices = IndexPrices(known, past or (), setting.start) if policy.follows_index else None
        self.scenario = replace(scenario, tables=known)
        self.network = network = self.scenario.network
        self.position = self.scenario.position()
        self._moves: list[Hold] = []
        self.outcome = Outcome()
        self._desk: Desk
        self._planner = Planner()
        self._opening_stock = self._stock()
        self._bookings: list[_Booking] = []
        self._boarding: defaultdict[int, list[_Booking]] = defaultdict(list)
        self._empty_teu = np.zeros(len(network.calls))
        self._turn = count()
        self._events: list[tuple[int, int, int, Any]] = []
        for time in range(setting.start, books.closes, max(round(setting.replan_days * DAY), 1)):
            self._expect(time, PLAN, None)
        for date, rows in groupby(sorted(tables.market, key=attrgetter("date")), attrgetter("date")):
            if setting.start < date < books.closes:
                self._expect(date, PUBLISH, tuple(rows))
        for call in np.flatnonzero(network.is_leg & (network.departure > setting.start)).tolist():
            self._expect(int(network.departure[call]), DEPART, call)

    def play(self, requests: Iterable[Request]) -> Outcome:
        for request in requests:
            self._until(request.time)
            self._request(request)
        self._until(int(self.network.departure.max()))
        self._close()
        return self.outcome

    def _expect(self, time: int, kind: int, subject: Any) -> None:
        heapq.heappush(self._events, (time, kind, next(self._turn), subject))

    def _until(self, time: int) -> None:
        while self._events and self._events[0][0] <= time:
            now, kind, _, subject = heapq.heappop(self._events)
            if kind == CANCEL:
                self._cancel(subject, now)
            elif kind == DEPART:
                self._depart(subject, now)
            elif kind == PUBLISH:
                self._publish(subject, now)
            else:
                self._plan(now)

    def _publish(self, rows: Sequence[IndexRow], now: int) -> None:
        self.knowledge.publish(rows)
        if self._index_prices:
            self._index_prices.publish(self.knowledge.tables)
        if self._learns:
            self._desk.follow(self.knowledge.follow(now).rates)

    def _plan(self, now: int) -> None:
        setting, policy = self.setting, self.policy
        if not (self.network.is_leg & (self.network.departure > now)).any():
            return
        options = PlanOptions(
            horizon_weeks=setting.horizon_weeks,
            demand_ends=setting.demand_ends,
            backlog_seconds=BACKLOG_SECONDS * (now == setting.start),
            leg_programs=policy.leg_programs,
            depot_programs=policy.depot_thresholds,
        )
        cargo = (booking.hold for booking in self._bookings if booking.hold.containers)
        holds = [*self.scenario.holds, *cargo, *self._moves]
        scenario = replace(self.scenario, now=now, holds=holds, like=self.network)
        if self._learns:
            known = self.knowledge
            known.refit(now)
            scenario = replace(scenario, tables=known.tables, forecast=known.forecast, market=known.market)
            self.network, self.position, self._planner = scenario.network, scenario.position(), Planner()
        plan = self._planner.plan(scenario, options)
        self.position.advance(now)
        self._desk = policy.desk(self.position, plan)
        if self.watch:
            self.watch(now, "plan", self._desk.plan)

    def _request(self, request: Request) -> None:
        """The policy's side of it is given the order and the time, and no more."""
        now, order, outcome = request.time, request.order, self.outcome
        if self._learns and self.knowledge.is_behind(now):
            self._desk.follow(self.knowledge.follow(now).rates)
        name, containers = order.cargo_class or "", order.lines[0].containers
        by_quote = self.policy.quotes or self.policy.follows_index
        priced = self._priced(order, now)
        if priced is None:
            outcome.requested[name] += containers
            self._see(request, "rejected", None)
            return
        order, price = priced, priced.lines[0].rate or 0.0
        if price > request.highest_rate:
            if by_quote:  # one who walks away from a list price leaves no trace
                self._see(request, "lost", price)
            return
        decision = self._desk.decide(order, now)
        outcome.requested[name] += containers
        accepted = decision.accepted and not self._is_refused_tie(decision, containers)
        seen_as = self._see(request, "accepted" if accepted else "rejected", price)
        if self.watch:
            self.watch(now, "request", (order, decision, accepted))
        if not accepted or decision.leased[0]:
            self._note_stock_out(order, decision, now)
        if not accepted:
            outcome.money["fees"] -= self.network.classes[name].reject_cost * containers
            return
        assert decision.economics and decision.itinerary
        outcome.accepted[name] += containers
        (hold,) = self._desk.holds(order, decision, now)
        self.position.post(hold)
        origin, handling = self.network.location_index[order.origin], decision.economics.handling_cost
        departure = decision.itinerary.departure
        booking = _Booking(hold, name, origin, decision.rates[0], handling / containers, departure, seen_as)
        self._bookings.append(booking)
        for load, _ in self.network.rides(hold.itinerary) or ():
            self._boarding[load].append(booking)
        if request.cancels:
            time = now + int(request.cancel_point * (departure - now))
            self._expect(max(min(time, request.cancelled_at), now), CANCEL, booking)

    def _see(self, request: Request, outcome: str, price: float | None) -> int:
        if not self._learns:
            return -1
        order, (line,) = request.order, request.order.lines
        by_quote = self.policy.quotes or self.policy.follows_index
        seen = Seen(
            request.time if request.requested is None else request.requested,
            order.ready,
            (order.origin, order.destination, line.equipment, order.cargo_class or ""),
            line.containers,
            outcome,
            None if outcome == "lost" else price,
            order.customer,
            quoted=price if by_quote else None,
            weight_t=line.weight_t,
            live=True,
            own_price=by_quote or request.listed or line.rate is None,
        )
        return self.knowledge.see(seen)

    def _priced(self, order: Order, now: int) -> Order | None:
        """The order at the price that the customer must take or leave. None if there is none to name."""
        (line,) = order.lines
        if self.policy.quotes:
            closes = order.ready + self.network.classes[order.cargo_class or ""].wait_days * DAY
            offers = [offer for offer in self._desk.offers(order, now) if offer.itinerary.departure < closes]
            if not offers:
                return None
            best = min(offers, key=lambda offer: offer.rates[0])
            lines = (line._replace(rate=best.rates[0]),)
            return order._replace(lines=lines, itinerary=best.itinerary.id, waive_floor=True)
        if line.rate is not None and not self._index_prices:
            return order
        product = (order.origin, order.destination, line.equipment, order.cargo_class or "")
        if self._index_prices:
            rate = self._index_prices.price(product, now)
        else:
            rate = self.network.terms.of(product, order.ready).list_price
        order = order._replace(lines=(line._replace(rate=rate),))
        if rate is None or (self._index_prices and not self._desk.decide(order, now).accepted):
            return None
        return order

    def _is_refused_tie(self, decision: Decision, containers: int) -> bool:
        if self.policy.leg_programs or not self.policy.slot_cost or decision.economics is None:
            return False
        return decision.freight < decision.economics.floor + TIE * containers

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

    def _cancel(self, booking: _Booking, now: int) -> None:
        containers = booking.hold.containers
        self.outcome.money["fees"] += self.network.classes[booking.cargo_class].cancel_fee * containers
        if self.watch:
            self.watch(now, "cancel", booking.hold)
        if self._learns:
            self.knowledge.cancelled(booking.seen_as, now, no_show=now >= booking.departure)
        self.position.advance(now)
        self._change(booking, containers=0, gross_kg=0, boxes=0, leased=0)

    def _change(self, booking: _Booking, **figures: Any) -> None:
        self.position.release(booking.hold)
        booking.hold = booking.hold._replace(**figures)
        if booking.hold.containers:
            self.position.post(booking.hold)

    def _roll(self, booking: _Booking, containers: int) -> None:
        """Rolled cargo is refunded, and its boxes and slots are freed as if it had never been taken."""
        hold = booking.hold
        left, boxes = hold.containers - containers, max(hold.boxes - containers, 0)
        self.outcome.rolled += containers
        self.outcome.money["rolling"] -= self.network.classes[booking.cargo_class].roll_cost * containers
        gross_kg = hold.gross_kg // hold.containers * left
        self._change(booking, containers=left, gross_kg=gross_kg, boxes=boxes, leased=left - boxes)

    def _depart(self, call: int, now: int) -> None:
        self.position.advance(now)
        boarding = self._boarding.pop(call, [])
        boarding.sort(key=lambda booking: booking.rate - booking.handling)
        self._roll_excess(call, boarding)
        self._find_boxes(call, boarding)
        if now < self.books.closes:
            self._lift(call, now)

    def _roll_excess(self, call: int, boarding: list[_Booking]) -> None:
        network = self.network
        excess = self.position.booked[call] - network.capacity[call] - 1e-6
        if excess.max() <= 0:
            return

        def staying() -> Iterable[_Booking]:
            """Needed only where a leg holds less than the one before it."""
            aboard = [b for b in self._bookings if call in network.legs_of(b.hold.itinerary)]
            yield from sorted(aboard, key=lambda booking: booking.rate - booking.handling)

        for bookings in (boarding, staying()):
            for booking in bookings:
                hold, box = booking.hold, network.equipment[booking.hold.equipment]
                if not hold.containers:
                    continue
                size = np.array([box.teu, hold.gross_kg / 1000 / hold.containers, box.reefer])
                over = (excess > 0) & (size > 0)
                if over.any():
                    containers = min(int(np.ceil(excess[over] / size[over]).max()), hold.containers)
                    self._roll(booking, containers)
                    excess -= containers * size
                if excess.max() <= 0:
                    return

    def _find_boxes(self, call: int, boarding: list[_Booking]) -> None:
        """A box was promised against an import that has since cancelled: lease one, or roll the cargo."""
        network, position = self.network, self.position
        place, code = int(network.location[call]), network.calls[call].location
        release, departure = network.call_times[call, :2].tolist()
        starting = [b for b in boarding if b.origin == place and b.hold.boxes]
        short = Counter[str]()
        for equipment in {booking.hold.equipment for booking in starting}:
            short[equipment] = -min(
                position.committed(code, equipment, time) for time in (release, departure)
            )
        for booking in starting if max(short.values(), default=0) > 0 else ():
            hold = booking.hold
            missing = min(max(short[hold.equipment], 0), hold.boxes)
            if not missing:
                continue
            short[hold.equipment] -= missing
            self.outcome.stock_outs[code] += missing
            allowed = (
                network.lease_limit[place] - position.leased[place, week_of(release) - position.first_week]
            )
            leased = int(min(missing, max(allowed, 0)))
            self._change(booking, boxes=hold.boxes - leased, leased=hold.leased + leased)
            if missing > leased:
                self._roll(booking, missing - leased)

    def _lift(self, call: int, now: int) -> None:
        network, money = self.network, self.outcome.money
        free = (network.capacity[call] - self.position.booked[call]).tolist()
        for lift in advise_lifts(self._desk, call, now, {}, None, free[TEU], free[TONNES]):
            if not lift.containers:
                continue
            itinerary = network.describe([(call, lift.discharge)])
            hold = move_hold(network, itinerary.id, lift.equipment, lift.containers, now)
            self.position.post(hold)
            self._moves.append(hold)
            if self.watch:
                self.watch(now, "move", hold)
            each = network.empty_handling_cost[network.location[[call, lift.discharge]]].sum()
            each += network.cost_before[lift.discharge] - network.cost_before[call]
            days = (min(itinerary.arrival, self.books.closes) - now) / DAY
            money["empty_moves"] -= float(each) * lift.containers
            money["holding"] -= self.books.idle_cost * days * lift.containers
            self.outcome.empty_moves += lift.containers
            self._empty_teu[call : lift.discharge] += lift.containers * network.equipment[lift.equipment].teu

    def _stock(self) -> np.ndarray:
        """By [location, equipment], once every box under way has come in."""
        return np.add.reduceat(self.position.change, self.network.moment_start[:-1], axis=1).T

    def _close(self) -> None:
        network, outcome, money = self.network, self.outcome, self.outcome.money
        for booking in self._bookings:
            hold = booking.hold
            outcome.carried += hold.containers
            outcome.leases += hold.leased
            money["freight"] += booking.rate * hold.containers
            money["handling"] -= booking.handling * hold.containers
            if hold.leased:
                money["leases"] -= float(network.lease_cost[booking.origin]) * hold.leased
        # A change in stock is held from its moment until the books close.
        days = (self.books.closes - network.moment_time.clip(self.setting.start, self.books.closes)) / DAY
        rate = network.holding_cost[network.moment_location]
        money["holding"] -= float(self.position.change.sum(axis=0) @ (days * rate))
        money["stock_change"] = float(((self._stock() - self._opening_stock) * self.books.box_value).sum())
        outcome.load_factor = load_factor(
            network, self.setting, self.position.booked[:, TEU] - self._empty_teu
        )
