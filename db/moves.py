"""Ordered moves of empties. The rides are those of `itinerary` when the move was last changed."""

from typing import Any

from sqlalchemy import BigInteger, Column, Connection, Integer, Table, Text, select, update

from db.base import BigId, Json, metadata

moves = Table(
    "moves",
    metadata,
    Column("number", BigId, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("version", Integer, nullable=False),
    Column("status", Text, nullable=False, index=True),  # ordered, completed, cancelled or disrupted
    Column("itinerary", Text, nullable=False),
    Column("rides", Json, nullable=False),
    Column("origin", Text, nullable=False),
    Column("destination", Text, nullable=False),
    Column("equipment", Text, nullable=False),
    Column("ordered", Integer, nullable=False),
    Column("containers", Integer, nullable=False),  # as ordered, until the actual count is known
    Column("reference", Text),
    Column("created_at", BigInteger, nullable=False),
    Column("updated_at", BigInteger, nullable=False),
)

Row = dict[str, Any]


def get(connection: Connection, move_id: str) -> Row | None:
    row = connection.execute(select(moves).where(moves.c.id == move_id)).mappings().first()
    return None if row is None else dict(row)


def change(connection: Connection, move_id: str, now: int, **values: Any) -> Row:
    """Set some columns, and count the version up."""
    statement = update(moves).where(moves.c.id == move_id)
    statement = statement.values(**values, version=moves.c.version + 1, updated_at=now)
    return dict(connection.execute(statement.returning(moves)).mappings().one())


def newest_first(connection: Connection, before: int | None, limit: int, **equal: str | None) -> list[Row]:
    query = select(moves).order_by(moves.c.number.desc()).limit(limit)
    query = query.where(*(moves.c[name] == value for name, value in equal.items() if value is not None))
    if before is not None:
        query = query.where(moves.c.number < before)
    return [dict(row) for row in connection.execute(query).mappings()]
