"""A quote's floors, taken apart."""

from app.core.ledger.txn import Txn
from app.sales.orders.answers import Json
from app.sales.orders.deals import SPOT
from app.sales.orders.explanations import explained_economics, refusal_json
from app.sales.orders.limits import NO_LIMITS
from app.sales.orders.refusals import refusal_in_words
from engine.carrier.orders import Decision, Order
from engine.desk.parts import REJECT_COST


def explained(txn: Txn, order: Order, quote: Json) -> Json:
    """`order` is that of `order_to_quote`."""
    desk, order = txn.desk, order._replace(explain=True)
    offers = []
    for offer in quote["offers"]:
        decision = desk.decide(order._replace(itinerary=offer["itinerary"]["id"]), txn.now)
        offers.append({**offer, "economics": explained_economics(txn.network, _as_quoted(decision))})
    remedy = refusal_json(desk, SPOT, order, desk.decide(order, txn.now), txn.now)
    if remedy["would_pass"]:
        remedy["would_pass"]["rates"] = [None] * len(order.lines)  # only a new quote prices them
    return {**quote, "offers": offers, **remedy}


def refusal(txn: Txn, order: Order) -> Json:
    """The field `refusal`, if no sailing within the cargo's wait can take it."""
    decision = txn.desk.decide(order, txn.now)
    if decision.accepted:
        return {}
    return {"refusal": refusal_in_words(txn.desk, SPOT, NO_LIMITS, [order], decision, txn.now)}


def _as_quoted(decision: Decision) -> Decision:
    """A price that is declined costs no `reject_cost`, so a quote's floor has no credit for it."""
    economics, parts = decision.economics, decision.explanation
    assert economics is not None and parts is not None
    amount = dict(parts.charges)[REJECT_COST]
    return decision._replace(
        economics=economics._replace(credit=economics.credit + amount, floor=economics.floor - amount),
        explanation=parts._replace(charges=[each for each in parts.charges if each.charge != REJECT_COST]),
    )
