"""The night's work: a plan, queued once however many workers watch the clock, and pruning."""

import logging
from collections.abc import Callable
from datetime import time
from time import sleep

from sqlalchemy import Connection

import db.jobs
import db.ledger
import db.old_events
import db.plans
from app.core.clock import read_now
from app.kit.ids import new_id
from app.kit.settings import Settings
from app.kit.times import iso
from db.database import Database
from engine.base.clock import DAY

log = logging.getLogger("headhaul")

MIDNIGHT = time()
NEWEST_PLANS_KEPT = 3  # however old, so that there is one to roll back to
ANSWERS_AT_ONCE = 2_000
PAUSE_SECONDS = 0.1  # the longest that SQLite lets a waiting writer sleep between tries


def last_due(plan_at: time, now: int) -> int:
    """The latest moment up to `now` at which the UTC clock read `plan_at`."""
    offset = plan_at.hour * 3600 + plan_at.minute * 60 + plan_at.second
    return now - (now - offset) % DAY


def queue_plan(database: Database, due: int, watching_since: int, now: int) -> bool:
    """Queue the plan that fell due, unless a later one exists. A night with no worker is made up for."""
    with database.read() as connection:
        newest = db.plans.newest_but_drafts(connection)
    if (newest["made_at"] if newest else watching_since) >= due:
        return False
    row = {"id": new_id("job"), "kind": "plan", "parameters": {}, "created_at": now}
    with database.write() as connection:
        return db.jobs.add(connection, {**row, "occasion": f"plan {iso(due)}"})


def prune(database: Database, settings: Settings) -> tuple[int, int]:
    """Delete old plans and idempotency records, and say how many. Jobs and events are kept."""
    with database.read() as connection:
        now = read_now(connection, settings)

    def prune_plan(connection: Connection) -> int:
        db.ledger.lock_head(connection)  # so that it is not being activated
        return db.plans.prune_one(connection, now - int(settings.keep_plans_days * DAY), NEWEST_PLANS_KEPT)

    def prune_answers(connection: Connection) -> int:
        before = now - int(settings.keep_idempotency_days * DAY)
        return db.ledger.prune_answers(connection, before, ANSWERS_AT_ONCE)

    plans, answers = _in_steps(database, prune_plan), _in_steps(database, prune_answers)
    _in_steps(database, db.old_events.pack_some)
    if plans or answers:
        log.info("Pruned %d plans and %d idempotency records", plans, answers)
    return plans, answers


def _in_steps(database: Database, step: Callable[[Connection], int]) -> int:
    """Short transactions, between which bookings get their turn."""
    total = 0
    while True:
        with database.write() as connection:
            deleted = step(connection)
        if not deleted:
            return total
        total += deleted
        sleep(PAUSE_SECONDS)
