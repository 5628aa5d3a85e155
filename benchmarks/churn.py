"""How long decisions wait while the tables and the plan keep changing, and what a change costs. Needs Linux.

Usage: HEADHAUL_NOW=2027-01-04T00:00Z python -m benchmarks.churn WORKBOOK [--rate 500] [--cycles 1]
"""

import argparse
import asyncio
import csv
import io
import multiprocessing
import os
import random
import tempfile
import time
import uuid
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median
from typing import Any

import httpx
import numpy as np

from app.core.context import Context
from app.core.keys.service import create_key
from app.core.ledger.ledger import Ledger
from app.core.retirement.service import retire
from app.kit.settings import Settings
from app.kit.times import iso
from benchmarks import aged
from benchmarks.api_carrier import shipments
from benchmarks.api_speed import Server, serving
from benchmarks.arrivals import Traffic, Waits, send
from engine.base.clock import WEEK
from engine.carrier.network import Network

CYCLE_S = 15
# The seconds of a cycle at which each change begins, unless the one before is still under way.
TIMETABLE = {
    "count": [second + 0.5 for second in range(CYCLE_S)],
    "price": [2.2, 7.2, 12.2],
    "delay": [0.8, 5.8, 10.8],
    "plan switch": [4.0],
    "import": [8.6],
}
CONNECTIONS = 16  # of the closed loop


class Planner:
    """Makes changes through the API, each different from the last."""

    def __init__(self, client: httpx.Client, network: Network, workbook: Path, now: int) -> None:
        self._client, self._network, self._now, self._draw = client, network, now, random.Random(0)
        self._files = {file.name: file.read_text("utf-8-sig") for file in workbook.glob("*.csv")}
        self._plans = [plan["id"] for plan in client.get("/v1/plans").raise_for_status().json()["items"][:2]]
        if len(self._plans) < 2:
            raise SystemExit("The database needs two plans to switch between.")
        self.changes: dict[str, Callable[[], httpx.Response]] = {
            "count": self._count,
            "price": self._price,
            "delay": self._delay,
            "plan switch": self._switch,
            "import": self._import,
        }

    def keep_to_timetable(self, cycles: int) -> None:
        began = time.monotonic()
        for cycle in range(cycles):
            for second, name in sorted((at, name) for name, times in TIMETABLE.items() for at in times):
                time.sleep(max(began + cycle * CYCLE_S + second - time.monotonic(), 0))
                self.changes[name]().raise_for_status()
        if (late := time.monotonic() - began - cycles * CYCLE_S) > 0:
            print(f"The changes ended {late:.1f} s after the requests, so fewer were met than is stated.")

    def _count(self) -> httpx.Response:
        was = self._draw.choice(self._network.tables.stock)
        row = {
            "location": was.location,
            "equipment": was.equipment,
            "empty": was.empty + self._draw.randrange(999),
        }
        return self._client.patch("/v1/tables/stock", json={"upsert": [row]})

    def _price(self) -> httpx.Response:
        was = self._draw.choice(self._network.tables.demand)
        row: dict[str, Any] = {name: getattr(was, name) for name in ("origin", "destination", "equipment")}
        row |= {
            "class": was.cargo_class,
            "valid_from": iso(self._now),
            "rate": round(was.rate * self._move(), 2),
        }
        return self._client.patch("/v1/tables/tariff", json={"upsert": [row]})

    def _delay(self) -> httpx.Response:
        """Six hours that are never made up, so all the vessel's later calls move."""
        soon = [call for call in self._network.calls if self._now < call.arrival < self._now + WEEK]
        body = {"kind": "delay", "call": self._draw.choice(soon).call, "hours": 6}
        return self._client.post("/v1/disruptions", json=body)

    def _switch(self) -> httpx.Response:
        self._plans.reverse()
        return self._client.post(f"/v1/plans/{self._plans[0]}/activate")

    def _import(self) -> httpx.Response:
        """The whole workbook, with every rate moved. Its schedule undoes the delays."""
        rows, text = list(csv.DictReader(io.StringIO(self._files["demand.csv"]))), io.StringIO()
        writer = csv.DictWriter(text, list(rows[0]))
        writer.writeheader()
        writer.writerows(row | {"rate": round(float(row["rate"]) * self._move(), 2)} for row in rows)
        files = self._files | {"demand.csv": text.getvalue()}
        uploads = [("files", (name, content.encode())) for name, content in files.items()]
        return self._client.post("/v1/imports?confirm=true", files=uploads)

    def _move(self) -> float:
        return self._draw.uniform(0.95, 1.05)


def rebuild_seconds(context: Context) -> float:
    """The CPU time in which one reads the tables, searches, folds every live hold and binds the plan."""
    with closing(Ledger(context.database, context.settings)) as ledger:
        began = time.process_time()
        asyncio.run(ledger.read())
        return time.process_time() - began


def report_costs(
    context: Context, planner: Planner, servers: list[Server], decide: Callable[[Server], None]
) -> None:
    full = median(rebuild_seconds(context) for _ in range(3))
    print(f"\nA full rebuild takes {1e3 * full:.0f} ms of CPU. Each change, with the next decision:\n")
    print(
        "| Change | Writer, ms | Of a rebuild | Another process, ms | Of a rebuild |\n|---|---|---|---|---|"
    )
    for name, change in planner.changes.items():
        repeats, before = 2 if name in ("import", "delay") else 8, [each.cpu_seconds() for each in servers]
        for _ in range(repeats):
            change().raise_for_status()
            for server in servers:
                decide(server)
        spent = ((each.cpu_seconds() - start) / repeats for each, start in zip(servers, before, strict=True))
        print(
            f"| {name} | {' | '.join(f'{1e3 * each:.0f} | {each / full:.2f}' for each in spent)} |",
            flush=True,
        )


def row_of(name: str, waits: Waits, quiet: Waits) -> str:
    p50, p99, p999, longest = 1e3 * np.percentile(waits.decisions, [50, 99, 99.9, 100])
    ratio = p99 / (1e3 * np.percentile(quiet.decisions, 99))
    booking = f"{1e3 * max(waits.bookings):.0f}" if waits.bookings else ""
    figures = f"{p50:.2f} | {p99:.2f} | {ratio:.1f} | {p999:.1f} | {longest:.0f}"
    return f"| {name} | {len(waits.decisions):,} | {figures} | {booking} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workbook", type=Path, help="a folder of CSV files")
    parser.add_argument("--open", type=int, default=30_000, help="requests to book beforehand")
    parser.add_argument("--rate", type=float, default=500, help="decisions a second")
    parser.add_argument("--bookings", type=float, default=10, help="a second, quiet or not")
    parser.add_argument("--cycles", type=int, default=1, help=f"of {CYCLE_S} s, for each row with changes")
    parser.add_argument("--database", help="the URL of a database to fill; by default a new SQLite file")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        os.environ["HEADHAUL_DATABASE_URL"] = arguments.database or f"sqlite:///{folder}/headhaul.db"
        os.environ["HEADHAUL_KEEP_ALIVE_SECONDS"] = "3600"  # most connections wait for a stall
        context = stack.enter_context(Context.open(Settings()))
        if context.ledger.private_view().plan is None:
            aged.build(context.settings, arguments.workbook, 0, arguments.open)
        retire(context.ledger)
        key = create_key(context.ledger, f"benchmark-{uuid.uuid4().hex[:8]}", "planner")
        network, now = context.ledger.snapshot()[0].network, context.settings.now()
        asked = shipments(network, now, 5000, 6)
        first, second = servers = [stack.enter_context(serving(folder)) for _ in range(2)]
        headers = {"Authorization": f"Bearer {key}"}
        client = stack.enter_context(
            httpx.Client(base_url=first.url, headers=headers, timeout=600, trust_env=False)
        )
        planner = Planner(client, network, arguments.workbook, now)
        # In a process of its own, so that the planner's work here delays no request.
        sender = stack.enter_context(ProcessPoolExecutor(1, multiprocessing.get_context("spawn")))

        def decide(server: Server) -> None:
            client.post(f"{server.url}/v1/decisions", json=asked[0]).raise_for_status()

        def run(server: Server, rate: float | None, seconds: float, cycles: int = 0) -> Waits:
            decide(server)
            traffic = Traffic(server.url, key, asked, rate, arguments.bookings, CONNECTIONS)
            waits = sender.submit(send, traffic, cycles * CYCLE_S or seconds)
            if cycles:
                planner.keep_to_timetable(cycles)
            return waits.result()

        for change in planner.changes.values():  # a first run loads modules and kernels
            change().raise_for_status()
        for server in servers:
            client.post(f"{server.url}/v1/bookings", json=asked[0]).raise_for_status()
            run(server, None, 1)
        each_minute = (f"{name} {len(times) * 60 // CYCLE_S}" for name, times in TIMETABLE.items())
        print(f"Changes a minute: {', '.join(each_minute)}. Bookings a second: {arguments.bookings:g}.\n")
        print("| Load | Decisions | p50 ms | p99 ms | Of quiet p99 | p99.9 ms | Longest ms | Of a booking |")
        print("|---|---|---|---|---|---|---|---|")
        for load, rate in (
            (f"{arguments.rate:g} a second", arguments.rate),
            (f"{CONNECTIONS} connections", None),
        ):
            quiet = run(first, rate, CYCLE_S if rate else 3)
            print(row_of(f"{load}, quiet", quiet, quiet))
            print(row_of(f"{load}, changes", run(first, rate, 0, arguments.cycles), quiet), flush=True)
            if rate:
                waits = run(second, rate, 0, arguments.cycles)
                print(row_of(f"{load}, changes by another process", waits, quiet), flush=True)
        decide(second)
        report_costs(context, planner, servers, decide)


if __name__ == "__main__":
    main()
