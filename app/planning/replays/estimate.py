"""What following Headhaul would have gained in a pilot: the difference between two replays of it."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from app.core.context import Context
from app.core.jobs.run import Run
from app.kit.problems import Problem
from app.kit.times import iso, parse
from app.planning.replays.pilot_records import read_pilot
from app.planning.replays.service import as_problem
from db.tallies import Period
from engine.base.words import counted, when
from engine.replay.outcome import MONEY, Outcome
from engine.replay.pilot import Pilot, replay_pilot

Json = dict[str, Any]

METHOD = (
    "The recorded requests, taken and refused alike, were replayed twice from the ledger as it stood when "
    "the first one came. One replay decides as the carrier did. In the other Headhaul decides, and chooses "
    "the sailing, with a new forecast and plan each week and no sight of what comes later. Both carry all "
    "other bookings. The gain is the difference in their profit."
)
LIMITS = (
    "It assumes that customers ask as they did, whoever is refused, and take any sailing within their "
    "class's wait. Each line of a request is decided alone.",
    "Whether refused cargo would have cancelled is one draw from its class's share, and another draw gives "
    "another figure. In simulated pilots the estimate ran high, by up to about 2% of profit.",
    "Both replays use today's tables, roll cargo by the roll planner and move empties as their plans advise. "
    "Prices are not valued.",
    "The plans are told that demand ends with the period, which matters most in a short pilot.",
    "The change in stock is boxes that end where they are worth more, and is earned after the period.",
)
RAN_HIGH = 0.02  # of profit, in simulated pilots; taken here of the margin before empties
_LEFT_OUT = {
    "contract": "on a contract",
    "amended": "amended or short shipped",
    "late": "recorded after the period's end",
    "unplaced": "with no sailing, location, type or class in today's tables",
    "repeated": "refused and then asked again",
}
_MARGIN = ("freight", "fees", "handling", "leases", "rolling")


def run_job(run: Run) -> Json:
    asked = run.job["parameters"]
    first, last = (None if asked[name] is None else parse(asked[name]) for name in ("from", "to"))
    return estimate(run.context, (first, last), run.context.now(), run.progress)


def estimate(
    context: Context, period: Period, now: int, progress: Callable[[str, float], None] | None = None
) -> Json:
    """Only cargo that is ready before `now` counts, since the rest is still being booked."""
    first, ends = period[0], now if period[1] is None else min(period[1], now)
    with context.database.read() as connection:
        pilot, left_out = read_pilot(connection, first, ends, now)
    if pilot is None:
        since = "" if first is None else f"from {when(first)} and "
        detail = f"No recorded request can be replayed for cargo that was ready {since}before {when(ends)}."
        mend = "Record requests, and ask once their cargo is ready."
        raise Problem(409, "nothing_recorded", " ".join([detail, *_omissions(left_out)]), mend=mend)
    with as_problem():
        carrier, headhaul = replay_pilot(pilot, context.settings.horizon_weeks, progress=progress)
    gain, runs = headhaul.profit - carrier.profit, {"carrier": _run(carrier), "headhaul": _run(headhaul)}
    return {
        "from": iso(min(request.order.ready for request in pilot.requests) if first is None else first),
        "to": iso(ends),
        "requests": len(pilot.requests),
        "gain": round(gain, 2),
        "gain_low": round(gain - RAN_HIGH * abs(runs["carrier"]["margin"]), 2),
        "gain_share": round(gain / margin, 4) if (margin := runs["carrier"]["margin"]) > 0 else None,
        "parts": {part: round(headhaul.money[part] - carrier.money[part], 2) + 0.0 for part in MONEY},
        **runs,
        "method": METHOD,
        "limits": [*_doubts(pilot, carrier), *_omissions(left_out), *LIMITS],
    }


def _run(outcome: Outcome) -> Json:
    margin = round(sum(outcome.money[part] for part in _MARGIN), 2)
    return {"containers": round(outcome.carried), "rolled": round(outcome.rolled), "margin": margin}


def _doubts(pilot: Pilot, carrier: Outcome) -> list[str]:
    """The limits that this pilot's own records set."""
    doubts = []
    if all(request.sailing for request in pilot.requests):
        doubts.append("No refusal was recorded, so good cargo that the carrier turned away is not counted.")
    if unnamed := sum(bool(request.sailing) and not request.named for request in pilot.requests):
        doubts.append(
            f"Bookings that name no sailing ({unnamed:,}) are put on the cheapest that has room. If the "
            "carrier chose better, the gain is too high."
        )
    if carrier.rolled:
        doubts.append(
            f"The carrier's replay rolled {counted(round(carrier.rolled), 'container')} for lack of space or "
            "boxes. If the carrier rolled far fewer, "
            "the capacities or stock are wrong and the gain is too high."
        )
    return doubts


def _omissions(left_out: Counter[str]) -> list[str]:
    causes = "; ".join(f"{count:,} {_LEFT_OUT[cause]}" for cause, count in sorted(left_out.items()))
    return [f"Some recorded requests stay as they were, and gain nothing: {causes}."] if causes else []
