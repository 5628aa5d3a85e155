"""What a day's work costs with a million stored bookings, against the same open business alone. Needs Linux.

Usage: HEADHAUL_NOW=2027-01-04T00:00Z python -m benchmarks.years WORKBOOK FOLDER [--bookings N] [--open N]

The two databases are built in FOLDER, unless they are there already.
"""

import argparse
import os
import sqlite3
import subprocess
import sys
import time
import uuid
from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median
from typing import Any

import httpx

from app.core.context import Context
from app.core.keys.service import create_key
from app.kit.settings import Settings
from app.kit.times import iso
from benchmarks import aged
from benchmarks.api_carrier import shipments
from benchmarks.api_speed import HEADHAUL, serving
from benchmarks.plan_scaling import apart
from engine.base.clock import DAY, WEEK

FORECAST = [
    *(sys.executable, "-c"),
    "from app.core.context import Context; from app.kit.settings import Settings\n"
    "from app.planning.forecasts.service import refit\n"
    "with Context.open(Settings()) as context: refit(context, lambda *_: None)",
]
LONG_READS = (
    "/v1/bookings?format=csv",
    "/v1/bookings?limit=100000",
    "/v1/events?limit=100000",
    "/v1/results?by=voyage",
    "/v1/export",
)
MB = 2**20


class Carrier:
    """A database and its server."""

    def __init__(self, file: Path) -> None:
        self.file, self.turn, self._stack = file, 0, ExitStack()
        self.use()
        with Context.open(Settings()) as context:
            self._key = create_key(context.ledger, f"benchmark-{uuid.uuid4().hex[:8]}", "planner")
            self.now = context.now()
            self._asked = shipments(context.ledger.private_view().network, self.now, 100, 1)

    def use(self) -> None:
        os.environ["HEADHAUL_DATABASE_URL"] = f"sqlite:///{self.file}"

    def start(self) -> None:
        self.stop()
        self.use()
        server = self._stack.enter_context(serving(self.file.parent))
        headers = {"Authorization": f"Bearer {self._key}"}
        self._client = httpx.Client(base_url=server.url, headers=headers, timeout=900, trust_env=False)
        self._pid = server.pid
        self._trade()

    def stop(self) -> None:
        self._stack.close()

    def call(self, method: str, path: str, body: Any = None) -> Any:
        answer = self._client.request(method, path, json=body)
        if answer.is_error:
            raise SystemExit(f"{method} {path}: {answer.text}")
        return answer.json()

    def _trade(self) -> None:
        """Whatever a change left for the next decision and the next booking is part of its cost."""
        for path in ("/v1/decisions", "/v1/bookings"):
            self.call("POST", path, self._asked[self.turn % len(self._asked)])

    def cpu_ms(self) -> float:
        return 1000 * time.clock_gettime(~self._pid << 3 | 2)  # Linux's clock of another process

    def memory_mb(self, field: str = "VmRSS") -> float:
        status = Path(f"/proc/{self._pid}/status").read_text()
        return int(status.partition(f"{field}:")[2].split()[0]) / 1024

    def cost_ms(self, method: str, path: str, body: Any = None) -> float:
        before = self.cpu_ms()
        self.call(method, path, body)
        if method != "GET":
            self._trade()
        return self.cpu_ms() - before

    def long_read(self, path: str) -> tuple[float, float]:
        """The size of the answer, and the most memory that it added."""
        Path(f"/proc/{self._pid}/clear_refs").write_text("5")  # forgets the peak
        before = self.memory_mb()
        with self._client.stream("GET", path) as answer:
            size = sum(map(len, answer.raise_for_status().iter_bytes()))
        return size / MB, self.memory_mb("VmHWM") - before

    def days_work(self) -> dict[str, float]:
        self.turn += 1
        soon = f"departure_from={iso(self.now + WEEK)[:10]}&departure_to={iso(self.now + 2 * WEEK)[:10]}"
        legs = self.call("GET", f"/v1/legs?{soon}")["items"]
        leg = sorted(legs, key=lambda leg: leg["id"])[7 * self.turn % len(legs)]
        plans = self.call("GET", "/v1/plans")["items"][:2]
        other = next(plan["id"] for plan in plans if not plan["active"])
        count = {"location": leg["origin"], "equipment": self._asked[0]["cargo"][0]["equipment"]}
        count |= {"empty": 5000 + time.time_ns() % 1000}
        delay = {"kind": "delay", "call": leg["id"], "hours": 6}
        month = f"from={iso(self.now)[:10]}&to={iso(self.now + 28 * DAY)[:10]}"
        return {
            "a count": self.cost_ms("PATCH", "/v1/tables/stock", {"upsert": [count]}),
            "a delay": self.cost_ms("POST", "/v1/disruptions", delay),
            "a plan switch": self.cost_ms("POST", f"/v1/plans/{other}/activate"),
            "a roll plan": self.cost_ms("POST", "/v1/roll-plans", {}),
            "a leg's page": self.cost_ms("GET", f"/v1/legs/{leg['id']}"),
            "a leg's bookings": self.cost_ms("GET", f"/v1/bookings?leg={leg['id']}"),
            "the overview": self.cost_ms("GET", "/v1/overview"),
            "events of a kind": self.cost_ms("GET", "/v1/events?kind=plan.activated&limit=2"),
            "four weeks' results": self.cost_ms("GET", f"/v1/results?by=lane&{month}"),
        }

    def start_up(self) -> dict[str, float]:
        self.start()
        return {"start-up": self.cpu_ms(), "memory, MB": self.memory_mb()}

    def run(self, command: list[str]) -> tuple[float, float]:
        """CPU seconds, and the most memory in MB."""
        self.use()
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
        if status:
            raise SystemExit(f"{command[-1]} failed")
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def bytes_in_use(file: Path) -> int:
    """Without the free pages, which new bookings fill before the file grows."""
    with closing(sqlite3.connect(file)) as connection:
        size, pages, free = (
            connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_size", "page_count", "freelist_count")
        )
    return int(size * (pages - free))


def compare(carriers: list[Carrier], measure: Callable[[Carrier], dict[str, float]], rounds: int) -> None:
    """They take turns. The first round, which warms caches, is left out."""
    taken = defaultdict(list)
    for young, old in [[measure(carrier) for carrier in carriers] for _ in range(rounds + 1)][1:]:
        for name in young:
            taken[name].append((young[name], old[name], old[name] / young[name]))
    for name, samples in taken.items():
        young, old, ratio = map(median, zip(*samples, strict=True))
        print(f"| {name} | {young:,.0f} | {old:,.0f} | {ratio:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workbook", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--bookings", type=int, default=1_000_000, help="in the older database")
    parser.add_argument("--open", type=int, default=30_000, help="in both")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--daily", action="store_true", help="leave out the long reads and the night's work")
    arguments = parser.parse_args()
    sizes, folder = (arguments.open, arguments.bookings), arguments.folder.resolve()
    folder.mkdir(exist_ok=True)
    files = [folder / f"{size}.db" for size in sizes]
    for size, file in zip(sizes, files, strict=True):
        if not file.exists():
            unfinished = file.with_suffix(f".{os.getpid()}")
            settings = Settings(database_url=f"sqlite:///{unfinished}")
            apart(aged.build, settings, arguments.workbook, size - sizes[0], sizes[0])
            unfinished.rename(file)
    growth = bytes_in_use(files[1]) - bytes_in_use(files[0])
    print(f"A booking takes {growth / (sizes[1] - sizes[0]) / 1000:.1f} kB of disk.")
    carriers = [Carrier(file) for file in files]
    try:
        print(f"\n| CPU, ms | {sizes[0]:,} bookings | {sizes[1]:,} | Ratio |\n|---|---|---|---|")
        compare(carriers, Carrier.start_up, 2)
        compare(carriers, Carrier.days_work, arguments.rounds)
        if arguments.daily:
            return
        print(f"\n| Read at {sizes[1]:,} | Answer, MB | Memory added, MB |\n|---|---|---|")
        for path in LONG_READS:
            print("| `{}` | {:,.1f} | {:,.0f} |".format(path, *carriers[1].long_read(path)), flush=True)
    finally:
        for carrier in carriers:
            carrier.stop()
    print(f"\nThe history is {sizes[1] / sizes[0]:.0f} times as long.")
    print(f"\n| CPU, s | {sizes[0]:,} | {sizes[1]:,} | Ratio | Most memory, MB |\n|---|---|---|---|---|")
    backup = [*HEADHAUL, "backup", "--force", str(folder / "backup.zip")]
    for name, command in {"audit": [*HEADHAUL, "audit"], "backup": backup, "forecast": FORECAST}.items():
        (young, _), (old, most_mb) = (carrier.run(command) for carrier in carriers)
        print(f"| {name} | {young:.1f} | {old:.1f} | {old / young:.1f} | {most_mb:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
