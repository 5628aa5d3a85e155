"""Signing, amending and ending contracts."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import db.contracts
from app.core.ledger.txn import Txn
from app.core.snapshot.contracts import OWN_COLUMNS, read_in_demand
from app.kit import etags
from app.kit.ids import new_id
from app.kit.problems import Problem, not_found
from app.kit.settings import Settings
from app.sales.contracts import terms as checks
from app.sales.contracts.allotments import fill, open_week, release, resize, state_of
from app.sales.contracts.answers import contract_json
from app.sales.contracts.schemas import ContractAmendment, ContractRequest
from app.sales.contracts.state import State
from app.sales.contracts.valued import require_as_valued
from app.sales.orders.answers import Json
from db.contracts import Clauses, Contract
from engine.base.words import when
from engine.pricing.commitment import Commitment
from engine.pricing.contracts import place


def sign(txn: Txn, asked: ContractRequest, settings: Settings, confirm: bool = False) -> Json:
    terms = checks.terms_of(asked, txn.desk, txn.now)
    checks.require_rates(terms, asked.rate)
    clauses = Clauses(
        minimum_teu=asked.minimum_teu,
        utilisation=asked.utilisation,
        in_demand=asked.in_demand,
        match=asked.match,
    )
    contract = Contract(
        seq=txn.seq + 1,
        id=new_id("ct"),
        account=asked.account,
        customer=asked.customer,
        reference=asked.reference,
        currency=settings.currency,
        release_hours=asked.release_hours,
        signed_at=txn.now,
        **_fields(terms, asked.rate, clauses),
    )
    state = State(contract, txn.network, txn.now)
    weeks = place(txn.desk, terms, txn.now)
    checks.require_route(weeks)
    checks.require_room(weeks, terms, "signed")
    require_as_valued(txn, asked, terms, weeks, confirm)
    before = _in_memory(txn)
    txn.insert(db.contracts.contracts, db.contracts.CODEC.row(contract))
    for week, sailings, _ in weeks:
        if sailings:
            open_week(txn, state, week, sailings)
    return _announce(txn, "contract.signed", contract.id, before)


def _fields(terms: Commitment, rate: float | None, clauses: Clauses) -> dict[str, Any]:
    """The fields of a contract that follow from its terms."""
    return {
        **{name: getattr(terms, name) for name in OWN_COLUMNS},
        "rate": Decimal(str(min(row[-1] for row in terms.rates) if rate is None else rate)),
        "clauses": replace(
            clauses,
            teu=terms.teu,
            origins=list(terms.origins),
            destinations=list(terms.destinations),
            weights_t=dict(terms.weights_t),
            rates=list(terms.rates),
            rate_groups={name: list(codes) for name, codes in terms.rate_groups.items()},
            rows_only=rate is None,
            floating_charges=list(terms.floating_charges),
        ),
    }


def amend(txn: Txn, contract_id: str, asked: ContractAmendment, if_match: str | None) -> Json:
    """All or nothing. Bookings keep their rates, and released weeks stay as they were."""
    was, shown = _fetch(txn, contract_id, if_match)
    contract = was.contract
    if contract.ended_at is not None:
        detail = f"The contract was ended at {when(contract.ended_at)}."
        raise Problem(409, "contract_ended", detail, mend="Sign a new one.")
    terms = _amended_terms(txn, was.terms, asked)
    rate = None if contract.clauses.rows_only else float(contract.rate)
    rate = rate if asked.rate is None else asked.rate
    checks.require_rates(terms, rate)
    given = {name: getattr(asked, name) for name in asked.model_fields_set}
    own = {name: given[name] for name in given.keys() & {"minimum_teu", "utilisation", "in_demand", "match"}}
    names = {name: given[name] for name in given.keys() & {"customer", "reference"}}
    amended = replace(contract, **names, **_fields(terms, rate, replace(contract.clauses, **own)))
    if amended == contract:
        return shown
    before = _in_memory(txn)
    db.contracts.update(txn.connection, amended)
    checks.require_room(resize(txn, was, State(amended, txn.network, txn.now)), terms, "changed")
    # Only what the amendment adds must have room: a week that was waiting for some goes on waiting.
    wider = terms.lanes != was.terms.lanes
    added = [week for week in fill(txn, state_of(txn, contract_id)) if wider or week.week > was.terms.weeks]
    checks.require_room(added, terms, "changed")
    return _announce(txn, "contract.amended", contract_id, before)


def _amended_terms(txn: Txn, terms: Commitment, asked: ContractAmendment) -> Commitment:
    network = txn.network
    if asked.containers or asked.teu:
        terms = terms._replace(containers=asked.containers or 0, teu=asked.teu)
    if asked.origin:
        ports = _widened(txn, "origin", asked.origin, terms.load_ports)
        terms = terms._replace(origin=asked.origin, origins=ports)
    if asked.destination:
        ports = _widened(txn, "destination", asked.destination, terms.discharge_ports)
        terms = terms._replace(destination=asked.destination, destinations=ports)
    weights_t: dict[str, float | None] = dict(terms.types)
    if asked.equipment:
        weights_t = dict.fromkeys(_widened(txn, "equipment", asked.equipment, list(terms.types))) | weights_t
        terms = terms._replace(equipment=asked.equipment)
    if asked.origin or asked.destination or asked.equipment:
        terms = checks.with_rate_groups(terms, network)
    terms = terms._replace(cargo_class=asked.cargo_class or terms.cargo_class)
    if asked.model_fields_set & {"origin", "destination", "equipment", "cargo_class", "containers", "teu"}:
        terms = checks.with_types(terms, weights_t, txn.desk, txn.now)
    if asked.rates is not None:
        terms = checks.with_rates(terms, asked.rates, network)
    elif asked.rate is not None:  # a general row that is already in force would hide it
        rows = [row for row in terms.rates if any(row[:3]) or (row[3] or 0) > txn.now]
        terms = terms._replace(rates=rows)
    if asked.floating_charges is not None:
        terms = checks.with_charges(terms, asked.floating_charges, network)
    return terms._replace(weeks=asked.weeks or terms.weeks)


def _widened(txn: Txn, field: str, name: str, had: Sequence[str]) -> list[str]:
    """A code may leave a contract only once it has left the tables, since bookings may name it."""
    network = txn.network
    members = network.terms.groups.members(name)
    kept = [code for code in had if code in network.locations or code in network.equipment]
    if dropped := [code for code in kept if code not in members]:
        detail = f"{name!r} leaves out {', '.join(dropped)}, and an amendment can only add to the {field}."
        raise Problem(422, "invalid_request", detail, field, "Name a wider group, or sign a new contract.")
    return list(dict.fromkeys([*kept, *members]))


def end(txn: Txn, contract_id: str, if_match: str | None) -> Json:
    state, shown = _fetch(txn, contract_id, if_match)
    contract = state.contract
    if contract.ended_at is not None:
        return shown
    before = _in_memory(txn)
    for row in contract.allotments:
        if row.holds:
            release(txn, contract, row, min(state.release_at(row) or txn.now, txn.now))
    db.contracts.update(txn.connection, replace(contract, ended_at=txn.now))
    return _announce(txn, "contract.ended", contract_id, before)


def _fetch(txn: Txn, contract_id: str, if_match: str | None) -> tuple[State, Json]:
    contract = db.contracts.get(txn.connection, contract_id)
    if contract is None:
        raise not_found("contract", contract_id)
    shown = contract_json(contract, txn.network, txn.now)
    etags.require_match(if_match, etags.of(shown))
    return State(contract, txn.network, txn.now), shown


def _in_memory(txn: Txn) -> object:
    """What every process keeps of the contracts beside its tables."""
    return db.contracts.matching_accounts(txn.connection), read_in_demand(txn.connection)


def _announce(txn: Txn, kind: str, contract_id: str, before: object) -> Json:
    contract = state_of(txn, contract_id).contract
    shown = contract_json(contract, txn.network, txn.now)
    txn.record(kind, contract_id, shown, contract.account)
    if _in_memory(txn) != before:
        txn.record("contracts.changed", "contracts", {"contract": contract_id})
    return shown
