"""Empties to lift at a call: the plan's quantity, corrected for live stock and for space."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import NEVER
from engine.carrier.holds import Hold
from engine.carrier.network import RELEASE, TEU, TONNES, Network
from engine.desk.desk import Desk

PRICE_TIE = 0.01  # a planned move may only just pay for its extra slots, so it may miss by this share

Ordered = Mapping[tuple[int, int, str], int]  # by load call, discharge call and equipment


class PlannedMove(NamedTuple):
    load: int  # this and the next are live call numbers
    discharge: int
    equipment: str
    boxes: float
    saving: float  # per box, before the price of space


class Lift(NamedTuple):
    load: int
    discharge: int
    equipment: str
    containers: int  # to load, beyond those already ordered
    planned: int
    saving: float
    limited_by: Literal["stock", "space"] | None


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
) -> list[Lift]:
    """What to load at a call, the most valuable move first.

    `ordered` holds the moves ordered since the plan was made. `stock` (by equipment) and the free space
    on leaving are counts made at the quay, after what is booked and ordered; they replace the ledger's.
    """
    network = desk.network
    moves = planned_moves(desk, call)
    if not moves:
        return []
    desk.position.advance(now)
    room = _room(desk, call, max(move.discharge for move in moves), now)
    for resource, free in ((TEU, free_teu), (TONNES, free_tonnes)):
        if free is not None:
            room[0, resource] = free
    spare = {
        code: _spare(desk, call, code, now, (stock or {}).get(code)) for code in {m.equipment for m in moves}
    }
    lifts = []
    to_order = {move[:3]: move.boxes for move in (_left_to_order(desk, ordered) if ordered else moves)}
    for move in sorted(moves, key=lambda move: -move.saving / network.equipment[move.equipment].teu):
        size = network.empty_size[network.equipment_index[move.equipment], :2]
        legs = room[: move.discharge - call, :2]
        fitting = np.min(legs[:, size > 0] / size[size > 0], initial=NEVER)
        planned = round(move.boxes)
        wanted = round(to_order.get(move[:3], 0))
        space = _worth_buying_for(network, move, room, min(max(int(fitting + 1e-6), 0), wanted))
        containers = min(wanted, space, spare[move.equipment])
        legs -= containers * size
        spare[move.equipment] -= containers
        limit: Literal["stock", "space"] = "space" if containers == space else "stock"
        if planned:
            limited_by = limit if containers < wanted else None
            lifts.append(Lift(*move[:3], containers, planned, move.saving, limited_by))
    return lifts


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
    plan, network, position = desk.plan, desk.network, desk.position
    room = np.minimum(network.capacity - position.expected, network.most_booked - position.booked)[first:stop]
    room -= np.maximum(position.rollovers.load[first:stop], 0)
    room[network.closed[first:stop]] = 0
    for leg in range(first + 1, stop):  # the first leg is sold by the time its empties are lifted
        for planned in np.flatnonzero(desk.live_calls == leg):
            curve, cargo = plan.leg_curve[planned], plan.leg_cargo[planned]
            to_come = curve[-1] - np.interp(now, plan.slice_time, curve)
            room[leg - first] -= cargo * min(to_come / max(cargo[TEU], 1e-9), 1)
    return room


def _spare(desk: Desk, call: int, equipment: str, now: int, counted: int | None) -> int:
    """The boxes that can go without breaking a promise or eating into the stock that the plan keeps."""
    plan, network, position = desk.plan, desk.network, desk.position
    location, departure = network.calls[call].location, int(network.departure[call])
    on_hand = position.committed(location, equipment, departure)
    surprise = 0 if counted is None else counted - on_hand
    place, kind = plan.locations.tolist().index(location), plan.equipment.tolist().index(equipment)
    nodes = np.flatnonzero(plan.node_location == place)
    node = nodes[
        min(np.searchsorted(plan.node_time[nodes], network.call_times[call, RELEASE]), len(nodes) - 1)
    ]
    kept = min(plan.node_stock[node, kind], plan.safety_stock[place, kind])
    promised = position.available(location, equipment, max(departure, now))
    promised -= round(position.rollovers.boxes[network.location[call], network.equipment_index[equipment]])
    return max(min(promised, round(on_hand - kept)) + surprise, 0)
