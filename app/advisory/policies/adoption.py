"""Carries out a policy's advice in one write: its moves, supply orders and prices, or none of them."""

from typing import Any

import db.policies
from app.advisory.policies.advice import digest, orders_of, show_piece, show_price
from app.advisory.policies.service import Consultation, show_decision, state_of
from app.core.ledger.txn import Txn
from app.empties.moves import service as moves
from app.empties.moves.schemas import MoveOrder
from app.empties.supply import service as supply
from app.empties.supply.schemas import SupplyRequest
from app.kit.problems import Problem
from app.operations.tables.list_prices import set_list_prices
from engine.desk.live import Live
from engine.sources.advice import Supply
from engine.sources.source import Json


def adopt(txn: Txn, asked: Consultation, token: str | None) -> Json:
    """`token` is that of the advice that the caller saw. Without one, today's is adopted unseen."""
    model, name = asked.row["model"], asked.row["name"]
    if asked.basis is None:
        raise no_source()
    last, token = db.policies.last_adoption(txn.connection, model, name), token or asked.token
    if last and last["data"]["adopted"]["token"] == token:
        return {**last["data"]["adopted"], "repeated": True}
    if (last["seq"] if last else 0) != asked.last_adoption_seq:
        raise _changed("Other advice of this policy was adopted meanwhile.")
    if token != asked.token:
        raise _changed("The advice is no longer what was shown.", decision=show_decision(asked))

    prices = [each for each in asked.counsel.prices if each.price.valid_to > txn.now]
    prices = [
        each._replace(price=each.price._replace(valid_from=max(each.price.valid_from, txn.now)))
        for each in prices
    ]
    pieces = orders_of(asked.counsel)
    adopted = {
        **{key: asked.row[key] for key in ("model", "name", "version")},
        "token": token,
        **_order(txn, asked),
        "prices": [*map(show_price, prices)],
    }
    values = [each.plan_value or 0.0 for each in pieces] + [each.plan_value or 0.0 for each in prices]
    adopted["plan_value"] = round(sum(values), 2) + 0.0 if txn.plan else None
    if pieces or prices:
        # If the model is next asked in the state that these orders leave, it is being asked the same again.
        left = state_of(
            model, asked.basis, asked.given, Live(txn.position, txn.now, txn.desk if txn.plan else None)
        )
        if prices:
            set_list_prices(txn, [each.price for each in prices])
        ordered = pieces or asked.adopted_at is not None
        data = {"adopted": adopted, "leaves": digest([asked.row["id"], left]) if ordered else None}
        txn.record("policy.adopted", f"{model}/{name}", data)
    return {**adopted, "repeated": False}


def no_source() -> Problem:
    detail = "The policy was solved from figures of its own, so it has no advice for your bookings."
    hint = "Put it with a `source` in place of a `problem`."
    return Problem(409, "no_source", detail, mend="Make one from your tables.", hint=hint)


def _order(txn: Txn, asked: Consultation) -> Json:
    ordered: Json = {"moves": [], "supply_orders": []}
    reference = f"{asked.row['model']}/{asked.row['name']}"[:100]
    for piece in orders_of(asked.counsel):
        body = {**show_piece(piece)["body"], "reference": reference}
        try:
            if isinstance(piece.advice, Supply):
                ordered["supply_orders"].append(supply.order(txn, SupplyRequest.model_validate(body)))
            else:
                ordered["moves"].append(moves.order(txn, MoveOrder.model_validate(body)))
        except Problem as refusal:
            raise _changed(f"The ledger has moved on. {refusal.detail}", cause=refusal.code) from refusal
    return ordered


def _changed(detail: str, **extra: Any) -> Problem:
    mend = "Nothing was carried out. Look at the new advice, and adopt that."
    return Problem(409, "advice_changed", detail, "token", mend, "Send the new advice's `token`.", **extra)
