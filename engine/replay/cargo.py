"""The cargo that a run has booked, and what becomes of it as each ship leaves."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.carrier.holds import Hold
from engine.carrier.network import RELEASE, Network
from engine.carrier.orders import Order
from engine.carrier.position import Position
from engine.replay.outcome import Outcome
from engine.rolls.planner import CONTRACT, SPOT, Consignment, Rolls, plan_rolls

AMOUNTS = ("containers", "gross_kg", "boxes", "leased")
DUST = 1e-4  # in TEU, tonnes or plugs
SHORTLIST = 3  # times the excess: the cargo that the roll planner is first given to choose from
ROLL_SECONDS = 3600.0  # a limit that is never met, since one that was would make runs differ


@dataclass(slots=True, eq=False)
class Booking:
    order: Order
    hold: Hold
    rate: float  # this and the next two: per container
    handling: float
    swap_cost: float = 0.0  # of a substitute


class Cargo:
    """Each method takes the live position, which a run replaces whenever it fits anew."""

    def __init__(self, network: Network, outcome: Outcome) -> None:
        self._network, self._outcome = network, outcome
        self._bookings: list[Booking] = []
        self._delivered: dict[tuple[str, str, bool, int], Hold] = {}
        self._boarding: defaultdict[int, list[Booking]] = defaultdict(list)

    def holds(self, now: int) -> list[Hold]:
        """Delivered cargo is added up by itinerary, since each plan folds all the holds anew."""
        network, under_way = self._network, []
        for booking in (booking for booking in self._bookings if booking.hold.containers):
            hold, rides = booking.hold, network.rides(booking.hold.itinerary) or ()
            if network.arrival[rides[-1][1]] > now:
                under_way.append(booking)
                continue
            self._settle(booking)
            taken_at = max(hold.booked_at, int(network.call_times[rides[0][0], RELEASE]))
            key = hold.itinerary, hold.equipment, hold.unplugged, taken_at
            if earlier := self._delivered.get(key):
                hold = hold._replace(
                    **{name: getattr(hold, name) + getattr(earlier, name) for name in AMOUNTS}
                )
            self._delivered[key] = hold._replace(cancel_share=0.0, booked_at=taken_at)
        self._bookings = under_way
        return [*self._delivered.values(), *(booking.hold for booking in under_way)]

    def book(self, position: Position, booking: Booking) -> None:
        position.post(booking.hold)
        self._bookings.append(booking)
        for load, _ in self._network.rides(booking.hold.itinerary) or ():
            self._boarding[load].append(booking)

    def take_off(self, position: Position, booking: Booking, containers: int) -> Hold:
        """Free the slots and boxes of so many of its containers, and give their hold."""
        hold = booking.hold
        left, boxes = hold.containers - containers, max(hold.boxes - containers, 0)
        gross_kg = hold.gross_kg // hold.containers * left
        _change(position, booking, containers=left, gross_kg=gross_kg, boxes=boxes, leased=left - boxes)
        own = hold.boxes - boxes
        return hold._replace(
            containers=containers, gross_kg=hold.gross_kg - gross_kg, boxes=own, leased=containers - own
        )

    def depart(self, position: Position, call: int, now: int) -> None:
        if self._excess(position, call).max() > 0:
            self._roll_excess(position, call, now)
            self._refund_excess(position, call)
        self._find_boxes(position, call, now)
        self._boarding.pop(call, None)

    def close(self) -> None:
        for booking in self._bookings:
            self._settle(booking)

    def _settle(self, booking: Booking) -> None:
        outcome, money, hold = self._outcome, self._outcome.money, booking.hold
        outcome.carried += hold.containers
        outcome.leases += hold.leased
        money["freight"] += booking.rate * hold.containers
        money["handling"] -= booking.handling * hold.containers
        money["substitutes"] -= booking.swap_cost * hold.containers
        outcome.substituted += hold.containers * (hold.equipment != booking.order.lines[0].equipment)
        money["leases"] -= self._lease_cost(booking, hold.leased)

    def _lease_cost(self, booking: Booking, boxes: int) -> float:
        depot = self._network.depots[booking.order.origin, booking.hold.equipment]
        return (depot.lease_cost or 0.0) * max(boxes, 0)

    def _roll_cost(self, booking: Booking) -> float:
        return self._network.classes[booking.order.cargo_class or ""].roll_cost

    def _excess(self, position: Position, call: int) -> Floats:
        return np.asarray(position.booked[call] - self._network.capacity[call] - DUST)

    def _size(self, hold: Hold) -> Floats:
        box = self._network.equipment[hold.equipment]
        plugs = hold.containers * (box.reefer and not hold.unplugged)
        return np.array([box.teu * hold.containers, hold.gross_kg / 1000, plugs])

    def _poorest_first(self, bookings: Iterable[Booking]) -> list[Booking]:
        return sorted(
            (b for b in bookings if b.hold.containers), key=lambda b: (b.order.firm, b.rate - b.handling)
        )

    def _roll_excess(self, position: Position, call: int, now: int) -> None:
        boarding = sorted(
            self._poorest_first(self._boarding[call]), key=lambda b: (b.order.firm, self._roll_cost(b))
        )
        if not boarding:
            return
        for booking in boarding:  # it is on the quay, and can cancel no more
            _change(position, booking, cancel_share=0.0)
        sizes = np.cumsum([self._size(booking.hold) for booking in boarding], axis=0)
        enough = int((sizes < SHORTLIST * self._excess(position, call)).any(axis=1).sum()) + 1
        # Later legs may be overbooked as usual, unless this one would then seem to have room too.
        firm = bool((position.booked[call] - position.expected[call] > DUST).any())
        for chosen in (boarding[:enough], boarding):
            consignments = [self._consignment(booking, booking.hold) for booking in chosen]
            rolls = plan_rolls(position, consignments, [call], now - 1, firm=firm, seconds=ROLL_SECONDS)
            if len(chosen) == len(boarding) or all(part.itinerary for parts in rolls.parts for part in parts):
                break
        for booking in chosen:
            position.release(booking.hold)
        self._follow(position, chosen, rolls, [booking.hold for booking in chosen])
        for booking in chosen:
            booking.hold = booking.hold._replace(containers=0, gross_kg=0, boxes=0, leased=0)

    def _consignment(self, booking: Booking, hold: Hold) -> Consignment:
        """Lateness counts from its latest arrival, since any earlier roll is already paid for."""
        order, rides = booking.order, self._network.rides(booking.hold.itinerary) or ()
        promised = int(self._network.arrival[rides[-1][1]])
        ends = order.origin, order.destination
        product = *ends, order.lines[0].equipment, order.cargo_class or ""
        charges = self._network.prices.charges.per_container(product[:3], order.ready)
        return Consignment(
            *ends,
            [hold],
            [max(booking.rate - charges.passed_on, 0.0)],
            order.ready,
            promised,
            rank=CONTRACT if order.firm else SPOT,
            roll_cost=self._roll_cost(booking),
            most_rides=self._network.terms.most_rides([product], order.ready),
        )

    def _follow(
        self, position: Position, bookings: Sequence[Booking], rolls: Rolls, before: Sequence[Hold]
    ) -> None:
        """Book the parts of a roll plan in place of the holds `before`, which are released already."""
        outcome = self._outcome
        for booking, parts, held in zip(bookings, rolls.parts, before, strict=True):
            more_leased = sum(hold.leased for part in parts for _, hold in part.holds) - held.leased
            outcome.money["rolling"] += self._lease_cost(booking, more_leased)  # `_settle` counts these
            for itinerary, ((_, hold),), cost in parts:
                if itinerary is None:
                    self._refund(booking, hold.containers)
                    continue
                self.book(position, replace(booking, hold=hold))
                outcome.rolled += hold.containers * (itinerary != held.itinerary)
                outcome.money["rolling"] -= cost

    def _refund(self, booking: Booking, containers: int) -> None:
        """For cargo with no way on, whose freight is lost with its hold."""
        self._outcome.rolled += containers
        self._outcome.money["rolling"] -= self._roll_cost(booking) * containers

    def _refund_excess(self, position: Position, call: int) -> None:
        """A leg holds less than the one before it. No roll plan moves cargo that is aboard."""
        if self._excess(position, call).max() <= 0:
            return
        aboard = (b for b in self._bookings if call in self._network.legs_of(b.hold.itinerary))
        for booking in self._poorest_first(aboard):
            excess, size = self._excess(position, call), self._size(booking.hold) / booking.hold.containers
            if (over := (excess > 0) & (size > 0)).any():
                containers = min(int(np.ceil(excess[over] / size[over]).max()), booking.hold.containers)
                self.take_off(position, booking, containers)
                self._refund(booking, containers)

    def _find_boxes(self, position: Position, call: int, now: int) -> None:
        """A box was promised against an import that has since cancelled: lease one, or roll the cargo."""
        network = self._network
        code = network.calls[call].location
        release, departure = network.call_times[call, :2].tolist()
        starting = [b for b in self._boarding[call] if b.order.origin == code and b.hold.boxes]
        short = Counter[str]()
        for equipment in {booking.hold.equipment for booking in starting}:
            short[equipment] = -min(
                position.committed(code, equipment, time) for time in (release, departure)
            )
        left: dict[Booking, Hold] = {}
        for booking in self._poorest_first(starting) if max(short.values(), default=0) > 0 else ():
            hold = booking.hold
            missing = min(max(short[hold.equipment], 0), hold.boxes)
            if not missing:
                continue
            short[hold.equipment] -= missing
            self._outcome.stock_outs[code] += missing
            leased = int(min(missing, position.leasable(code, hold.equipment, release)))
            _change(position, booking, boxes=hold.boxes - leased, leased=hold.leased + leased)
            if missing > leased:
                ashore = self.take_off(position, booking, missing - leased)
                left[booking] = ashore._replace(itinerary="", cancel_share=0.0, booked_at=now)
        if left:
            consignments = [self._consignment(booking, hold) for booking, hold in left.items()]
            rolls = plan_rolls(position, consignments, [], now, seconds=ROLL_SECONDS)
            self._follow(position, list(left), rolls, list(left.values()))


def _change(position: Position, booking: Booking, **figures: Any) -> None:
    position.release(booking.hold)
    booking.hold = booking.hold._replace(**figures)
    if booking.hold.containers:
        position.post(booking.hold)
