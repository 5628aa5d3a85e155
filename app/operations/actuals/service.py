"""No-shows, short shipments, departures and deliveries. They are facts, so no floor or limit judges them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import chain

from app.core.keys.roles import Principal
from app.core.ledger.txn import Txn
from app.kit import times
from app.kit.problems import Problem
from app.operations.actuals.schemas import Actual
from app.sales.bookings import cargo
from app.sales.bookings.pricing import lines_at_home
from app.sales.bookings.service import cargo_fields, fetch, revise_for_customer, sailing_of, with_fee
from app.sales.orders.requests import CLOCK_SKEW_SECONDS
from app.sales.orders.schemas import CargoLine
from db.bookings import Booking, Costs
from engine.base.clock import DAY
from engine.base.words import spoken, when
from engine.carrier.holds import Hold
from engine.carrier.network import Network

MAX_EARLY_S = 3 * DAY  # any earlier than the schedule, and it is more likely the wrong booking

# For each kind: the statuses that it may follow, the status that it gives, and its event.
_STEPS = {
    "no_show": (("confirmed", "disrupted"), "no_show", "booking.no_show"),
    "short_shipment": (("confirmed", "disrupted", "shipped"), None, "booking.short_shipped"),
    "departure": (("confirmed",), "shipped", "booking.shipped"),
    "delivery": (("confirmed", "shipped"), "delivered", "booking.delivered"),
}
KINDS = tuple(_STEPS)

Revision = tuple[Booking, list[Hold]]


def record(txn: Txn, booking_id: str, actual: Actual, principal: Principal, if_match: str | None) -> Booking:
    booking = fetch(txn, booking_id, principal, if_match)
    _, status, event = _STEPS[actual.kind]
    if booking.status == status and actual.empty_at is None:
        return booking
    _require_status(booking, actual.kind)
    port = booking.destination if actual.kind == "delivery" else booking.origin
    at = txn.now if actual.at is None else _seconds(actual.at, txn.network, port)
    if at > txn.now + CLOCK_SKEW_SECONDS:
        detail = f"It is only {when(txn.now)}, so nothing has happened at {when(at)}."
        raise Problem(422, "future_date", detail, "at", "Record it once it has happened.")
    entry, held = {"kind": actual.kind, "at": times.iso(at)}, txn.holds_of(booking_id)
    revised = replace(booking, status=status or booking.status)
    holds: list[Hold] = []
    if actual.kind == "short_shipment":
        revised, holds = _short_shipped(booking, actual, held)
        if revised.cargo == booking.cargo:
            return booking
        costs = booking.costs or Costs()
        missing = costs.short_shipped + booking.containers - revised.containers
        revised = replace(revised, costs=replace(costs, short_shipped=missing))
    elif actual.kind != "no_show":
        _require_due(txn.network, booking, actual.kind, at)
        holds = [hold._replace(cancel_share=0.0) for hold in held]
    if (
        actual.kind == "delivery" and booking.status == "disrupted"
    ):  # it goes no further, so it is not stranded
        holds = [hold._replace(location="") for hold in holds]
    if actual.empty_at is not None:
        empty_at = _seconds(actual.empty_at, txn.network, port)
        holds = _returned(txn.network, booking, holds, empty_at)
        entry["empty_at"] = times.iso(empty_at)
    if actual.kind == "no_show":
        booking = with_fee(booking, txn.network, None)
    details = replace(booking.details, actuals=[*(booking.details.actuals or ()), entry])
    return revise_for_customer(txn, replace(revised, details=details), event, holds)


def require_recordable(network: Network, booking: Booking, kind: str, now: int) -> None:
    """Raises what recording it now would. A second delivery says when the boxes are back."""
    _require_status(booking, kind)
    if booking.status == _STEPS[kind][1] and kind != "delivery":
        raise Problem(409, "already_recorded", "It is recorded already.")
    if kind in ("departure", "delivery"):
        _require_due(network, booking, kind, now)


def _require_status(booking: Booking, kind: str) -> None:
    follows, status, _ = _STEPS[kind]
    if kind == "delivery" and booking.details.afloat:  # the one way to settle it if no roll can take it on
        follows = (*follows, "disrupted")
    if booking.status not in (*follows, status):
        detail = f"The booking is {spoken(booking.status)}, so it can have no {spoken(kind)}."
        mend = "Roll or rebook it first." if booking.status == "disrupted" else "Check the booking's id."
        raise Problem(409, "wrong_status", detail, "kind", mend)
    if kind == "no_show" and has_departed(booking):
        raise Problem(409, "wrong_status", "The cargo's departure is recorded.", "kind", "Check the id.")


def has_departed(booking: Booking) -> bool:
    return any(entry["kind"] == "departure" for entry in booking.details.actuals or ())


def _seconds(moment: datetime, network: Network, port: str) -> int:
    location = network.locations.get(port)
    return times.parse(moment, location.timezone if location else None)


def _require_due(network: Network, booking: Booking, kind: str, at: int) -> None:
    itinerary = sailing_of(booking, network)
    due = at if itinerary is None else itinerary.departure if kind == "departure" else itinerary.arrival
    if at < due - MAX_EARLY_S:
        detail = f"The {kind} at {when(at)} is over 3 days ahead of the schedule's {when(due)}."
        raise Problem(409, "too_early", detail, "at", "Check the booking's id, or retime its call first.")


def _short_shipped(booking: Booking, actual: Actual, held: Sequence[Hold]) -> Revision:
    shipped = [CargoLine.model_construct(**line.model_dump()) for line in actual.cargo or ()]
    shipped = lines_at_home(booking, shipped)[1]
    changes = cargo.compare(booking.cargo, shipped)
    for number, change in enumerate(changes):
        if change.continues is None or change.added:
            detail = (
                f"Cargo line {number + 1} has more {change.line.equipment} than the {change.kept} booked."
            )
            raise Problem(
                422, "more_than_booked", detail, f"cargo.{number}", "Amend the booking to add cargo."
            )
        if change.line.rate != booking.cargo[change.continues].rate:
            detail, mend = "No such line was booked at this rate.", "Leave the rate out."
            raise Problem(422, "invalid_request", detail, f"cargo.{number}.rate", mend)
    by_line = cargo.kept_holds(booking.cargo, held, changes)
    at_list = [booking.cargo[change.continues or 0].at_list for change in changes]
    loaded = cargo_fields([change.line for change in changes], by_line, at_list)
    return replace(booking, **loaded), list(chain(*by_line))


def _returned(network: Network, booking: Booking, held: Sequence[Hold], empty_at: int) -> list[Hold]:
    """Swap the return that follows the schedule for a dated one. The boxes left when they did."""
    sailing = sailing_of(booking, network)
    if sailing is None:
        return list(held)
    departure = sailing.departure
    release = departure - round(network.locations[sailing.rides[0].origin].release_days * DAY)
    if empty_at <= departure:
        detail = f"The boxes cannot be empty again before they left, at {when(departure)}."
        raise Problem(422, "past_date", detail, "empty_at", "Give a later time.")
    slots, boxes = [], []
    for hold in held:
        if hold.kind == "supply":  # from an earlier report of the return
            boxes.append(hold._replace(booked_at=empty_at) if hold.boxes > 0 else hold)
            continue
        slots.append(hold._replace(boxes=0))
        # Just before its release, as a count at that very moment already lacks the box.
        left_at = hold.booked_at if release <= hold.booked_at < departure else release - 1
        for count, time, port in (
            (-hold.boxes, left_at, booking.origin),
            (hold.boxes, empty_at, booking.destination),
        ):
            if count:
                boxes.append(Hold("supply", "", hold.equipment, 0, 0, count, 0, 0.0, time, port))
    return slots + boxes
