"""Signing and ending contracts."""

from collections.abc import Sequence
from decimal import Decimal

import db.contracts
from app.core.ledger.txn import Txn
from app.kit import etags
from app.kit.ids import new_id
from app.kit.problems import Problem, not_found
from app.kit.settings import Settings
from app.sales.contracts.allotments import hold_of, release
from app.sales.contracts.answers import contract_json
from app.sales.contracts.schemas import ContractRequest, ContractTerms
from app.sales.orders.answers import Json, sailing_json
from app.sales.orders.requests import judge, start_time
from db.contracts import Allotment, Contract
from engine.base.clock import HOUR
from engine.carrier.allotments import release_time
from engine.carrier.orders import Line, Order
from engine.desk.desk import Desk
from engine.pricing.contracts import Commitment, Placed, allotment, place


def terms_of(asked: ContractTerms, desk: Desk, now: int) -> Commitment:
    """The terms, checked against the tables, with their defaults filled in."""
    network, release_before_s = desk.network, round(asked.release_hours * HOUR)
    start = now + release_before_s
    if asked.start is not None:
        origin = network.locations.get(asked.origin)
        start = start_time(asked.start, origin.timezone if origin else None, now, "start")
    line = Line(asked.equipment, asked.containers, asked.weight_t, 0.0)
    try:
        usual = judge(
            desk.decide, Order(asked.origin, asked.destination, start, [line], asked.cargo_class), now
        )
    except Problem as problem:
        problem.field = (problem.field or "").removeprefix("cargo.0.")
        raise
    if asked.service is not None and all(call.service != asked.service for call in network.calls):
        detail = f"There is no service {asked.service!r}."
        raise Problem(422, "unknown_service", detail, "service", "Use one from the `schedule` table.")
    return Commitment(
        *(asked.origin, asked.destination, asked.equipment, usual.cargo_class, asked.containers),
        *(float(usual.weights_t[0]), start, asked.weeks, release_before_s, asked.service),
    )


def require_schedule(weeks: Sequence[Placed]) -> None:
    """A blank week inside a contract is skipped, but a schedule that stops short would shorten it unseen."""
    served = [week.week for week in weeks if week.reason not in ("no_route", "past_cutoff")]
    if not served:
        detail = "The lane has no sailing in those weeks that is still to be released."
        raise Problem(422, "no_route", detail, "start", "Check the lane, `service` and `release_hours`.")
    if served[-1] < len(weeks):
        detail = f"The schedule has no sailing for the lane after week {served[-1]} of the {len(weeks)}."
        raise Problem(422, "beyond_schedule", detail, "weeks", "Ask for fewer weeks, or extend the schedule.")


def sign(txn: Txn, asked: ContractRequest, settings: Settings) -> Json:
    terms = terms_of(asked, txn.desk, txn.now)
    weeks = place(txn.desk, terms, txn.now)
    require_schedule(weeks)
    if full := [{"week": w.week, "reason": w.reason} for w in weeks if w.reason in ("no_space", "closed")]:
        detail = f"No open sailing has room for the allotment in {len(full)} of the weeks. Nothing is signed."
        mend = "Ask for fewer containers, or for other weeks."
        raise Problem(409, "allotment_refused", detail, "containers", mend, weeks=full)
    contract_id = new_id("ct")
    contract = Contract(
        seq=txn.seq + 1,
        id=contract_id,
        account=asked.account,
        customer=asked.customer,
        reference=asked.reference,
        origin=terms.origin,
        destination=terms.destination,
        cargo_class=terms.cargo_class,
        equipment=terms.equipment,
        containers=terms.containers,
        weight_t=terms.weight_t,
        rate=Decimal(str(asked.rate)),
        currency=settings.currency,
        service=terms.service,
        start=terms.start,
        weeks=terms.weeks,
        release_hours=asked.release_hours,
        signed_at=txn.now,
    )
    txn.insert(db.contracts.contracts, db.contracts.CODEC.row(contract))
    # Each sailing is a subject of its own, so that losing one call costs only that week's space.
    for week, sailing, _ in weeks:
        if sailing is not None:
            hold, subject = allotment(terms, sailing.id, txn.network, txn.now), f"{contract_id}.{week}"
            row = Allotment(
                id=subject,
                contract=contract_id,
                week=week,
                itinerary=sailing_json(sailing),
                gross_kg=hold.gross_kg,
            )
            txn.insert(db.contracts.allotments, db.contracts.ALLOTMENT_CODEC.row(row))
            data = {"id": subject, "contract": contract_id, "available": hold.containers}
            txn.record("allotment.held", subject, data, asked.account, [hold], new=True)
    return _announce(txn, "contract.signed", contract_id)


def end(txn: Txn, contract_id: str, if_match: str | None) -> Json:
    contract = db.contracts.get(txn.connection, contract_id)
    if contract is None:
        raise not_found("contract", contract_id)
    shown = contract_json(contract, txn.network, txn.now)
    etags.require_match(if_match, etags.of(shown))
    if contract.ended_at is not None:
        return shown
    for row in contract.allotments:
        if hold := hold_of(row):
            due = release_time(hold, txn.network) or txn.now
            release(txn, row.id, contract.account, min(due, txn.now))
    db.contracts.mark_ended(txn.connection, contract_id, txn.now)
    return _announce(txn, "contract.ended", contract_id)


def _announce(txn: Txn, kind: str, contract_id: str) -> Json:
    contract = db.contracts.get(txn.connection, contract_id)
    assert contract is not None
    shown = contract_json(contract, txn.network, txn.now)
    txn.record(kind, contract_id, shown, contract.account)
    return shown
