"""Taking and cancelling bookings. Each function runs under the ledger lock."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any, TypedDict

from msgspec import UNSET, UnsetType

import db.bookings
import db.earnings
import db.folding
from app.core.earnings.rows import row_of
from app.core.keys.roles import Principal
from app.core.ledger.ledger import View
from app.core.ledger.txn import Txn
from app.kit import etags
from app.kit.ids import new_id, new_ordered_id
from app.kit.problems import Problem
from app.kit.settings import Settings
from app.sales.bookings import costing, referring
from app.sales.bookings.answers import booking_json, etag
from app.sales.bookings.cargo import as_stored, holds_by_line
from app.sales.contracts.allotments import redraw
from app.sales.decisions.cited import deal_for
from app.sales.orders.answers import Json, decision_json, verdict_json
from app.sales.orders.bills import in_currency
from app.sales.orders.deals import SPOT, Deal
from app.sales.orders.expectations import require_expected
from app.sales.orders.explanations import explained_economics, is_explained, refusal_json
from app.sales.orders.limits import OVER_LIMITS, Limits, limits_of
from app.sales.orders.pricing import as_judged, list_price
from app.sales.orders.refusals import refusal_in_words
from app.sales.orders.requests import freight_of, judge, known_customer, order_of, priced, visible
from app.sales.orders.schemas import CargoLine, Shipment, Terms
from app.sales.quotes.deal import Quoted
from app.sales.quotes.service import use_up
from db.bookings import BookedLine, Booking, Details
from db.pricing import Pricing
from engine.base.words import spoken, when
from engine.carrier.exchange import exact
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.orders import Decision, Itinerary, Order
from engine.carrier.terms import fee_owed

OPEN = ("confirmed", "disrupted")


class DecidedFields(TypedDict):
    """The fields of a booking that a decision sets."""

    mode: str
    origin: str
    destination: str
    cargo_class: str
    ready: int
    arrive_by: int | None
    decision: str
    reason: str | None
    itinerary: str | None
    pinned: bool
    details: Details
    list_prices: dict[str, float]


class CargoFields(TypedDict):
    """The fields of a booking that follow from its lines."""

    cargo: list[BookedLine]
    containers: int
    freight: Decimal


def book(
    txn: Txn, shipment: Shipment, account: str | None, settings: Settings, principal: Principal | None = None
) -> Booking:
    """Decide a request and store it, whether it is taken or not."""
    order, deal, pricing = _on_deal(txn, shipment, account, principal, settings)
    account, customer = deal.account if shipment.cites else account, shipment.customer or deal.customer
    limits = limits_of(principal, txn.position)
    advice, outcome = rule(txn, order, shipment, deal, limits)
    if shipment.refused:
        outcome = advice._replace(accepted=False)
    holds = deal.holds(txn.desk, order, outcome, txn.now) if outcome.accepted else []
    cargo = [  # a quote may have refused substitutes for it
        asked if line.allow_substitutes else asked.model_copy(update={"allow_substitutes": False})
        for asked, line in zip(shipment.cargo, order.lines, strict=True)
    ]
    at_list = [line.rate is None and not deal.has_own_rates for line in shipment.cargo]
    loaded = cargo_fields(priced(cargo, outcome), holds_by_line(cargo, holds), at_list)
    booking = Booking(
        seq=txn.seq + 1,
        id=new_ordered_id("bk"),
        version=1,
        status="confirmed" if outcome.accepted else "rejected",
        account=account,
        customer=customer,
        reference=shipment.reference,
        quote=shipment.quote,
        contract=deal.contract_id,
        requested_at=txn.now,
        updated_at=txn.now,
        **decided_fields(txn, order, shipment, advice, outcome, settings),
        **loaded,
        costs=costing.decided(txn, shipment, advice, outcome, loaded["cargo"]),
        pricing=as_judged(pricing, order, outcome),
    )
    if shipment.refused:
        booking = replace(booking, decision="reject", reason="refused")
    if shipment.expect is not None:
        require_expected(shipment.expect, booking_json(with_charges(booking), txn.network))
    if shipment.refer and outcome.reason in OVER_LIMITS:
        return _referred(txn, booking, referring.request_json(txn, order, outcome, limits, settings))
    booking = create(txn, booking, f"booking.{booking.status}", holds)
    if holds and isinstance(deal, Quoted):
        use_up(txn, deal.quote, booking)
    if holds and deal.contract_id:
        redraw(txn, deal.contract_id, [], holds)
    return booking


def _referred(txn: Txn, refused: Booking, request: Json) -> Booking:
    referral_id = new_id("rf")
    referring.refer(txn, referral_id, refused, refused.reason or "", request)
    details = replace(refused.details, referral=referral_id)
    booking = replace(refused, seq=txn.seq + 1, status="referred", details=details)
    return create(txn, booking, "booking.referred", [])


def turn_away(txn: Txn, referred: Booking) -> Booking:
    """Its referral came to nothing, so it ends as it would have without one."""
    return revise(txn, replace(referred, status="rejected"), "booking.rejected", None)


def explain(
    txn: Txn, shipment: Shipment, account: str | None, principal: Principal, settings: Settings
) -> Json:
    """What `?explain=true` sets in a booking's answer. Call it before `book`; it stores nothing."""
    order, deal, pricing = _on_deal(txn, shipment, account, principal, settings)
    limits, in_full = limits_of(principal, txn.position), is_explained(principal, True)
    advice, outcome = rule(txn, order._replace(explain=in_full), shipment, deal, limits)
    fields: Json = {}
    if not advice.accepted:
        fields["refusal"] = refusal_in_words(txn.desk, deal, limits, [order], advice, txn.now)
    if not in_full:
        return fields
    fields |= in_currency(refusal_json(txn.desk, deal, order, advice, txn.now), pricing, order.lines)
    if shipment.mode == "record":
        fields["advice"] = {**verdict_json(advice), "economics": explained_economics(txn.network, advice)}
    return {**fields, "economics": explained_economics(txn.network, outcome)}


def _on_deal(
    txn: Txn, shipment: Shipment, account: str | None, principal: Principal | None, settings: Settings
) -> tuple[Order, Deal, Pricing | None]:
    network = txn.network
    order, deal = order_of(shipment, network, txn.now), SPOT
    if shipment.cites or account in txn.matching:
        deal = deal_for(txn.connection, shipment, account, network, txn.now)
    pricing, order = deal.priced(network, settings.currency, order, shipment.currency)
    order = judge(deal.complete, order, txn.now)
    customer = known_customer(principal, shipment.customer or deal.customer)
    return order if customer == order.customer else order._replace(customer=customer), deal, pricing


def rule(txn: Txn, order: Order, terms: Terms, deal: Deal, limits: Limits) -> tuple[Decision, Decision]:
    """The desk's advice, and what is done. They differ only for what was already agreed elsewhere."""
    desk = txn.desk
    advice = judge(partial(limits.decide, deal, desk), order, txn.now)
    if terms.mode != "record":
        return advice, advice
    lines = [
        line._replace(allow_substitutes=False) for line in order.lines
    ]  # its boxes were chosen there too
    return advice, judge(partial(deal.force, desk), order._replace(lines=lines), txn.now)


def decided_fields(
    txn: Txn, order: Order, terms: Terms, advice: Decision, outcome: Decision, settings: Settings
) -> DecidedFields:
    shown = decision_json(outcome, txn, settings)
    details = Details(
        itinerary=shown["itinerary"],
        economics=shown["economics"],
        currency=shown["currency"],
        alternatives=shown["alternatives"],
        plan=shown["plan"],
        advice=verdict_json(advice) if terms.mode == "record" else UNSET,
        override={"reason": terms.override.reason} if terms.override else UNSET,
    )
    return {
        "mode": terms.mode,
        "origin": order.origin,
        "destination": order.destination,
        "cargo_class": outcome.cargo_class,
        "ready": order.ready,
        "arrive_by": order.arrive_by,
        "decision": "accept" if advice.accepted else "reject",
        "reason": advice.reason,
        "itinerary": outcome.itinerary.id if outcome.itinerary else None,
        "pinned": order.itinerary is not None,
        "details": details,
        "list_prices": _list_prices(txn.network, order, outcome.cargo_class),
    }


def _list_prices(network: Network, order: Order, cargo_class: str) -> dict[str, float]:
    """Kept, because a booking at the carrier's own price tells nothing of the market's."""
    found = {}
    for line in order.lines:
        product = (order.origin, order.destination, line.equipment, cargo_class)
        if price := list_price(network, product, order.ready):
            found[line.equipment] = price
    return found


def cargo_fields(
    cargo: Sequence[CargoLine], by_line: Sequence[Sequence[Hold]], at_list: Sequence[bool | UnsetType]
) -> CargoFields:
    return {
        "cargo": [as_stored(*line) for line in zip(cargo, by_line, at_list, strict=True)],
        "containers": sum(line.containers for line in cargo),
        "freight": freight_of(cargo),
    }


def cancel(
    txn: Txn, booking_id: str, principal: Principal, if_match: str | None = None, max_fee: float | None = None
) -> Booking:
    booking = fetch(txn, booking_id, principal, if_match)
    if booking.status == "cancelled":
        return booking
    if booking.status == "referred":
        referring.close_waiting(txn, booking, "withdrawn")
        return turn_away(txn, booking)
    require_open(booking)
    require_unsailed(txn, booking)
    cancelled = replace(with_fee(booking, txn.network, txn.now), status="cancelled", cancelled_at=txn.now)
    if max_fee is not None and (shown := booking_json(cancelled, txn.network))["fee"] > max_fee:
        detail = f"Cancelling now owes {shown['fee']:,.2f} {shown['currency']}, so the booking stands."
        raise Problem(409, "fee_too_high", detail, "max_fee", "Cancel again to accept that fee.")
    return revise_for_customer(txn, cancelled, "booking.cancelled", [])


def with_fee(booking: Booking, network: Network, cancelled_at: int | None) -> Booking:
    """With what it owes for cancelling then, or for a no-show. Nothing, if the carrier took its sailing."""
    cargo_class, sailing = network.classes.get(booking.cargo_class), sailing_of(booking, network)
    if booking.status == "disrupted" or booking.details.rolled or not (cargo_class and sailing):
        return booking
    each = fee_owed(cargo_class, 0 if cancelled_at is None else sailing.departure - cancelled_at)
    return replace(
        booking, details=replace(booking.details, fee=round(each * booking.containers, 4) or UNSET)
    )


def create(txn: Txn, booking: Booking, kind: str, holds: Sequence[Hold]) -> Booking:
    """Store the first version of a booking, with its event."""
    booking = with_charges(booking)
    row = db.bookings.CODEC.row(booking)
    txn.insert(db.bookings.bookings, row)
    txn.insert(db.earnings.earnings, row_of(booking, txn.network))
    txn.record(kind, booking.id, _state(row), booking.account, holds, new=True)
    return booking


def with_charges(booking: Booking) -> Booking:
    """The charges on a booking as a whole stay, whatever happens to its lines."""
    if booking.pricing is None:
        return booking
    freight = freight_of(booking.cargo) + exact(booking.pricing.added)
    return booking if freight == booking.freight else replace(booking, freight=freight)


def revise(txn: Txn, booking: Booking, kind: str, holds: Sequence[Hold] | None) -> Booking:
    """Store a changed booking as its next version, with its event."""
    if holds is not None:  # an amendment that waits was to the booking as it stood
        referring.close_waiting(txn, booking, "lapsed")
    booking = replace(with_charges(booking), version=booking.version + 1, updated_at=txn.now)
    with db.folding.restating_booking(txn.connection, booking.seq):
        db.bookings.update(txn.connection, booking)
        db.earnings.replace_row(txn.connection, row_of(booking, txn.network))
    txn.record(kind, booking.id, _state(db.bookings.CODEC.row(booking)), booking.account, holds)
    return booking


def revise_for_customer(txn: Txn, booking: Booking, kind: str, holds: Sequence[Hold] | None) -> Booking:
    """Revise, and settle with the contract. Space that the carrier itself takes away is not given back."""
    if booking.contract is None or holds is None:
        return revise(txn, booking, kind, holds)
    before = txn.holds_of(booking.id)
    revised = revise(txn, booking, kind, holds)
    redraw(txn, booking.contract, before, holds)
    return revised


def fetch(txn: Txn, booking_id: str, principal: Principal, if_match: str | None) -> Booking:
    booking = visible("booking", db.bookings.get(txn.connection, booking_id), booking_id, principal)
    if if_match is not None:
        etags.require_match(if_match, etag(booking_json(booking, txn.network)))
    return booking


def require_open(booking: Booking) -> None:
    if booking.status == "referred":
        detail = "The booking waits for a planner, so it cannot change."
        raise Problem(409, "booking_referred", detail, mend="Wait, or cancel it and book again.")
    if booking.status not in OPEN:
        detail = f"The booking is {spoken(booking.status)}, so it can no longer change."
        raise Problem(409, "booking_closed", detail, mend="Make a new booking.")


def require_unsailed(txn: Txn | View, booking: Booking) -> None:
    if booking.details.afloat:
        mend = "A roll plan finds it a way on from its next port."
        raise Problem(409, "already_sailed", "The cargo has sailed, and sailed legs are fixed.", mend=mend)
    itinerary = sailing_of(booking, txn.network) if booking.status == "confirmed" else None
    if itinerary is not None and itinerary.departure <= txn.now:
        detail = f"The cargo left at {when(itinerary.departure)}, and sailed legs are fixed."
        raise Problem(409, "already_sailed", detail, mend="Only its customer and reference can still change.")


def sailing_of(booking: Booking, network: Network) -> Itinerary | None:
    """Its itinerary at today's times, if it has one and the schedule still has its calls."""
    return network.itinerary(booking.itinerary) if booking.itinerary else None


def _state(row: dict[str, Any]) -> dict[str, Any]:
    # Four decimals always, as the freight reads back from its column.
    return {**row, "freight": f"{row['freight']:.4f}"}
