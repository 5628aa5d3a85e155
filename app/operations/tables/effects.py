"""What a change of the tables does to whatever is booked or ordered, and who is told."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import db.bookings
import db.moves
import db.supply
from app.core.ledger.txn import Txn
from app.empties.moves import service as moves
from app.empties.supply import service as supply
from app.kit.ids import new_id
from app.operations.tables.impact import Affected, Impact, held_on
from app.sales.bookings.service import revise
from app.sales.contracts import allotments
from db import workbook
from db.bookings import Booking
from db.moves import Move
from engine.base.arrays import Floats
from engine.carrier.holds import Hold
from engine.carrier.naming import leg_name
from engine.carrier.network import Network
from engine.carrier.overfill import excess
from engine.carrier.rollovers import TOLERANCE

Json = dict[str, Any]


def absorb(txn: Txn, counts: Iterable[Mapping[str, Any]]) -> None:
    """A new count includes the supply orders and hauls that were due at its very second."""
    counted = {(count["location"], count["equipment"], count["counted_at"]) for count in counts}
    supply.absorb(txn, counted)
    moves.absorb(txn, counted)


def cut_holds(txn: Txn, impact: Impact) -> None:
    """Keep every booking and order, and take from it the holds that have lost their calls."""
    for subject, kind, cause in impact.broken:
        remnant = impact.remnants[subject]
        holds = [hold._replace(itinerary=remnant.itinerary) for hold in txn.holds_of(subject)]
        holds = holds if remnant.itinerary else []
        if booking := db.bookings.get(txn.connection, subject):
            if booking.status != "delivered":
                changed = disrupted(booking, cause, holds, remnant.afloat)
                revise(txn, changed, "booking.disrupted", stranded(booking, holds))
        else:
            # A haul on the road has still taken its boxes from the origin.
            holds += [hold for hold in txn.holds_of(subject) if hold.bound_for and hold.booked_at <= txn.now]
            _CUTS[kind](txn, subject, cause, holds)


def cut_move(txn: Txn, move_id: str, cause: str, holds: list[Hold]) -> None:
    """Leave a move with fewer boxes, another port to land them at, or nothing."""
    move = _move(txn, move_id)
    kind, changed = "move.disrupted", replace(move, status="disrupted")
    if holds and (sailing := txn.network.itinerary(holds[0].itinerary)):
        kind = "move.changed"
        changed = replace(
            move,
            itinerary=sailing.id,
            containers=holds[0].containers,
            rides=[ride._asdict() for ride in sailing.rides],
            destination=sailing.rides[-1].destination,
        )
    shown = moves.show(txn.network, db.moves.revise(txn.connection, changed, txn.now))
    txn.record(kind, move_id, {**shown, "cause": cause}, holds=holds)


def split_move(txn: Txn, move_id: str, cause: str, hold: Hold) -> None:
    """Make a move of its own for some of a move's boxes."""
    part = replace(_move(txn, move_id), id=new_id("move"), version=0, ordered=hold.containers)
    txn.insert(db.moves.moves, db.moves.row_of(part))
    cut_move(txn, part.id, cause, [hold])  # makes it the first version, and writes its event


def _move(txn: Txn, move_id: str) -> Move:
    move = db.moves.get(txn.connection, move_id)
    assert move is not None
    return move


def _cut_supply(txn: Txn, order_id: str, cause: str, holds: list[Hold]) -> None:
    order = supply.show(db.supply.set_status(txn.connection, order_id, "disrupted", txn.now))
    txn.record("supply.disrupted", order_id, {**order, "cause": cause}, holds=holds)


_CUTS: dict[str, Callable[[Txn, str, str, list[Hold]], None]] = {
    "move": cut_move,
    "allotment": allotments.cut,
    "supply": _cut_supply,
}


def disrupted(booking: Booking, cause: str, holds: list[Hold], afloat: bool) -> Booking:
    return replace(
        booking,
        status="disrupted",
        details=replace(booking.details, disruption=cause, afloat=afloat),
        itinerary=holds[0].itinerary if holds else booking.itinerary,
    )


def stranded(booking: Booking, holds: list[Hold]) -> list[Hold]:
    """Holds that stop short of the destination, and so bring no empties to the port where they stop."""
    return [hold._replace(location=booking.destination) for hold in holds]


def describe(txn: Txn, affected: list[Affected]) -> list[Json]:
    bookings = workbook.bookings_by_id(txn.connection, [subject for subject, _, _ in affected])
    return [
        {
            "id": subject,
            "kind": "booking" if subject in bookings else kind,
            "reference": bookings.get(subject, {}).get("reference"),
            "cause": cause,
        }
        for subject, kind, cause in affected
    ]


def excess_by_call(txn: Txn) -> dict[str, Floats]:
    return {txn.network.calls[leg].call: over for leg, over in excess(txn.position, txn.now).items()}


def newly_overfilled(txn: Txn, before: Mapping[str, Floats]) -> Json:
    """The legs that are further over their limit than before, and what is on them."""
    network = txn.network
    legs = {
        leg: over
        for leg, over in excess(txn.position, txn.now).items()
        if (over > before.get(network.calls[leg].call, 0) + TOLERANCE).any()
    }
    first_leg = {
        itinerary: min(legs.keys() & set(network.legs_of(itinerary)))
        for itinerary in held_on(txn.position, legs)
    }
    aboard = {}
    for hold in workbook.holders(txn.connection, first_leg):
        cause = f"{leg_name(network, first_leg[hold['itinerary']])} is overfilled"
        aboard[hold["subject"]] = Affected(hold["subject"], hold["kind"], cause)
    return {
        "overfilled_legs": excess_json(network, legs),
        "on_overfilled_legs": describe(txn, sorted(aboard.values())),
    }


def excess_json(network: Network, legs: Mapping[int, Floats]) -> list[Json]:
    return [
        {
            "id": network.calls[leg].call,
            "vessel": network.calls[leg].vessel,
            "excess": dict(zip(("teu", "tonnes", "plugs"), over.round(4).tolist(), strict=True)),
        }
        for leg, over in legs.items()
    ]


def notify(txn: Txn, report: Json) -> None:
    """One event for each account, since a booking that only runs late has no new version to show."""
    late = [*report["missed_connections"], *report["retimed"]]
    bookings = workbook.bookings_by_id(txn.connection, [held["id"] for held in late])
    by_account: dict[str | None, Json] = defaultdict(lambda: {"missed_connections": [], "retimed": []})
    for effect in ("missed_connections", "retimed"):
        for held in report[effect]:
            if held["id"] in bookings:
                by_account[bookings[held["id"]]["account"]][effect].append(held)
    for account, notice in by_account.items():
        txn.record("schedule.notice", "schedule", notice, account)
