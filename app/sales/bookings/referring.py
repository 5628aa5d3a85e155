"""Opening and closing a booking's referral. A referral holds no slot and no box."""

from dataclasses import replace

import db.referrals
from app.core.ledger.txn import Txn
from app.kit.problems import Problem
from app.kit.settings import Settings
from app.kit.times import iso, iso_or_none
from app.sales.orders.answers import Json, economics_json, itinerary_json
from app.sales.orders.limits import Limits
from db.bookings import Booking
from db.referrals import WAITING, Referral
from engine.carrier.orders import Decision, Order

MAX_WAITING = 100  # for one account, so that no agent can bury the others' referrals


def request_json(txn: Txn, order: Order, decision: Decision, limits: Limits, settings: Settings) -> Json:
    return {
        "origin": order.origin,
        "destination": order.destination,
        "class": decision.cargo_class,
        "itinerary": itinerary_json(decision.itinerary),
        "currency": settings.currency,
        "freight": round(float(decision.freight), 4),
        **limits.measured(txn.position, order, decision),
        "economics": economics_json(decision),
    }


def refer(
    txn: Txn, referral_id: str, booking: Booking, reason: str, request: Json, amendment: Json | None = None
) -> Referral:
    assert booking.account is not None and txn.actor is not None, "only an agent's key has limits"
    if amendment is not None:
        close_waiting(txn, booking, "withdrawn")
    if db.referrals.count_waiting(txn.connection, booking.account) >= MAX_WAITING:
        detail = f"The account already has {MAX_WAITING} referrals waiting."
        raise Problem(409, "too_many_referrals", detail, "refer", "Withdraw some, or wait for the planner.")
    referral = Referral(
        seq=txn.seq + 1,
        id=referral_id,
        status=WAITING,
        account=booking.account,
        booking=booking.id,
        reason=reason,
        referred_by=txn.actor,
        request={"customer": booking.customer, **request},
        amendment=amendment,
        referred_at=txn.now,
    )
    txn.insert(db.referrals.referrals, db.referrals.CODEC.row(referral))
    txn.record("referral.opened", referral.id, referral_json(referral), referral.account)
    return referral


def close(txn: Txn, referral: Referral, status: str, note: str | None = None) -> Referral:
    closed = replace(referral, status=status, note=note, closed_by=txn.actor, closed_at=txn.now)
    db.referrals.update(txn.connection, closed)
    txn.record(f"referral.{status}", closed.id, referral_json(closed), closed.account)
    return closed


def close_waiting(txn: Txn, booking: Booking, status: str) -> None:
    if booking.account is not None and (referral := db.referrals.waiting_for(txn.connection, booking.id)):
        close(txn, referral, status)


def referral_json(referral: Referral) -> Json:
    return {
        "id": referral.id,
        "status": referral.status,
        "reason": referral.reason,
        "account": referral.account,
        "booking": referral.booking,
        **referral.request,
        "amendment": referral.amendment,
        "referred_by": referral.referred_by,
        "referred_at": iso(referral.referred_at),
        "closed_by": referral.closed_by,
        "closed_at": iso_or_none(referral.closed_at),
        "note": referral.note,
    }


def referral_shown_to(role: str, answer: Json) -> Json:
    return {name: value for name, value in answer.items() if role != "agent" or name != "economics"}
