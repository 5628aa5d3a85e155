"""Orders a move, unless it would carry out a planned one for the second time."""

from typing import Any

import db.moves
from app.core.ledger.txn import Txn
from app.empties.moves import ashore, handles, hauls, planned, service, shown
from app.empties.moves.handles import Twin
from app.empties.moves.schemas import MoveOrder
from engine.carrier.orders import Itinerary
from engine.desk.projection import move_cost


def order_once(txn: Txn, asked: MoveOrder, confirm: bool = False) -> dict[str, Any]:
    service.require_depot(txn.network, None, asked.equipment)
    same = {"equipment": asked.equipment, "ordered": asked.containers, "reference": asked.reference}
    departure = asked.departure
    trip: Itinerary | None
    if asked.origin is None:
        trip = service.sailing_of(txn.network, asked)
        itinerary = trip.id
        cost: float | None = move_cost(txn.network, itinerary, asked.equipment)
        like = planned.planned_sailings(txn, planned.ordered_since_plan(txn), (itinerary, asked.equipment))
        left = {move.planned: move.containers for move in like}
        rows = db.moves.standing(txn.connection, itinerary=itinerary, **same)
        twins = [Twin(row.id, row.planned) for row in rows]
    else:
        haul = service.haul_of(txn.network, asked)
        departure = departure or handles.time_of(txn, asked.planned)
        time = ashore.due_time(txn, haul, departure, "departure")
        left = handles.left_of(txn, haul, time if departure else None)
        ends = {"origin": haul.location, "destination": haul.destination}
        rows = db.moves.standing(txn.connection, itinerary="", **ends, **same)
        dated = ((Twin(row.id, row.planned), row.rides[0]["departure"]) for row in rows)
        twins = handles.due_together(dated, time, txn.now)
        cost = haul.cost(txn.network)
        trip = None if cost is None else hauls.trip(txn.network, haul, time)
    if asked.shown and trip:
        lane, span = (trip.rides[0].origin, trip.rides[-1].destination), (trip.departure, trip.arrival)
        shown.require_as_shown(txn, asked.shown, (*lane, asked.equipment), asked.planned, left, cost, span)
    handle = handles.settle(txn, asked.planned, asked.containers, left, twins, confirm)
    return service.order(txn, asked.model_copy(update={"planned": handle, "departure": departure}))
