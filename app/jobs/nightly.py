"""The nightly plan, queued once however many workers watch the clock."""

from datetime import time

import db.jobs
import db.plans
from app.kit.ids import new_id
from app.kit.times import iso
from db.database import Database
from engine.carrier.tables import DAY


def last_due(plan_at: time, now: int) -> int:
    """The latest moment up to `now` at which the UTC clock read `plan_at`."""
    offset = plan_at.hour * 3600 + plan_at.minute * 60 + plan_at.second
    return now - (now - offset) % DAY


def queue_plan(database: Database, due: int, watching_since: int, now: int) -> bool:
    """Queue the plan that fell due, unless a later one exists. A night with no worker is made up for."""
    with database.read() as connection:
        newest = db.plans.newest_first(connection, None, 1)
    if (newest[0]["made_at"] if newest else watching_since) >= due:
        return False
    row = {"id": new_id("job"), "kind": "plan", "parameters": {}, "created_at": now}
    with database.write() as connection:
        return db.jobs.add(connection, {**row, "occasion": f"plan {iso(due)}"})
