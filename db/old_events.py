"""Packs the data of old events. It is not done as they are written, where it would slow every booking."""

from bisect import bisect_left

import sqlalchemy as sa

from db.ledger import read_head
from db.packing import pack

NEWEST_LEFT = 10_000  # events, which the processes follow by reading their text
AT_ONCE = 1_000
_PACKABLE = "(kind LIKE 'booking.%' OR kind LIKE 'quote.%')"
_IS_TEXT = f"SELECT typeof(data) = 'text' FROM events WHERE seq >= ? AND {_PACKABLE} ORDER BY seq LIMIT 1"


def pack_some(connection: sa.Connection) -> int:
    """The oldest that are still text, in a write transaction. Returns how many."""
    if connection.dialect.name != "sqlite":  # Postgres compresses long rows itself
        return 0
    run, end = connection.exec_driver_sql, read_head(connection).seq - NEWEST_LEFT + 1
    first = bisect_left(range(max(end, 0)), True, key=lambda seq: run(_IS_TEXT, (seq,)).scalar() != 0)
    result = run(
        f"SELECT * FROM events WHERE seq >= ? AND seq < ? AND {_PACKABLE} ORDER BY seq LIMIT ?",
        (first, end, AT_ONCE),
    )
    names = list(result.keys())
    place, rows = names.index("data"), result.all()
    if rows:
        packed = [(*row[:place], _packed(row[place]), *row[place + 1 :]) for row in rows]
        # An update would leave each row its page. Only a delete frees pages for new bookings.
        run(f"DELETE FROM events WHERE seq BETWEEN ? AND ? AND {_PACKABLE}", (rows[0].seq, rows[-1].seq))
        run(f"INSERT INTO events VALUES ({', '.join('?' * len(names))})", packed)
    return len(rows)


def _packed(stored: str | bytes) -> bytes:
    return stored if isinstance(stored, bytes) else pack(stored)
