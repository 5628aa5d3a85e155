"""The pilot's estimate beside the true gain, in simulated pilots.

    python -m benchmarks.pilot PATH [--weeks N] [--seeds N] [--carrier POLICY] [--refuses CLASS] [--export]

A carrier decides a drawn stream, and the truth is Headhaul's profit on that stream less the carrier's. The
estimate is made from a ledger in which the carrier's decisions were recorded, and sees nothing else.
"""

import argparse
from dataclasses import replace
from typing import Any, NamedTuple

from app.cli.replay import read_rows
from app.core.snapshot.tables import to_engine
from app.kit import times
from app.kit.settings import Settings
from app.planning.replays.backtest import backtest, first_call
from app.planning.replays.estimate import estimate
from app.planning.replays.requests import Rows
from app.workbook.spec import TABLES
from engine.base.garbage import seldom_collected
from engine.carrier.orders import Decision, Order
from engine.plan.scenario import Scenario
from engine.replay.books import open_books
from engine.replay.policies import POLICIES
from engine.replay.requests import Request, draw
from engine.replay.run import Run
from engine.replay.setting import Setting

START = "2027-01-04T00:00Z"


class Season(NamedTuple):
    profit: float  # the carrier's
    gain: float  # of Headhaul over the carrier
    rows: Rows  # the workbook, with what the carrier did as its `history`
    setting: Setting


@seldom_collected()
def simulate(rows: Rows, setting: Setting, seed: int, carrier: str = "fcfs", refuses: str = "") -> Season:
    tables, history = to_engine(rows), []
    tables = replace(tables, stock=tuple(replace(count, counted_at=setting.start) for count in tables.stock))
    scenario = Scenario(tables, setting.start)
    books, requests = open_books(scenario.network, setting), draw(scenario.network, setting, seed)

    class Carrier(Run):
        def judge(self, request: Request, order: Order) -> tuple[Decision, bool]:
            decision, accepted = super().judge(request, order)
            accepted = accepted and order.cargo_class != refuses
            history.append(_row(request, decision, accepted))
            return decision, accepted

    own = Carrier(scenario, setting, books, POLICIES[carrier]).play(requests).profit
    advised = Run(scenario, setting, books, POLICIES["headhaul"]).play(requests).profit
    return Season(own, advised - own, {**rows, "history": history, "bookings": []}, setting)


def estimate_of(season: Season, export: bool = False) -> dict[str, Any]:
    """An `export` leaves out the sailings, as the `history` table does."""
    rows, setting = season.rows, season.setting
    if export:
        rows = {**rows, "history": [{**row, "itinerary": None} for row in rows["history"]]}
    # The estimate reads no advice, so the ledger is spared its weekly plans.
    with backtest(rows, Settings(), setting.start, advised=False) as played:
        return estimate(played.context, (None, None), setting.demand_ends)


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path")
    parser.add_argument("--weeks", type=int, default=8)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--carrier", choices=[n for n, p in POLICIES.items() if not p.names_prices])
    parser.add_argument("--refuses", metavar="CLASS", default="", help="the carrier takes none of it")
    parser.add_argument("--export", action="store_true", help="also estimate with no sailings recorded")
    arguments, now = parser.parse_args(), times.parse(START)
    rows = read_rows(arguments.path, now)
    if arguments.refuses not in ("", *(row["class"] for row in rows["classes"])):
        parser.error(f"--refuses: the workbook has no class {arguments.refuses!r}")
    setting = Setting(max(now, first_call(rows, now)), arguments.weeks)
    for seed in range(arguments.seeds):
        season = simulate(rows, setting, seed, arguments.carrier or "fcfs", arguments.refuses)
        print(f"seed {seed}: profit {season.profit:,.0f}, true gain {season.gain:,.0f}", flush=True)
        for export in (False, True)[: 1 + arguments.export]:
            found = estimate_of(season, export)["gain"]
            ratio = f"{found / season.gain:.2f} of the truth" if season.gain else "the truth is 0"
            print(f"  estimate{' from an export' * export} {found:,.0f} ({ratio})", flush=True)


if __name__ == "__main__":
    main()
