"""Roll plans, and the bookings that one may have to move."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from db.base import BigId, Json, metadata
from db.bookings import CODEC, DISRUPTED, Booking, bookings
from db.ledger import LIVE, holds
from db.records import streamed_dicts

roll_plans = sa.Table(
    "roll_plans",
    metadata,
    sa.Column("seq", BigId, primary_key=True, autoincrement=False),  # the event that made it
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("status", sa.Text, nullable=False),  # proposed or applied
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("applied_at", sa.BigInteger),
    sa.Column("shown", Json, nullable=False),
    sa.Column("steps", Json, nullable=False),  # the holds to post, and what must not have changed
    sa.Index("ix_roll_plans_status_seq", "status", "seq"),
)

Row = dict[str, Any]
_IDS_AT_ONCE = 5_000


def get(connection: sa.Connection, plan_id: str) -> Row | None:
    return next(iter(_all(connection, sa.select(roll_plans).where(roll_plans.c.id == plan_id))), None)


def newest_first(
    connection: sa.Connection, before: int | None, limit: int, status: str | None
) -> Iterator[Row]:
    query = sa.select(*(column for column in roll_plans.c if column.name != "steps"))
    if before is not None:
        query = query.where(roll_plans.c.seq < before)
    if status is not None:
        query = query.where(roll_plans.c.status == status)
    return streamed_dicts(connection, query.order_by(roll_plans.c.seq.desc()).limit(limit))


def mark_applied(connection: sa.Connection, plan_id: str, shown: Row, now: int) -> None:
    change = roll_plans.update().where(roll_plans.c.id == plan_id)
    connection.execute(change.values(status="applied", applied_at=now, shown=shown))


def disrupted_bookings(connection: sa.Connection) -> list[str]:
    return list(connection.scalars(sa.select(bookings.c.id).where(DISRUPTED)))


def transshipping(connection: sa.Connection) -> list[str]:
    """The itineraries that are held and change vessel."""
    query = sa.select(holds.c.itinerary).where(LIVE, holds.c.itinerary.contains(",")).distinct()
    return list(connection.scalars(query))


def stakes(connection: sa.Connection, also: Collection[str]) -> list[Any]:
    """The `id`, `containers` and `freight` of the disrupted bookings and some others, most freight first."""
    query, ids = sa.select(bookings.c.id, bookings.c.containers, bookings.c.freight), sorted(also)
    found = list(connection.execute(query.where(DISRUPTED)))
    for start in range(0, len(ids), _IDS_AT_ONCE):
        found += connection.execute(query.where(bookings.c.id.in_(ids[start : start + _IDS_AT_ONCE])))
    return sorted(found, key=lambda row: (-row.freight, row.id))


def named(connection: sa.Connection, ids: Sequence[str]) -> list[Booking]:
    """In the order of the ids."""
    found = CODEC.all(connection, sa.select(bookings).where(bookings.c.id.in_(ids)))
    by_id = {booking.id: booking for booking in found}
    return [by_id[each] for each in ids]


def _all(connection: sa.Connection, query: sa.Select[Any]) -> list[Row]:
    return [{str(name): value for name, value in row.items()} for row in connection.execute(query).mappings()]
