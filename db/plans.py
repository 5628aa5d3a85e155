"""Plans, whose contents never change once stored, and the pointer to the one that serves."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Connection,
    ForeignKey,
    Integer,
    LargeBinary,
    Select,
    Table,
    Text,
    delete,
    false,
    insert,
    select,
    update,
)

from db.base import BigId, Json, metadata

plans = Table(
    "plans",
    metadata,
    Column("number", BigId, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("made_at", BigInteger, nullable=False),
    Column("ledger_seq", BigInteger, nullable=False),
    Column("horizon_weeks", Integer, nullable=False),
    Column("job", Text),
    Column("summary", Json, nullable=False),
    Column("size_bytes", BigInteger, nullable=False),
    Column("blob", LargeBinary, nullable=False),
    Column("market", Json),  # each product with the market's rate and the TEU a week that the plan assumed
    Column("expected", Json),  # each week with the containers, freight and margin that the plan expected
    Column("draft", Boolean, nullable=False, server_default=false()),  # until it first serves
    Column("start", LargeBinary),  # what the next plan starts from; no serving process reads it
)

active_plan = Table("active_plan", metadata, Column("plan", Text, ForeignKey("plans.id"), primary_key=True))


def add(connection: Connection, row: dict[str, Any]) -> None:
    connection.execute(insert(plans), {**row, "size_bytes": len(row["blob"])})


def activate(connection: Connection, plan_id: str) -> None:
    """Point at another plan. The caller holds the ledger's lock."""
    connection.execute(delete(active_plan))
    connection.execute(insert(active_plan), {"plan": plan_id})
    connection.execute(update(plans).where(plans.c.id == plan_id, plans.c.draft).values(draft=False))


def prune_one(connection: Connection, before: int, newest_kept: int) -> int:
    """Delete the oldest plan made before a time, unless it serves. The caller holds the ledger's lock."""
    newest = select(plans.c.id).where(~plans.c.draft).order_by(plans.c.number.desc()).limit(newest_kept)
    old = select(plans.c.id).where(plans.c.made_at < before, plans.c.id.not_in(newest))
    old = old.where(plans.c.id.not_in(select(active_plan.c.plan))).order_by(plans.c.number)
    return connection.execute(delete(plans).where(plans.c.id == connection.scalar(old.limit(1)))).rowcount


def active_id(connection: Connection) -> str | None:
    return connection.scalar(select(active_plan.c.plan))


def load_blob(connection: Connection, plan_id: str) -> bytes:
    return connection.execute(select(plans.c.blob).where(plans.c.id == plan_id)).scalar_one()


def serving_start(connection: Connection) -> bytes | None:
    return connection.scalar(select(plans.c.start).join_from(plans, active_plan))


def market_of(connection: Connection, plan_id: str) -> list[list[Any]] | None:
    return connection.scalar(select(plans.c.market).where(plans.c.id == plan_id))


def expected_of(connection: Connection, plan_id: str) -> list[list[Any]] | None:
    return connection.scalar(select(plans.c.expected).where(plans.c.id == plan_id))


def made_at(connection: Connection, plan_id: str) -> int:
    return connection.execute(select(plans.c.made_at).where(plans.c.id == plan_id)).scalar_one()


def get(connection: Connection, plan_id: str) -> dict[str, Any] | None:
    return _first(connection, _described().where(plans.c.id == plan_id))


def current(connection: Connection) -> dict[str, Any] | None:
    return _first(connection, _described().where(active_plan.c.plan.is_not(None)))


def newest_but_drafts(connection: Connection) -> dict[str, Any] | None:
    return _first(connection, _described().where(~plans.c.draft).order_by(plans.c.number.desc()).limit(1))


def newest_first(connection: Connection, before: int | None, limit: int) -> list[dict[str, Any]]:
    query = _described().order_by(plans.c.number.desc()).limit(limit)
    if before is not None:
        query = query.where(plans.c.number < before)
    return [dict(row) for row in connection.execute(query).mappings()]


def _described() -> Select[Any]:
    columns = [column for column in plans.c if column.name not in ("blob", "market", "expected", "start")]
    return select(*columns, active_plan.c.plan.is_not(None).label("active")).outerjoin_from(
        plans, active_plan
    )


def _first(connection: Connection, query: Select[Any]) -> dict[str, Any] | None:
    row = connection.execute(query).mappings().first()
    return None if row is None else dict(row)
