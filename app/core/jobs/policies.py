"""Asks for versions of policies. The worker imports this, so it loads no model."""

from typing import Any

from sqlalchemy import Connection

import db.jobs
import db.ledger
import db.policies
from app.kit.ids import new_id
from app.kit.times import iso
from db.database import Database

KEPT_VERSIONS = 30


def queue_version(
    connection: Connection, model: str, name: str, wanted: dict[str, Any], now: int, **job_columns: Any
) -> db.jobs.Job | None:
    """Add a version with its `problem` or `source`, and its job. The caller holds the ledger's lock."""
    version_id, job_id = new_id("policy"), new_id("job")
    parameters = {"model": model, "name": name, "version_id": version_id}
    job = {"id": job_id, "kind": "policy", "parameters": parameters, "created_at": now, **job_columns}
    if not db.jobs.add(connection, job):
        return None
    row = {"id": version_id, "model": model, "name": name, "job": job_id, "requested_at": now}
    db.policies.add(connection, {**row, **wanted}, KEPT_VERSIONS)
    return db.jobs.get(connection, job_id)


def queue_repair(database: Database, row: db.policies.Row, digest: str, now: int) -> db.jobs.Job:
    """The one job that solves an unreadable version again. `digest` names the bytes that cannot be read.

    It is found and not repeated, even if it failed, so no number of decisions can make a loop of jobs.
    """
    occasion = f"policy of {row['job']} stored as {digest}"
    with database.read() as connection:
        job = db.policies.job_for(connection, occasion)
    if job is None:
        parameters = {"model": row["model"], "name": row["name"], "version_id": row["id"], "repair": True}
        wanted = {"id": new_id("job"), "kind": "policy", "parameters": parameters, "created_at": now}
        with database.write() as connection:
            db.jobs.add(connection, {**wanted, "occasion": occasion})
            job = db.policies.job_for(connection, occasion)
    assert job is not None
    return job


def queue_refreshes(database: Database, due: int, now: int) -> int:
    """Queue each policy with a source that was last asked for before `due`, once however many ask."""
    queued = 0
    with database.write() as connection:
        db.ledger.lock_head(connection)
        for row in db.policies.last_wanted(connection):
            if row["source"] is not None and row["requested_at"] < due:
                model, name, wanted = row["model"], row["name"], {"source": row["source"]}
                occasion = f"policy {model}/{name} {iso(due)}"
                queued += queue_version(connection, model, name, wanted, now, occasion=occasion) is not None
    return queued
