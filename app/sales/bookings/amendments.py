"""Amending a booking. Nothing is written until the amendment has passed."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from msgspec import UNSET

import db.contracts
from app.core.keys.roles import Principal
from app.core.ledger.txn import Txn
from app.kit import previews
from app.kit.ids import new_id
from app.kit.problems import Problem
from app.kit.settings import Settings
from app.sales.bookings import cargo, costing, rates, referring
from app.sales.bookings.answers import booking_json, preview_of
from app.sales.bookings.cargo import Change
from app.sales.bookings.pricing import amendment_at_home, own_charges, repriced
from app.sales.bookings.rates import Rated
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
    with_charges,
)
from app.sales.contracts.deal import Contracted
from app.sales.orders.answers import (
    Json,
    decision_json,
    economics_json,
    itinerary_json,
    shown_to,
    verdict_json,
)
from app.sales.orders.bills import converted
from app.sales.orders.deals import SPOT, Deal
from app.sales.orders.limits import OVER_LIMITS, Limits, limits_of
from app.sales.orders.refusals import refusal_in_words
from app.sales.orders.requests import (
    about,
    amended_order,
    freight_of,
    judge,
    known_customer,
    lines_of,
    priced,
)
from db.bookings import Booking
from db.referrals import Referral
from engine.carrier.charges import NOTHING
from engine.carrier.holds import Hold
from engine.carrier.orders import Decision, Order

Revision = tuple[Booking, list[Hold], list[Rated]]

OUTCOME = "Its sailing, boxes or price"
_HINT = "`refusal` has what fits, and `alternatives` the other sailings."
_HINT_OVER_LIMITS = 'Add `"refer": true` to ask a planner.'


class Refused(Exception):
    def __init__(self, decision: Decision, order: Order, limits: Limits, words: Json) -> None:
        self.decision, self.order, self.limits, self.words = decision, order, limits, words


def amend(
    txn: Txn,
    booking_id: str,
    asked: Amendment,
    principal: Principal,
    if_match: str | None,
    settings: Settings,
    dry_run: bool = False,
    as_previewed: str | None = None,
) -> Booking | Referral:
    booking = fetch(txn, booking_id, principal, if_match)
    try:
        amended, holds = draft(txn, booking, asked, principal, limits_of(principal, txn.position), settings)
    except Refused as refusal:
        decision, is_over = refusal.decision, refusal.decision.reason in OVER_LIMITS
        preview = previews.token(decision.reason, itinerary_json(decision.itinerary), float(decision.freight))
        if is_over and asked.refer and not dry_run:
            previews.require_same(as_previewed, preview, OUTCOME)
            request = referring.request_json(txn, refusal.order, decision, refusal.limits, settings)
            body = asked.model_dump(mode="json", by_alias=True, exclude_unset=True, warnings=False)
            return referring.refer(txn, new_id("rf"), booking, decision.reason or "", request, body)
        pricing = amendment_at_home(booking, asked)[0].pricing
        answer = shown_to(principal, converted(decision_json(decision, txn, settings), pricing))
        if dry_run:
            answer = {**answer, "preview": preview}
        words, hint = refusal.words, _HINT_OVER_LIMITS if is_over else _HINT
        detail = f"{words['detail']} The booking stands as it was."
        raise Problem(
            409, "amendment_refused", detail, mend=words["mend"], hint=hint, refusal=words, **answer
        ) from None
    if as_previewed is not None:
        previews.require_same(as_previewed, preview_of(booking_json(amended, txn.network)), OUTCOME)
    return amended if dry_run else store(txn, booking, amended, holds)


def store(txn: Txn, stored: Booking, amended: Booking, holds: list[Hold] | None) -> Booking:
    return stored if amended is stored else revise_for_customer(txn, amended, "booking.amended", holds)


def draft(
    txn: Txn, stored: Booking, asked: Amendment, principal: Principal, limits: Limits, settings: Settings
) -> tuple[Booking, list[Hold] | None]:
    """The booking as it would be, and its holds if they change. Writes nothing, and raises Refused."""
    require_open(stored)
    booking, asked = amendment_at_home(stored, asked)
    amended, holds, lines = _revision(txn, booking, asked, principal, limits, settings) or (booking, None, [])
    if "customer" in asked.model_fields_set:
        amended = replace(amended, customer=asked.customer)
    if "reference" in asked.model_fields_set:
        amended = replace(amended, reference=asked.reference)
    if holds is None and amended == booking:
        return stored, None
    if holds is not None:
        amended = rates.with_outcomes(stored, repriced(txn.network, booking, amended), lines)
    return with_charges(amended), holds


def _revision(
    txn: Txn, booking: Booking, asked: Amendment, principal: Principal, limits: Limits, settings: Settings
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
    deal = Contracted(contract, txn.network, held if rerouted or worse else (), booking) if contract else SPOT
    if isinstance(deal, Contracted) and order.itinerary != booking.itinerary:
        order = deal.in_time(txn.network, order)
    rated = rates.rated(txn.network, booking, order, asked.cargo, changes)
    if not (rerouted or worse):
        return _in_place(txn, booking, asked, order, changes, rated, held, deal, limits)
    lines = [each.line for each in rated]
    limits = limits.amending(txn.position, held, None, rates.granted(txn.network, booking, order, rated))
    order = judge(deal.complete, order._replace(lines=lines_of(lines)), txn.now)
    order = order._replace(booking_charges=own_charges(txn.network, booking, order))
    with txn.supposing(released=held):
        outcome, forms = None, []
        if not (rerouted or disrupted):
            tried = _on_own_sailing(txn, booking, order)
            advice, outcome = rule(txn, tried, asked, deal, limits)
            forms.append(tried)
            order = order._replace(itinerary=booking.itinerary) if booking.pinned else order
        if outcome is None or not (outcome.accepted or order.itinerary):
            tried = order._replace(ready=max(order.ready, txn.now))
            advice, outcome = rule(txn, tried, asked, deal, limits)
            forms.append(tried)
        if not outcome.accepted:
            words = refusal_in_words(txn.desk, deal, limits, forms, outcome, txn.now)
            raise Refused(outcome, tried, limits, words)
        holds = deal.holds(txn.desk, order, outcome, txn.now)
    fields = decided_fields(txn, order, asked, advice, outcome, settings)
    # A new decision replaces the details, but not the booking's past.
    past = booking.details
    rolled = past.rolled if fields["itinerary"] == booking.itinerary else UNSET
    fields["details"] = replace(
        fields["details"],
        split_from=past.split_from,
        actuals=past.actuals,
        rolled=rolled,
        referral=past.referral,
    )
    loaded = cargo_fields(
        priced(lines, outcome), cargo.holds_by_line(lines, holds), [each.at_list for each in rated]
    )
    costs = costing.decided(txn, asked, advice, outcome, loaded["cargo"])
    amended = replace(booking, status="confirmed", costs=costs, **fields, **loaded)
    if contract and amended.pricing and amended.itinerary != booking.itinerary:
        floating = list(contract.clauses.floating_charges)
        amended = replace(amended, pricing=replace(amended.pricing, floating=floating))
    return costing.redecided(booking, amended), holds, rated


def _in_place(
    txn: Txn,
    booking: Booking,
    asked: Amendment,
    order: Order,
    changes: Sequence[Change],
    rated: Sequence[Rated],
    held: Sequence[Hold],
    deal: Deal,
    limits: Limits,
) -> Revision:
    """Keep what was booked, less any reductions, and judge only the containers added."""
    lines, at_list = [each.line for each in rated], [each.at_list for each in rated]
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
        kept = list(chain(*by_line))
        granted = rates.granted(txn.network, booking, order, [rated[index] for index in grown])
        limits = limits.amending(txn.position, held, kept, granted)
        with txn.supposing(released=held, posted=kept):
            try:
                advice, outcome = rule(txn, order, asked, deal, limits)
            except Problem as problem:
                raise about(problem, _renumbered(problem.field, grown)) from None
            if not outcome.accepted:
                words = refusal_in_words(txn.desk, deal, limits, [order], outcome, txn.now, grown)
                raise Refused(outcome, order, limits, words)
            holds = deal.holds(txn.desk, order, outcome, txn.now)
        added = priced(added, outcome)
        given = cargo.holds_by_line(added, holds)
        for index, line, its in zip(grown, added, given, strict=True):
            lines[index] = line.model_copy(update={"containers": lines[index].containers})
            by_line[index] += its
        booking = replace(booking, **cargo_fields(lines, by_line, at_list))
        more = [cargo.as_stored(line, its) for line, its in zip(added, given, strict=True)]
        booking = replace(booking, costs=costing.increased(txn, booking, asked, advice, outcome, more))
        increase = {"freight": float(freight_of(added)), "economics": economics_json(outcome)}
        details = replace(details, amendment=increase)
        if asked.override is not None:
            details = replace(details, override={"reason": asked.override.reason})
        if asked.mode == "record":
            details = replace(details, advice=verdict_json(advice))
    amended = replace(booking, details=details, **cargo_fields(lines, by_line, at_list))
    return amended, list(chain(*by_line)), list(rated)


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
