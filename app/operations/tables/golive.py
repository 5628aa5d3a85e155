"""Go-live: the rows of `bookings` and `empty_moves` enter the ledger without being decided.

This needs no plan, since the first plan should already know of them.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from operator import itemgetter

import db.mappings
import db.moves
from app.core.earnings.costs import of_cargo
from app.core.ledger.txn import Txn
from app.core.retirement.edits import recall_sailings
from app.empties.moves import service as moves
from app.kit.ids import new_id
from app.sales.bookings.service import cargo_fields, create
from app.sales.orders.answers import itinerary_json
from app.sales.orders.pricing import pricing_of
from app.sales.orders.requests import MAX_FREIGHT, lines_of
from app.sales.orders.schemas import CargoLine
from app.workbook.faults import CellError, Findings, show
from app.workbook.parse import Row, Values
from app.workbook.references import Spellings
from db import workbook
from db.bookings import Booking, Details
from engine.base.clock import DAY
from engine.base.words import capital, when
from engine.carrier.naming import call_name, leg_name
from engine.carrier.network import Network
from engine.carrier.orders import Itinerary, Order
from engine.carrier.supplies import Supply
from engine.carrier.visits import Visits

_SAME_BOOKING = ("origin", "destination", "containers")


def enter(
    txn: Txn, rows: Sequence[Values], numbers: Mapping[str, int | None], currency: str, findings: Findings
) -> int:
    """Enter the bookings whose references are in `numbers`, and new to the ledger. Return how many."""
    by_reference = defaultdict(list)
    for row in rows:
        if row["reference"] in numbers:
            by_reference[row["reference"]].append(row)
    known = defaultdict(list)
    spellings = Spellings(db.mappings.known_references(txn.connection, by_reference) if by_reference else ())
    spelt = {reference: spellings.of(reference) for reference in by_reference}
    for booking in workbook.bookings_by_reference(txn.connection, {*spelt, *spelt.values()}):
        known[booking["reference"]].append(booking)
    _reach_back(
        txn, [by_reference[name][0] for name in by_reference if not (known[name] or known[spelt[name]])]
    )
    visits, legs, entered = None, set(), 0
    for reference, lines in by_reference.items():
        head = {**lines[0], "containers": sum(line["containers"] for line in lines)}
        named = known[reference] or known[spelt[reference]]
        if twins := [b for b in named if head["account"] in (None, b["account"])]:
            if not known[reference] or any(twins[-1][name] != head[name] for name in _SAME_BOOKING):
                detail = (
                    f"{show(reference)} is in the ledger as {twins[-1]['id']}, which differs from the row."
                )
                mend = "The row was skipped; amend the booking to change it."
                findings.warn("bookings", numbers[reference], "reference", "already_booked", detail, mend)
            continue
        visits = visits or Visits(txn.network)
        column = "itinerary" if head["itinerary"] else "departure"
        try:
            itinerary = (
                given_itinerary(txn.network, head) if head["itinerary"] else _found(txn.network, visits, head)
            )
            column = "rate"
            book(txn, lines, itinerary, currency)
        except CellError as error:
            findings.fault("bookings", numbers[reference], column, error.code, error.detail, error.mend)
        else:
            legs.update(txn.network.legs_of(itinerary.id))
            entered += 1
    warn_of_overbooking(txn, legs, "bookings", findings)
    return entered


def enter_moves(txn: Txn, rows: Sequence[Values], drafted: Sequence[Row], findings: Findings) -> int:
    """Enter the drafted rows of `empty_moves` that are new to the ledger. Return how many."""
    numbers = {row.values["reference"]: row.number for row in reversed(drafted)}
    known = {(move.reference, move.equipment): move for move in db.moves.with_reference(txn.connection)}
    spellings = Spellings(reference for reference, _ in known if reference)
    wanted = (row for row in rows if row["reference"] in numbers)
    _reach_back(txn, [row for row in wanted if (row["reference"], row["equipment"]) not in known])
    network, visits, legs, entered = txn.network, Visits(txn.network), set(), 0
    for row in (row for row in rows if row["reference"] in numbers):
        reference, equipment, number = row["reference"], row["equipment"], numbers[row["reference"]]
        if twin := known.get((reference, equipment)) or known.get((spellings.of(reference), equipment)):
            if (twin.origin, twin.destination, twin.ordered) != itemgetter(*_SAME_BOOKING)(row):
                detail = f"{show(reference)} is in the ledger as {twin.id}, which differs from the row."
                mend = "The row was skipped; complete or cancel the move to change it."
                findings.warn("empty_moves", number, "reference", "already_ordered", detail, mend)
            continue
        column = "itinerary" if row["itinerary"] else "departure" if row["vessel"] else "vessel"
        try:
            if column == "vessel":
                moves.enter_haul(
                    txn, _haul(network, row), row["containers"], row["departure"], reference, None
                )
            else:
                sailing = given_itinerary(network, row) if row["itinerary"] else _found(network, visits, row)
                moves.enter(txn, sailing, equipment, row["containers"], reference, None)
                legs.update(network.legs_of(sailing.id))
            entered += 1
        except CellError as error:
            findings.fault("empty_moves", number, column, error.code, error.detail, error.mend)
    warn_of_overbooking(txn, legs, "empty_moves", findings)
    return entered


def _reach_back(txn: Txn, rows: Sequence[Values]) -> None:
    if rows:
        recall_sailings(txn, [row["departure"] for row in rows], [row["itinerary"] for row in rows])


def _haul(network: Network, row: Values) -> Supply:
    if (row["origin"], row["destination"]) not in network.hauls.index:
        detail = f"The row has no vessel, and no haul leads from {row['origin']} to {row['destination']}."
        raise CellError("no_haul", detail, "Name the vessel, or add the haul to the hauls table.")
    return Supply("haul", row["origin"], row["equipment"], row["destination"])


def warn_of_overbooking(txn: Txn, legs: set[int], table: str, findings: Findings) -> None:
    for leg in sorted(legs):
        call = txn.network.calls[leg]
        if call.departure > txn.now and (txn.position.booked[leg] > txn.network.capacity[leg]).any():
            detail = f"{capital(leg_name(txn.network, leg))} is booked beyond its capacity."
            findings.warn(table, None, None, "overbooked", detail, "Check its capacity and its bookings.")


def given_itinerary(network: Network, row: Values) -> Itinerary:
    itinerary = network.itinerary(row["itinerary"])
    rides = itinerary.rides if itinerary else ()
    ends = [row["origin"], *(ride.destination for ride in rides)]
    if not itinerary or ends != [*(r.origin for r in rides), row["destination"]]:
        detail = f"{show(row['itinerary'])} does not lead from {row['origin']} to {row['destination']}."
        mend = "Name two calls as LOAD:DISCHARGE, with a comma between rides; or leave it blank."
        raise CellError("unknown_itinerary", detail, mend)
    if row["vessel"] not in (None, rides[0].vessel):
        detail = f"The itinerary starts on {show(rides[0].vessel)}, not on {show(row['vessel'])}."
        raise CellError("unknown_itinerary", detail, "Correct one of them.")
    return itinerary


def _found(network: Network, visits: Visits, row: Values) -> Itinerary:
    vessel, origin, departure = row["vessel"], row["origin"], row["departure"]
    load = visits.load_call(vessel, origin, departure)
    if load is None:
        detail = f"{show(vessel)} does not leave {origin} within 3 days of {when(departure)}."
        mend = "Correct the row, or add the call to the schedule, even if it has sailed."
        raise CellError("unknown_sailing", detail, mend)
    itinerary = visits.route(load, row["destination"])
    if itinerary is None:
        detail = f"No route was found from {call_name(network, network.calls[load])} to {row['destination']}."
        raise CellError("no_route", detail, "Add the calls that it needs, or give its itinerary.")
    return itinerary


def booked_at(txn: Txn, itinerary: Itinerary) -> int:
    """Before its boxes were released, or they would be taken again from a count that lacks them."""
    release_days = txn.network.locations[itinerary.rides[0].origin].release_days
    return min(txn.now, itinerary.departure - round(release_days * DAY) - 1)


def book(
    txn: Txn, lines: Sequence[Values], itinerary: Itinerary, currency: str, ready: int | None = None
) -> Booking:
    ready = min(ready or itinerary.departure, itinerary.departure)
    network, terms, head = txn.network, txn.network.terms, lines[0]
    name = head["class"] or terms.default_class or ""
    if name not in network.classes:
        raise CellError("unknown_class", "There is no class to book it in.", "Load the classes table.")
    if sum(line["rate"] * line["containers"] for line in lines) > MAX_FREIGHT:
        detail = f"The freight comes to more than {MAX_FREIGHT:,}."
        raise CellError("out_of_range", detail, "Check that each rate is for one container.")
    cancel_share, since = terms.cancel_share(name, head["customer"]), booked_at(txn, itinerary)
    cargo, holds = [], []
    for line in lines:
        code, count, weight_t = line["equipment"], line["containers"], line["weight_t"]
        if weight_t is None:
            weight_t = terms.of(
                (head["origin"], head["destination"], code, name), itinerary.departure
            ).weight_t
        cargo.append(CargoLine(equipment=code, containers=count, weight_t=weight_t, rate=float(line["rate"])))
        holds.append(terms.cargo_hold(itinerary.id, code, count, weight_t, cancel_share, since))
    loaded = cargo_fields(cargo, [[hold] for hold in holds], [False] * len(cargo))
    order = Order(head["origin"], head["destination"], ready, lines_of(cargo), name)
    booking = Booking(
        seq=txn.seq + 1,
        id=new_id("bk"),
        version=1,
        status="confirmed",
        mode="record",
        account=head["account"],
        customer=head["customer"],
        reference=head["reference"],
        origin=head["origin"],
        destination=head["destination"],
        cargo_class=name,
        ready=ready,
        decision="accept",
        itinerary=itinerary.id,
        pinned=True,
        details=Details(
            itinerary=itinerary_json(itinerary), economics=None, currency=currency, alternatives=[], plan=None
        ),
        requested_at=txn.now,
        updated_at=txn.now,
        costs=of_cargo(network, itinerary.id, loaded["cargo"], None),
        pricing=pricing_of(network, currency, order),
        **loaded,
    )
    return create(txn, booking, "booking.confirmed", holds)
