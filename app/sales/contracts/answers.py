"""Stored contracts as JSON."""

from app.kit.times import iso, iso_or_none
from app.sales.orders.answers import Json, itinerary_json
from engine.base.clock import WEEK
from engine.carrier.allotments import release_time
from engine.carrier.holds import Hold
from engine.carrier.network import Network

_AS_STORED = (
    *("id", "account", "customer", "reference", "origin", "destination", "class", "equipment"),
    *("containers", "weight_t", "currency", "service", "weeks", "release_hours"),
)
CSV_COLUMNS = (*_AS_STORED, "rate", "start", "status")


def contract_json(contract: Json, network: Network, now: int) -> Json:
    allotments = [_allotment_json(row, network, now) for row in contract["allotments"]]
    running = now < contract["start"] + contract["weeks"] * WEEK or any(
        a["status"] == "held" for a in allotments
    )
    return {
        **{name: contract[name] for name in _AS_STORED},
        "status": "ended" if contract["ended_at"] is not None else "active" if running else "expired",
        "rate": float(contract["rate"]),
        "start": iso(contract["start"]),
        "signed_at": iso(contract["signed_at"]),
        "ended_at": iso_or_none(contract["ended_at"]),
        "allotments": allotments,
    }


def _allotment_json(row: Json, network: Network, now: int) -> Json:
    hold = Hold._make(row["hold"]) if row["hold"] else None
    release_at = release_time(hold, network) if hold else row["released_at"]
    status = "disrupted" if release_at is None else "held" if hold and release_at > now else "released"
    return {
        "id": row["id"],
        "week": row["week"],
        "itinerary": itinerary_json(network.itinerary(row["itinerary"]["id"])) or row["itinerary"],
        "status": status,
        "release_at": iso_or_none(release_at),
        "booked": row["booked"][0],
        "available": hold.containers if hold and status == "held" else 0,
    }
