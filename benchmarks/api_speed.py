"""Decisions, batches and bookings over HTTP, beside an empty route and a bare insert. Needs wrk and Linux.

Usage: HEADHAUL_NOW=2027-01-04T00:00Z python -m benchmarks.api_speed WORKBOOK [--plain] [--only decision]
"""

import argparse
import json
import os
import socket
import subprocess
import sys
import tempfile
import threading
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import httpx

from app.core.context import Context
from app.core.keys.service import create_key
from app.kit.settings import Settings
from benchmarks.api_carrier import ACCOUNT, shipments, write_in_use

HEADHAUL = [sys.executable, "-c", "import sys, app.cli; sys.exit(app.cli.main())"]
SCRIPT = Path(__file__).with_suffix(".lua")
DASHBOARDS = 5
POLLED = ("/v1/status", "/v1/overview", "/v1/legs")
_ONLY_ALONE = ("bare FastAPI", "batch of 100", "agent's decision", "agent's booking")
RATIOS = (
    ("decision", "empty route"),
    ("decision", "bare FastAPI"),
    ("agent's decision", "bare FastAPI"),
    ("batch of 1,000", "decision"),
    ("batch of 100", "decision"),
    ("booking", "bare insert"),
    ("agent's booking", "bare insert"),
)


class Server(NamedTuple):
    url: str
    pid: int

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


class Load(NamedTuple):
    server: Server
    path: str
    bodies: list[Any]  # none: a GET
    key: str = ""
    connections: int = 16
    items: int = 1  # in each request


class Sample(NamedTuple):
    per_second: float
    cpu_us: float
    p50_ms: float
    p99_ms: float


@contextmanager
def serving(folder: Path, *options: str) -> Iterator[Server]:
    with socket.create_server(("127.0.0.1", 0)) as listener, (folder / "log").open("a") as log:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        command = [sys.executable, "-m", "benchmarks.api_server", str(listener.fileno()), *options]
        process = subprocess.Popen(command, pass_fds=[listener.fileno()], stderr=log)
    try:
        httpx.get(f"{url}/empty", timeout=120, trust_env=False).raise_for_status()
        yield Server(url, process.pid)
    finally:
        process.terminate()
        process.wait()


def measure(load: Load, seconds: int, folder: Path) -> Sample:
    bodies = folder / "bodies"
    bodies.write_text("".join(f"{json.dumps(body)}\n" for body in load.bodies) or "\n")
    command = ["wrk", "-t1", f"-c{load.connections}", f"-d{seconds}s", "--timeout", "60s", "-s", str(SCRIPT)]
    if load.bodies:
        command += ["-H", f"Authorization: Bearer {load.key}", "-H", "Content-Type: application/json"]
    command += [load.server.url + load.path, "--", "POST" if load.bodies else "GET", str(bodies)]
    command += [uuid.uuid4().hex] if load.path == "/v1/bookings" else []
    before = load.server.cpu_seconds()
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    cpu_seconds = load.server.cpu_seconds() - before
    requests, duration_us, p50_us, p99_us, errors = map(int, output.splitlines()[-1].split())
    if errors or not requests:
        raise SystemExit(f"{load.path}: {errors} errors in {requests} requests")
    httpx.get(f"{load.server.url}/empty", timeout=60, trust_env=False)  # let what is under way finish
    items = requests * load.items
    return Sample(1e6 * items / duration_us, 1e6 * cpu_seconds / items, p50_us / 1e3, p99_us / 1e3)


@contextmanager
def busy(server: Server, key: str) -> Iterator[Counter[str]]:
    """Make one plan after another, while each dashboard reads its pages once a second."""
    stopping, done = threading.Event(), Counter[str]()

    def plan() -> None:
        process = subprocess.Popen([*HEADHAUL, "plan"], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            if stopping.wait(0.1):
                process.terminate()
                process.wait()
                return
        done["plans failed" if process.returncode else "plans finished"] += 1

    def poll() -> None:
        for path in POLLED:
            done[f"polls answered {client.get(path).status_code}"] += 1
        stopping.wait(1)

    def repeat(task: Callable[[], None]) -> None:
        while not stopping.is_set():
            task()

    headers = {"Authorization": f"Bearer {key}"}
    threads = [threading.Thread(target=repeat, args=[task]) for task in (plan, *[poll] * DASHBOARDS)]
    with httpx.Client(base_url=server.url, headers=headers, timeout=60, trust_env=False) as client:
        for thread in threads:
            thread.start()
        try:
            yield done
        finally:
            stopping.set()
            for thread in threads:
                thread.join()


def report(title: str, loads: dict[str, Load], rounds: int, run: Callable[[Load], Sample]) -> None:
    """The loads take turns. A figure is the median of the rounds, and a ratio is taken within each."""
    taken = [{name: run(load) for name, load in loads.items()} for _ in range(rounds)]
    print(f"\n{title}\n\n| Load | A second | CPU µs each | p50 ms | p99 ms |\n|---|---|---|---|---|")
    for name in loads:
        middle = Sample(*map(median, zip(*(samples[name] for samples in taken), strict=True)))
        print(f"| {name} | {middle[0]:,.0f} | {middle[1]:.1f} | {middle[2]:.1f} | {middle[3]:.1f} |")
    print("\n| Throughput | By the clock | By CPU time |\n|---|---|---|")
    for ours, theirs in RATIOS:
        if ours in loads and theirs in loads:
            clock = [samples[ours].per_second / samples[theirs].per_second for samples in taken]
            cpu = [samples[theirs].cpu_us / samples[ours].cpu_us for samples in taken]
            cells = (
                f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})" for ratios in (clock, cpu)
            )
            print(f"| {ours} / {theirs} | {' | '.join(cells)} |", flush=True)


def outcomes(server: Server, key: str, asked: list[Any]) -> dict[str, int]:
    url, headers = f"{server.url}/v1/decisions/batch", {"Authorization": f"Bearer {key}"}
    answers = (
        httpx.post(url, json=body, headers=headers, timeout=600, trust_env=False).raise_for_status()
        for body in batched(asked, 1000)
    )
    reasons = (item["reason"] or "accept" for answer in answers for item in answer.json()["items"])
    return dict(Counter(reasons).most_common())


def batched(asked: list[Any], size: int) -> list[Any]:
    return [{"requests": asked[start : start + size]} for start in range(0, len(asked), size)]


def fill(context: Context, workbook: Path, folder: Path, plain: bool) -> None:
    if context.ledger.private_view().plan is None:
        source = workbook if plain else write_in_use(workbook, folder / "workbook", context.settings.now())
        for words in (["load", str(source)], ["plan"]):
            subprocess.run([*HEADHAUL, *words], check=True, stdout=subprocess.DEVNULL)
    tables = context.ledger.private_view().network.tables
    if not (plain or (tables.customers and tables.charges and tables.accounts)):
        raise SystemExit("The database lacks fitted customers, charges or accounts. Use another, or --plain.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workbook", type=Path, help="a folder of CSV files")
    parser.add_argument("--plain", action="store_true", help="add no customers, charges or accounts")
    parser.add_argument(
        "--only", nargs="+", choices=("decision", "batch", "booking"), help="these, with their baselines"
    )
    parser.add_argument("--seconds", type=int, default=2, help="of each load in each round")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--busy-rounds", type=int, default=3)
    parser.add_argument("--database", help="the URL of a database to fill; by default a new SQLite file")
    arguments = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        os.environ["HEADHAUL_DATABASE_URL"] = arguments.database or f"sqlite:///{folder}/headhaul.db"
        with Context.open(Settings()) as context:
            fill(context, arguments.workbook, folder, arguments.plain)
            system, agent, planner = (
                create_key(context.ledger, f"benchmark-{uuid.uuid4().hex[:8]}", role, account)
                for role, account in (("system", None), ("agent", ACCOUNT), ("planner", None))
            )
            network, now = context.ledger.snapshot()[0].network, context.settings.now()
        server, bare = stack.enter_context(serving(folder)), stack.enter_context(serving(folder, "bare"))
        asked, booked = shipments(network, now, 5000, 6), shipments(network, now, 4000, 1)
        loads = {
            "bare insert": Load(server, "/insert", [{}], system),
            "booking": Load(server, "/v1/bookings", booked, system),
            "agent's booking": Load(server, "/v1/bookings", booked, agent),
            "bare FastAPI": Load(bare, "/empty", []),
            "empty route": Load(server, "/empty", []),
            "decision": Load(server, "/v1/decisions", asked, system),
            "agent's decision": Load(server, "/v1/decisions", asked, agent),
            "batch of 1,000": Load(server, "/v1/decisions/batch", batched(asked, 1000), system, 2, 1000),
            "batch of 100": Load(server, "/v1/decisions/batch", batched(asked, 100), system, 2, 100),
        }
        if arguments.only:
            wanted = {name for pair in RATIOS if set(pair[0].split()) & set(arguments.only) for name in pair}
            loads = {name: load for name, load in loads.items() if name in wanted}

        def show_outcomes(when: str) -> None:
            for name, key in (("Decisions", system), ("The agent's", agent)):
                print(f"{name} at the {when}: {outcomes(server, key, asked)}")

        def run(load: Load) -> Sample:
            return measure(load, arguments.seconds, folder)

        show_outcomes("start")  # which also compiles the kernels
        headers = {"Authorization": f"Bearer {system}"}
        for path in ("/v1/decisions", "/v1/bookings"):
            first = httpx.post(
                server.url + path, json=asked[0], headers=headers, timeout=600, trust_env=False
            )
            first.raise_for_status()
        report("Serving alone", loads, arguments.rounds, run)
        if arguments.busy_rounds:
            loads = {name: load for name, load in loads.items() if name not in _ONLY_ALONE}
            with busy(server, planner) as done:
                report(f"While planning, with {DASHBOARDS} dashboards", loads, arguments.busy_rounds, run)
            print(f"\nMeanwhile: {dict(done)}")
        show_outcomes("end")


if __name__ == "__main__":
    main()
