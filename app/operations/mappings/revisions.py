"""Enter or amend a booking as an export states it. It was agreed elsewhere, so nothing is decided."""

from dataclasses import replace
from itertools import chain

from msgspec import UNSET

from app.core.earnings.costs import of_cargo
from app.core.ledger.txn import Txn
from app.operations.mappings.statements import StatedLine, Statement
from app.operations.tables import golive
from app.sales.bookings import cargo
from app.sales.bookings.pricing import repriced
from app.sales.bookings.service import OPEN, cargo_fields, revise_for_customer, sailing_of
from app.sales.orders.answers import itinerary_json
from app.sales.orders.schemas import CargoLine
from app.workbook.faults import CellError
from db.bookings import BookedLine, Booking, Costs
from engine.carrier.holds import Hold
from engine.carrier.orders import Itinerary


def enter(txn: Txn, reference: str, stated: Statement, sailing: Itinerary, currency: str) -> Booking:
    head = {
        **{name: getattr(stated, name) for name in ("origin", "destination", "customer", "account")},
        "reference": reference,
        "class": stated.cargo_class,
    }
    lines = [
        {**head, **_filled(txn, stated, code, line, sailing.departure)} for code, line in stated.lines.items()
    ]
    return golive.book(txn, lines, sailing, currency, stated.ready)


def _filled(txn: Txn, stated: Statement, equipment: str, line: StatedLine, departure: int) -> dict:
    """With the list price and the usual weight, where the export gives none."""
    terms = txn.network.terms
    if (name := stated.cargo_class or terms.default_class) is None:
        raise CellError("unknown_class", "There is no class to book it in.", "Load the classes table.")
    usual = terms.of(
        (stated.origin or "", stated.destination or "", equipment, name), stated.ready or departure
    )
    if (rate := usual.list_price if line.rate is None else line.rate) is None:
        raise CellError("no_rate", f"Its {equipment} has no rate, and no list price.", "Give one of them.")
    weight_t = usual.weight_t if line.weight_t is None else line.weight_t
    return {"equipment": equipment, "containers": line.containers, "rate": rate, "weight_t": weight_t}


def amend(
    txn: Txn, booking: Booking, now: Statement, was: Statement | None, sailing: Itinerary | None
) -> Booking:
    """Carry over what differs between two statements, on a new `sailing` if there is one.

    Gives the same object if nothing changes.
    """
    amended = booking
    if was and now.customer not in (None, was.customer):
        amended = replace(amended, customer=now.customer)
    if was and now.cargo_class not in (None, was.cargo_class):
        amended = replace(amended, cargo_class=now.cargo_class or "")
    lines = _lines(txn, booking, now, was)
    if sailing is None and lines == list(map(cargo.as_asked, booking.cargo)):
        return booking if amended == booking else revise_for_customer(txn, amended, "booking.amended", None)
    if booking.status == "delivered" or booking.details.afloat:
        raise CellError(
            "already_sailed", f"The cargo of {booking.id} can no longer change.", "Check the row."
        )
    if sailing:
        amended = _moved(amended, now, sailing)
    changes = cargo.compare(booking.cargo, lines)
    by_line = _holds(txn, amended, changes, booking.cargo, txn.holds_of(booking.id), sailing is not None)
    at_list = [change.continues is not None and booking.cargo[change.continues].at_list for change in changes]
    amended = replace(amended, **cargo_fields([change.line for change in changes], by_line, at_list))
    amended = replace(amended, costs=_costs(txn, booking, amended))
    return revise_for_customer(
        txn, repriced(txn.network, booking, amended), "booking.amended", [*chain(*by_line)]
    )


def _lines(txn: Txn, booking: Booking, now: Statement, was: Statement | None) -> list[CargoLine]:
    """Type by type. The first export to name a booking that was made here settles its counts alone."""
    before, lines = was.lines if was else {}, []
    for code in dict.fromkeys((*(line.equipment for line in booking.cargo), *now.lines)):
        booked = [cargo.as_asked(line) for line in booking.cargo if line.equipment == code]
        old, new = before.get(code), now.lines.get(code)
        if not now.lines or (was and was.lines and old == new):
            lines += booked
        elif new and not booked:
            lines.append(CargoLine(**_filled(txn, now, code, new, booking.ready)))
        elif new:
            is_known = was is not None and (old is not None or not was.lines)
            figures = {
                name: getattr(new, name)
                for name in ("rate", "weight_t")
                if is_known and getattr(new, name) not in (None, old and getattr(old, name))
            }
            left = (
                sum(line.containers for line in booked)
                if old and old.containers == new.containers
                else new.containers
            )
            for line in booked:
                count = left if line is booked[-1] else min(left, line.containers)
                lines += [line.model_copy(update={**figures, "containers": count})] if count else []
                left -= count
    return lines or list(map(cargo.as_asked, booking.cargo))


def _moved(booking: Booking, now: Statement, sailing: Itinerary) -> Booking:
    details = replace(booking.details, itinerary=itinerary_json(sailing), disruption=UNSET, fee=UNSET)
    return replace(
        booking,
        status="confirmed",
        cancelled_at=None,
        origin=sailing.rides[0].origin,
        destination=sailing.rides[-1].destination,
        ready=min(now.ready or sailing.departure, sailing.departure),
        itinerary=sailing.id,
        details=details if booking.status in OPEN else replace(details, actuals=UNSET),
    )


def _holds(
    txn: Txn,
    booking: Booking,
    changes: list[cargo.Change],
    booked: list[BookedLine],
    held: list[Hold],
    moved: bool,
) -> list[list[Hold]]:
    """What stays on its sailing keeps its boxes, and the rest takes its own type from stock."""
    sailing, terms = sailing_of(booking, txn.network), txn.network.terms
    if sailing is None or booking.status == "disrupted":
        return [[] for _ in changes]
    by_line: list[list[Hold]] = [[] for _ in changes] if moved else cargo.kept_holds(booked, held, changes)
    share = 0.0 if booking.status == "shipped" else terms.cancel_share(booking.cargo_class, booking.customer)
    for (line, *_), holds in zip(changes, by_line, strict=True):
        if more := line.containers - sum(hold.containers for hold in holds):
            booked_at = golive.booked_at(txn, sailing)
            hold = terms.cargo_hold(
                sailing.id, line.equipment, more, line.weight_t or 0, share, booked_at, 0, line.shipper_owned
            )
            holds.append(hold._replace(unplugged=line.non_operating))
    return by_line


def _costs(txn: Txn, was: Booking, now: Booking) -> Costs:
    """Those of its day, unless it has moved. A new type has today's."""
    old, today = was.costs or Costs(), of_cargo(txn.network, now.itinerary or "", now.cargo, None)
    moved = was.itinerary != now.itinerary
    each = {
        key: old.each.get(key, {}) | lines if moved else old.each.get(key, lines)
        for key, lines in today.each.items()
    }
    return replace(old, each=each, teu=today.teu | old.teu)
