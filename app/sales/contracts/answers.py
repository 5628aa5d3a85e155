"""Stored contracts as JSON."""

from collections.abc import Iterable

from app.core.snapshot.contracts import commitment
from app.kit.times import iso, iso_or_none
from app.sales.contracts.state import State
from app.sales.orders.answers import Json, itinerary_json, sailing_json
from db.contracts import Allotment, Cargo, Contract
from engine.base.clock import WEEK
from engine.carrier.network import Network
from engine.pricing.commitment import teu_of

CSV_COLUMNS = (
    *("id", "account", "customer", "reference", "origin", "destination", "class", "equipment"),
    *("containers", "weight_t", "currency", "service", "weeks", "release_hours", "rate", "start", "status"),
    *("teu", "minimum_teu", "match", "progress.booked_teu", "progress.shipped_teu", "progress.due_teu"),
)


def contract_json(contract: Contract, network: Network, now: int) -> Json:
    state = State(contract, network, now)
    rows = [row for row in contract.allotments if row.quantity]
    running = contract.ended_at is None and (now < state.terms.end or any(map(state.is_held, rows)))
    weeks_gone = min(max((now - contract.start) // WEEK, 0), contract.weeks)
    to_come = set(range(weeks_gone + 1, contract.weeks + 1) if running else ())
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
        **clauses_json(contract),
        "progress": _progress_json(state, weeks_gone),
        "pending_weeks": sorted(to_come - {row.week for row in rows}),
        "allotments": [_allotment_json(state, row) for row in rows],
    }


def clauses_json(contract: Contract) -> Json:
    terms, clauses = commitment(contract), contract.clauses
    return {
        "origins": list(terms.load_ports),
        "destinations": list(terms.discharge_ports),
        "equipment_types": list(terms.types),
        "teu": clauses.teu,
        "rates": [
            {"origin": a, "destination": b, "equipment": code, "valid_from": iso_or_none(time), "rate": rate}
            for a, b, code, time, rate in clauses.rates
        ],
        "floating_charges": clauses.floating_charges,
        "minimum_teu": clauses.minimum_teu,
        "utilisation": clauses.utilisation,
        "match": clauses.match,
        "in_demand": clauses.in_demand,
    }


def _progress_json(state: State, weeks_gone: int) -> Json:
    contract, network, minimum = state.contract, state.network, state.contract.clauses.minimum_teu
    sailings = ((cargo, network.itinerary(cargo.itinerary)) for cargo in contract.cargo)
    booked = _teu(contract.cargo, network)
    return {
        "booked_teu": booked,
        "shipped_teu": _teu((cargo for cargo, s in sailings if s and s.departure <= state.now), network),
        "due_teu": minimum and round(minimum * weeks_gone / contract.weeks, 2),
        "remaining_teu": minimum and round(max(minimum - booked, 0.0), 4),
        "utilisation": state.use,
    }


def _allotment_json(state: State, row: Allotment) -> Json:
    network, release_at, booked = state.network, state.release_at(row), state.booked(row)
    status = "disrupted" if release_at is None else "held" if state.is_held(row) else "released"
    unused = row.unused if status == "held" else 0.0
    return {
        "id": row.id,
        "week": row.week,
        "itinerary": itinerary_json(network.itinerary(row.itinerary["id"])) or row.itinerary,
        "itineraries": list(map(sailing_json, state.sailings(row))),
        "status": status,
        "release_at": iso_or_none(release_at),
        "booked": sum(cargo.containers for cargo in booked),
        "available": state.terms.most_containers(unused, network),
        "booked_teu": _teu(booked, network),
        "available_teu": round(state.terms.slots_teu(unused, network), 4),
    }


def _teu(cargo: Iterable[Cargo], network: Network) -> float:
    return round(sum((teu_of(line.equipment, line.containers, network) for line in cargo), 0.0), 4)
