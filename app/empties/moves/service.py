"""Orders, cancels and completes moves of empties, under the ledger's lock."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import db.moves
from app.core.ledger.txn import Txn
from app.empties.moves import ashore, hauls
from app.empties.moves.quay import record_count
from app.empties.moves.room import require_room
from app.empties.moves.schemas import MoveOrder, QuayCount
from app.kit import etags
from app.kit.ids import new_id
from app.kit.problems import Problem, not_found
from app.kit.times import iso, parse
from db.moves import Carriage, Move
from engine.base.words import when
from engine.carrier.holds import Hold, itinerary_id
from engine.carrier.naming import port_name
from engine.carrier.network import Network
from engine.carrier.orders import Itinerary, Ride
from engine.carrier.supplies import Supply
from engine.carrier.tables import Stock
from engine.desk.lifts import move_hold
from engine.desk.projection import move_cost, move_saving
from engine.desk.supplies import haul_saving

Json = dict[str, Any]


def order(txn: Txn, asked: MoveOrder) -> Json:
    network = txn.network
    require_depot(network, None, asked.equipment)
    if asked.origin is not None:
        haul = haul_of(network, asked)
        departure = ashore.due_time(txn, haul, asked.departure, "departure")
        if problem := ashore.refusal(txn, haul, asked.containers, departure):
            raise problem
        return enter_haul(txn, haul, asked.containers, departure, asked.reference, asked.planned)
    sailing = sailing_of(network, asked)
    if sailing.departure <= txn.now:
        detail = _has_left(txn.network, sailing)
        raise Problem(409, "departed", detail, mend="Order it for a later call.")
    quay, origin = asked.quay or QuayCount(), network.locations[sailing.rides[0].origin]
    if quay.empty is not None:
        at = txn.now if quay.counted_at is None else parse(quay.counted_at, origin.timezone)
        record_count(txn, Stock(origin.code, asked.equipment, quay.empty, at))
    require_room(txn, sailing, asked.equipment, asked.containers, (quay.free_teu, quay.free_tonnes))
    return enter(txn, sailing, asked.equipment, asked.containers, asked.reference, asked.planned)


def enter(
    txn: Txn, sailing: Itinerary, equipment: str, containers: int, reference: str | None, planned: str | None
) -> Json:
    """Store a move that is known to fit."""
    cost = move_cost(txn.network, sailing.id, equipment)
    saving = move_saving(txn.desk, sailing.id, equipment) if txn.plan else None
    hold = move_hold(txn.network, sailing.id, equipment, containers, txn.now)
    return _store(txn, sailing, containers, cost, saving, [hold], reference, planned)


def enter_haul(
    txn: Txn, haul: Supply, containers: int, departure: int, reference: str | None, planned: str | None
) -> Json:
    """Store a haul that is known to fit."""
    trip, cost = hauls.trip(txn.network, haul, departure), haul.cost(txn.network) or 0.0
    saving = haul_saving(txn.desk, haul, departure) if txn.plan else None
    holds = haul.holds(txn.network, containers, departure)
    return _store(txn, trip, containers, cost, saving, holds, reference, planned)


def _store(
    txn: Txn,
    trip: Itinerary,
    containers: int,
    box_cost: float,
    box_saving: float | None,
    holds: Sequence[Hold],
    reference: str | None,
    planned: str | None,
) -> Json:
    row = Move(
        id=new_id("move"),
        version=1,
        seq=txn.seq + 1,
        status="ordered",
        itinerary=trip.id,
        rides=[ride._asdict() for ride in trip.rides],
        origin=trip.rides[0].origin,
        destination=trip.rides[-1].destination,
        equipment=holds[0].equipment,
        ordered=containers,
        containers=containers,
        box_cost=box_cost,
        box_saving=box_saving,
        planned=planned,
        reference=reference,
        created_at=txn.now,
        updated_at=txn.now,
    )
    txn.insert(db.moves.moves, db.moves.row_of(row))
    move = show(txn.network, row)
    txn.record("move.ordered", row.id, move, holds=holds, new=True)
    return move


def cancel(txn: Txn, move_id: str, confirm: bool = False, if_match: str | None = None) -> Json:
    row = _find(txn, move_id, if_match)
    if row.status == "cancelled":
        return show(txn.network, row)
    if row.status != "disrupted" and not row.itinerary:
        hauls.require_cancellable(txn, row, confirm)
    elif row.status != "disrupted":
        sailing = _open_sailing(txn, row)
        if sailing.departure <= txn.now:
            mend = "Complete it with the count that was loaded, which may be 0."
            raise Problem(409, "departed", _has_left(txn.network, sailing), mend=mend)
        if not confirm:
            ashore.require_unpromised(txn, row.destination, row.equipment, sailing.arrival, row.containers)
    move = show(txn.network, db.moves.revise(txn.connection, replace(row, status="cancelled"), txn.now))
    txn.record("move.cancelled", move_id, move, holds=[])
    return move


def complete(txn: Txn, move_id: str, containers: int | None, if_match: str | None = None) -> Json:
    """Record how many were loaded. Once the vessel has left, that is a fact and passes every limit."""
    row = _find(txn, move_id, if_match)
    containers = row.containers if containers is None else containers
    if row.status == "completed" and containers == row.containers:
        return show(txn.network, row)
    if row.itinerary:
        sailing = _open_sailing(txn, row)
        if containers > row.containers and sailing.departure > txn.now:
            require_room(txn, sailing, row.equipment, containers - row.containers)
        holds = [move_hold(txn.network, sailing.id, row.equipment, containers, row.created_at)]
    else:
        holds = hauls.completed_holds(txn, row, containers)
    row = db.moves.revise(txn.connection, replace(row, status="completed", containers=containers), txn.now)
    move = show(txn.network, row)
    txn.record("move.completed", move_id, move, holds=holds if containers else [])
    return move


def absorb(txn: Txn, counted: ashore.Counted) -> None:
    for row in db.moves.hauls_due_at(txn.connection, {time for _, _, time in counted}):
        if holds := ashore.absorbed(txn.holds_of(row.id), counted):
            txn.record("move.counted", row.id, show(txn.network, row), holds=holds)


def show(network: Network, row: Move) -> Json:
    """Times follow the live schedule while it has the move's calls."""
    live = network.itinerary(row.itinerary)
    rides = live.rides if live else [Ride(**ride) for ride in row.rides]
    return {
        "id": row.id,
        "version": row.version,
        **carriage_json(row, rides),
        "planned": row.planned,
        "reference": row.reference,
        "created_at": iso(row.created_at),
    }


def carriage_json(row: Carriage, rides: Sequence[Ride]) -> Json:
    saving = row.box_saving
    return {
        "status": row.status,
        "mode": "sailing" if row.itinerary else "haul",
        "origin": row.origin,
        "destination": row.destination,
        "equipment": row.equipment,
        "containers": row.containers,
        "ordered": row.ordered,
        "itinerary": row.itinerary,
        "load_call": rides[0].load_call,
        "discharge_call": rides[-1].discharge_call,
        "vessel": rides[0].vessel,
        "departure": iso(rides[0].departure),
        "arrival": iso(rides[-1].arrival),
        "cost": round(row.box_cost * row.containers, 2),
        "saving": None if saving is None else round(saving * row.containers, 2) + 0.0,
    }


def require_depot(network: Network, location: str | None, equipment: str | None, field: str = "") -> None:
    for kind, name, known, table in (
        ("location", location, network.locations, "locations"),
        ("equipment", equipment, network.equipment, "equipment"),
    ):
        if name is not None and name not in known:
            detail, mend = f"There is no {kind} {name[:100]!r}.", f"Use a code from the `{table}` table."
            raise Problem(422, f"unknown_{kind}", detail, field or kind, mend)


def require_call(network: Network, name: str, field: str) -> int:
    if name not in network.call_index:
        raise Problem(
            422, "unknown_call", f"There is no call {name!r}.", field, "Use one from the `schedule` table."
        )
    return network.call_index[name]


def haul_of(network: Network, asked: MoveOrder) -> Supply:
    require_depot(network, asked.origin, None, "origin")
    require_depot(network, asked.destination, None, "destination")
    if asked.origin == asked.destination:
        mend = "Name another location."
        raise Problem(422, "same_location", "The move ends where it starts.", "destination", mend)
    return Supply("haul", asked.origin or "", asked.equipment, asked.destination or "")


def sailing_of(network: Network, asked: MoveOrder) -> Itinerary:
    name, field = asked.itinerary, "itinerary"
    if name is None:
        calls = (asked.load_call or "", asked.discharge_call or "")
        require_call(network, calls[0], "load_call")
        require_call(network, calls[1], "discharge_call")
        name, field = itinerary_id([calls]), "discharge_call"
    sailing = network.itinerary(name)
    if sailing is None or not network.connects(name):
        mend = "Discharge at a later call of the same vessel, and allow time for each change of vessel."
        raise Problem(422, "unknown_itinerary", "The schedule has no such itinerary.", field, mend)
    if sailing.rides[0].origin == sailing.rides[-1].destination:
        raise Problem(422, "same_location", "The move ends where it starts.", field, "Name another call.")
    return sailing


def _has_left(network: Network, sailing: Itinerary) -> str:
    ride = sailing.rides[0]
    return f"{ride.vessel} left {port_name(network, ride.origin)} at {when(ride.departure)}."


def _find(txn: Txn, move_id: str, if_match: str | None) -> Move:
    row = db.moves.get(txn.connection, move_id)
    if row is None:
        raise not_found("move", move_id)
    etags.require_match(if_match, etags.of(show(txn.network, row)))
    return row


def _open_sailing(txn: Txn, row: Move) -> Itinerary:
    sailing = txn.network.itinerary(row.itinerary)
    if row.status != "ordered" or sailing is None:
        detail = f"The move is {row.status}." if sailing else "The move's calls have left the schedule."
        raise Problem(409, "move_closed", detail, mend="Order a new move, or correct the stock with a count.")
    return sailing
