"""Approving, declining and withdrawing referrals. Each function runs under the ledger lock."""

from dataclasses import replace

import db.bookings
import db.quotes
import db.referrals
from app.core.keys.roles import Principal
from app.core.ledger.txn import Txn
from app.kit import previews
from app.kit.problems import Problem
from app.kit.settings import Settings
from app.sales.bookings import amendments, cargo, costing, referring
from app.sales.bookings.amendments import Refused
from app.sales.bookings.answers import booking_json, preview_of
from app.sales.bookings.pricing import own_charges
from app.sales.bookings.schemas import Amendment
from app.sales.bookings.service import cargo_fields, decided_fields, revise, rule, turn_away, with_charges
from app.sales.orders.answers import Json, decision_json
from app.sales.orders.deals import SPOT, Deal
from app.sales.orders.limits import NO_LIMITS
from app.sales.orders.refusals import refusal_in_words
from app.sales.orders.requests import lines_of, visible
from app.sales.orders.schemas import Override, Terms
from app.sales.quotes.deal import Quoted
from app.sales.quotes.service import use_up
from app.sales.referrals.schemas import Approval
from db.bookings import Booking
from db.referrals import WAITING, Referral
from engine.carrier.holds import Hold
from engine.carrier.orders import Order

_WAIVED = ("below_floor", "below_minimum")  # by an override


def approve(
    txn: Txn,
    referral_id: str,
    asked: Approval,
    planner: Principal,
    settings: Settings,
    as_previewed: str | None = None,
) -> Referral:
    """Decide it again at today's ledger, without the account's limits. A refusal changes nothing."""
    referral, booking = _fetch(txn, referral_id, planner, "approved")
    if referral.status != WAITING:
        return referral
    try:
        approved, holds = _draft(txn, referral, booking, asked.override, settings)
    except Refused as refusal:
        reason, answer = refusal.decision.reason, decision_json(refusal.decision, txn, settings)
        detail = f"{refusal.words['detail']} The referral still waits."
        mend, hint = "Decline it, or make room.", None
        if reason in _WAIVED:
            mend = "Override the floor, or decline it."
            hint = "Add an `override` with its `reason`."
        raise Problem(
            409, "approval_refused", detail, mend=mend, hint=hint, refusal=refusal.words, **answer
        ) from None
    previews.require_same(as_previewed, preview_of(booking_json(approved, txn.network)), amendments.OUTCOME)
    deal = _deal(txn, booking)
    referral = referring.close(txn, referral, "approved", asked.note)
    if referral.amendment is not None:
        amendments.store(txn, booking, approved, holds)
        return referral
    approved = revise(txn, approved, "booking.confirmed", holds)
    if isinstance(deal, Quoted):
        use_up(txn, deal.quote, approved)
    return referral


def foresee(txn: Txn, referral_id: str, planner: Principal, settings: Settings) -> Json:
    """What approving it now would do. Writes nothing."""
    referral = visible("referral", db.referrals.get(txn.connection, referral_id), referral_id, planner)
    answer: Json = dict.fromkeys(("reason", "detail", "booking", "freight", "economics", "preview"))
    answer |= {"possible": False, "needs_override": False}
    if referral.status != WAITING:
        return answer | {"reason": "referral_closed", "detail": f"It is already {referral.status}."}
    booking = _fetch(txn, referral_id, planner, WAITING)[1]
    try:
        try:
            approved = _draft(txn, referral, booking, None, settings)[0]
        except Refused as refusal:
            if refusal.decision.reason not in _WAIVED:
                raise
            answer |= {"needs_override": True, **_why(refusal)}
            approved = _draft(txn, referral, booking, Override(reason="To be given"), settings)[0]
    except Refused as refusal:
        return answer | {"needs_override": False, **_why(refusal)}
    except Problem as problem:
        return answer | {"needs_override": False, "reason": problem.code, "detail": problem.detail}
    shown = booking_json(approved, txn.network) | {"override": None}
    increase = approved.details.amendment
    judged = {"freight": float(approved.freight), "economics": approved.details.economics}
    if increase and increase is not booking.details.amendment:
        judged = increase
    return answer | judged | {"possible": True, "booking": shown, "preview": preview_of(shown)}


def _why(refusal: Refused) -> Json:
    return {"reason": refusal.decision.reason, "detail": refusal.words["detail"]}


def _draft(
    txn: Txn, referral: Referral, booking: Booking, override: Override | None, settings: Settings
) -> tuple[Booking, list[Hold] | None]:
    if referral.amendment is None:
        return _confirmed(txn, booking, Terms(override=override), settings)
    # Judged as the agent's, so that the customer that it names still counts for nothing.
    agent = Principal(referral.referred_by, "agent", referral.account)
    change = Amendment.model_validate(referral.amendment).model_copy(update={"override": override})
    return amendments.draft(txn, booking, change, agent, NO_LIMITS, settings)


def refuse(txn: Txn, referral_id: str, status: str, note: str | None, principal: Principal) -> Referral:
    """Decline or withdraw. A new booking is then rejected, and an amended one stands as it was."""
    referral, booking = _fetch(txn, referral_id, principal, status)
    if referral.status != WAITING:
        return referral
    referral = referring.close(txn, referral, status, note)
    if referral.amendment is None:
        turn_away(txn, booking)
    return referral


def _fetch(txn: Txn, referral_id: str, principal: Principal, wanted: str) -> tuple[Referral, Booking]:
    referral = visible("referral", db.referrals.get(txn.connection, referral_id), referral_id, principal)
    if referral.status not in (WAITING, wanted):
        detail = f"The referral is already {referral.status}."
        raise Problem(409, "referral_closed", detail, mend="The agent can refer the request again.")
    booking = db.bookings.get(txn.connection, referral.booking)
    assert booking is not None, "bookings are never deleted"
    return referral, booking


def _confirmed(txn: Txn, booking: Booking, terms: Terms, settings: Settings) -> tuple[Booking, list[Hold]]:
    """On the sailing and at the rates that the planner was shown."""
    lines = [cargo.as_asked(line) for line in booking.cargo]
    order = Order(
        *(booking.origin, booking.destination, booking.ready, lines_of(lines), booking.cargo_class),
        itinerary=booking.itinerary,
        arrive_by=booking.arrive_by,
        waive_floor=terms.override is not None,
    )
    order, deal = (
        order._replace(booking_charges=own_charges(txn.network, booking, order)),
        _deal(txn, booking),
    )
    advice, outcome = rule(txn, order, terms, deal, NO_LIMITS)
    if not outcome.accepted:
        words = refusal_in_words(txn.desk, deal, NO_LIMITS, [order], outcome, txn.now)
        raise Refused(outcome, order, NO_LIMITS, words)
    holds = deal.holds(txn.desk, order, outcome, txn.now)
    fields = decided_fields(txn, order, terms, advice, outcome, settings)
    fields["details"] = replace(fields["details"], referral=booking.details.referral)
    fields["pinned"], fields["list_prices"] = booking.pinned, booking.list_prices or {}
    loaded = cargo_fields(lines, cargo.holds_by_line(lines, holds), [line.at_list for line in booking.cargo])
    costs = costing.decided(txn, terms, advice, outcome, loaded["cargo"])
    quote = booking.quote if isinstance(deal, Quoted) else None
    confirmed = replace(booking, status="confirmed", quote=quote, costs=costs, **fields, **loaded)
    return with_charges(confirmed), holds


def _deal(txn: Txn, booking: Booking) -> Deal:
    """A quote that has expired or been used meanwhile no longer spares its price the floor."""
    quote = db.quotes.get(txn.connection, booking.quote) if booking.quote else None
    if quote is None or quote.booking is not None or txn.now >= quote.expires_at:
        return SPOT
    return Quoted(quote, ready_given=True)
