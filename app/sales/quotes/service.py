"""Giving a quote, and using it up. Both run under the ledger lock, so a quote is used once."""

from dataclasses import replace

from sqlalchemy import Connection

import db.quotes
from app.core.keys.roles import Principal
from app.core.ledger.txn import Txn
from app.kit.ids import new_id
from app.kit.problems import Problem
from app.kit.settings import Settings
from app.kit.times import iso, iso_or_none
from app.sales.orders.answers import Json, plan_json, sailing_json, substitutes_json
from app.sales.orders.bills import in_currency, itemised
from app.sales.orders.pricing import pricing_of, rates_at_home
from app.sales.orders.requests import box_options, freight_of, judge, known_customer, order_of
from app.sales.orders.schemas import Explained
from app.sales.quotes.schemas import QuoteRequest
from db.bookings import Booking
from db.quotes import Quote, QuotedLine, QuotedOffer
from db.records import plain
from engine.base.clock import HOUR
from engine.carrier.network import Network
from engine.carrier.orders import Order

_OFFERED = ("itinerary", "rates", "freight", "charges", "home_freight", "substitutes")  # for agents
RECENT_EVENTS = 10  # after more, it is other requests that move the price


def order_to_quote(txn: Txn, asked: QuoteRequest, principal: Principal | None) -> Order:
    order = order_of(asked.as_shipment(), txn.network, txn.now)
    order = order._replace(customer=known_customer(principal, asked.customer))
    # Prices do not depend on the rate, but the desk wants one for a lane that has no list price.
    return order._replace(lines=[line._replace(rate=0.0) for line in order.lines], waive_floor=True)


def give(
    txn: Txn, asked: QuoteRequest, account: str | None, settings: Settings, principal: Principal | None = None
) -> Quote:
    order = order_to_quote(txn, asked, principal)
    decision = judge(txn.desk.decide, order, txn.now)
    offers = txn.desk.offers(order, txn.now)
    pricing = pricing_of(txn.network, settings.currency, order, asked.currency)
    pricing, named = rates_at_home(pricing, [(line.equipment, line.rate) for line in asked.cargo])
    for offer in offers:  # refuses a freight too large to book
        freight_of(
            [
                line.model_copy(update={"rate": rate})
                for line, rate in zip(asked.cargo, offer.rates, strict=True)
            ]
        )
    quote = Quote(
        seq=txn.seq + 1,
        id=new_id("qt"),
        account=account,
        customer=asked.customer,
        reference=asked.reference,
        origin=order.origin,
        destination=order.destination,
        cargo_class=decision.cargo_class,
        ready=order.ready,
        arrive_by=order.arrive_by,
        cargo=[
            QuotedLine(
                equipment=line.equipment,
                containers=line.containers,
                weight_t=float(weight_t),
                rate=rate,
                shipper_owned=line.shipper_owned,
                **box_options(line),
            )
            for line, weight_t, rate in zip(asked.cargo, decision.weights_t, named, strict=True)
        ],
        offers=[
            QuotedOffer(
                itinerary=sailing_json(offer.itinerary),
                rates=[round(float(rate), 4) for rate in offer.rates],
                floors=[round(float(floor), 4) + 0.0 for floor in offer.floors],
                **substitutes_json(offer.given),
            )
            for offer in offers
        ],
        reason=None if offers else decision.reason or "no_price",
        currency=asked.currency or settings.currency,
        pricing=pricing,
        plan=plan_json(decision, txn, settings),
        quoted_at=txn.now,
        expires_at=txn.now + max(round(settings.quote_hours * HOUR), 1),
    )
    txn.insert(db.quotes.quotes, db.quotes.CODEC.row(quote))
    txn.record("quote.given", quote.id, quote_json(quote, txn.now), account)
    return quote


def asks_again(
    connection: Connection, asked: QuoteRequest, account: str | None, network: Network, seq: int, now: int
) -> bool:
    """Whether the same was just quoted, and that quote is still live."""
    try:
        order = order_of(asked.as_shipment(), network, now)
    except Problem:
        return False
    lane, name = (order.origin, order.destination), order.cargo_class or network.terms.default_class
    shipment = db.quotes.shipment_of(
        (*lane, name, account, asked.customer, asked.reference),
        order.ready,
        ((line.equipment, line.containers) for line in order.lines),
    )
    recent = db.quotes.asks_after(connection, seq - RECENT_EVENTS, lane)
    last = next((ask for ask in recent if ask.shipment == shipment), None)
    return last is not None and last.booking is None and now < last.expires_at


def use_up(txn: Txn, quote: Quote, booking: Booking) -> None:
    taken = [offer.itinerary["id"] for offer in quote.offers].index(booking.itinerary)
    db.quotes.use(txn.connection, quote.seq, booking.id, taken)
    used = replace(quote, booking=booking.id, taken_offer=taken)
    txn.record("quote.used", quote.id, quote_json(used, txn.now), quote.account)


def quote_json(quote: Quote, now: int) -> Json:
    answer = {
        "id": quote.id,
        "account": quote.account,
        "customer": quote.customer,
        "reference": quote.reference,
        "origin": quote.origin,
        "destination": quote.destination,
        "class": quote.cargo_class,
        "currency": quote.currency,
        "status": "used" if quote.booking else "expired" if now >= quote.expires_at else "live",
        "ready": iso(quote.ready),
        "arrive_by": iso_or_none(quote.arrive_by),
        "cargo": plain(quote.cargo),
        "offers": [_offer_json(quote, offer) for offer in quote.offers],
        "reason": quote.reason,
        "plan": quote.plan,
        "quoted_at": iso(quote.quoted_at),
        "expires_at": iso(quote.expires_at),
        "booking": quote.booking,
    }
    return in_currency(answer, quote.pricing, quote.cargo)


def _offer_json(quote: Quote, offer: QuotedOffer) -> Json:
    freight = sum(rate * line.containers for rate, line in zip(offer.rates, quote.cargo, strict=True))
    return itemised({**plain(offer), "freight": round(freight, 4)}, quote.pricing, quote.cargo, offer.rates)


def quote_shown_to(principal: Principal, answer: Json) -> Json:
    if principal.role != "agent":
        return answer
    offers = [{name: offer[name] for name in _OFFERED if name in offer} for offer in answer["offers"]]
    shown = {name: value for name, value in answer.items() if name not in Explained.model_fields}
    return {**shown, "offers": offers}
