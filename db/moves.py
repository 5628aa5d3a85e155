"""Ordered moves of empties. `rides` describes the itinerary, for when its calls have left the schedule.

A haul has an empty `itinerary`, and one ride with no vessel and no calls.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from sqlalchemy import (
    BigInteger,
    Column,
    ColumnElement,
    Connection,
    Double,
    Index,
    Integer,
    Table,
    Text,
    select,
    union_all,
    update,
)

from db.base import BigId, Json, metadata, unindexed
from db.ledger import LIVE, holds
from db.plans import plans
from db.records import Codec

moves = Table(
    "moves",
    metadata,
    Column("number", BigId, primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("version", Integer, nullable=False),
    Column("seq", BigInteger, nullable=False, index=True),  # the event that ordered it
    Column("status", Text, nullable=False, index=True),  # ordered, completed, cancelled or disrupted
    Column("itinerary", Text, nullable=False, index=True),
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
    Column("planned", Text, index=True),  # the handle of the plan's item that it carries out
    Column("ordered_for", BigInteger, nullable=False, server_default="0", index=True),  # as in its first ride
    *(Index(None, name, "number") for name in ("origin", "destination", "equipment")),
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Carriage:
    """Empties on an itinerary, whether they are ordered or only planned."""

    status: str
    itinerary: str
    origin: str
    destination: str
    equipment: str
    ordered: int
    containers: int
    box_cost: float
    box_saving: float | None


@dataclass(frozen=True, slots=True, kw_only=True)
class Move(Carriage):
    number: int = 0  # given by the database
    id: str
    version: int
    seq: int
    rides: list[dict[str, Any]]  # the fields of the engine's rides
    reference: str | None
    created_at: int
    updated_at: int
    planned: str | None = None
    ordered_for: int = 0  # set as it is stored


class Boxes(NamedTuple):
    itinerary: str
    equipment: str
    containers: int


_CODEC = Codec(Move, moves.c)
_STANDING = unindexed(moves.c.status).in_(("ordered", "completed"))  # most are, so the index is no help


def row_of(move: Move) -> dict[str, Any]:
    """The values to store, without the number."""
    row = _CODEC.row(replace(move, ordered_for=move.rides[0]["departure"]))
    return {name: value for name, value in row.items() if name != "number"}


def get(connection: Connection, move_id: str) -> Move | None:
    return next(iter(_CODEC.all(connection, select(moves).where(moves.c.id == move_id))), None)


def revise(connection: Connection, move: Move, now: int) -> Move:
    """Store a changed move as its next version."""
    move = replace(move, version=move.version + 1, updated_at=now)
    connection.execute(update(moves).where(moves.c.id == move.id).values(row_of(move)))
    return move


def newest_first(
    connection: Connection, is_open: bool, before: int | None, limit: int, **equal: str | None
) -> Iterator[Move]:
    """Those with the status `ordered`, or else the others."""
    query = select(moves).where(moves.c.status == "ordered" if is_open else moves.c.status != "ordered")
    for name, value in equal.items():  # open moves are few, so their own index is the best
        if value is not None:
            query = query.where((unindexed(moves.c[name]) if is_open else moves.c[name]) == value)
    if before is not None:
        query = query.where(moves.c.number < before)
    return _CODEC.each(connection, query.order_by(moves.c.number.desc()).limit(limit))


def open_or_since(connection: Connection, time: int) -> list[Move]:
    """Those with the status `ordered`, and the others that were to leave at a time or later. Oldest first."""
    wanted = moves.c.status == "ordered", moves.c.ordered_for >= time
    found = {
        move.number: move for each in wanted for move in _CODEC.all(connection, select(moves).where(each))
    }
    return [found[number] for number in sorted(found)]


def standing(connection: Connection, **equal: object) -> list[Move]:
    """Those with these values that are to carry boxes, or did. Oldest first."""
    leading = next(name for name in ("planned", "itinerary", "origin") if equal.get(name))
    query = select(moves).where(_STANDING, moves.c.containers > 0).order_by(moves.c.number)
    for name, value in equal.items():
        is_spared = name != leading and isinstance(value, str)
        query = query.where((unindexed(moves.c[name]) if is_spared else moves.c[name]) == value)
    return _CODEC.all(connection, query)


def with_reference(connection: Connection) -> list[Move]:
    """Newest first, whatever their status."""
    query = select(moves).where(moves.c.reference.is_not(None)).order_by(moves.c.number.desc())
    return _CODEC.all(connection, query)


def carrying_out(connection: Connection, planned: str) -> str | None:
    return next((move.id for move in standing(connection, planned=planned)), None)


def hauls_due_at(connection: Connection, times: Collection[int]) -> list[Move]:
    """Those that leave or arrive at one of the times."""
    live = select(holds.c.subject).where(LIVE, holds.c.itinerary == "", holds.c.booked_at.in_(times))
    due = union_all(live, select(holds.c.subject).where(holds.c.itinerary == "", holds.c.ended_at.in_(times)))
    return _CODEC.all(connection, select(moves).where(moves.c.id.in_(due)).order_by(moves.c.number))


def since_plan(connection: Connection, plan_id: str | None) -> list[Boxes]:
    """The boxes of moves that were ordered after the plan's snapshot was taken."""
    seen = select(plans.c.ledger_seq).where(plans.c.id == plan_id).scalar_subquery()
    return _boxes(connection, moves.c.seq > seen)


def on_itineraries(connection: Connection, itineraries: Collection[str]) -> list[Boxes]:
    return _boxes(connection, moves.c.itinerary.in_(itineraries))


def _boxes(connection: Connection, wanted: ColumnElement[bool]) -> list[Boxes]:
    query = select(moves.c.itinerary, moves.c.equipment, moves.c.containers)
    query = query.where(_STANDING, moves.c.itinerary != "", wanted)
    return [Boxes(*row) for row in connection.execute(query)]
