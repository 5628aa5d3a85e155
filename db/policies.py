"""Versions of policies. A row is added when one is asked for, and filled in by its job."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    Integer,
    LargeBinary,
    Select,
    Table,
    Text,
    UniqueConstraint,
    case,
    delete,
    func,
    insert,
    select,
    tuple_,
    update,
)

from db.base import Json, metadata, unindexed
from db.jobs import jobs
from db.ledger import events

policies = Table(
    "policies",
    metadata,
    Column("id", Text, primary_key=True),
    Column("model", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("version", Integer, nullable=False),
    Column("job", Text),
    Column("requested_at", BigInteger, nullable=False),
    Column("solved_at", BigInteger),
    Column("built_at", BigInteger),
    Column("source", Json),
    Column("anchor", Json),
    Column("problem", Json),
    Column("result", Json),
    Column("blob", LargeBinary),
    UniqueConstraint("model", "name", "version"),
)

Row = dict[str, Any]
_c = policies.c
_SOLVED = _c.solved_at.is_not(None)
_STATUS = case((_SOLVED, "solved"), else_=func.coalesce(jobs.c.status, "failed"))


def add(connection: Connection, row: Row, keep: int) -> int:
    """Add the next version, and drop finished ones but the newest `keep` and the one that answers."""
    named = _named(row["model"], row["name"])
    version = (connection.scalar(select(func.max(_c.version)).where(named)) or 0) + 1
    connection.execute(insert(policies), {**row, "version": version})
    answering = connection.scalar(select(func.max(_c.version)).where(named, _SOLVED)) or 0
    old = _all(connection, _brief().where(named, _c.version <= version - keep, _c.version != answering))
    finished = [each["id"] for each in old if each["status"] in ("solved", "failed")]
    connection.execute(delete(policies).where(_c.id.in_(finished)))
    return version


def fill(connection: Connection, version_id: str, values: Row) -> bool:
    """False if the policy was deleted meanwhile."""
    return connection.execute(update(policies).where(_c.id == version_id).values(values)).rowcount > 0


def job_for(connection: Connection, occasion: str) -> Row | None:
    return next(iter(_all(connection, select(jobs).where(jobs.c.occasion == occasion))), None)


def remove(connection: Connection, model: str, name: str) -> None:
    connection.execute(delete(policies).where(_named(model, name)))


def get(connection: Connection, model: str, name: str, version: int | None = None) -> Row | None:
    """That version; by default the newest solved one, or else the newest."""
    query = _brief().where(_named(model, name)).order_by(_SOLVED.desc(), _c.version.desc()).limit(1)
    return next(
        iter(_all(connection, query if version is None else query.where(_c.version == version))), None
    )


def details(connection: Connection, version_id: str, *columns: str) -> Row | None:
    query = select(*(_c[column] for column in columns)).where(_c.id == version_id)
    return next(iter(_all(connection, query)), None)


def versions(connection: Connection, model: str, name: str, before: int | None, limit: int) -> list[Row]:
    query = _brief().where(_named(model, name)).order_by(_c.version.desc()).limit(limit)
    return _all(connection, query if before is None else query.where(_c.version < before))


def listed(connection: Connection, model: str | None, after: tuple[str, str] | None, limit: int) -> list[Row]:
    """Each policy's default version, as in `get`, by model and name."""
    newest = func.coalesce(func.max(case((_SOLVED, _c.version))), func.max(_c.version))
    chosen = select(_c.model, _c.name, newest).group_by(_c.model, _c.name)
    query = _brief().where(tuple_(_c.model, _c.name, _c.version).in_(chosen))
    if model is not None:
        query = query.where(_c.model == model)
    if after is not None:
        query = query.where(tuple_(_c.model, _c.name) > after)
    return _all(connection, query.order_by(_c.model, _c.name).limit(limit))


def newest_statuses(connection: Connection) -> dict[tuple[str, str], str]:
    """By model and name."""
    newest = select(_c.model, _c.name, func.max(_c.version)).group_by(_c.model, _c.name)
    rows = _all(connection, _brief().where(tuple_(_c.model, _c.name, _c.version).in_(newest)))
    return {(row["model"], row["name"]): row["status"] for row in rows}


def last_wanted(connection: Connection) -> list[Row]:
    """Each policy's newest version that has not failed, or its newest if all have."""
    rows = _all(connection, _brief().order_by((_STATUS != "failed"), _c.version))
    return list({(row["model"], row["name"]): row for row in rows}.values())


def last_adoption(connection: Connection, model: str, name: str) -> Row | None:
    """The `seq`, `time` and `data` of the event that last carried out its advice."""
    ours = (events.c.subject == f"{model}/{name}") & (unindexed(events.c.kind) == "policy.adopted")
    query = select(events.c.seq, events.c.time, events.c.data).where(ours).order_by(events.c.seq.desc())
    return next(iter(_all(connection, query.limit(1))), None)


def _named(model: str, name: str) -> ColumnElement[bool]:
    return (_c.model == model) & (_c.name == name)


def _brief() -> Select[Any]:
    small = [column for column in _c if column.name not in ("anchor", "problem", "result", "blob")]
    query = select(*small, _STATUS.label("status"), jobs.c.error)
    return query.outerjoin_from(policies, jobs, jobs.c.id == _c.job)


def _all(connection: Connection, query: Select[Any]) -> list[Row]:
    # Column names are a subclass of str, which orjson refuses as a key.
    return [{str(name): row[name] for name in row} for row in connection.execute(query).mappings()]
