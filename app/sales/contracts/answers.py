"""Stored contracts as JSON."""

from app.kit.times import iso, iso_or_none
from app.sales.contracts.allotments import hold_of
from app.sales.orders.answers import Json, itinerary_json
from db.contracts import Allotment, Contract
from engine.base.clock import WEEK
from engine.carrier.allotments import release_time
from engine.carrier.network import Network

CSV_COLUMNS = (
    *("id", "account", "customer", "reference", "origin", "destination", "class", "equipment"),
    *("containers", "weight_t", "currency", "service", "weeks", "release_hours", "rate", "start", "status"),
)


def contract_json(contract: Contract, network: Network, now: int) -> Json:
    allotments = [_allotment_json(row, network, now) for row in contract.allotments]
    running = now < contract.start + contract.weeks * WEEK or any(a["status"] == "held" for a in allotments)
    return {
        "id": contract.id,
        "account": contract.account,
        "customer": contract.customer,
        "reference": contract.reference,
        "origin": contract.origin,
        "destination": contract.destination,
        "class": contract.cargo_class,
        "equipment": contract.equipment,
        "containers": contract.containers,
        "weight_t": contract.weight_t,
        "currency": contract.currency,
        "service": contract.service,
        "weeks": contract.weeks,
        "release_hours": contract.release_hours,
        "status": "ended" if contract.ended_at is not None else "active" if running else "expired",
        "rate": float(contract.rate),
        "start": iso(contract.start),
        "signed_at": iso(contract.signed_at),
        "ended_at": iso_or_none(contract.ended_at),
        "allotments": allotments,
    }


def _allotment_json(row: Allotment, network: Network, now: int) -> Json:
    hold = hold_of(row)
    release_at = release_time(hold, network) if hold else row.released_at
    status = "disrupted" if release_at is None else "held" if hold and release_at > now else "released"
    return {
        "id": row.id,
        "week": row.week,
        "itinerary": itinerary_json(network.itinerary(row.itinerary["id"])) or row.itinerary,
        "status": status,
        "release_at": iso_or_none(release_at),
        "booked": row.booked_containers,
        "available": hold.containers if hold and status == "held" else 0,
    }
