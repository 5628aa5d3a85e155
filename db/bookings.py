"""Bookings as they stand now, refused requests included. Their past is in the events."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import sqlalchemy as sa

from db.base import BigId, Json, Money, metadata

bookings = sa.Table(
    "bookings",
    metadata,
    # The event that made the booking, which orders lists.
    sa.Column("seq", BigId, primary_key=True, autoincrement=False),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("version", sa.Integer, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("mode", sa.Text, nullable=False),
    sa.Column("account", sa.Text),
    sa.Column("customer", sa.Text),
    sa.Column("reference", sa.Text, index=True),
    sa.Column("origin", sa.Text, nullable=False),
    sa.Column("destination", sa.Text, nullable=False),
    sa.Column("class", sa.Text, nullable=False),
    sa.Column("ready", sa.BigInteger, nullable=False),
    sa.Column("arrive_by", sa.BigInteger),
    sa.Column("cargo", Json, nullable=False),
    sa.Column("containers", sa.BigInteger, nullable=False),
    sa.Column("freight", Money, nullable=False),
    sa.Column("decision", sa.Text, nullable=False),
    sa.Column("reason", sa.Text),
    sa.Column("itinerary", sa.Text),
    sa.Column("pinned", sa.Boolean, nullable=False),  # the caller chose the itinerary
    sa.Column("quote", sa.Text),
    sa.Column("contract", sa.Text, index=True),
    sa.Column("grounds", Json, nullable=False),  # what was known when it was decided
    sa.Column("requested_at", sa.BigInteger, nullable=False),
    sa.Column("updated_at", sa.BigInteger, nullable=False),
    sa.Column("cancelled_at", sa.BigInteger),
    sa.Index("ix_bookings_account_seq", "account", "seq"),
)

# SQLAlchemy's column names are a subclass of str, which orjson refuses as keys.
_NAMES = [str(column.name) for column in bookings.c]
_BY_ID = sa.select(bookings).where(bookings.c.id == sa.bindparam("id"))
_UPDATE = bookings.update().where(bookings.c.id == sa.bindparam("booking"))


def get(connection: sa.Connection, booking_id: str) -> dict[str, Any] | None:
    row = connection.execute(_BY_ID, {"id": booking_id}).first()
    return None if row is None else _as_dict(row)


def update(connection: sa.Connection, booking: Mapping[str, Any]) -> None:
    values = {name: value for name, value in booking.items() if name not in ("seq", "id")}
    connection.execute(_UPDATE, {**values, "booking": booking["id"]})


def itineraries(connection: sa.Connection) -> list[str]:
    query = sa.select(bookings.c.itinerary).where(bookings.c.itinerary.is_not(None)).distinct()
    return list(connection.scalars(query))


def page(
    connection: sa.Connection,
    equal: Mapping[str, str | None],
    within: Mapping[str, tuple[int | None, int | None]],
    on_itineraries: Collection[str] | None,
    after: int,
    limit: int,
    newest_first: bool = False,
) -> list[dict[str, Any]]:
    """Bookings in the order they were made. None is no filter; `within` gives half-open ranges."""
    seq = bookings.c.seq
    query = sa.select(bookings).order_by(seq.desc() if newest_first else seq)
    if after:
        query = query.where(seq < after if newest_first else seq > after)
    for name, value in equal.items():
        if value is not None:
            query = query.where(bookings.c[name] == value)
    for name, (start, end) in within.items():
        if start is not None:
            query = query.where(bookings.c[name] >= start)
        if end is not None:
            query = query.where(bookings.c[name] < end)
    if on_itineraries is not None:
        query = query.where(bookings.c.itinerary.in_(on_itineraries))
    return [_as_dict(row) for row in connection.execute(query.limit(limit))]


def _as_dict(row: Iterable[Any]) -> dict[str, Any]:
    return dict(zip(_NAMES, row, strict=True))
