"""Break the service under booking load, and count what is lost. The carrier and its bookings are simulated.

    python -m benchmarks.crashes {sqlite,postgres} [--kills 50]

The server, and a process that retires old cargo, are killed with SIGKILL at random moments. Then SQLite's
disk fills, or Postgres is shut down and made to crash.
The database is a throwaway one, and so is the Postgres cluster.
"""

import argparse
import random
import resource
import subprocess
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa

from app.core.context import Context
from app.core.keys.service import create_key
from app.kit.settings import Settings
from app.operations.tables.service import load_rows
from app.planning.plans.service import make_and_activate
from db.bookings import bookings
from db.database import Database
from tests.support.api import NOW, shipment, tables
from tests.support.crashing import (
    HEADHAUL,
    OLD,
    OLD_BOOKINGS,
    Clients,
    Cluster,
    Retirer,
    Server,
    add_old_cargo,
    environment,
)
from tests.support.waiting import until

UNANSWERED = (None, None)
UNAVAILABLE = (503, "database_unavailable")


@dataclass
class Outcome:
    confirmed: int = 0
    failures: dict[tuple[int | None, str | None], int] = field(default_factory=dict)
    stored_unanswered: int = 0  # committed just before a kill, so that only the key prevents a duplicate
    faults: list[str] = field(default_factory=list)

    def require(self, holds: bool, fault: str) -> None:
        if not holds:
            self.faults.append(fault)


def prepare(url: str) -> str:
    """Load and plan a carrier that never fills up. Returns a planner's key."""
    rows = tables()
    rows["vessels"] = [{"vessel": row["vessel"], "teu": 50_000} for row in rows["vessels"]]
    rows["stock"] = [{**row, "empty": 500_000} for row in rows["stock"]]
    with Context.open(Settings(database_url=url, fixed_now=NOW)) as context:
        load_rows(context.ledger, rows)
        add_old_cargo(context.ledger)
        make_and_activate(context)
        return create_key(context.ledger, "crashes", "planner", None)


def kill_the_server(url: str, folder: Path, kills: int, seed: int = 1) -> Outcome:
    chance, key, outcome = random.Random(seed), prepare(url), Outcome()
    with Retirer(url, folder) as retirer, Server(url, folder) as server, Clients(server, key) as clients:
        for _ in range(kills):
            retirer.await_steps()
            clients.await_bookings(10)
            time.sleep(chance.uniform(0, 0.15))
            server.kill()
            retirer.kill()
            retirer.start()
            address = server.start()
            # Looked at before any client can repeat a booking, which would hide its loss.
            stored = {reference for reference, _, _ in _stored(url)}
            outcome.require(stored >= clients.answers.keys(), "a confirmed booking was missing after a kill")
            outcome.stored_unanswered += len(stored - clients.answers.keys())
            server.address = address
        return _settle(outcome, clients, expected=UNANSWERED)


def fill_the_disk(url: str, folder: Path) -> Outcome:
    """No file of the running server may grow, until the limit is lifted. For SQLite, on Linux."""
    key, outcome = prepare(url), Outcome()
    with Server(url, folder) as server, Clients(server, key) as clients:
        clients.await_bookings(20)
        size = Path(f"{sa.make_url(url).database}-wal").stat().st_size
        before = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (size, before[1]))
        clients.await_failures(40)
        decision = clients.post("/v1/decisions", shipment())
        outcome.require(decision.status_code == 200, "decisions stopped while the disk was full")
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, before)
        return _settle(outcome, clients, expected=UNAVAILABLE)


def restart_postgres(cluster: Cluster, folder: Path) -> Outcome:
    """Neither the server nor its worker is restarted."""
    key, outcome = prepare(cluster.url), Outcome()
    with (
        Retirer(cluster.url, folder) as retirer,
        Server(cluster.url, folder, worker=True) as server,
        Clients(server, key) as clients,
    ):
        until(lambda: "waiting for jobs" in server.log.read_text())
        for mode in ("fast", "immediate"):
            clients.await_bookings(20)
            retirer.await_steps()
            cluster.stop(mode)
            clients.await_failures(20)
            probes = [clients.get(path).status_code for path in ("/healthz", "/readyz")]
            outcome.require(probes == [200, 503], f"without a database the probes answered {probes}")
            cluster.start()
        _settle(outcome, clients, expected=UNAVAILABLE)
        job = clients.post("/v1/plans", {}).headers["Location"]
        until(lambda: clients.get(job).json()["status"] in ("succeeded", "failed"))
        outcome.require(clients.get(job).json()["status"] == "succeeded", "the worker could no longer plan")
        outcome.require("starting another" not in server.log.read_text(), "the worker died")
    return outcome


def _stored(url: str) -> list[tuple[str, str, str]]:
    with closing(Database(url)) as database, database.read() as connection:
        query = sa.select(bookings.c.reference, bookings.c.id, bookings.c.status)
        return [tuple(row) for row in connection.execute(query) if not row.reference.startswith(OLD)]


def _settle(outcome: Outcome, clients: Clients, expected: tuple[int | None, str | None]) -> Outcome:
    """Once bookings pass again, compare the database and the server's memory with what clients were told."""
    clients.await_bookings(20)
    clients.finish()
    url, answers = clients.server.url, clients.answers
    outcome.confirmed = sum(answer["status"] == "confirmed" for answer in answers.values())
    outcome.failures = dict(clients.failures)
    outcome.require(set(clients.failures) == {expected}, f"requests were to fail with {expected} alone")
    for reference in list(answers)[:: max(len(answers) // 25, 1)]:
        outcome.require(clients.send(reference).json() == answers[reference], "a repeat got another answer")
    told = Counter((reference, answer["id"], answer["status"]) for reference, answer in answers.items())
    stored = Counter(_stored(url))
    outcome.require(not told - stored, f"{(told - stored).total()} bookings are lost")
    outcome.require(not stored - told, f"{(stored - told).total()} bookings are duplicates")
    booked_teu = sum(leg["booked"]["teu"] for leg in clients.get("/v1/legs").json()["items"])
    booked_teu -= 2 * OLD_BOOKINGS
    told_teu = sum(2 * answer["containers"] for answer in answers.values() if answer["status"] == "confirmed")
    outcome.require(booked_teu == told_teu, f"the legs hold {booked_teu} TEU in place of {told_teu}")
    audit = subprocess.run([*HEADHAUL, "audit"], env=environment(url), capture_output=True, text=True)
    outcome.require(audit.returncode == 0, f"the audit failed: {audit.stdout}{audit.stderr}")
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("database", choices=("sqlite", "postgres"))
    parser.add_argument("--kills", type=int, default=50)
    arguments = parser.parse_args()
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if arguments.database == "sqlite":
            killed = kill_the_server(f"sqlite:///{folder}/kills.db", folder, arguments.kills)
            outage = {"a full disk": fill_the_disk(f"sqlite:///{folder}/full.db", folder)}
        else:
            killed = kill_the_server(stack.enter_context(Cluster()).url, folder, arguments.kills)
            cluster = stack.enter_context(Cluster())
            outage = {"two restarts of Postgres": restart_postgres(cluster, folder)}
    outcomes = {f"{arguments.kills} kills": killed, **outage}
    for name, outcome in outcomes.items():
        print(f"{name}: {outcome}")
    return any(outcome.faults for outcome in outcomes.values())


if __name__ == "__main__":
    raise SystemExit(main())
