"""How the nightly job's time, memory and stored size grow with the network and with stored bookings.

Usage: python -m benchmarks.plan_scaling WORKBOOK... [--book NAME]

Each plan is a whole cold job on SQLite, from reading the ledger to storing the result, in a new process with
its kernels already compiled. Exits with 1 if a plan takes 4 GB, or if the one that keeps HiGHS longest takes
more than twice HiGHS's time. That is judged on CPU time, which other work on the machine does not inflate.
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from unittest.mock import patch

import db.plans
import engine.base.lp
from app.core.context import Context
from app.core.ledger.txn import Txn
from app.edge.demo.requests import Request, simulate
from app.kit.settings import Settings
from app.kit.times import iso
from app.operations.tables.service import load_path
from app.planning.plans.service import make_and_activate
from app.sales.bookings.service import book
from app.sales.orders.schemas import Shipment
from engine.base.clock import WEEK

MOST_RATIO = 2
MOST_MB = 4000
WEEKS = 8
BOOKINGS_A_WRITE = 2000

T = TypeVar("T")


class Planned(NamedTuple):
    summary: dict[str, Any]
    wall_s: float
    cpu_s: float
    highs_cpu_s: float
    peak_mb: float
    stored_mb: float


def plan(settings: Settings, make: Callable[[Context], dict[str, Any]] = make_and_activate) -> Planned:
    inside, run = [], engine.base.lp._run

    def timed_run(highs: Any) -> float:
        started = time.process_time()
        seconds = run(highs)
        inside.append(time.process_time() - started)
        return seconds

    with Context.open(settings) as context, patch("engine.base.lp._run", timed_run):
        wall, cpu = time.perf_counter(), time.process_time()
        made = make(context)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        with context.database.read() as connection:
            stored = len(db.plans.load_blob(connection, made["id"]))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Planned(made["summary"], wall, cpu, sum(inside), peak / 1e6, stored / 1e6)


def load_cpu_s(settings: Settings) -> float:
    """What a serving process does before its first answer: read the tables, the holds and the plan."""
    with Context.open(settings) as context:
        started = time.process_time()
        _ = context.ledger.private_view().desk
        return time.process_time() - started


def load_workbook(settings: Settings, path: Path) -> None:
    with Context.open(settings) as context:
        load_path(context.ledger, path)


def book_requests(context: Context, requests: Sequence[Request]) -> None:
    def write(some: Sequence[Request], txn: Txn) -> None:
        for request in some:
            demand = request.demand
            line = {"equipment": demand.equipment, "containers": request.containers, "rate": request.rate}
            lane = {"origin": demand.origin, "destination": demand.destination, "class": demand.cargo_class}
            shipment = Shipment.model_validate({**lane, "ready": iso(request.ready), "cargo": [line]})
            book(txn, shipment, None, context.settings)

    for start in range(0, len(requests), BOOKINGS_A_WRITE):
        context.ledger.write_sync(partial(write, requests[start : start + BOOKINGS_A_WRITE]))


def book_tenths(settings: Settings, tenths: range) -> int:
    """Decide those tenths of the simulated requests that would be open now, and give their number."""
    with Context.open(settings) as context:
        now, tables = settings.now(), context.ledger.snapshot()[0].network.tables
        made = [request for request in simulate(tables, now, now + WEEKS * WEEK, 0) if request.time < now]
        chosen = [request for number, request in enumerate(made) if number % 10 in tenths]
        book_requests(context, chosen)
    return len(chosen)


def apart(function: Callable[..., T], *arguments: Any) -> T:
    """In a new process. This one stays small, since on Linux a child inherits its parent's peak memory."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def report(name: str, bookings: int, settings: Settings) -> Planned:
    made = apart(plan, settings, partial(make_and_activate, cold=True))
    summary = made.summary
    counts = (bookings, summary["columns"], summary["leg_programs"])
    times = (made.cpu_s, made.highs_cpu_s, made.cpu_s / made.highs_cpu_s, made.wall_s)
    rest = (
        made.wall_s / summary["solver_seconds"],
        made.peak_mb,
        made.stored_mb,
        apart(load_cpu_s, settings),
    )
    figures = map(format, (*times, *rest), (".1f", ".1f", ".2f", ".1f", ".2f", ",.0f", ".1f", ".1f"))
    print("|", " | ".join([name, *(f"{count:,}" for count in counts), *figures]), "|", flush=True)
    return made


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workbooks", type=Path, nargs="+", metavar="WORKBOOK")
    parser.add_argument("--book", metavar="NAME", help="plan this workbook again with stored bookings")
    arguments = parser.parse_args()

    print("| Workbook | Bookings | Columns | Leg programs | CPU, s | In HiGHS, s | Ratio | Wall, s ", end="")
    print("| Wall ratio | Peak, MB | Stored, MB | Load, CPU s |\n" + "|---" * 12 + "|")
    plans = []
    with tempfile.TemporaryDirectory() as folder:
        for number, path in enumerate(arguments.workbooks):
            settings = Settings(database_url=f"sqlite:///{folder}/{number}.db", horizon_weeks=WEEKS)
            apart(load_workbook, settings, path)
            if number == 0:
                apart(plan, settings)  # compiles
            plans.append(report(path.name, 0, settings))
            bookings = 0
            for tenths in (range(1), range(1, 10)) if path.name == arguments.book else ():
                bookings += apart(book_tenths, settings, tenths)
                plans.append(report(path.name, bookings, settings))

    largest, faults = max(plans, key=lambda made: made.highs_cpu_s), []
    if largest.cpu_s > MOST_RATIO * largest.highs_cpu_s:
        faults.append(f"the largest plan takes more than {MOST_RATIO} times its time in HiGHS")
    if max(made.peak_mb for made in plans) >= MOST_MB:
        faults.append(f"a plan takes {MOST_MB} MB or more")
    print(*faults, sep="\n", file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
