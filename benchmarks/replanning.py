"""A plan from the last plan's solution, beside a cold one on the same data.

Usage: python -m benchmarks.replanning WORKBOOK [--changes NAME...] [--cold NAME...] [--four-types] [--empty]

The ledger first gets every simulated request that would be open. The changes then follow each other, with the
whole job after each, so the plans form a chain. After those named in `--cold` the same job runs cold on a
copy of the database, and both plans judge the next day's requests. Each ratio is of CPU time, to the latest
cold plan. Exits with 1 if the plan after a day takes more than a third.
"""

import argparse
import csv
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import db.plans
from app.core.context import Context
from app.core.preview import load_plan
from app.core.snapshot.scenario import read_scenario
from app.edge.demo.requests import Request, simulate
from app.kit.settings import Settings
from app.kit.times import iso
from app.operations.disruptions.schemas import DisruptionRequest
from app.operations.disruptions.service import record
from app.operations.tables.service import load_rows
from app.planning.plans.service import make_and_activate
from benchmarks.plan_scaling import WEEKS, Planned, apart, book_requests, plan
from engine.base.clock import DAY, WEEK
from engine.carrier.orders import Line, Order
from engine.desk.desk import Desk
from engine.plan.result import Plan

MOST_RATIO = 1 / 3
MARKET_MOVE = 1.15
DELAY_HOURS = 48
# Each type's share of the containers, and its rate and weight as shares of the workbook's.
TYPES = {"22G1": (0.3, 0.6, 0.9), "42G1": (0.3, 1.0, 1.0), "45G1": (0.3, 1.05, 1.0), "L5G1": (0.1, 1.2, 1.0)}


def load(settings: Settings, workbook: Path, four_types: bool) -> None:
    tables: dict[str, list[dict[str, Any]]] = {}
    for file in workbook.glob("*.csv"):
        with file.open(encoding="utf-8-sig", newline="") as text:
            tables[file.stem] = list(csv.DictReader(text))
    if four_types:
        columns = ("containers", "rate", "weight_t")
        tables["demand"] = [
            row
            | {"equipment": code}
            | {name: round(float(row[name]) * part, 2) for name, part in zip(columns, parts, strict=True)}
            for row in tables["demand"]
            for code, parts in TYPES.items()
        ]
        tables["stock"] = [
            row | {"equipment": code, "empty": round(int(row["empty"]) * parts[0])}
            for row in tables["stock"]
            for code, parts in TYPES.items()
        ]
    with Context.open(settings) as context:
        load_rows(context.ledger, tables)


def requests_made(context: Context, opened: int, start: float, stop: float) -> list[Request]:
    with context.database.read() as connection:
        tables = read_scenario(connection, context.now()).tables
    return [
        each for each in simulate(tables, opened, opened + (WEEKS + 1) * WEEK, 0) if start <= each.time < stop
    ]


def trade(settings: Settings, opened: int, start: float, stop: float) -> None:
    with Context.open(settings) as context:
        book_requests(context, requests_made(context, opened, start, stop))


def move_market(settings: Settings) -> None:
    rows = [
        {"date": iso(settings.now() - 4 * WEEK), "index": 1},
        {"date": iso(settings.now()), "index": MARKET_MOVE},
    ]
    with Context.open(settings) as context:
        load_rows(context.ledger, {"market": rows})


def delay(settings: Settings) -> None:
    """The largest ship, from its next call on."""
    with Context.open(settings) as context:
        network = context.ledger.private_view().network
        call = network.calls[int(np.argmax(network.capacity[:, 0] * (network.arrival > context.now())))]
        asked = DisruptionRequest.model_validate({"kind": "delay", "call": call.call, "hours": DELAY_HOURS})
        context.ledger.write_sync(partial(record, asked=asked, dry_run=False))


def serving_plan(settings: Settings) -> Plan:
    with Context.open(settings) as context, context.database.read() as connection:
        return load_plan(connection, str(db.plans.active_id(connection)))


def gaps(settings: Settings, copy: Settings, opened: int) -> str:
    """Between the plans of the two databases: the mean gap in each value, beside the mean value."""
    warm, cold = serving_plan(settings), serving_plan(copy)
    with Context.open(settings) as context:
        now = context.now()
        with context.database.read() as connection:
            position = read_scenario(connection, now).position()
        orders = [
            Order(
                *(each.demand.origin, each.demand.destination, each.ready),
                [Line(each.demand.equipment, each.containers, None, each.rate)],
                each.demand.cargo_class,
            )
            for each in requests_made(context, opened, now, now + DAY)
        ]
    pairs = list(zip(*(Desk(position, each).decide_all(orders, now) for each in (warm, cold)), strict=True))
    floors = np.array(
        [
            (a.economics.floor / order.lines[0].containers, b.economics.floor / order.lines[0].containers)
            for order, (a, b) in zip(orders, pairs, strict=True)
            if a.economics and b.economics
        ]
    )
    priced = (warm.leg_dual + cold.leg_dual)[:, 0] > 0
    values = {
        "slot, where priced": (warm.leg_dual[priced, 0], cold.leg_dual[priced, 0]),
        "box": (warm.node_value, cold.node_value),
        "floor": tuple(floors.T),
    }
    shown = [
        f"{name} {np.abs(a - b).mean():.1f} of {np.abs(b).mean():.0f}" for name, (a, b) in values.items()
    ]
    objective = warm.summary["objective"] / cold.summary["objective"] - 1
    differing = np.mean([a.accepted != b.accepted for a, b in pairs])
    return f"objective {objective:+.4%}; {'; '.join(shown)}; {differing:.2%} of {len(pairs):,} verdicts"


def show(name: str, made: Planned, cold: Planned, note: str = "") -> None:
    times = ((made.cpu_s, cold.cpu_s), (made.highs_cpu_s, cold.highs_cpu_s))
    figures = " | ".join([*(f"{own:.1f} | {own / base:.2f}" for own, base in times), f"{made.peak_mb:,.0f}"])
    print(
        f"| {name} | {made.summary['start']} | {made.summary['columns']:,} | {figures} | {note} |", flush=True
    )


def main() -> int:
    days = {"day": 1, "market": 0, "delay": 0, "five-days": 5, "new-week": 1, "nothing": 0}
    edits: dict[str, Callable[[Settings], None]] = {"market": move_market, "delay": delay}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workbook", type=Path)
    parser.add_argument("--changes", nargs="+", choices=days, default=list(days))
    parser.add_argument("--cold", nargs="*", choices=days, default=list(days)[:-1])
    parser.add_argument("--four-types", action="store_true", help="split demand and stock among four types")
    parser.add_argument("--empty", action="store_true", help="begin with no bookings")
    arguments = parser.parse_args()

    print(
        "| After | Start | Columns | CPU, s | Ratio | In HiGHS, s | Ratio | Peak, MB | Gaps to cold |\n"
        + "|---" * 9
        + "|"
    )
    slow = False
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(database_url=f"sqlite:///{folder}/carrier.db", horizon_weeks=WEEKS)
        opened = now = settings.now()
        settings = settings.model_copy(update={"fixed_now": now})
        apart(load, settings, arguments.workbook, arguments.four_types)
        cold = apart(plan, settings)
        show("loading", cold, cold)
        if not arguments.empty:
            apart(trade, settings, opened, -np.inf, now)
            show("open bookings", apart(plan, settings), cold)
        for name in arguments.changes:
            for _ in range(days[name]):
                apart(trade, settings, opened, now, now + DAY)
                now += DAY
                settings = settings.model_copy(update={"fixed_now": now})
            if name in edits:
                apart(edits[name], settings)
            copy = settings.model_copy(update={"database_url": f"sqlite:///{folder}/copy.db"})
            if name in arguments.cold:
                shutil.copyfile(f"{folder}/carrier.db", f"{folder}/copy.db")  # no process has it open
                cold = apart(plan, copy, partial(make_and_activate, cold=True))
                show(name, cold, cold)
            warm = apart(plan, settings)
            show(name, warm, cold, apart(gaps, settings, copy, opened) if name in arguments.cold else "")
            slow |= name == "day" and warm.cpu_s > MOST_RATIO * cold.cpu_s
    if slow:
        print("the plan after a day takes more than a third of a cold one", file=sys.stderr)
    return int(slow)


if __name__ == "__main__":
    sys.exit(main())
