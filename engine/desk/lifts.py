"""Empties to lift at a call: the plan's quantity, moved toward each end's target, within stock and space."""

from collections import defaultdict
from collections.abc import Mapping
from math import ceil, floor
from typing import Literal, NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import NEVER
from engine.carrier.holds import Hold
from engine.carrier.network import DEPARTURE, TEU, TONNES, Network
from engine.desk.desk import Desk
from engine.desk.targets import Depots
from engine.desk.to_come import PlannedMove

PRICE_TIE = 0.01  # a planned move may only just pay for its extra slots, so it may miss by this share
DUST = 0.01  # of a box, or of money: the solver's rounding

Ordered = Mapping[tuple[int, int, str], int]  # by load call, discharge call and equipment


Reason = Literal["as_planned", "destination_short", "destination_full", "origin_surplus", "spare_space"]


class Target(NamedTuple):
    stock: float  # expected at its lowest, once the advised boxes are loaded
    target: float


class Lift(NamedTuple):
    load: int
    discharge: int
    equipment: str
    containers: int  # to load, beyond those already ordered
    planned: int
    saving: float
    limited_by: Literal["stock", "space"] | None
    reason: Reason = "as_planned"  # why more or fewer are wanted than the plan has left to order
    origin: Target | None = None
    destination: Target | None = None


def planned_moves(desk: Desk, call: int | None = None) -> list[PlannedMove]:
    """The plan's moves that the live schedule still allows, or only those that load at one call."""
    plan, network = desk.plan, desk.network
    load, discharge = desk.live_calls[plan.move_calls[:, :2]].T
    usable = (load >= 0) & (discharge > load) & (discharge <= network.last_call[load])
    if call is not None:
        usable &= load == call
    columns = load, discharge, plan.equipment[plan.move_calls[:, 2]], plan.move_boxes, plan.move_saving
    moves = map(PlannedMove._make, zip(*(column[usable].tolist() for column in columns), strict=True))
    return [move for move in moves if move.equipment in network.equipment]


def moves_to_order(desk: Desk, now: int, ordered: Ordered) -> list[PlannedMove]:
    """The plan's moves that have not left, less what was ordered since it was made."""
    return [move for move in _left_to_order(desk, ordered) if desk.network.departure[move.load] > now]


def _left_to_order(desk: Desk, ordered: Ordered) -> list[PlannedMove]:
    network, moves = desk.network, planned_moves(desk)
    left: dict[tuple[int, int, str], float] = defaultdict(float)
    for move in moves:
        left[move[:3]] += move.boxes
    beyond = {ride: boxes - round(left[ride]) for ride, boxes in ordered.items()}
    for ride, boxes in ordered.items():
        left[ride] -= boxes

    def lane(ride: tuple[int, int, str]) -> tuple[str, str, str]:
        return network.calls[ride[0]].location, network.calls[ride[1]].location, ride[2]

    # Boxes that go on another sailing than planned are still the same boxes.
    for ride in sorted(ride for ride, boxes in beyond.items() if boxes > 0):
        others = sorted(
            (abs(network.departure[other[0]] - network.departure[ride[0]]), other)
            for other in left
            if lane(other) == lane(ride) and left[other] > 0
        )
        spare = float(beyond[ride])
        for _, other in others:
            taken = min(spare, left[other]) if other != ride else 0.0
            left[other] -= taken
            spare -= taken
    return [move._replace(boxes=left[move[:3]]) for move in moves if left[move[:3]] > 0]


def move_hold(network: Network, itinerary: str, equipment: str, containers: int, now: int) -> Hold:
    tare_kg = containers * round(1000 * network.equipment[equipment].tare_t)
    return Hold("move", itinerary, equipment, containers, tare_kg, containers, 0, 0.0, now)


def advise_lifts(
    desk: Desk,
    call: int,
    now: int,
    ordered: Ordered,
    stock: Mapping[str, int] | None = None,
    free_teu: float | None = None,
    free_tonnes: float | None = None,
    *,
    thresholds: bool = True,
) -> list[Lift]:
    """What to load at a call, the most valuable move first.

    `ordered` holds the moves ordered since the plan was made. `stock` (by equipment) and the free space
    on leaving are counts made at the quay, after what is booked and ordered; they replace the ledger's.
    Without `thresholds`, the plan's quantity is only cut to the boxes and the space that there are.
    """
    network, position = desk.network, desk.position
    moves = planned_moves(desk, call)
    if not moves:
        return []
    moves.sort(key=lambda move: -move.saving / network.equipment[move.equipment].teu)
    position.advance(now)
    loading = _Loading(desk, call, moves, now, ordered, stock or {}, thresholds)
    for resource, free in ((TEU, free_teu), (TONNES, free_tonnes)):
        if free is not None and not network.closed[call]:
            loading.room[0, resource] = free
    to_order = {move[:3]: move.boxes for move in (_left_to_order(desk, ordered) if ordered else moves)}
    lifts = [loading.as_planned(move, round(to_order.get(move[:3], 0))) for move in moves]
    if thresholds:
        loading.leave_room(counted=free_teu is not None)
        lifts = [loading.top_up(move, lift) for move, lift in zip(moves, lifts, strict=True)]
        lifts = [loading.settled(lift) for lift in lifts]
    return [lift for lift in lifts if lift.planned or lift.containers]


class _Loading:
    """The space and the boxes that are left at a call, as one move after another takes its share."""

    def __init__(
        self,
        desk: Desk,
        call: int,
        moves: list[PlannedMove],
        now: int,
        ordered: Ordered,
        stock: Mapping[str, int],
        thresholds: bool,
    ) -> None:
        self._network = network = desk.network
        self._desk, self._call, self._now, self._thresholds = desk, call, now, thresholds
        self.room = _room(desk, call, max(move.discharge for move in moves), now)
        self._later = [
            move._replace(boxes=max(move.boxes - ordered.get(move[:3], 0), 0))
            for move in planned_moves(desk)
            if move.load != call and (network.departure[move.load], move.load) > (now, call)
        ]
        self._depots = Depots(desk, now, self._later, [call, *(move.discharge for move in moves)])
        self._spare = {}
        for code in {move.equipment for move in moves}:
            on_hand = desk.position.committed(
                network.calls[call].location, code, int(network.departure[call])
            )
            surplus = stock.get(code, on_hand) - on_hand
            free = min(_unpromised(desk, call, code), self._depots.left_by_contracts(call, code))
            self._spare[code] = max(round(min(free, on_hand - _kept(desk, call, code))) + surplus, 0)
            self._depots.count(call, code, surplus)

    def as_planned(self, move: PlannedMove, wanted: int) -> Lift:
        """The boxes that the plan has left to order, less those for which the destination has no use."""
        lift = Lift(*move[:3], 0, round(move.boxes), move.saving, None)
        there = self._depots.destination(move.discharge, move.equipment) if self._thresholds else None
        if there and (needed := max(ceil(there.most - there.stock - DUST), 0)) < wanted:
            wanted = needed
            lift = lift._replace(reason="destination_full", destination=Target(there.stock, there.most))
        return self._take(move, lift, wanted)

    def leave_room(self, counted: bool) -> None:
        """Boxes beyond the plan displace neither its other empties, nor cargo that may still book here."""
        if not counted:
            self.room[0] -= _cargo_to_book(self._desk, self._call, self._now)
        for move in self._later:
            legs = slice(max(move.load - self._call, 0), max(move.discharge - self._call, 0))
            self.room[legs] -= move.boxes * self._size(move)

    def top_up(self, move: PlannedMove, lift: Lift) -> Lift:
        """Bring the destination up to the plan's stock, or higher with boxes or space that are to spare."""
        here = self._depots.origin(move.load, move.equipment)
        there = self._depots.destination(move.discharge, move.equipment)
        if not (here and there) or lift.limited_by or lift.reason != "as_planned":
            return lift
        # What each reason would leave at the origin, and bring the destination to.
        aims: dict[Reason, tuple[float, float]] = {
            "destination_short": (here.kept, there.planned),
            "origin_surplus": (here.most, there.most),
        }
        if self._desk.values.flat_bid[move.load : move.discharge].sum(axis=0) @ self._size(move) > DUST:
            aims["spare_space"] = here.kept, there.most
        for reason, (kept, target) in aims.items():
            needed, spare = floor(target - there.stock + DUST), floor(here.stock - kept + DUST)
            if reason != "destination_short":  # these are not worth buying slots for
                free = self._fitting(move._replace(saving=0.0), needed)
                needed = min(free, spare, self._spare[move.equipment])
            if needed > 0:
                aimed = Target(here.stock, kept), Target(there.stock, target)
                lift = lift._replace(reason=reason, origin=aimed[0], destination=aimed[1])
                taken = self._take(move, lift, needed, spare)
                loaded, lift = taken.containers - lift.containers, taken
                here = here._replace(stock=here.stock - loaded)
                there = there._replace(stock=there.stock + loaded)
        return lift

    def settled(self, lift: Lift) -> Lift:
        """With each end's stock after all the call's lifts."""
        origin = destination = None
        if here := self._depots.origin(lift.load, lift.equipment):
            origin = Target(here.stock, lift.origin.target if lift.origin else here.kept)
        if there := self._depots.destination(lift.discharge, lift.equipment):
            destination = Target(there.stock, lift.destination.target if lift.destination else there.planned)
        return lift._replace(origin=origin, destination=destination)

    def _take(self, move: PlannedMove, lift: Lift, wanted: int, spare: int = NEVER) -> Lift:
        space = self._fitting(move, wanted)
        boxes = max(min(space, spare, self._spare[move.equipment]), 0)
        self.room[: move.discharge - self._call] -= boxes * self._size(move)
        self._spare[move.equipment] -= boxes
        self._depots.load(move, boxes)
        limit: Literal["stock", "space"] = "space" if boxes == space else "stock"
        return lift._replace(containers=lift.containers + boxes, limited_by=limit if boxes < wanted else None)

    def _fitting(self, move: PlannedMove, wanted: int) -> int:
        size, legs = self._size(move), self.room[: move.discharge - self._call]
        fitting = np.min(legs[:, size > 0] / size[size > 0], initial=NEVER)
        return _worth_buying_for(self._network, move, self.room, max(min(int(fitting + 1e-6), wanted), 0))

    def _size(self, move: PlannedMove) -> Floats:
        return np.asarray(self._network.empty_size[self._network.equipment_index[move.equipment]])


def _worth_buying_for(network: Network, move: PlannedMove, room: Floats, most: int) -> int:
    """How many of so many boxes each save as much as the extra slots that they need would cost."""
    legs = np.arange(move.load, move.discharge)
    if not network.extra.offered[legs].any():
        return most
    capacity, size = network.capacity[legs], network.empty_size[network.equipment_index[move.equipment]]
    load = np.subtract(capacity, room[: len(legs)], out=np.zeros(capacity.shape), where=capacity < np.inf)
    bills = network.extra.cost(load + np.arange(most + 1)[:, None, None] * size, legs).sum(axis=1)
    return int((np.diff(bills) * (1 - PRICE_TIE) <= max(move.saving, 0)).cumprod().sum())


def _room(desk: Desk, first: int, stop: int, now: int) -> Floats:
    """By leg: the space left after the cargo that is expected, booked or not."""
    network, position = desk.network, desk.position
    room = np.minimum(network.capacity - position.expected, network.most_booked - position.booked)[first:stop]
    room -= np.maximum(position.rollovers.load[first:stop], 0)
    room[network.closed[first:stop]] = 0
    for leg in range(first + 1, stop):  # the first leg is sold by the time its empties are lifted
        room[leg - first] -= _cargo_to_book(desk, leg, now)
    return room


def _cargo_to_book(desk: Desk, leg: int, now: int) -> Floats:
    plan, load = desk.plan, np.zeros(3)
    for planned in np.flatnonzero(desk.live_calls == leg):
        curve, cargo = plan.leg_curve[planned], plan.leg_cargo[planned]
        to_come = curve[-1] - np.interp(now, plan.slice_time, curve)
        load += cargo * min(to_come / max(cargo[TEU], 1e-9), 1)
    return load


def _kept(desk: Desk, call: int, equipment: str) -> float:
    """The safety stock that the plan keeps as the vessel leaves."""
    plan, network = desk.plan, desk.network
    place = plan.locations.tolist().index(network.calls[call].location)
    kind, nodes = plan.equipment.tolist().index(equipment), np.flatnonzero(plan.node_location == place)
    node = nodes[min(np.searchsorted(plan.node_time[nodes], network.departure[call]), len(nodes) - 1)]
    return float(min(plan.node_stock[node, kind], plan.safety_stock[place, kind]))


def _unpromised(desk: Desk, call: int, equipment: str) -> float:
    """The boxes that can leave without breaking a promise. Negative if some are missing."""
    network, position = desk.network, desk.position
    kind = network.equipment_index[equipment]
    spare = position.spare[kind, network.call_moments[call, DEPARTURE]]
    return float(spare - position.rollovers.boxes[network.location[call], kind])
