"""What to load and discharge at a call."""

from collections.abc import Sequence
from typing import Any

from app.core.ledger.ledger import View
from app.empties.moves import service
from app.empties.moves.planned import planned_sailings
from app.empties.moves.quay import count_for
from app.empties.moves.schemas import AtCall
from app.kit.times import iso
from engine.carrier.holds import Hold
from engine.desk.lifts import Ordered, Target, advise_lifts, moves_to_order

Json = dict[str, Any]


def lifts_at(
    view: View, asked: AtCall, since_plan: Ordered, at_call: Ordered, recent: Sequence[Hold]
) -> Json:
    """`at_call` holds every move that loads or discharges there, whenever it was ordered."""
    network, calls = view.network, view.network.calls
    call = service.require_call(network, asked.call, "call")
    for equipment in asked.stock or ():
        service.require_depot(network, None, equipment, f"stock.{equipment}")
    desk, advised = view.desk, []
    if network.departure[call] > view.now:
        advised = advise_lifts(
            desk, call, view.now, since_plan, asked.stock, asked.free_teu, asked.free_tonnes
        )
    lifts = {(lift.load, lift.discharge, lift.equipment): lift for lift in advised}
    to_come = {move[:3]: round(move.boxes) for move in moves_to_order(desk, view.now, since_plan)}
    loaded = {lift.equipment for lift in advised if lift.containers}
    quays = {equipment: _quay(view, asked, call, equipment, recent) for equipment in loaded}

    def order(ride: tuple[int, int, str], what: Json) -> Json:
        """With the planned move's handle, it cannot be placed twice, whatever its quantity."""
        like = planned_sailings(view, since_plan, (network.describe([ride[:2]]).id, ride[2]))
        handle = next(({"planned": move.planned} for move in like), {})
        return {"load_call": asked.call, **what, **handle, **quays[ride[2]]}

    def load(ride: tuple[int, int, str]) -> Json:
        lift, (_, discharge, equipment) = lifts.get(ride), ride
        containers = lift.containers if lift else 0
        what = {"discharge_call": calls[discharge].call, "equipment": equipment, "containers": containers}
        return {
            **what,
            "planned": lift.planned if lift else 0,
            "ordered": at_call.get(ride, 0),
            "destination": calls[discharge].location,
            "saving": round(lift.saving * containers, 2) + 0.0 if lift else None,
            "limited_by": lift and lift.limited_by,
            "reason": lift and lift.reason,
            "at_origin": _target(lift.origin if lift else None),
            "at_destination": _target(lift.destination if lift else None),
            "order": order(ride, what) if containers else None,
        }

    def discharge(ride: tuple[int, int, str]) -> Json:
        return {
            "equipment": ride[2],
            "containers": at_call.get(ride, 0),
            "planned": to_come.get(ride, 0),
            "origin": calls[ride[0]].location,
            "load_call": calls[ride[0]].call,
        }

    landing = [ride for ride, boxes in (*at_call.items(), *to_come.items()) if ride[1] == call and boxes]
    return {
        "call": asked.call,
        "vessel": calls[call].vessel,
        "location": calls[call].location,
        "departure": iso(calls[call].departure),
        "load": [load(ride) for ride in dict.fromkeys([*lifts, *at_call]) if ride[0] == call],
        "discharge": [discharge(ride) for ride in sorted(set(landing))],
        "plan": view.plan_id,
    }


def _quay(view: View, asked: AtCall, call: int, equipment: str, recent: Sequence[Hold]) -> Json:
    """The counts that an order must bring with it."""
    quay = asked.model_dump(include={"free_teu", "free_tonnes"}, exclude_none=True)
    if asked.stock and equipment in asked.stock:
        count = count_for(view.position, call, equipment, asked.stock[equipment], recent, view.now)
        quay |= {"empty": count.empty, "counted_at": iso(count.counted_at)}
    return {"quay": quay} if quay else {}


def _target(end: Target | None) -> Json | None:
    return {name: round(boxes, 1) + 0.0 for name, boxes in end._asdict().items()} if end else None
