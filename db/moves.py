"""Ordered moves of empties. `rides` describes the itinerary, for when its calls have left the schedule."""

from typing import Any
from urllib.parse import quote

from sqlalchemy import BigInteger, Column, Connection, Double, Integer, Select, Table, Text, select, update

from db.base import BigId, Json, metadata
from db.plans import plans

moves = Table(
    "moves",
    metadata,
    Column("number", BigId, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("version", Integer, nullable=False),
    Column("seq", BigInteger, nullable=False, index=True),  # the event that ordered it
    Column("status", Text, nullable=False, index=True),  # ordered, completed, cancelled or disrupted
    Column("itinerary", Text, nullable=False),
    Column("rides", Json, nullable=False),
    Column("origin", Text, nullable=False),
    Column("destination", Text, nullable=False),
    Column("equipment", Text, nullable=False),
    Column("ordered", Integer, nullable=False),
    Column("containers", Integer, nullable=False),  # as ordered, until the actual count is known
    Column("box_cost", Double, nullable=False),  # this and the next are per box, as of the order
    Column("box_saving", Double),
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


def newest_first(
    connection: Connection, is_open: bool, before: int | None, limit: int, **equal: str | None
) -> list[Row]:
    """Those with the status `ordered`, or else the others."""
    query = select(moves).where(moves.c.status == "ordered" if is_open else moves.c.status != "ordered")
    query = query.where(*(moves.c[name] == value for name, value in equal.items() if value is not None))
    if before is not None:
        query = query.where(moves.c.number < before)
    return _all(connection, query.order_by(moves.c.number.desc()).limit(limit))


def since_plan(connection: Connection, plan_id: str | None) -> list[Row]:
    """The boxes of moves that were ordered after the plan's snapshot was taken."""
    seen = select(plans.c.ledger_seq).where(plans.c.id == plan_id).scalar_subquery()
    return _all(connection, _boxes().where(moves.c.seq > seen))


def naming_call(connection: Connection, call: str) -> list[Row]:
    """The boxes of every move that loads or discharges at the call, and perhaps of others."""
    return _all(connection, _boxes().where(moves.c.itinerary.contains(quote(call, safe=""), autoescape=True)))


def _boxes() -> Select[Any]:
    query = select(moves.c.itinerary, moves.c.equipment, moves.c.containers)
    return query.where(moves.c.status.in_(("ordered", "completed")))


def _all(connection: Connection, query: Select[Any]) -> list[Row]:
    return [dict(row) for row in connection.execute(query).mappings()]
