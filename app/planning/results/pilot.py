"""The pilot's report: where the advice differed from what a carrier recorded, and what that was worth."""

from typing import Any, get_args

from sqlalchemy import Connection

import db.earnings
from app.kit.times import iso
from app.planning.results.totals import zero
from db.bookings import Booking
from db.earnings import Period
from engine.carrier.money import margin
from engine.results.advice import Difference

Json = dict[str, Any]

METHOD = (
    "Each recorded request was judged when it came, on the ships as the carrier had filled them. Where the "
    "advice differed, following it was worth the gap between freight and floor, times the chance that the "
    "cargo shows. The gain is the sum of those gaps. A floor holds the later cargo and the boxes that a "
    "booking displaces, so cargo that was turned away for lack of space is not counted again."
)
LIMITS = (
    "It is an estimate from the plan's floors, and is as good as the forecast: one that is too high makes "
    "refusing look better than it is.",
    "Floors can overstate what cargo displaces. In simulated pilots on whole networks the "
    "estimate has been about twice the true gain. Before you quote it, run `headhaul results --pilot "
    "--calibrate 3`, which measures that error on your own tables and corrects for it.",
    "It values accepting and refusing only, and not prices, the choice of sailing or the moves of empties.",
    "It assumes that a customer who is refused goes on asking as before.",
    "Part of the gain is boxes that end where they are worth more, and is earned after the period.",
)


def report(connection: Connection, period: Period) -> Json:
    tallies: Json = {
        name: {"requests": 0, "containers": 0, "freight": 0.0, "gain": 0.0} for name in get_args(Difference)
    }
    refusals = 0
    for difference, refused, requests, *figures in db.earnings.advised(connection, period):
        refusals += requests * bool(refused)
        tally = tallies[difference]
        for name, figure in zip(tally, (requests, *figures), strict=True):
            tally[name] = round(tally[name] + type(tally[name])(figure), 4)
    requests = sum(tally["requests"] for tally in tallies.values())
    gain = round(sum(tally["gain"] for tally in tallies.values()), 4)
    # Bookings that were open at go-live, or that Headhaul decided, are no part of a pilot.
    sums = db.earnings.sums(connection, ("advice",), period)
    earned = float(sum(margin(zero() | lines) for (advice,), lines in sums if advice))
    return {
        "requests": requests,
        "refusals": refusals,
        "margin": earned,
        "gain": gain,
        "gain_share": round(gain / earned, 4) if earned > 0 else None,
        "differences": tallies,
        "method": METHOD,
        "limits": [*_gaps(requests, refusals, tallies["impossible"]), *LIMITS],
    }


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
        "gain": booking.costs.advice_gain,
    }


def _gaps(requests: int, refusals: int, impossible: Json) -> list[str]:
    """The limits that this pilot's own records set."""
    if not requests:
        return ['No request in this period was sent with `"mode": "record"`, so there is nothing to value.']
    gaps = []
    if not refusals:
        gaps.append("No refusal was recorded, so good cargo that the carrier turned away is not counted.")
    if impossible["requests"]:
        gaps.append(
            f"{impossible['requests']:,} of the {requests:,} requests were taken although the tables have no "
            "space, box or sailing for them. They are not valued. On these tables the advice would have "
            f"turned away their freight of {impossible['freight']:,.0f}, so check the capacities, stock and "
            "moves of empties."
        )
    return gaps
