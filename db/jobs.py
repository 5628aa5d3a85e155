"""The queue of durable jobs.

A running job belongs to whoever holds its `claim`, a token that each take-over replaces. Every later
change names that token, so a worker that was given up for dead can change nothing.
"""

import time
from collections.abc import Iterator
from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    Double,
    Index,
    Integer,
    Select,
    Table,
    Text,
    func,
    select,
    text,
    update,
)
from sqlalchemy.dialects import postgresql, sqlite

from db.base import BigId, Json, metadata, unindexed
from db.records import streamed_dicts

jobs = Table(
    "jobs",
    metadata,
    Column("number", BigId, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("kind", Text, nullable=False),
    Column("parameters", Json, nullable=False),
    Column("status", Text, nullable=False, index=True),
    Column("actor", Text),
    Column("occasion", Text, unique=True),  # such as one night's plan, which only one worker may queue
    Column("attempts", Integer, nullable=False),
    Column("claim", Text),
    Column("leased_until", Double),
    Column("stage", Text),
    Column("share", Double),
    Column("result", Json),
    Column("error", Json),
    Column("created_at", BigInteger, nullable=False),
    Column("started_at", BigInteger),
    Column("finished_at", BigInteger),
    Index("ix_jobs_kind_number", "kind", "number"),
)

Job = dict[str, Any]


def add(connection: Connection, row: Job) -> bool:
    """Queue a job, unless its occasion has one already."""
    insert: Any = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    statement = insert(jobs).values(**row, status="queued", attempts=0)
    statement = statement.on_conflict_do_nothing(index_elements=["occasion"]).returning(jobs.c.id)
    return connection.scalar(statement) is not None


def get(connection: Connection, job_id: str) -> Job | None:
    return next(iter(_all(connection, select(jobs).where(jobs.c.id == job_id))), None)


def newest_first(
    connection: Connection,
    limit: int | None = None,
    before: int | None = None,
    kind: str | None = None,
    status: str | None = None,
) -> list[Job]:
    return _all(connection, _newest_first(limit, before, kind, status))


def page(
    connection: Connection, limit: int, before: int | None, kind: str | None, status: str | None
) -> Iterator[Job]:
    """As `newest_first`, a few at a time."""
    return streamed_dicts(connection, _newest_first(limit, before, kind, status))


def _newest_first(limit: int | None, before: int | None, kind: str | None, status: str | None) -> Select[Any]:
    query = select(jobs).order_by(jobs.c.number.desc()).limit(limit)
    if before is not None:
        query = query.where(jobs.c.number < before)
    if kind is not None:
        is_open = status in ("queued", "running")  # these are few, so their index is the better
        query = query.where((unindexed(jobs.c.kind) if is_open else jobs.c.kind) == kind)
    if status is not None:
        query = query.where(jobs.c.status == status)
    return query


def latest_outcomes(connection: Connection, limit: int) -> list[Job]:
    """Newest first, without their results, which may be large."""
    columns = (jobs.c[name] for name in ("id", "kind", "status", "parameters", "error", "finished_at"))
    return _all(connection, select(*columns).order_by(jobs.c.number.desc()).limit(limit))


def count_by_status(connection: Connection) -> dict[str, int]:
    """Nearly all have succeeded. They are the rest, since SQLite counts a whole table by its pages."""
    query = select(jobs.c.status, func.count()).where(jobs.c.status.in_(("queued", "running", "failed")))
    counts = {row[0]: row[1] for row in connection.execute(query.group_by(jobs.c.status))}
    stored = connection.execute(select(func.count()).select_from(jobs)).scalar_one()
    return counts | {"succeeded": stored - sum(counts.values())}


def next_due(connection: Connection, kinds: list[str], lock: bool = False) -> Job | None:
    """The oldest job that waits, or whose worker has fallen silent. Policies, as advice, go last."""
    abandoned = (jobs.c.status == "running") & (jobs.c.leased_until < _clock(connection))
    query = select(jobs).where(jobs.c.kind.in_(kinds), (jobs.c.status == "queued") | abandoned)
    query = query.order_by(jobs.c.kind == "policy", jobs.c.number).limit(1)
    return next(iter(_all(connection, query.with_for_update(skip_locked=True) if lock else query)), None)


def take(connection: Connection, job_id: str, claim: str, lease_seconds: float, now: int) -> Job:
    """Claim a job that `next_due` has locked."""
    change = update(jobs).where(jobs.c.id == job_id)
    change = change.values(status="running", claim=claim, attempts=jobs.c.attempts + 1, started_at=now)
    change = change.values(leased_until=_clock(connection) + lease_seconds, stage=None, share=None)
    return dict(connection.execute(change.returning(jobs)).mappings().one())


def renew(
    connection: Connection, job: Job, lease_seconds: float, stage: str | None, share: float | None
) -> bool:
    """The heartbeat. Like the next three, it returns whether the claim still held."""
    return _change(connection, job, leased_until=_clock(connection) + lease_seconds, stage=stage, share=share)


def succeed(connection: Connection, job: Job, result: Any, now: int) -> bool:
    return _change(
        connection, job, status="succeeded", result=result, finished_at=now, stage=None, share=None
    )


def amend_result(connection: Connection, job: Job, **members: Any) -> None:
    connection.execute(update(jobs).where(jobs.c.id == job["id"]).values(result=job["result"] | members))


def fail(connection: Connection, job: Job, error: dict[str, Any], now: int) -> bool:
    return _change(connection, job, status="failed", error=error, finished_at=now)


def cancel(connection: Connection, job_id: str, error: dict[str, Any], now: int) -> bool:
    """Fail a job that has not ended, whoever runs it. Its worker then finds that its claim is void."""
    change = update(jobs).where(jobs.c.id == job_id, jobs.c.status.in_(("queued", "running")))
    return connection.execute(change.values(status="failed", error=error, finished_at=now)).rowcount > 0


def give_back(connection: Connection, job: Job) -> bool:
    """Queue the job again, without counting the attempt."""
    unstarted = {"claim": None, "started_at": None, "stage": None, "share": None}
    return _change(connection, job, status="queued", attempts=jobs.c.attempts - 1, **unstarted)


def _change(connection: Connection, job: Job, **values: Any) -> bool:
    held: ColumnElement[bool] = (jobs.c.claim == job["claim"]) & (jobs.c.status == "running")
    return connection.execute(update(jobs).where(jobs.c.id == job["id"], held).values(values)).rowcount > 0


def _clock(connection: Connection) -> float:
    """Leases run on the database's clock, since the clocks of workers' machines may differ."""
    if connection.dialect.name == "sqlite":
        return time.time()
    return float(connection.execute(text("SELECT extract(epoch FROM clock_timestamp())")).scalar_one())


def _all(connection: Connection, query: Select[Any]) -> list[Job]:
    return [dict(row) for row in connection.execute(query).mappings()]
