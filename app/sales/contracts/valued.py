"""Holds a signing to the valuation that it cites."""

from collections.abc import Sequence

import orjson

import db.jobs
from app.core.ledger.txn import Txn
from app.kit.problems import Problem
from app.kit.responses import dumps
from app.sales.contracts.schemas import ContractRequest
from app.sales.orders.answers import Json
from engine.carrier.position import Position
from engine.pricing.commitment import Commitment
from engine.pricing.contracts import Placed


def valuation_parameters(terms: Commitment, rate: float | None, utilisation: float) -> Json:
    return {"terms": terms._asdict(), "rate": rate, "utilisation": utilisation}


def booked_teu(position: Position, weeks: Sequence[Placed]) -> float:
    """On the fullest leg of each week's sailings, summed: the cargo that the allotments compete with."""
    legs = ([leg for each in week.sailings for leg in position.network.legs_of(each.id)] for week in weeks)
    return round(sum(float(position.booked[own, 0].max(initial=0)) for own in legs), 2)


def require_as_valued(
    txn: Txn, asked: ContractRequest, terms: Commitment, weeks: Sequence[Placed], confirm: bool
) -> None:
    if asked.valuation is None:
        return
    job = db.jobs.get(txn.connection, asked.valuation)
    if job is None or job["kind"] != "valuation" or job["status"] != "succeeded":
        detail = f"There is no finished valuation {asked.valuation!r}."
        raise Problem(422, "unknown_valuation", detail, "valuation", "Value the contract first.")
    if confirm:
        return
    valued, causes = job["result"], []
    if orjson.loads(dumps(valuation_parameters(terms, asked.rate, asked.utilisation))) != job["parameters"]:
        causes.append("its terms have changed")
    if valued["plan"] != txn.plan_id:
        causes.append("another plan has started to serve")
    sailings = [week.sailings[0].id if week.sailings else None for week in weeks]
    if sailings != [week["itinerary"] and week["itinerary"]["id"] for week in valued["weeks"]]:
        causes.append("its sailings have changed")
    elif "booked_teu" in valued and (
        more := round(booked_teu(txn.position, weeks) - valued["booked_teu"], 2)
    ):
        causes.append(f"its sailings have {abs(more):,g} TEU {'more' if more > 0 else 'less'} booked")
    if causes:
        detail = f"Since the contract was valued, {' and '.join(causes)}. Nothing is signed."
        raise Problem(409, "valuation_stale", detail, "confirm", "Value it again, or sign it all the same.")
