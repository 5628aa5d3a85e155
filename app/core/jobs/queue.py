"""Putting jobs on the queue, and taking them off."""

from typing import Any

from sqlalchemy import Connection

import db.jobs
import db.ledger
from app.core.clock import read_now
from app.kit.ids import new_id
from app.kit.problems import FOR_OPERATOR
from app.kit.settings import Settings
from db.database import Database
from db.jobs import Job

MAX_ATTEMPTS = 3


def enqueue(
    connection: Connection, kind: str, parameters: dict[str, Any], now: int, actor: str | None = None
) -> Job:
    """Queue a job. If the same one is still waiting, it will see the same data, so that one is returned."""
    for waiting in db.jobs.newest_first(connection, kind=kind, status="queued"):
        if waiting["parameters"] == parameters:
            return waiting
    job_id = new_id("job")
    row = {"id": job_id, "kind": kind, "parameters": parameters, "actor": actor, "created_at": now}
    db.jobs.add(connection, row)
    job = db.jobs.get(connection, job_id)
    assert job is not None
    return job


def claim(database: Database, settings: Settings, kinds: list[str]) -> Job | None:
    """The next job, now running. Its `began_seq` is the last event before it began."""
    # Look first, so that an idle worker never takes SQLite's write lock from bookings.
    with database.read() as connection:
        if db.jobs.next_due(connection, kinds) is None:
            return None
    with database.write() as connection:
        now = read_now(connection, settings)
        while job := db.jobs.next_due(connection, kinds, lock=True):
            if job["attempts"] < MAX_ATTEMPTS:
                job = db.jobs.take(connection, job["id"], new_id("claim"), settings.job_lease_seconds, now)
                return {**job, "began_seq": db.ledger.read_head(connection).seq}
            detail = f"Its worker died {MAX_ATTEMPTS} times while running it."
            error = failure(
                "worker_lost",
                detail,
                FOR_OPERATOR,
                hint="Check the workers' memory and logs, then ask again.",
            )
            db.jobs.fail(connection, job, error, now)
    return None


def failure(code: str, detail: str, mend: str | None = None, hint: str | None = None) -> dict[str, Any]:
    return {"code": code, "detail": detail, "mend": mend} | ({"hint": hint} if hint else {})
