"""Stored bookings as JSON."""

from app.kit import etags
from app.kit.times import iso, iso_or_none
from app.sales.orders.answers import Json, itinerary_json
from engine.carrier.network import Network

_AS_STORED = (
    *("id", "version", "status", "decision", "reason", "mode", "account", "customer", "reference"),
    *("origin", "destination", "class", "cargo", "containers", "quote", "contract"),
)
CSV_COLUMNS = (*_AS_STORED, "ready", "currency", "freight")


def booking_json(booking: Json, network: Network) -> Json:
    """The itinerary is shown at today's times, or as it was booked if its calls are gone."""
    answer = {name: booking[name] for name in _AS_STORED}
    answer.update(advice=None, override=None, amendment=None, disruption=None)
    answer.update(afloat=False, rolled=None, split_from=None, actuals=[])
    answer.update(booking["grounds"])
    if booking["itinerary"] is not None and (live := network.itinerary(booking["itinerary"])):
        answer["itinerary"] = itinerary_json(live)
    answer.update(
        freight=float(booking["freight"]),
        ready=iso(booking["ready"]),
        arrive_by=iso_or_none(booking["arrive_by"]),
        requested_at=iso(booking["requested_at"]),
        updated_at=iso(booking["updated_at"]),
        cancelled_at=iso_or_none(booking["cancelled_at"]),
    )
    return answer


def event_json(event: Json) -> Json:
    booking = event["data"]
    return {
        "seq": event["seq"],
        "time": iso(event["time"]),
        "kind": event["kind"],
        "actor": event["actor"],
        **{name: booking[name] for name in ("version", "status", "containers", "itinerary")},
        "freight": float(booking["freight"]),
    }


def etag(answer: Json) -> str:
    """Retiming changes what is shown without making a new version, so the tag covers both."""
    return etags.of([answer["id"], answer["version"], answer["itinerary"]])
