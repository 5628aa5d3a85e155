"""The market as it was last followed, and the requests that it has yet to read."""

from typing import NamedTuple

import sqlalchemy as sa

from db.base import metadata
from db.bookings import bookings
from db.quotes import quotes

market = sa.Table(
    "market",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),  # there is one row
    *(
        sa.Column(name, sa.BigInteger, nullable=False)
        for name in ("seq", "fitted_seq", "bookings_read", "quotes_read", "read_at", "products")
    ),
    sa.Column("due_at", sa.BigInteger),
    sa.Column("blob", sa.LargeBinary),  # null while the market would only repeat the tables
)


class Cursor(NamedTuple):
    """How far the market has read."""

    seq: int = 0  # the event that announced the blob
    fitted_seq: int = 0  # the last event that its fit saw
    bookings_read: int = 0  # this and the next are numbers of events too
    quotes_read: int = 0
    read_at: int = 0
    products: int = 0
    due_at: int | None = None  # when the tables next say something new


def read_cursor(connection: sa.Connection) -> Cursor:
    return Cursor(*connection.execute(sa.select(*(market.c[name] for name in Cursor._fields))).first() or ())


def read_blob(connection: sa.Connection) -> bytes | None:
    return connection.scalar(sa.select(market.c.blob))


def write(connection: sa.Connection, cursor: Cursor, blob: bytes | None = None) -> None:
    """Without a blob, the stored one stays. The caller holds the ledger's lock."""
    values = cursor._asdict() | ({} if blob is None else {"blob": blob})
    if not connection.execute(market.update().values(values)).rowcount:
        connection.execute(market.insert(), {"id": 1, **values})


def latest_wins(
    connection: sa.Connection, limit: int, expired_by: int | None = None
) -> list[tuple[int, int]]:
    """When each quote was given and when it was booked."""
    query = sa.select(quotes.c.quoted_at, bookings.c.requested_at).where(quotes.c.booking.is_not(None))
    query = query.join_from(quotes, bookings, quotes.c.booking == bookings.c.id)
    if expired_by is not None:
        query = query.where(quotes.c.expires_at <= expired_by)
    rows = connection.execute(query.order_by(quotes.c.expires_at.desc()).limit(limit))
    return [(quoted_at, booked_at) for quoted_at, booked_at in rows]


def first_live_quote(connection: sa.Connection, after: int, now: int, given: tuple[int, int]) -> int | None:
    """The first quote after an event that has not expired, and was given within these times."""
    query = sa.select(quotes.c.seq).where(
        quotes.c.seq > after, quotes.c.expires_at > now, quotes.c.quoted_at.between(*given)
    )
    return connection.scalar(query.order_by(quotes.c.seq).limit(1))


def count_after(connection: sa.Connection, table: sa.Table, after: int, until: int, limit: int) -> int:
    """Of bookings or quotes, up to a limit. A booking on a quote counts as that quote alone."""
    query = sa.select(table.c.seq).where(table.c.seq > after, table.c.seq <= until).limit(limit)
    rows = (query.where(bookings.c.quote.is_(None)) if table is bookings else query).subquery()
    return connection.execute(sa.select(sa.func.count()).select_from(rows)).scalar_one()


def step(connection: sa.Connection, table: sa.Table, seq: int, rows: int) -> int | None:
    """The event so many bookings or quotes after this one, or before it if negative. None past the end."""
    column = table.c.seq
    query = sa.select(column).where(column > seq if rows > 0 else column <= seq)
    query = query.order_by(column if rows > 0 else column.desc())
    return connection.scalar(query.offset(rows - 1 if rows > 0 else -rows).limit(1))
