"""Fitted forecasts, of which at most one is in force, and the requests that they are fitted to."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import sqlalchemy as sa

import db.quotes
from db.base import BigId, Json, metadata
from db.bookings import BookedLine, bookings
from db.pricing import Pricing
from db.quotes import Quote, quotes
from db.records import Codec

Row = dict[str, Any]
PAGE_ROWS = 5_000  # of the bookings or quotes that a fit reads

# Entered at go-live or from an export, and so never a request to this service.
IS_ENTERED = sa.and_(
    bookings.c.mode == "record", bookings.c.grounds["advice"]["decision"].as_string().is_(None)
)

forecasts = sa.Table(
    "forecasts",
    metadata,
    sa.Column("number", BigId, primary_key=True, autoincrement=False),  # the event that stored it
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("active", sa.Boolean, nullable=False),
    sa.Column("made_at", sa.BigInteger, nullable=False),
    sa.Column("ledger_seq", sa.BigInteger, nullable=False),
    sa.Column("job", sa.Text),
    sa.Column("first_week", sa.Integer, nullable=False),
    sa.Column("classes", Json, nullable=False),
    sa.Column("summary", Json, nullable=False),
)


def _part(name: str, *columns: sa.Column[Any]) -> sa.Table:
    return sa.Table(
        name,
        metadata,
        sa.Column(
            "forecast", BigId, sa.ForeignKey("forecasts.number"), primary_key=True, autoincrement=False
        ),
        sa.Column("line", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("class", sa.Text, nullable=False),
        *columns,
    )


products = _part(
    "forecast_products",
    *(sa.Column(name, sa.Text, nullable=False) for name in ("origin", "destination", "equipment")),
    *(sa.Column(name, sa.Double) for name in ("rate", "weight_t")),
    *(sa.Column(name, Json, nullable=False) for name in ("containers", "requested", "remaining")),  # by week
)

customers = _part(
    "forecast_customers",
    sa.Column("customer", sa.Text, nullable=False),
    *(sa.Column(name, sa.Integer, nullable=False) for name in ("bookings", "cancelled")),
    sa.Column("cancel_share", sa.Double, nullable=False),
)


@dataclass(frozen=True, slots=True, kw_only=True)
class SpotBooking:
    """As much of a booking as a forecast reads."""

    seq: int
    id: str
    status: str
    reason: str | None
    account: str | None
    customer: str | None
    reference: str | None
    origin: str
    destination: str
    cargo_class: str
    ready: int
    cargo: list[BookedLine]
    requested_at: int
    cancelled_at: int | None
    quote: str | None
    list_prices: dict[str, float] | None
    pricing: Pricing | None
    split_from: str | None


def add(connection: sa.Connection, row: Row, parts: Mapping[sa.Table, Sequence[Row]]) -> None:
    connection.execute(forecasts.insert(), row)
    for table, lines in parts.items():
        if lines:
            numbered = [{**line, "forecast": row["number"], "line": n} for n, line in enumerate(lines)]
            connection.execute(table.insert(), numbered)


def deactivate(connection: sa.Connection) -> None:
    connection.execute(forecasts.update().where(forecasts.c.active).values(active=False))


def prune(connection: sa.Connection, kept: int) -> None:
    """Delete all but the newest, and the one in force."""
    query = sa.select(forecasts.c.number, forecasts.c.active).order_by(forecasts.c.number.desc())
    old = [number for number, active in connection.execute(query).all()[kept:] if not active]
    for column in (products.c.forecast, customers.c.forecast, forecasts.c.number):
        connection.execute(column.table.delete().where(column.in_(old)))


def get(connection: sa.Connection, forecast_id: str) -> Row | None:
    return next(_rows(connection, sa.select(forecasts).where(forecasts.c.id == forecast_id)), None)


def current(connection: sa.Connection) -> Row | None:
    return next(_rows(connection, sa.select(forecasts).where(forecasts.c.active)), None)


def current_id(connection: sa.Connection) -> str | None:
    return connection.scalar(sa.select(forecasts.c.id).where(forecasts.c.active))


def newest_first(connection: sa.Connection, before: int | None, limit: int) -> list[Row]:
    query = sa.select(forecasts).order_by(forecasts.c.number.desc()).limit(limit)
    return list(_rows(connection, query if before is None else query.where(forecasts.c.number < before)))


def lines(
    connection: sa.Connection,
    table: sa.Table,
    number: int,
    equal: Mapping[str, str | None] | None = None,
    first: int = 0,
    limit: int | None = None,
) -> list[Row]:
    """A forecast's products or customers, from line `first`. None is no filter."""
    query = sa.select(table).where(
        table.c.forecast == number, table.c.line >= sa.literal(first, sa.BigInteger)
    )
    query = query.filter_by(**{name: value for name, value in (equal or {}).items() if value is not None})
    return list(_rows(connection, query.order_by(table.c.line).limit(limit)))


def bookings_since(connection: sa.Connection, since: int) -> Iterator[list[SpotBooking]]:
    """In pages, the newest page first."""
    for within in reversed(_pages(connection, bookings)):
        yield _spot_bookings(connection, within, bookings.c.requested_at + 0 >= since)


def _pages(connection: sa.Connection, table: sa.Table) -> list[sa.ColumnElement[bool]]:
    ends, query = [0], sa.select(table.c.seq).order_by(table.c.seq).offset(PAGE_ROWS - 1).limit(1)
    while end := connection.scalar(query.where(table.c.seq > ends[-1])):
        ends.append(end)
    return [*(table.c.seq.between(start + 1, end) for start, end in pairwise(ends)), table.c.seq > ends[-1]]


def bookings_after(connection: sa.Connection, seq: int, also: Sequence[str]) -> list[SpotBooking]:
    """Those after an event, and those with these ids."""
    earlier = _spot_bookings(connection, bookings.c.id.in_(also), bookings.c.seq + 0 <= seq)  # by id's index
    return earlier + _spot_bookings(connection, bookings.c.seq > seq)


def _spot_bookings(connection: sa.Connection, *wanted: sa.ColumnElement[bool]) -> list[SpotBooking]:
    """Contract cargo has its own space, and a go-live booking's request time is unknown."""
    names = "seq id status account customer reference origin destination class ready cargo requested_at"
    names += " reason cancelled_at quote list_prices pricing"
    split_from = bookings.c.grounds["split_from"].as_string().label("split_from")
    query = sa.select(*(bookings.c[name] for name in names.split()), split_from)
    # With a plain test for null, SQLite would walk the contracts' index, and so every spot booking.
    query = query.where(*wanted, sa.func.coalesce(bookings.c.contract, "") == "", ~IS_ENTERED)
    codec = Codec(SpotBooking, query.selected_columns, cargo_class="class")
    return codec.all(connection, query.order_by(bookings.c.seq))


def quotes_since(connection: sa.Connection, since: int) -> Iterator[list[Quote]]:
    """In pages, those that no booking has taken."""
    query = sa.select(quotes).where(
        quotes.c.quoted_at + 0 >= since, sa.func.coalesce(quotes.c.booking, "") == ""
    )
    for within in _pages(connection, quotes):
        yield db.quotes.CODEC.all(connection, query.where(within).order_by(quotes.c.seq))


def quotes_named(connection: sa.Connection, ids: Sequence[str], since: int) -> list[Quote]:
    query = sa.select(quotes).where(quotes.c.id.in_(ids), quotes.c.quoted_at + 0 >= since)
    return db.quotes.CODEC.all(connection, query) if ids else []


def quotes_between(connection: sa.Connection, after: int, until: int) -> list[Quote]:
    """By the numbers of their events."""
    query = sa.select(quotes).where(quotes.c.seq > after, quotes.c.seq <= until)
    return db.quotes.CODEC.all(connection, query.order_by(quotes.c.seq))


def _rows(connection: sa.Connection, query: sa.Select[Any]) -> Iterator[Row]:
    result = connection.execute(query)
    names = [str(name) for name in result.keys()]  # noqa: SIM118
    return (dict(zip(names, row, strict=True)) for row in result.all())
