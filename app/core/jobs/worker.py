"""The worker: runs jobs in turn, each in a process of its own so that it can be stopped."""

import logging
import multiprocessing
import signal
import threading
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from multiprocessing.connection import Connection as Pipe
from typing import Any

import db.jobs
from app.core.clock import read_now
from app.core.jobs import nightly, queue, retiring
from app.core.jobs.kinds import KINDS
from app.core.jobs.policies import queue_refreshes
from app.core.jobs.run import execute
from app.core.market.unread import is_due
from app.kit.problems import FOR_OPERATOR
from app.kit.processes import spawn
from app.kit.settings import Settings
from db.database import Database, outage
from db.jobs import Job

log = logging.getLogger("headhaul")

POLL_SECONDS = 0.25
OUTAGE_PAUSE_SECONDS = 2
PROGRESS_SECONDS = 1
RENEW_SECONDS = 5  # a cancelled job is stopped within this time
MARKET_SECONDS = 60
BEFORE_A_PLAN = ("plan", "forecast")  # the jobs whose work a plan reads, and so waits for


def work(settings: Settings) -> None:
    """Work until SIGTERM or SIGINT."""
    with closing(Database(settings.database_url)) as database:
        database.migrate()
        worker = Worker(database, settings)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: worker.stop())
        log.info("The worker is waiting for jobs")
        with retiring.in_background(settings):
            worker.run()


class Worker:
    def __init__(self, database: Database, settings: Settings, kinds: Mapping[str, str] = KINDS) -> None:
        self._database, self._settings, self._kinds = database, settings, kinds
        self._stopping = False  # not an Event, whose lock a signal handler could deadlock on
        self._started_at = settings.now()
        self._night: int | None = None
        self._next_look = 0.0

    def run(self) -> None:
        while not self._stopping:
            try:
                self._watch_clock()
                self._watch_market()
                if not self.run_next():
                    time.sleep(POLL_SECONDS)
            except Exception as error:
                _survive_outage(error)
                time.sleep(OUTAGE_PAUSE_SECONDS)

    def stop(self) -> None:
        """Stop soon. A running job goes back on the queue."""
        self._stopping = True

    def run_next(self) -> bool:
        """Run the next job to its end, if there is one, and meanwhile any plan that falls due."""
        job = queue.claim(self._database, self._settings, list(self._kinds))
        if job is None:
            return False
        ended = threading.Event()
        with ThreadPoolExecutor(1) as beside:
            planning = beside.submit(self._plan_until, ended) if job["kind"] not in BEFORE_A_PLAN else None
            try:
                self._run(job)
            finally:
                ended.set()
        if planning:
            planning.result()
        return True

    def _plan_until(self, ended: threading.Event) -> None:
        kinds = [kind for kind in BEFORE_A_PLAN if kind in self._kinds]
        while kinds and not ended.wait(POLL_SECONDS) and not self._stopping:
            try:
                self._watch_clock()
                if job := queue.claim(self._database, self._settings, kinds):
                    self._run(job)
            except Exception as error:
                _survive_outage(error)
                ended.wait(OUTAGE_PAUSE_SECONDS)

    def _run(self, job: Job) -> None:
        log.info("Job %s (%s) started, attempt %d", job["id"], job["kind"], job["attempts"])
        reader, writer = multiprocessing.Pipe(duplex=False)
        with reader:
            with writer:
                child = spawn(execute, self._settings, self._kinds[job["kind"]], job, writer)
            try:
                outcome, error = self._follow(job, reader)
                if outcome in ("succeeded", "failed", "crashed"):
                    child.join(5)
            finally:
                child.kill()
                child.join()
        if outcome == "crashed":
            detail = f"The job's process ended with status {child.exitcode}."
            error = queue.failure(
                "job_crashed", detail, FOR_OPERATOR, hint="Check the worker's memory and log."
            )
        if error and error["code"] == "database_unavailable" and job["attempts"] < queue.MAX_ATTEMPTS:
            log.error("Job %s lost the database, and starts again when its lease has run out", job["id"])
            return
        with self._database.write() as connection:
            if error:
                db.jobs.fail(connection, job, error, read_now(connection, self._settings))
            elif outcome == "interrupted":
                db.jobs.give_back(connection, job)
        log.info(
            "Job %s %s%s",
            job["id"],
            outcome,
            f": {error['detail']} {error.get('hint', '')}".rstrip() if error else "",
        )

    def _follow(self, job: Job, pipe: Pipe) -> tuple[str, dict[str, Any] | None]:
        """Keep the lease and pass on progress until the job ends, or has to."""
        limit, lease = self._settings.job_time_limit_seconds, self._settings.job_lease_seconds
        started = renewed = time.monotonic()
        progress = stored = (None, None)
        while not self._stopping:
            if pipe.poll(min(POLL_SECONDS, lease / 10)):
                try:
                    message, content = pipe.recv()
                except EOFError:
                    return "crashed", None
                if message != "progress":
                    return message, content
                progress = content
            now = time.monotonic()
            if now - started > limit:
                detail = f"The job ran for more than {limit:g} seconds."
                return "stopped", queue.failure(
                    "time_limit",
                    detail,
                    "Ask for less, or have the limit raised.",
                    hint="Raise HEADHAUL_JOB_TIME_LIMIT_SECONDS.",
                )
            if now - renewed > min(lease / 4, PROGRESS_SECONDS if progress != stored else RENEW_SECONDS):
                renewed, stored = now, progress
                if not self._renew(job, *progress):
                    return "was cancelled or taken over", None
        return "interrupted", None

    def _renew(self, job: Job, stage: str | None, share: float | None) -> bool:
        try:
            with self._database.write() as connection:
                if db.jobs.renew(connection, job, self._settings.job_lease_seconds, stage, share):
                    return True
                # A job that has just recorded its own success is left to exit in peace.
                found = db.jobs.get(connection, job["id"])
                return found is not None and (found["claim"], found["status"]) == (job["claim"], "succeeded")
        except Exception as error:
            _survive_outage(error)
            return True  # the claim is checked again when the job commits

    def _watch_clock(self) -> None:
        settings = self._settings
        with self._database.read() as connection:
            now = read_now(connection, settings)
        due = nightly.last_due(settings.plan_at or nightly.MIDNIGHT, now)
        if settings.fixed_now is not None and due <= settings.fixed_now:
            return  # a fixed clock has only the nights that it was moved through
        if due != self._night:
            if settings.plan_at is not None:
                nightly.queue_plan(self._database, due, self._started_at, now)
                queue_refreshes(self._database, due, now)
            nightly.prune(self._database, settings)
            self._night = due

    def _watch_market(self) -> None:
        """Follow the market if no request has, in a process of its own like a job."""
        if time.monotonic() < self._next_look:
            return
        with self._database.read() as connection:
            due = is_due(connection, read_now(connection, self._settings))
        if due:
            child, limit = spawn(_follow_market, self._settings), time.monotonic() + MARKET_SECONDS
            while child.is_alive() and not self._stopping and time.monotonic() < limit:
                child.join(POLL_SECONDS)
            child.kill()
            child.join()
        self._next_look = time.monotonic() + MARKET_SECONDS


def _follow_market(settings: Settings) -> None:
    from app.core.context import Context  # the worker itself stays small
    from app.core.market.service import follow
    from app.core.snapshot.tables import read_own_tables

    with Context.open(settings) as context:
        context.ledger.write_sync(lambda txn: follow(txn, read_own_tables(txn.connection)))


def _survive_outage(error: Exception) -> None:
    cause = outage(error)
    if cause is None:
        raise error
    log.error("The database is unavailable: %s", cause)
