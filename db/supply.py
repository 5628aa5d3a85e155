"""Leases and repairs that add boxes to a depot's stock, and off-hires that take them away."""

from collections.abc import Collection, Iterator
from typing import Any

from sqlalchemy import BigInteger, Column, Connection, Index, Integer, Table, Text, select, update

from db.base import BigId, Money, metadata, unindexed
from db.records import streamed_dicts

supply_orders = Table(
    "supply_orders",
    metadata,
    Column("number", BigId, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("status", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("location", Text, nullable=False),
    Column("equipment", Text, nullable=False),
    Column("containers", Integer, nullable=False),
    Column("available", BigInteger, nullable=False, index=True),
    Column("cost", Money),
    Column("reference", Text),
    Column("created_at", BigInteger, nullable=False),
    Column("updated_at", BigInteger, nullable=False),
    Column("planned", Text, index=True),  # the handle of the plan's item that it carries out
    *(Index(None, name, "number") for name in ("status", "kind", "location", "equipment")),
)

Row = dict[str, Any]
_c = supply_orders.c


def get(connection: Connection, order_id: str) -> Row | None:
    row = connection.execute(select(supply_orders).where(_c.id == order_id)).mappings().first()
    return None if row is None else dict(row)


def set_status(connection: Connection, order_id: str, status: str, now: int) -> Row:
    statement = update(supply_orders).where(_c.id == order_id).values(status=status, updated_at=now)
    return dict(connection.execute(statement.returning(supply_orders)).mappings().one())


def newest_first(
    connection: Connection, before: int | None, limit: int | None, **equal: str | None
) -> Iterator[Row]:
    query = select(supply_orders).order_by(_c.number.desc()).limit(limit)
    query = query.where(*(_c[name] == value for name, value in equal.items() if value is not None))
    if before is not None:
        query = query.where(_c.number < before)
    return streamed_dicts(connection, query)


def standing(connection: Connection, **equal: object) -> list[Row]:
    """Those with these values that still hold. Oldest first."""
    query = (
        select(supply_orders).where(unindexed(_c.status) == "ordered").filter_by(**equal).order_by(_c.number)
    )
    return [dict(row) for row in connection.execute(query).mappings()]


def carrying_out(connection: Connection, planned: str) -> str | None:
    return next((row["id"] for row in standing(connection, planned=planned)), None)


def due_since(connection: Connection, time: int) -> list[Row]:
    query = select(supply_orders).where(_c.available >= time).order_by(_c.available, _c.number)
    return [dict(row) for row in connection.execute(query).mappings()]


def due_at(connection: Connection, times: Collection[int]) -> list[Row]:
    query = select(supply_orders).where(unindexed(_c.status) == "ordered", _c.available.in_(times))
    return [dict(row) for row in connection.execute(query).mappings()]
