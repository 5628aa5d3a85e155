"""A made-up carrier small enough to check on paper, served with a client for each role.

The clock stands at Monday 2027-01-04 00:00 UTC. For each week w from 0 to 9:

    SGN-w  feeder CORA (200 TEU) leaves VNSGN on Tuesday, and reaches CNSHA (HUB-w) on Friday
    SHA-w  ALBA or BORA (100 TEU, 1,500 t, 10 plugs) leaves CNSHA on Wednesday, and reaches
           USLAX (LAX-w) six days later; it returns to CNSHA for SHA-(w+2)

Handling costs 100 at CNSHA and VNSGN and 150 at USLAX, and a change of vessel at CNSHA 60. CNSHA and
USLAX have boxes to spare. VNSGN has 50 of 42G1 and cannot lease. `standard` never cancels; `flex` does.
"""

import os
import re
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import httpx
import pytest
import sqlalchemy as sa
from fastapi.testclient import TestClient

import db.ledger
from app.core.context import Context
from app.core.keys.service import create_key
from app.kit.settings import Settings
from app.server import create_app

START = datetime(2027, 1, 4, tzinfo=UTC)
NOW = "2027-01-04T00:00Z"
WEEKS = 10
RICH = 20_000  # a rate above any floor here
HOLDERS = {
    "planner": ("planner", None),
    "system": ("system", None),
    "viewer": ("viewer", None),
    "agent": ("agent", "acme"),
    "rival": ("agent", "zenith"),
}


def at(days):
    return (START + timedelta(days=days)).strftime("%Y-%m-%dT%H:%M:%SZ")


def schedule(delay_days=0.0, weeks=WEEKS):
    rows = []
    for week in range(weeks):
        liner = ("ALBA", "BORA")[week % 2]
        for name, vessel, location, day in (
            ("SHA", liner, "CNSHA", 2),
            ("LAX", liner, "USLAX", 8),
            ("SGN", "CORA", "VNSGN", 1),
            ("HUB", "CORA", "CNSHA", 4),
        ):
            arrival = 7 * week + day + delay_days
            rows.append(
                {
                    "call": f"{name}-{week}",
                    "vessel": vessel,
                    "location": location,
                    "arrival": at(arrival),
                    "departure": at(arrival + 0.5),
                    "service": "FEEDER" if vessel == "CORA" else "PACIFIC",
                    "voyage": f"V{week}",
                }
            )
    return rows


def _rows(columns, *rows):
    return [{c: v for c, v in zip(columns.split(), row, strict=True) if v is not None} for row in rows]


def tables():
    return {
        "locations": _rows(
            "code handling_cost timezone transshipment_cost empty_handling_cost lease_cost turn_days",
            ("CNSHA", 100, "Asia/Shanghai", 60, 40, 900, 7),
            ("USLAX", 150, "America/Los_Angeles", 90, 60, 900, 7),
            ("VNSGN", 100, "Asia/Ho_Chi_Minh", 60, 40, None, 7),
        ),
        "vessels": _rows(
            "vessel teu tonnes plugs",
            ("ALBA", 100, 1500, 10),
            ("BORA", 100, 1500, 10),
            ("CORA", 200, None, None),
        ),
        "schedule": schedule(),
        "classes": _rows("class cancel_share roll_cost", ("standard", 0, 500), ("flex", 0.2, 500)),
        "demand": _rows(
            "origin destination equipment class containers rate weight_t min_rate",
            ("CNSHA", "USLAX", "42G1", "standard", 30, 2000, 14, None),
            ("CNSHA", "USLAX", "42G1", "flex", 20, 1500, 14, None),
            ("USLAX", "CNSHA", "42G1", "standard", 10, 800, 20, 500),
            ("VNSGN", "USLAX", "42G1", "standard", 3, 2600, 14, None),
        ),
        "stock": _rows(
            "location equipment empty",
            ("CNSHA", "42G1", 1000),
            ("CNSHA", "22G1", 1000),
            ("CNSHA", "45R1", 100),
            ("USLAX", "42G1", 1000),
            ("VNSGN", "42G1", 50),
        ),
    }


def shipment(containers=1, rate=RICH, equipment="42G1", weight_t=10, **fields):
    """A request that sails on SHA-1, unless `fields` say otherwise."""
    line = {"equipment": equipment, "containers": containers, "weight_t": weight_t, "rate": rate}
    return {"origin": "CNSHA", "destination": "USLAX", "ready": "2027-01-11", "cargo": [line], **fields}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@dataclass
class Api:
    url: str  # of the database
    keys: dict
    context: Context
    anonymous: TestClient
    planner: TestClient
    system: TestClient
    viewer: TestClient
    agent: TestClient
    rival: TestClient  # an agent of another account

    def book(self, *args, **fields):
        response = self.planner.post("/v1/bookings", json=shipment(*args, **fields))
        assert response.status_code == 201, response.text
        return response.json()

    def decide(self, *args, **fields):
        response = self.planner.post("/v1/decisions", json=shipment(*args, **fields))
        assert response.status_code == 200, response.text
        return response.json()

    def booked(self, leg="SHA-1"):
        return self.viewer.get(f"/v1/legs/{leg}").json()["booked"]

    def load(self, **replaced):
        """Load the carrier again with some tables replaced, removing booked calls if need be."""
        from app.operations.tables.service import load_rows

        return load_rows(self.context.ledger, {**tables(), **replaced}, confirm=True)

    def dump(self):
        """Every row of the ledger and the bookings, to show that nothing changed."""
        names = ("ledger_head", "events", "holds", "idempotency", "bookings")
        found = [db.ledger.metadata.tables[name] for name in names]
        with self.context.database.read() as connection:
            return [connection.execute(sa.select(t).order_by(*t.primary_key)).all() for t in found]


@contextmanager
def open_api(url, keys, now=NOW):
    app = create_app(Settings(database_url=url, fixed_now=now))
    with TestClient(app) as anonymous:
        clients = {name: TestClient(app, headers=bearer(key)) for name, key in keys.items()}
        for client in clients.values():
            client.portal = anonymous.portal  # one event loop, as in a server
        yield Api(url, keys, app.state.context, anonymous, **clients)


@contextmanager
def servers(url, folder, count=1, now=NOW, **settings):
    """Start `headhaul serve` processes on one database, and give their addresses."""
    environment = {**os.environ, **Settings(database_url=url, fixed_now=now, **settings).environment()}
    command = [
        sys.executable,
        "-c",
        "from app.cli import main; main()",
        "serve",
        "--port",
        "0",
        "--no-worker",
    ]
    with ExitStack() as stack:
        started = []
        for number in range(count):
            log = folder / f"server-{number}.log"
            output = stack.enter_context(log.open("w"))
            process = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
            stack.callback(_stop, process)
            started.append((process, log))
        yield [address_of(process, log) for process, log in started]


def address_of(process, log):
    deadline = time.monotonic() + 180
    while process.poll() is None and time.monotonic() < deadline:
        if found := re.search(r"Serving on (http://127\.0\.0\.1:\d+) ", log.read_text()):
            return found[1]
        time.sleep(0.05)
    raise RuntimeError(f"The server did not start:\n{log.read_text()}")


def _stop(process):
    process.terminate()
    try:
        process.wait(20)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def http_client(address, key):
    """Safe from many threads: no connection is reused, so none can be closed as idle under a request."""
    headers = {**bearer(key), "Connection": "close"}
    return httpx.Client(base_url=address, headers=headers, timeout=120, trust_env=False)


@pytest.fixture(scope="session")
def loaded_carrier(databases):
    """The URL of a database to copy, with the tables and keys but no plan, and the keys by holder."""
    from app.operations.tables.service import load_rows

    url = databases.migrated()
    with Context.open(Settings(database_url=url, fixed_now=NOW)) as context:
        load_rows(context.ledger, tables())
        return url, {name: create_key(context.ledger, name, *holder) for name, holder in HOLDERS.items()}


@pytest.fixture(scope="session")
def planned_carrier(databases, loaded_carrier):
    from app.planning.plans.service import make_and_activate

    url = databases.copy(loaded_carrier[0])
    with Context.open(Settings(database_url=url, fixed_now=NOW)) as context:
        make_and_activate(context)
    return url, loaded_carrier[1]


@contextmanager
def api_on_copy(databases, carrier):
    url = databases.copy(carrier[0])
    with open_api(url, carrier[1]) as opened:
        yield opened
    databases.drop(url)


@pytest.fixture
def api(databases, planned_carrier):
    with api_on_copy(databases, planned_carrier) as opened:
        yield opened


@pytest.fixture(scope="module")
def shared_api(databases, planned_carrier):
    """One for a whole module, for tests that change nothing."""
    with api_on_copy(databases, planned_carrier) as opened:
        yield opened


@pytest.fixture
def unplanned_api(databases, loaded_carrier):
    with api_on_copy(databases, loaded_carrier) as opened:
        yield opened
