"""Saved mappings, and what the last booking export said of each booking in the ledger."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from db import history
from db.base import Json, metadata
from db.bookings import CODEC, UNTAKEN, Booking, bookings
from db.forecasts import IS_ENTERED

Row = dict[str, Any]
_CHUNK = 500  # values in one IN list

mappings = sa.Table(
    "mappings",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("mapping", Json, nullable=False),
    sa.Column("saved_at", sa.BigInteger, nullable=False),
)

exported_bookings = sa.Table(
    "exported_bookings",
    metadata,
    sa.Column("reference", sa.Text, primary_key=True),
    sa.Column("stated", Json, nullable=False),
    sa.Column("as_of", sa.BigInteger, nullable=False),  # the newest request in that export
    sa.Column("earlier", Json, nullable=False),  # digests of what exports said before
)


def listing(connection: sa.Connection) -> list[Row]:
    """By name, in an order that no database's collation changes."""
    rows = connection.execute(sa.select(mappings)).mappings()
    return sorted(map(dict, rows), key=lambda row: row["name"])


def get(connection: sa.Connection, name: str) -> Row | None:
    row = connection.execute(sa.select(mappings).where(mappings.c.name == name)).mappings().first()
    return None if row is None else dict(row)


def remove(connection: sa.Connection, name: str) -> None:
    connection.execute(mappings.delete().where(mappings.c.name == name))


def put(connection: sa.Connection, row: Row) -> None:
    remove(connection, row["name"])
    connection.execute(mappings.insert(), row)


def known_references(connection: sa.Connection, alike: Collection[str]) -> set[str]:
    """Those of history and of the ledger's bookings that are among these, in any letter case."""
    folded = {reference.casefold() for reference in alike}
    taken = sa.select(bookings.c.reference).where(bookings.c.status.not_in(UNTAKEN))
    named = connection.scalars(taken.where(bookings.c.reference != "").execution_options(yield_per=5000))
    known = {reference for reference in named if reference.casefold() in folded}
    return known | {reference for reference, _ in history.outcomes_of(connection, alike)}


def last_exported(connection: sa.Connection, references: Collection[str]) -> dict[str, Row]:
    queries = (
        sa.select(exported_bookings).where(exported_bookings.c.reference.in_(chunk))
        for chunk in _chunks(references)
    )
    return {row["reference"]: dict(row) for query in queries for row in connection.execute(query).mappings()}


def newest_exported(connection: sa.Connection) -> int:
    """The time of the newest request in any export that changed the ledger."""
    return connection.scalar(sa.select(sa.func.max(exported_bookings.c.as_of))) or 0


def called_off(connection: sa.Connection, references: Collection[str]) -> set[str]:
    """Those that history has as cancelled or as no-shows, with no line left."""
    found = history.outcomes_of(connection, references)
    ended = {name for name, outcome in found if outcome in ("cancelled", "no_show")}
    return {name for name in ended.intersection(references) if (name, "accepted") not in found}


def note_exported(connection: sa.Connection, rows: Sequence[Row]) -> None:
    for chunk in _chunks([row["reference"] for row in rows]):
        connection.execute(exported_bookings.delete().where(exported_bookings.c.reference.in_(chunk)))
    if rows:
        connection.execute(exported_bookings.insert(), rows)


def taken_bookings(connection: sa.Connection, references: Collection[str]) -> list[Booking]:
    """Those of one reference come oldest first."""
    query = sa.select(bookings).where(bookings.c.status.not_in(UNTAKEN)).order_by(bookings.c.seq)
    return [
        booking
        for chunk in _chunks(references)
        for booking in CODEC.all(connection, query.where(bookings.c.reference.in_(chunk)))
    ]


def still_open(connection: sa.Connection) -> list[tuple[str, str]]:
    """The reference and itinerary of each confirmed booking that an export has named."""
    query = sa.select(bookings.c.reference, bookings.c.itinerary).where(bookings.c.status == "confirmed")
    query = query.join_from(
        bookings, exported_bookings, bookings.c.reference == exported_bookings.c.reference
    )
    return [(reference, itinerary) for reference, itinerary in connection.execute(query)]


def requested_here(connection: sa.Connection, references: Collection[str]) -> set[tuple[str, str, str]]:
    """The reference, origin and destination of the bookings that only the ledger has as requests.

    One from an export that was decided afresh keeps its row of history, which has the time of its request.
    """
    in_history = {reference for reference, _ in history.outcomes_of(connection, references)}
    query = sa.select(bookings.c.reference, bookings.c.origin, bookings.c.destination)
    query = query.where(bookings.c.status.not_in(UNTAKEN), ~IS_ENTERED)
    return {
        (reference, origin, destination)
        for chunk in _chunks(set(references) - in_history)
        for reference, origin, destination in connection.execute(query.where(bookings.c.reference.in_(chunk)))
    }


def _chunks(values: Collection[str]) -> Iterator[list[str]]:
    ordered = sorted(values)
    return (ordered[start : start + _CHUNK] for start in range(0, len(ordered), _CHUNK))
