"""Apply a roll plan in one write, unless what it relied on has changed."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from msgspec import UNSET
from sqlalchemy import Connection

import db.bookings
import db.ledger
import db.rolls
from app.core.earnings.costs import rolled
from app.core.ledger.ledger import View
from app.core.ledger.txn import Txn
from app.kit import times
from app.kit.ids import new_id
from app.kit.problems import Problem, not_found
from app.operations.actuals.service import has_departed
from app.operations.rolls.proposing import announce, itinerary_state, leg_state, plan_json
from app.operations.rolls.trouble import as_booked
from app.operations.tables.effects import cut_move, disrupted, split_move, stranded
from app.sales.bookings.cargo import as_asked
from app.sales.bookings.service import cargo_fields, create, revise
from app.sales.contracts import allotments
from app.sales.orders.answers import Json, itinerary_json
from db.bookings import Booking, Costs
from engine.base.arrays import Floats
from engine.base.clock import week_of
from engine.carrier.holds import Hold
from engine.carrier.naming import leg_name, port_name, sailing_name
from engine.carrier.network import RELEASE, Network
from engine.carrier.overfill import free_space
from engine.carrier.position import Position
from engine.carrier.rollovers import TOLERANCE


class _Snapshot(NamedTuple):
    """As much of a `Txn` as the checks read, so that a plan can be checked without the ledger's lock."""

    connection: Connection
    network: Network
    position: Position
    now: int

    def holds_of(self, subject: str) -> list[Hold]:
        return [Hold.stored(row) for row in db.ledger.holds_of(self.connection, subject)]


def why_stale(connection: Connection, view: View, steps: Json) -> str | None:
    """What applying it would be refused for. The moves are made in the view, so it must be private."""
    seen, firm = _Snapshot(connection, view.network, view.position, view.now), steps["firm"]
    if change := next(chain(_changes(seen, steps), _shortages(seen, steps["subjects"])), None):
        return change
    floor = np.minimum(free_space(view.position, firm), 0) - TOLERANCE
    for step in steps["subjects"]:
        posted = (Hold.stored(hold) for part in step["parts"] for _, hold in part["holds"])
        view.swap(map(Hold.stored, step["held"]), [hold for hold in posted if hold.itinerary])
    return next(_without_room(seen, firm, floor), None)


def apply(txn: Txn, plan_id: str) -> Json:
    row = db.rolls.get(txn.connection, plan_id)
    if row is None:
        raise not_found("roll plan", plan_id)
    if row["status"] == "applied":
        return plan_json(row)
    steps, shown = row["steps"], row["shown"]
    if change := next(chain(_changes(txn, steps), _shortages(txn, steps["subjects"])), None):
        raise _stale(change)
    floor = np.minimum(free_space(txn.position, steps["firm"]), 0) - TOLERANCE
    rolls = {roll["booking"]: roll for roll in shown["rolls"]}
    for step in steps["subjects"]:
        if step["id"] in rolls:
            for part, booking_id in zip(rolls[step["id"]]["parts"], _roll(txn, step, plan_id), strict=True):
                part["booking"] = booking_id
        else:
            _cut(txn, step)
    if change := next(_without_room(txn, steps["firm"], floor), None):
        raise _stale(change)
    db.rolls.mark_applied(txn.connection, plan_id, shown, txn.now)
    return announce(txn, {**row, "status": "applied", "applied_at": txn.now})


def _stale(change: str) -> Problem:
    detail = f"The roll plan is out of date: {change}. Nothing was moved."
    return Problem(409, "roll_plan_stale", detail, mend="Ask for a new roll plan.")


def _without_room(txn: Txn | _Snapshot, firm: bool, floor: Floats) -> Iterator[str]:
    for _, leg, _ in np.argwhere(free_space(txn.position, firm) < floor).tolist():
        yield f"{leg_name(txn.network, leg)} no longer has room"


def _changes(txn: Txn | _Snapshot, steps: Json) -> Iterator[str]:
    for step in steps["subjects"]:
        booking = db.bookings.get(txn.connection, step["id"])
        held = [Hold.stored(hold) for hold in step["held"]]
        now = txn.holds_of(step["id"])
        if now and now[0].kind == "allotment":  # each of its holds is a step of its own
            now = [hold for hold in now if hold in held]
        if held != now or (booking and booking.version != step["version"]):
            yield f"{_subject_name(txn.network, booking, held)} has changed"
    names = steps.get("names", {})  # older plans kept none
    for call, state in steps["legs"].items():
        leg = txn.network.call_index.get(call)
        named = names.get(call, "one of its legs")
        if leg is None:
            yield f"{named} has left the schedule"
        elif leg_state(txn.position, leg) != state:
            yield f"the load or capacity of {named} has changed"
    for name, state in steps["itineraries"].items():
        if itinerary_state(txn.network, name, txn.now) != state:
            yield f"{names.get(name, 'one of its sailings')} has changed, or is past its cut-off"


def _subject_name(network: Network, booking: Booking | None, held: Sequence[Hold]) -> str:
    if booking:
        origin, destination = (port_name(network, end) for end in (booking.origin, booking.destination))
        whose = f" for {booking.customer}" if booking.customer else ""
        reference = f" ({booking.reference})" if booking.reference else ""
        return f"the booking{whose}{reference} from {origin} to {destination}"
    what = "a contract's allotment" if held[0].kind == "allotment" else "a move of empties"
    sailing = network.itinerary(held[0].itinerary)
    return f"{what} on {sailing_name(network, sailing)}" if sailing else what


def _shortages(txn: Txn | _Snapshot, steps: Sequence[Json]) -> Iterator[str]:
    """The boxes and leases that the plan takes, net of those it gives back, must still be there."""
    network, position = txn.network, txn.position
    boxes: dict[tuple[str, str], Counter[int]] = defaultdict(Counter)
    leases: Counter[tuple[str, int, int]] = Counter()
    for step in steps:
        posted = [hold for part in step["parts"] for _, hold in part["holds"]]
        for sign, holds in ((-1, step["held"]), (1, posted)):
            for hold in map(Hold.stored, holds):
                if hold.equipment not in network.equipment:
                    yield f"the equipment {hold.equipment} is removed"
                elif hold.kind == "cargo" and (rides := network.rides(hold.itinerary)):
                    origin = network.calls[rides[0][0]].location
                    release = int(network.call_times[rides[0][0], RELEASE])
                    boxes[origin, hold.equipment][release] += sign * hold.boxes
                    leases[origin, network.lease_pool_of(origin, hold.equipment), week_of(release)] += (
                        sign * hold.leased
                    )
    for (origin, equipment), by_time in boxes.items():
        taken = 0
        for time in sorted(by_time):
            if (taken := taken + by_time[time]) > position.available(origin, equipment, time):
                yield f"{port_name(network, origin)} no longer has enough {equipment} boxes"
    for (origin, pool, week), count in leases.items():
        if count > position.leases_left(pool, week):
            yield f"{port_name(network, origin)} can no longer lease enough boxes"


def _cut(txn: Txn, step: Json) -> None:
    """Empties that have sailed cannot go back: they land where they would have changed vessel."""
    parts = (Hold.stored(part["holds"][0][1]) for part in step["parts"])
    kept = [hold for hold in parts if hold.itinerary]  # what stays comes first
    if (held := Hold.stored(step["held"][0])).kind == "allotment":
        allotments.cut(txn, step["id"], step["cause"], kept, held)
        return
    for landed in kept[1:]:
        split_move(txn, step["id"], step["cause"], landed)
    cut_move(txn, step["id"], step["cause"], kept[:1])


def _roll(txn: Txn, step: Json, plan_id: str) -> list[str]:
    """Revise the booking into its first part, and make a booking of each of the others."""
    booking = db.bookings.get(txn.connection, step["id"])
    assert booking is not None
    if booking.status == "disrupted" and [part["action"] for part in step["parts"]] == ["unplaced"]:
        return [booking.id]
    ids: list[str] = []
    for part in step["parts"]:
        if ids:
            details = replace(
                booking.details, economics=None, amendment=None, amended_rates=UNSET, split_from=booking.id
            )
            piece = replace(
                booking, seq=txn.seq + 1, id=new_id("bk"), version=1, details=details, updated_at=txn.now
            )
            costs = booking.costs or Costs()  # what befell the whole booking stays with its first part
            piece = replace(piece, costs=Costs(each=costs.each, teu=costs.teu))
            piece = replace(piece, pricing=piece.pricing and replace(piece.pricing, once=[], on_top=False))
            create(txn, *_revision(txn, piece, part, step["cause"], plan_id))
        else:
            piece = revise(txn, *_revision(txn, booking, part, step["cause"], plan_id))
        ids.append(piece.id)
    return ids


def _revision(
    txn: Txn, booking: Booking, part: Json, cause: str, plan_id: str
) -> tuple[Booking, str, list[Hold]]:
    """The booking as this part leaves it, the kind of its event, and its holds."""
    by_line: dict[int, list[Hold]] = defaultdict(list)
    for line, hold in part["holds"]:
        by_line[line].append(Hold.stored(hold))
    cargo = [
        as_asked(replace(booking.cargo[line], containers=sum(hold.containers for hold in holds)))
        for line, holds in by_line.items()
    ]
    held = [[hold for hold in holds if hold.itinerary] for holds in by_line.values()]
    at_list = [booking.cargo[line].at_list for line in by_line]
    booking, holds = replace(booking, **cargo_fields(cargo, held, at_list)), list(chain(*held))
    if part["action"] == "stay":
        return booking, "booking.split", holds
    if part["action"] == "unplaced":
        afloat = bool(holds or booking.details.afloat)
        return disrupted(booking, cause, holds, afloat), "booking.disrupted", stranded(booking, holds)
    details = replace(
        booking.details,
        itinerary=itinerary_json(txn.network.itinerary(holds[0].itinerary)),
        alternatives=[],
        disruption=None,
        afloat=False,
        rolled={"roll_plan": plan_id, "from": as_booked(booking)["id"], "cause": cause},
    )
    status = "shipped" if has_departed(booking) else "confirmed"
    costs = _rolled_costs(txn, booking, holds[0].itinerary)
    return (
        replace(booking, status=status, itinerary=holds[0].itinerary, details=details, costs=costs),
        "booking.rolled",
        holds,
    )


def _rolled_costs(txn: Txn, booking: Booking, itinerary: str) -> Costs:
    network, was = txn.network, as_booked(booking)
    sailing, terms = network.itinerary(itinerary), network.classes.get(booking.cargo_class)
    live = network.itinerary(was["id"])
    promised = live.arrival if live else times.parse(was["arrival"])
    late_s = sailing.arrival - promised if sailing else 0
    roll_cost = terms.roll_cost if terms else 0.0
    return rolled(booking.costs or Costs(), booking.cargo, network, was["id"], itinerary, roll_cost, late_s)
