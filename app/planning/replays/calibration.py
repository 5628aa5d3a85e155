"""Simulated pilots, in which the truth is known, to learn how far a network's pilot report is off.

A carrier decides a drawn stream by a simple rule, and what it did is recorded in a ledger. The truth is
Headhaul's profit on the same stream, less the carrier's.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

from app.core.snapshot.tables import to_engine
from app.empties.moves.schemas import MoveOrder
from app.kit.settings import Settings
from app.planning.replays.backtest import Moves, Progress, backtest
from app.planning.replays.requests import Rows
from app.planning.results import pilot
from app.workbook.parse import Values
from app.workbook.spec import TABLES
from engine.base.clock import WEEK, week_of, week_start
from engine.carrier.holds import Hold
from engine.carrier.orders import Decision
from engine.plan.scenario import Scenario
from engine.replay.policies import POLICIES
from engine.replay.requests import Request, draw
from engine.replay.run import Run
from engine.replay.setting import ReplayError, Setting, open_books

WEEKS = 8
_PRODUCT = ("origin", "destination", "equipment", "class")


class Season(NamedTuple):
    profit: float  # the carrier's
    gain: float  # of Headhaul over the carrier
    rows: Rows  # the workbook, with what the carrier did as its `history`
    start: int
    moves: Moves


def simulate(rows: Rows, start: int, weeks: int, seed: int, carrier: str = "fcfs") -> Season:
    tables, setting = to_engine(rows), Setting(start, weeks)
    tables = replace(tables, stock=tuple(replace(count, counted_at=start) for count in tables.stock))
    scenario = Scenario(tables, start)
    books = open_books(scenario.network, setting)
    requests = draw(scenario.network, setting, seed)
    steps = defaultdict[str, list[Any]](list)

    def watch(now: int, kind: str, content: Any) -> None:
        if kind in ("request", "move"):
            steps[kind].append((now, content))

    own = Run(scenario, setting, books, POLICIES[carrier], watch).play(requests).profit
    advised = Run(scenario, setting, books, POLICIES["headhaul"]).play(requests).profit
    answers = (answer[1:] for _, answer in steps["request"])
    history = [_row(request, *answer) for request, answer in zip(requests, answers, strict=True)]
    # A replay lifts empties as the ship leaves, and an order must come before that.
    moves = [(now - 1, _order(hold)) for now, hold in steps["move"]]
    workbook = {**rows, "history": history, "bookings": [], "demand": _ending(rows, setting.demand_ends)}
    return Season(own, advised - own, workbook, start, moves)


def estimate(season: Season, settings: Settings, export: bool = False) -> dict[str, Any]:
    """The pilot's report. An `export` leaves out the sailings and the moves, as `history` does."""
    rows = season.rows
    if export:
        rows = {**rows, "history": [{**row, "itinerary": None} for row in rows["history"]]}
    with (
        backtest(rows, settings, season.start, ordered=None if export else season.moves) as played,
        played.context.database.read() as connection,
    ):
        return pilot.report(connection, (None, None))


def calibrate(
    rows: Rows, start: int, seasons: int, settings: Settings, export: bool, progress: Progress
) -> dict[str, Any]:
    """`ratio` is the estimates over the gains, and None unless both are positive."""
    if not rows.get("demand"):
        raise ReplayError("Simulated pilots are drawn from the `demand` table, which is empty.")
    trials = []
    for seed in range(seasons):
        progress(f"simulated pilot {seed + 1} of {seasons}", seed / seasons)
        season = simulate(rows, start, WEEKS, seed)
        trials.append({"gain": round(season.gain, 2), "estimate": estimate(season, settings, export)["gain"]})
    gains, estimates = (sum(trial[name] for trial in trials) for name in ("gain", "estimate"))
    return {"ratio": round(estimates / gains, 4) if min(gains, estimates) > 0 else None, "seasons": trials}


def _ending(rows: Rows, ends: int) -> list[Values]:
    """A replay's demand ends, and its plans know that. The pilot's plans must be made for the same world."""
    last = max(call["departure"] for call in rows["schedule"])
    weeks = [week_start(week) for week in range(week_of(ends + WEEK // 2), week_of(last) + 1)]
    products = {tuple(row[name] for name in _PRODUCT): row for row in rows["demand"]}
    none = [{**row, "week": week, "containers": 0} for row in products.values() for week in weeks]
    return [*(row for row in rows["demand"] if row["week"] not in weeks), *none]


def _order(hold: Hold) -> MoveOrder:
    return MoveOrder(itinerary=hold.itinerary, equipment=hold.equipment, containers=hold.containers)


def _row(request: Request, decision: Decision, accepted: bool) -> dict[str, Any]:
    order, (line,), sailing = request.order, request.order.lines, decision.itinerary if accepted else None
    cancelled = request.cancel_time(sailing.departure) if sailing and request.cancels else None
    return dict.fromkeys(TABLES["history"].by_name) | {
        **{name: getattr(order, name) for name in ("origin", "destination", "ready")},
        **{name: getattr(line, name) for name in ("equipment", "containers", "weight_t", "rate")},
        "class": order.cargo_class,
        "requested": request.time,
        "outcome": "cancelled" if cancelled else "accepted" if accepted else "rejected",
        "cancelled": cancelled,
        "itinerary": sailing.id if sailing else None,
    }
