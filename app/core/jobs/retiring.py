"""Sets retirement off when it is due, in a process of its own, while jobs and requests go on."""

import logging
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

from sqlalchemy import Connection

import db.ledger
import db.retirement
from app.core.clock import read_now
from app.kit.processes import spawn
from app.kit.settings import Settings
from app.kit.times import iso
from db.database import Database, outage
from engine.base.clock import DAY

log = logging.getLogger("headhaul")

LOOK_SECONDS = 1.0
RETRY_SECONDS = 60.0


def occasion(connection: Connection, settings: Settings, patience_days: int = 0) -> tuple[int, int] | None:
    """The day and the plan switch that call for a run, if one is due."""
    now, horizon = read_now(connection, settings), db.retirement.read_horizon(connection)
    first = db.retirement.first_departure(connection, 0)
    if first is None or first >= now - settings.keep_finished_days * DAY:
        return None
    plan_seq = db.ledger.read_head(connection).plan_seq
    reach = horizon.holds_before - (db.retirement.longest_turn_days(connection) + 1) * DAY
    waited_for_plan = horizon.calls_before < reach and plan_seq > horizon.seq
    is_behind = now // DAY > horizon.as_of // DAY + patience_days
    return (now // DAY, plan_seq) if is_behind or waited_for_plan else None


@contextmanager
def in_background(settings: Settings, patience_days: int = 0) -> Iterator[None]:
    """With some patience, it leaves the work to any worker that keeps up."""
    ended = threading.Event()
    thread = threading.Thread(target=_watch, args=(settings, patience_days, ended), daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _watch(settings: Settings, patience_days: int, ended: threading.Event) -> None:
    done = None
    with closing(Database(settings.database_url)) as database:
        while not ended.wait(LOOK_SECONDS):
            try:
                with database.read() as connection:
                    due = occasion(connection, settings, patience_days)
                if due in (None, done):
                    continue
                if _run(settings, ended):
                    done = due
                    continue
            except Exception as error:
                log.error("Retirement could not be looked into: %s", outage(error) or repr(error))
            ended.wait(RETRY_SECONDS)


def _run(settings: Settings, ended: threading.Event) -> bool:
    child = spawn(_retire, settings)
    try:
        while child.is_alive() and not ended.is_set():
            child.join(LOOK_SECONDS / 4)
        return child.exitcode == 0
    finally:
        child.kill()
        child.join()


def _retire(settings: Settings) -> None:
    from app.core.context import Context  # the worker itself stays small
    from app.core.retirement.service import retire

    with Context.open(settings) as context:
        done = retire(context.ledger)
    if done.subjects:
        log.info("Retired %d bookings and orders that had finished by %s", done.subjects, iso(done.before))
