"""Prices and decides a translated booking request, through the same code as any other."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from sqlalchemy import Connection

import db.contracts
from app.core.keys.roles import Principal
from app.core.ledger.txn import Txn
from app.core.snapshot.contracts import commitment
from app.edge.dcsa.booking_schemas import BookingOptions, CreateBooking
from app.edge.dcsa.charges import with_dcsa_charges
from app.edge.dcsa.shipments import Translation, translate
from app.kit import times
from app.kit.problems import Problem
from app.kit.settings import Settings
from app.sales.bookings import service
from app.sales.bookings.answers import booking_json
from app.sales.contracts.matching import matched_deal
from app.sales.decisions.cited import cited_deal
from app.sales.orders.answers import Json
from app.sales.orders.bills import itemised
from app.sales.orders.deals import Deal
from app.sales.orders.limits import limits_of
from app.sales.orders.pricing import as_judged
from app.sales.orders.requests import judge, known_customer, order_of
from app.sales.orders.schemas import Shipment
from app.workbook.faults import show
from engine.base.clock import WEEK
from engine.carrier.network import Network
from engine.carrier.orders import Decision
from engine.carrier.terms import delay_cost
from engine.desk.desk import Desk

_CONTRACT_FIELD = "serviceContractReference"


class Priced(NamedTuple):
    cites: dict[str, str]  # a shipment's `quote` or `contract`; empty for the tariff
    deal: Deal


def price(
    connection: Connection,
    request: CreateBooking,
    translation: Translation,
    account: str | None,
    network: Network,
    now: int,
) -> Priced:
    quote_field = request.given("extendedContractQuotationReference", "contractQuotationReference")
    translation.fields |= {"quote": quote_field or "", "contract": _CONTRACT_FIELD}
    if quote_field and request.serviceContractReference:
        detail = "A request cites a quotation or a service contract, not both."
        raise Problem(422, "invalid_request", detail, quote_field, "Leave one of them out.")
    cites = {"quote": getattr(request, quote_field)} if quote_field else {}
    reference = request.serviceContractReference
    if reference and (contract := _contract(connection, reference, translation.choices[0], account)):
        cites = {"contract": contract}
    if not cites:
        deal = matched_deal(connection, translation.choices[0], account, network, now)
        if reference:
            instead = f"contract {deal.contract_id}" if deal.contract_id else "the tariff"
            detail = f"No contract {show(reference)} covers this lane and equipment, so {instead} applies."
            translation.note(_CONTRACT_FIELD, "unknown_contract", detail)
        return Priced({"contract": deal.contract_id} if deal.contract_id else {}, deal)
    return Priced(
        cites, cited_deal(connection, translation.choices[0].model_copy(update=cites), account, network, now)
    )


def _contract(connection: Connection, reference: str, shipment: Shipment, account: str | None) -> str | None:
    """A service contract may be stored as several contracts, for its lanes, equipment and periods."""
    if db.contracts.headers(connection, {"id": reference, "account": account}):
        return reference
    named = db.contracts.headers(
        connection, {"reference": reference, "account": account, "class": shipment.cargo_class}
    )
    types = {line.equipment for line in shipment.cargo}
    rows = [
        row
        for row in named
        if (shipment.origin, shipment.destination) in commitment(row).lanes
        and types & commitment(row).types.keys()
    ]
    if len({row.account for row in rows}) > 1:
        detail = f"Several accounts have a contract {show(reference)}."
        raise Problem(422, "invalid_request", detail, "account", "Add `?account=` to the address.")
    ready = times.parse(shipment.ready) if shipment.ready else 0

    def distance(row: db.contracts.Contract) -> tuple[bool, int, int]:
        outside_s = max(row.start - ready, ready - (row.start + row.weeks * WEEK - 1), 0)
        return row.ended_at is not None, outside_s, len(types - commitment(row).types.keys())

    return min(rows, key=distance).id if rows else None


def choose(
    translation: Translation, priced: Priced, desk: Desk, principal: Principal, now: int
) -> tuple[Shipment, Decision]:
    """The accepted choice with the lowest floor (on a quote, price) and delay; else the nearest miss."""
    judged, problems, limits = [], [], limits_of(principal, desk.position)
    for choice in translation.choices:
        shipment = choice.model_copy(update=priced.cites)
        try:
            order = judge(priced.deal.complete, order_of(shipment, desk.network, now), now)
            order = order._replace(
                customer=known_customer(principal, shipment.customer or priced.deal.customer)
            )
            judged.append((shipment, judge(partial(limits.decide, priced.deal, desk), order, now)))
        except Problem as problem:  # such as a sailing that the quote does not offer
            problems.append(problem)
    if not judged:
        raise problems[0]

    def rank(entry: tuple[Shipment, Decision]) -> tuple[bool, bool, float]:
        shipment, decision = entry
        floor = decision.economics.floor if decision.economics else float("inf")
        cost = decision.freight if "quote" in priced.cites else floor
        if decision.accepted and decision.itinerary:
            containers, terms = sum(line.containers for line in shipment.cargo), desk.network.terms
            cost += delay_cost(
                terms.cargo_class(decision.cargo_class), containers, decision.itinerary.arrival - now
            )
        return not decision.accepted, decision.reason in ("no_route", "no_allotment"), round(cost, 2)

    return min(judged, key=rank)


def itemise(
    answer: Json,
    shipment: Shipment,
    decision: Decision,
    deal: Deal,
    network: Network,
    currency: str | None,
    now: int,
) -> Json:
    """The answer of `choose`, with its charges. A DCSA request names no rate."""
    pricing, order = deal.priced(network, answer["currency"], order_of(shipment, network, now), currency)
    return itemised(answer, as_judged(pricing, order, decision), order.lines, decision.rates)


def book(
    txn: Txn,
    request: CreateBooking,
    options: BookingOptions,
    account: str | None,
    principal: Principal,
    settings: Settings,
) -> tuple[Json, Json]:
    """The stored booking, and what a DCSA caller gets besides."""
    translation = translate(request, options, txn.network, txn.now)
    with in_dcsa_terms(translation):
        priced = price(txn.connection, request, translation, account, txn.network, txn.now)
        shipment, _ = choose(translation, priced, txn.desk, principal, txn.now)
        shipment = shipment.model_copy(update={"currency": options.currency, "refer": options.refer})
        booking = service.book(txn, shipment, account, settings, principal)
    return with_dcsa_charges(booking_json(booking, txn.network), request), {
        "carrierBookingRequestReference": booking.id,
        "carrierBookingReference": booking.id if booking.status == "confirmed" else None,
        "bookingStatus": "RECEIVED" if booking.status == "referred" else booking.status.upper(),
        **reading_json(translation, priced),
    }


def reading_json(translation: Translation, priced: Priced) -> Json:
    notes = [note.model_dump() for note in translation.notes]
    return {"rate_source": next(iter(priced.cites), "tariff"), "warnings": notes}


@contextmanager
def in_dcsa_terms(translation: Translation) -> Iterator[None]:
    """Let a problem name the field that the caller sent."""
    try:
        yield
    except Problem as problem:
        problem.field = translation.fields.get(problem.field or "", problem.field)
        if problem.code == "no_list_price":
            problem.mend = "Cite a quote or a contract, or add the lane and equipment to the tariff."
        raise
