"""Stored bookings as JSON."""

from dataclasses import fields
from operator import attrgetter

from msgspec import UNSET

import db.bookings
from app.kit import etags, previews
from app.kit.times import iso, iso_or_none
from app.sales.orders.answers import Json, itinerary_json
from app.sales.orders.bills import bill, itemised
from db.bookings import BookedLine, Booking, Details
from db.records import plain
from engine.carrier.network import Network

CSV_COLUMNS = (
    *("id", "version", "status", "decision", "reason", "mode", "account", "customer", "reference"),
    *("origin", "destination", "class", "cargo", "containers", "quote", "contract"),
    *("ready", "currency", "freight"),
)
_NOTHING_HAPPENED: Json = {
    **dict.fromkeys(("advice", "override", "amendment", "disruption")),
    **{"afloat": False, "rolled": None, "split_from": None, "actuals": [], "fee": 0.0},
    **dict.fromkeys(("amended_rates", "referral")),
}
_DETAILS = [field.name for field in fields(Details)]
_details_of = attrgetter(*_DETAILS)


def booking_json(booking: Booking, network: Network) -> Json:
    """The itinerary is shown at today's times, or as it was booked if its calls are gone.

    The lists and objects within the result are shared: do not modify them.
    """
    answer: Json = {
        "id": booking.id,
        "version": booking.version,
        "status": booking.status,
        "decision": booking.decision,
        "reason": booking.reason,
        "mode": booking.mode,
        "account": booking.account,
        "customer": booking.customer,
        "reference": booking.reference,
        "origin": booking.origin,
        "destination": booking.destination,
        "class": booking.cargo_class,
        "cargo": [_line_json(line) for line in booking.cargo],
        "containers": booking.containers,
        "quote": booking.quote,
        "contract": booking.contract,
        **_NOTHING_HAPPENED,
    }
    for name, value in zip(_DETAILS, _details_of(booking.details), strict=True):
        if value is not UNSET:
            answer[name] = value
    if substitutes := [
        {"line": number, "equipment": boxes.equipment, "containers": boxes.containers}
        for number, line in enumerate(booking.cargo)
        for boxes in line.substitutes or ()
    ]:
        answer["substitutes"] = substitutes
    if booking.itinerary is not None and (live := network.itinerary(booking.itinerary)):
        answer["itinerary"] = itinerary_json(live)
    answer.update(
        freight=float(booking.freight),
        ready=iso(booking.ready),
        arrive_by=iso_or_none(booking.arrive_by),
        requested_at=iso(booking.requested_at),
        updated_at=iso(booking.updated_at),
        cancelled_at=iso_or_none(booking.cancelled_at),
    )
    return itemised(answer, booking.pricing, booking.cargo, [line.rate for line in booking.cargo])


def _line_json(line: BookedLine) -> Json:
    shown: Json = plain(line)
    shown.pop("at_list", None)
    shown.pop("substitutes", None)
    return shown


def event_json(event: Json) -> Json:
    booking = db.bookings.CODEC.read_named(event["data"])
    return {
        "seq": event["seq"],
        "time": iso(event["time"]),
        "kind": event["kind"],
        "actor": event["actor"],
        "version": booking.version,
        "status": booking.status,
        "containers": booking.containers,
        "itinerary": booking.itinerary,
        "freight": _billed_freight(booking),
        "sailing": booking.details.itinerary,
        "cargo": [{"equipment": line.equipment, "containers": line.containers} for line in booking.cargo],
        "class": booking.cargo_class,
        "customer": booking.customer,
        "reference": booking.reference,
        "cause": booking.details.disruption or None,
    }


def _billed_freight(booking: Booking) -> float:
    if booking.pricing is None:
        return float(booking.freight)
    return bill(booking.pricing, booking.cargo, [line.rate for line in booking.cargo])[0]


def preview_of(answer: Json) -> str:
    """What the customer gets and pays. No cost is in it, so it tells an agent nothing of the floor."""
    lines = [[line[name] for name in ("equipment", "containers", "rate")] for line in answer["cargo"]]
    terms = (answer.get(name) for name in ("status", "itinerary", "freight", "substitutes"))
    return previews.token(lines, *terms)


def etag(answer: Json) -> str:
    """Retiming changes what is shown without making a new version, so the tag covers both."""
    return etags.of([answer["id"], answer["version"], answer["itinerary"]])
