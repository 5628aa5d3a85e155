"""The pilot's report: where the advice differed from what a carrier recorded, and the latest estimate."""

from typing import Any, get_args

from sqlalchemy import Connection

import db.earnings
import db.jobs
from app.kit.times import iso
from app.planning.results.totals import zero
from db.bookings import Booking
from db.tallies import Period
from engine.carrier.money import margin
from engine.results.advice import Difference

Json = dict[str, Any]


def report(connection: Connection, period: Period) -> Json:
    tallies: Json = {name: {"requests": 0, "containers": 0, "freight": 0.0} for name in get_args(Difference)}
    refusals = 0
    for difference, refused, requests, *figures in db.earnings.advised(connection, period):
        refusals += requests * bool(refused)
        tally = tallies[difference]
        for name, figure in zip(tally, (requests, *figures), strict=True):
            tally[name] = round(tally[name] + type(tally[name])(figure), 4)
    # Bookings that were open at go-live, or that Headhaul decided, are no part of a pilot.
    sums = db.earnings.sums(connection, ("advice",), period)
    return {
        "requests": sum(tally["requests"] for tally in tallies.values()),
        "refusals": refusals,
        "margin": float(sum(margin(zero() | lines) for (advice,), lines in sums if advice)),
        "differences": tallies,
    }


def latest_estimate(connection: Connection) -> Json:
    """With a `note` if there is none, or if a later one was asked for."""
    last, done = (
        next(iter(db.jobs.newest_first(connection, 1, kind="pilot", status=status)), None)
        for status in (None, "succeeded")
    )
    note = None
    if last is None:
        note = "The gain has not been estimated yet. A planner can ask for that."
    elif last["status"] == "failed":
        note = f"The last estimate failed. {last['error']['detail']}"
    elif last["status"] != "succeeded":
        note = f"A new estimate is {last['status']}."
    return {"estimate": done["result"] if done else None, "note": note}


def difference_json(booking: Booking) -> Json:
    assert booking.costs
    advice = booking.details.advice or {}
    return {
        "booking": booking.id,
        **{name: getattr(booking, name) for name in ("reference", "customer", "origin", "destination")},
        "class": booking.cargo_class,
        "requested_at": iso(booking.requested_at),
        "containers": booking.containers,
        "freight": float(booking.freight),
        "floor": (advice.get("economics") or {}).get("floor"),
        "advice": booking.costs.advice,
        "reason": advice.get("reason"),
        "gap": booking.costs.advice_gap,
    }
