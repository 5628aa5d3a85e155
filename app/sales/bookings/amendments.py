"""Amending a booking. Nothing is written until the amendment has passed."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from msgspec import UNSET

import db.contracts
from app.core.keys.roles import Principal
from app.core.ledger.txn import Txn
from app.kit.problems import Problem
from app.kit.settings import Settings
from app.sales.bookings import cargo, costing
from app.sales.bookings.cargo import Change
from app.sales.bookings.pricing import amendment_at_home, own_charges, repriced
from app.sales.bookings.schemas import Amendment
from app.sales.bookings.service import (
    cargo_fields,
    decided_fields,
    fetch,
    require_open,
    require_unsailed,
    revise_for_customer,
    rule,
    sailing_of,
)
from app.sales.contracts.deal import Contracted
from app.sales.orders.answers import decision_json, economics_json, shown_to, verdict_json
from app.sales.orders.bills import converted
from app.sales.orders.deals import SPOT, Deal
from app.sales.orders.requests import amended_order, freight_of, judge, known_customer, lines_of, priced
from db.bookings import Booking
from engine.carrier.charges import NOTHING
from engine.carrier.holds import Hold
from engine.carrier.orders import Decision, Order

Revision = tuple[Booking, list[Hold]]


class Refused(Exception):
    def __init__(self, decision: Decision) -> None:
        self.decision = decision


def amend(
    txn: Txn,
    booking_id: str,
    asked: Amendment,
    principal: Principal,
    if_match: str | None,
    settings: Settings,
) -> Booking:
    booking = fetch(txn, booking_id, principal, if_match)
    require_open(booking)
    stored, (booking, asked) = booking, amendment_at_home(booking, asked)
    try:
        amended, holds = _revision(txn, booking, asked, principal, settings) or (booking, None)
    except Refused as refusal:
        answer = shown_to(
            principal, converted(decision_json(refusal.decision, txn, settings), booking.pricing)
        )
        detail = f"The amendment is refused ({refusal.decision.reason}). The booking stands as it was."
        mend = "Ask for less, offer a higher rate, or take one of the `alternatives`."
        raise Problem(409, "amendment_refused", detail, mend=mend, **answer) from None
    if "customer" in asked.model_fields_set:
        amended = replace(amended, customer=asked.customer)
    if "reference" in asked.model_fields_set:
        amended = replace(amended, reference=asked.reference)
    if holds is None and amended == booking:
        return stored
    if holds is not None:
        amended = repriced(txn.network, booking, amended)
    return revise_for_customer(txn, amended, "booking.amended", holds)


def _revision(
    txn: Txn, booking: Booking, asked: Amendment, principal: Principal, settings: Settings
) -> Revision | None:
    """The amended booking and its holds, or None if the shipment itself stays as it is."""
    booked = [cargo.as_asked(line) for line in booking.cargo]
    changes = cargo.compare(booking.cargo, asked.cargo or booked)
    was = Order(
        *(booking.origin, booking.destination, booking.ready, (), booking.cargo_class),
        arrive_by=booking.arrive_by,
    )
    order = was._replace(origin=asked.origin or was.origin, destination=asked.destination or was.destination)
    order = amended_order(order, asked, txn.network, txn.now)
    disrupted = booking.status == "disrupted"
    rerouted = (
        order._replace(cargo_class=was.cargo_class, itinerary=None) != was
        or order.itinerary not in (None, booking.itinerary)
        or ("itinerary" in asked.model_fields_set and asked.itinerary is None and booking.pinned)
        or (
            disrupted
            and (bool({"ready", "itinerary"} & asked.model_fields_set) or any(c.added for c in changes))
        )
    )
    worse = order.cargo_class != was.cargo_class or any(change.worse for change in changes)
    if not (rerouted or worse) and [change.line for change in changes] == booked:
        return None
    require_unsailed(txn, booking)
    customer = asked.customer if "customer" in asked.model_fields_set else booking.customer
    order = order._replace(
        waive_floor=asked.override is not None, customer=known_customer(principal, customer)
    )
    held = txn.holds_of(booking.id)
    contract = db.contracts.get(txn.connection, booking.contract) if booking.contract else None
    deal = Contracted(contract, held if rerouted or worse else (), booking) if contract else SPOT
    if not (rerouted or worse):
        return _in_place(txn, booking, asked, order, changes, held, deal)
    if order.origin != was.origin or order.destination != was.destination:
        lines = asked.cargo or booked  # a rate left out of new cargo is the new lane's list price
    else:
        lines = [change.line for change in changes]
    order = judge(deal.complete, order._replace(lines=lines_of(lines)), txn.now)
    order = order._replace(booking_charges=own_charges(txn.network, booking, order))
    with txn.supposing(released=held):
        outcome = None
        if not (rerouted or disrupted):
            advice, outcome = rule(txn, _on_own_sailing(txn, booking, order), asked, deal)
            order = order._replace(itinerary=booking.itinerary) if booking.pinned else order
        if outcome is None or not (outcome.accepted or order.itinerary):
            advice, outcome = rule(txn, order._replace(ready=max(order.ready, txn.now)), asked, deal)
        if not outcome.accepted:
            raise Refused(outcome)
        holds = deal.holds(txn.desk, order, outcome, txn.now)
    fields = decided_fields(txn, order, asked, advice, outcome, settings)
    # A new decision replaces the details, but not the booking's past.
    past = booking.details
    rolled = past.rolled if fields["itinerary"] == booking.itinerary else UNSET
    fields["details"] = replace(
        fields["details"], split_from=past.split_from, actuals=past.actuals, rolled=rolled
    )
    loaded = cargo_fields(priced(lines, outcome), [[hold] for hold in holds])
    costs = costing.decided(txn, order, asked, advice, outcome, loaded["cargo"])
    amended = replace(booking, status="confirmed", costs=costs, **fields, **loaded)
    return costing.redecided(booking, amended), holds


def _in_place(
    txn: Txn,
    booking: Booking,
    asked: Amendment,
    order: Order,
    changes: Sequence[Change],
    held: Sequence[Hold],
    deal: Deal,
) -> Revision:
    """Keep what was booked, less any reductions, and judge only the containers added."""
    lines = [change.line for change in changes]
    agreed = judge(deal.complete, order._replace(lines=lines_of(lines)), txn.now).lines
    by_line = cargo.kept_holds(booking.cargo, held, changes)
    grown = [index for index, change in enumerate(changes) if change.added]
    details = booking.details
    if grown:
        added = [lines[index].model_copy(update={"containers": changes[index].added}) for index in grown]
        extra = [agreed[index]._replace(containers=changes[index].added) for index in grown]
        order = _on_own_sailing(txn, booking, order)._replace(
            lines=extra, arrive_by=None, booking_charges=NOTHING
        )
        with txn.supposing(released=held, posted=list(chain(*by_line))):
            try:
                advice, outcome = rule(txn, order, asked, deal)
            except Problem as problem:
                problem.field = _renumbered(problem.field, grown)
                raise
            if not outcome.accepted:
                raise Refused(outcome)
            holds = deal.holds(txn.desk, order, outcome, txn.now)
        added = priced(added, outcome)
        for index, line, hold in zip(grown, added, holds, strict=True):
            lines[index] = line.model_copy(update={"containers": lines[index].containers})
            by_line[index].append(hold)
        booking = replace(booking, **cargo_fields(lines, by_line))
        more = [cargo.as_stored(line, [hold]) for line, hold in zip(added, holds, strict=True)]
        booking = replace(booking, costs=costing.increased(txn, booking, order, asked, advice, outcome, more))
        increase = {"freight": float(freight_of(added)), "economics": economics_json(outcome)}
        details = replace(details, amendment=increase)
        if asked.override is not None:
            details = replace(details, override={"reason": asked.override.reason})
        if asked.mode == "record":
            details = replace(details, advice=verdict_json(advice))
    return replace(booking, details=details, **cargo_fields(lines, by_line)), list(chain(*by_line))


def _on_own_sailing(txn: Txn, booking: Booking, order: Order) -> Order:
    """Retiming may have brought the sailing ahead of `ready`; the booking is on it all the same."""
    itinerary = sailing_of(booking, txn.network)
    ready = min(order.ready, itinerary.departure) if itinerary else order.ready
    return order._replace(itinerary=booking.itinerary, ready=ready)


def _renumbered(field: str | None, indices: Sequence[int]) -> str | None:
    """Turn a field of the added lines into the same field of the amendment."""
    parts = (field or "").split(".")
    if len(parts) < 2 or parts[0] != "cargo":
        return field
    return ".".join(["cargo", str(indices[int(parts[1])]), *parts[2:]])
