"""Builds a database that has been in use: weeks of simulated bookings that have sailed, then open ones."""

import csv
import random
import time
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from app.core.context import Context
from app.core.jobs.nightly import prune
from app.core.keys.roles import Principal
from app.core.ledger.txn import Txn
from app.core.retirement.service import retire
from app.core.snapshot.tables import from_path
from app.kit import times
from app.kit.settings import Settings
from app.operations.tables.service import load_rows
from app.planning.plans.service import make_and_activate
from app.sales.bookings import service
from app.sales.orders.schemas import Shipment
from engine.base.clock import DAY, WEEK
from engine.carrier.tables import Demand

A_WEEK = 20_000  # bookings: pacific's full volume, at two containers each
QUIET_WEEKS = 14  # after the last old booking, so that its cargo has arrived and its boxes are back
AT_ONCE = 500
CANCELLED = 0.08
SYSTEM = Principal("benchmark", "system", None)

Rows = list[dict[str, Any]]


def earlier_calls(schedule: Rows, weeks: int) -> Rows:
    """Each vessel's first round trip, repeated backwards. A round trip takes a week for each vessel."""
    fleets = {(row["service"], row["vessel"]) for row in schedule}
    start = min(times.parse(row["arrival"]) for row in schedule) - weeks * WEEK
    earlier = []
    for _, group in groupby(sorted(schedule, key=lambda row: row["vessel"]), lambda row: row["vessel"]):
        calls = list(group)
        period = sum(name == calls[0]["service"] for name, _ in fleets) * WEEK
        first = min(times.parse(row["arrival"]) for row in calls)
        for row in calls:
            arrival, departure = times.parse(row["arrival"]), times.parse(row["departure"])
            for back in range(1, (arrival - start) // period + 1 if arrival < first + period else 0):
                then = {"arrival": arrival - back * period, "departure": departure - back * period}
                voyage = f"{row['voyage']}B{back}"
                earlier.append(row | {name: times.iso(at) for name, at in then.items()} | {"voyage": voyage})
    return earlier


def _book(txn: Txn, rows: Sequence[Demand], at: int, draw: random.Random, settings: Settings) -> None:
    txn.now = at
    for row in rows:
        line = {"equipment": row.equipment, "containers": draw.randint(1, 3), "weight_t": draw.randint(8, 20)}
        body = {
            "origin": row.origin,
            "destination": row.destination,
            "class": row.cargo_class,
            "ready": times.iso(at + draw.randint(2, 21) * DAY)[:10],
            "customer": f"Shipper {draw.randrange(400):03}",
            "reference": f"SIM-{draw.getrandbits(40):010x}",
            "cargo": [line | {"rate": round(row.rate * draw.uniform(0.7, 1.3), 2)}],
        }
        booking = service.book(txn, Shipment.model_validate(body), f"agency-{draw.randrange(12)}", settings)
        if draw.random() < CANCELLED and booking.status == "confirmed":
            service.cancel(txn, booking.id, SYSTEM)


def _trade(context: Context, demand: Sequence[Demand], bookings: int, start: int, seconds: int) -> None:
    draw = random.Random(start)
    rows = draw.choices(demand, [row.containers for row in demand], k=bookings)
    for done in range(0, bookings, AT_ONCE):
        at = start + seconds * done // bookings
        book = partial(_book, rows=rows[done : done + AT_ONCE], at=at, draw=draw, settings=context.settings)
        context.ledger.write_sync(book, SYSTEM)


def build(settings: Settings, workbook: Path, old: int, open_: int) -> None:
    """The open bookings, stock and sailings to come are the same whatever the number of old bookings."""
    now, tables = settings.now(), {}
    for file in workbook.glob("*.csv"):
        with file.open(encoding="utf-8-sig", newline="") as text:
            tables[file.stem] = list(csv.DictReader(text))
    demand, weeks = from_path(workbook, now).demand, -(-old // A_WEEK)
    tables["schedule"] += earlier_calls(tables["schedule"], weeks + QUIET_WEEKS if old else QUIET_WEEKS)
    for week in range(weeks):
        began, then = time.process_time(), now - (weeks + QUIET_WEEKS - week) * WEEK
        with Context.open(settings.model_copy(update={"fixed_now": then})) as context:
            load_rows(context.ledger, {"stock": tables["stock"]} if week else tables)
            if not week:
                make_and_activate(context)
            retire(context.ledger)
            _trade(context, demand, min(A_WEEK, old - week * A_WEEK), then, WEEK)
        print(f"Week {week + 1} of {weeks}: {time.process_time() - began:.0f} s", flush=True)
    with Context.open(settings) as context:
        load_rows(context.ledger, {"stock": tables["stock"]} if weeks else tables)
        make_and_activate(context)
        _trade(context, demand, open_, now, 0)
        make_and_activate(context)
        prune(context.database, settings)  # this and the next are the worker's, each night
        retire(context.ledger)
