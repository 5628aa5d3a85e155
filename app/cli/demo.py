"""`headhaul demo`: serve the built-in carrier from a temporary database."""

import json
import os
import shlex
import shutil
import signal
import sys
import tempfile
import time
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from app.cli.serve import _listen, serve
from app.core.context import Context
from app.core.keys.roles import ROLES
from app.core.keys.service import create_key
from app.edge.demo.history import ACCOUNTS, populate
from app.kit.settings import Settings
from app.kit.times import iso
from engine.base.clock import WEEK

HOST = "127.0.0.1"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--port", type=int, default=8000, help="0 takes a free one (default: %(default)s)")


def run(arguments: Namespace) -> None:
    _listen(HOST, arguments.port).close()  # fail now, and not after the wait
    started = time.monotonic()

    def report(stage: str) -> None:
        print(f"{time.monotonic() - started:3.0f} s  {stage}", file=sys.stderr, flush=True)

    with tempfile.TemporaryDirectory(prefix="headhaul-demo-") as folder:
        url = f"sqlite:///{Path(folder, 'demo.db')}"
        settings = Settings(database_url=url, currency="USD", log_requests="none")
        print("Preparing the demo. The first run also compiles its kernels.", file=sys.stderr, flush=True)
        with _exit_on_signal(folder):
            statuses = populate(settings, report)
        with Context.open(settings) as context:
            keys = {
                role: create_key(context.ledger, role, role, ACCOUNTS[0] if role == "agent" else None)
                for role in ROLES
            }
        report("Starting the server")
        serve(settings, HOST, arguments.port, on_ready=lambda url: _welcome(url, settings, keys, statuses))


@contextmanager
def _exit_on_signal(folder: str) -> Iterator[None]:
    """Leave at once: the compiler's callbacks can swallow a KeyboardInterrupt, and nothing needs saving."""

    def leave(*_signal: object) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(130)

    stops = (signal.SIGINT, signal.SIGTERM)
    for stop in stops:
        signal.signal(stop, leave)
    try:
        yield
    finally:
        for stop in stops:
            signal.signal(stop, signal.default_int_handler)


def sample_request(now: int) -> dict[str, object]:
    """Well-paid cargo, far enough ahead that the ship has room."""
    return {
        "origin": "CNSHA",
        "destination": "USLAX",
        "ready": iso(now + 3 * WEEK)[:10],
        "cargo": [{"equipment": "45G1", "containers": 2, "weight_t": 12, "rate": 3400}],
    }


def _welcome(url: str, settings: Settings, keys: dict[str, str], statuses: Counter[str]) -> None:
    curl = ["curl", "-sS", f"{url}/v1/bookings", "-H", f"Authorization: Bearer {keys['planner']}"]
    curl += ["-H", "Content-Type: application/json", "-d", json.dumps(sample_request(settings.now()))]
    lines = [
        f"\nHeadhaul is serving a simulated carrier on {url}",
        f"  Dashboard      {url}/#key={keys['planner']}",
        f"  API reference  {url}/docs",
        f"  Bookings       {', '.join(f'{count:,} {status}' for status, count in statuses.most_common())}",
        f"  Database       {settings.database_url}",
        "\nKeys",
        *(f"  {role:<8} {key}" for role, key in keys.items()),
        "\nBook two containers from Shanghai to Los Angeles:\n",
        shlex.join(curl),
        "\nCtrl-C stops the demo and deletes its database.",
    ]
    print("\n".join(lines), flush=True)
