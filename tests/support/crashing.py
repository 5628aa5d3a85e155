"""A server and a Postgres cluster of one's own to kill, and clients that book on through it all."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from itertools import count
from pathlib import Path

import httpx

from app.kit.settings import Settings
from app.operations.tables.service import load_rows
from tests.support.aged import sailed_row
from tests.support.api import NOW, address_of, bearer, schedule, shipment
from tests.support.waiting import until

HEADHAUL = [sys.executable, "-c", "import sys; from app.cli import main; sys.exit(main())"]

# Retires in very small steps, recalls some of it, and starts again, for as long as it lives.
RETIRING = """
import time
import db.retirement
from app.core.context import Context
from app.core.retirement import service
from app.kit.problems import Problem
from app.kit.settings import Settings
from db.database import outage
service.SUBJECTS_AT_ONCE, service.PAUSE_SECONDS = 5, 0.02
with Context.open(Settings()) as context:
    while True:
        try:
            service.retire(context.ledger, lambda _: print("retired", flush=True))
            context.ledger.write_sync(
                lambda txn: txn.recall(db.retirement.retired_subjects(txn.connection, 0, 50))
            )
        except Exception as error:
            if not (outage(error) or (isinstance(error, Problem) and error.status == 503)):
                raise
        time.sleep(0.2)
"""
OLD = "old-"  # begins the reference of cargo that sailed long ago
OLD_BOOKINGS = 100  # of one forty-foot box


def add_old_cargo(ledger):
    """On sailings of their own, ten weeks and more before the carrier's."""
    calls = [row | {"call": OLD + row["call"]} for row in schedule(delay_days=-140)]
    rows = [sailed_row(f"{OLD}{number}", number % 10 - 20) for number in range(OLD_BOOKINGS)]
    load_rows(ledger, {"schedule": [*schedule(), *calls], "bookings": rows})


def environment(url):
    return {**os.environ, **Settings(database_url=url, fixed_now=NOW).environment()}


class Server:
    """`headhaul serve`. Its `address` is None while it is down."""

    def __init__(self, url, folder, worker=False):
        self.url, self.log, self.address = url, folder / "server.log", None
        self._command = [*HEADHAUL, "serve", "--port", "0", *([] if worker else ["--no-worker"])]

    def start(self):
        """Returns the address, for the caller to publish when it is ready for the clients."""
        with self.log.open("w") as log:
            self.process = subprocess.Popen(self._command, env=environment(self.url), stdout=log, stderr=log)
        return address_of(self.process, self.log)

    def kill(self):
        self.address = None
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        try:
            self.address = self.start()
        except BaseException:
            self.kill()
            raise
        return self

    def __exit__(self, *_error):
        self.kill()


class Retirer:
    """A process that never stops retiring the old cargo."""

    def __init__(self, url, folder):
        self.url, self.log = url, folder / "retirer.log"

    def start(self):
        with self.log.open("w") as log:
            command = [sys.executable, "-c", RETIRING]
            self.process = subprocess.Popen(command, env=environment(self.url), stdout=log, stderr=log)

    def await_steps(self):
        """Until it has retired some more."""
        before = self.log.read_text().count("retired\n")
        until(lambda: self.process.poll() is not None or self.log.read_text().count("retired\n") > before)
        assert self.process.poll() is None, self.log.read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_error):
        self.kill()


class Clients:
    """Threads that send each booking, under one Idempotency-Key, until it gets its 201."""

    def __init__(self, server, key, threads=8):
        self.server = server
        self.answers = {}  # by reference, which is also the Idempotency-Key
        self.failures = Counter()  # by status and code; no answer at all counts as (None, None)
        self.http = httpx.Client(headers=bearer(key), timeout=120, trust_env=False)
        self._numbers, self._counting = count(), threading.Lock()
        self._finishing = self._abandoned = False
        self._threads = [threading.Thread(target=self._book, daemon=True) for _ in range(threads)]

    def send(self, reference):
        number = int(reference)
        body = shipment(1 + number % 3, reference=reference, ready=f"2027-01-{11 + 7 * (number // 3 % 3)}")
        return self.post("/v1/bookings", body, {"Idempotency-Key": reference})

    def post(self, path, body, headers=None):
        if (address := self.server.address) is not None:
            with suppress(httpx.TransportError):
                headers = {"Connection": "close", **(headers or {})}
                return self.http.post(address + path, json=body, headers=headers)
        return None

    def get(self, path):
        return self.http.get(self.server.address + path, headers={"Connection": "close"})

    def await_bookings(self, more):
        wanted = len(self.answers) + more
        until(lambda: len(self.answers) >= wanted)

    def await_failures(self, more):
        wanted = self.failures.total() + more
        until(lambda: self.failures.total() >= wanted)

    def _book(self):
        while not self._finishing:
            reference = str(next(self._numbers))
            while not self._abandoned:
                if self.server.address is None:
                    time.sleep(0.02)
                    continue
                answer = self.send(reference)
                if answer is not None and answer.status_code == 201:
                    self.answers[reference] = answer.json()
                    break
                fault = (None, None) if answer is None else (answer.status_code, answer.json()["code"])
                with self._counting:
                    self.failures[fault] += 1
                time.sleep(0.1)

    def finish(self):
        """Let the bookings under way get their answers."""
        self._finishing = True
        until(lambda: not any(thread.is_alive() for thread in self._threads))

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_error):
        self._abandoned = True
        self.finish()
        self.http.close()


def postgres_folder():
    """Where Postgres's server programs are, or None."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
    return found[-1] and Path(found[-1]).parent


class Cluster:
    """Unlike the cluster that other tests share, it syncs its commits and may be stopped."""

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="headhaul-postgres."))
        self._owner = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
        if self._owner:
            shutil.chown(self._folder, self._owner)
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        self.url = f"postgresql://postgres@127.0.0.1:{self._port}/postgres"
        self._run(
            "initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"
        )
        self.start()
        return self

    def start(self):
        options = f"-h 127.0.0.1 -p {self._port} -k {self._folder}"
        self._run("pg_ctl", "start", "--wait", "--log=log", f"--options={options}")

    def stop(self, mode):
        """`fast` is a clean shutdown. `immediate` is a crash, from which the next start recovers."""
        self._run("pg_ctl", "stop", "--wait", f"--mode={mode}")

    def __exit__(self, *_error):
        with suppress(subprocess.CalledProcessError):  # already stopped
            self.stop("immediate")
        shutil.rmtree(self._folder)

    def _run(self, program, *arguments):
        command = [postgres_folder() / program, *arguments, "--pgdata=data"]
        subprocess.run(command, cwd=self._folder, user=self._owner, check=True, stdout=subprocess.DEVNULL)
