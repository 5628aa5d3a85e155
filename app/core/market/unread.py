"""Which requests the market may count yet, and whether enough of them wait.

A win is known at once and a loss only when the quote expires. So that wins do not run ahead, every quote
is counted at the same age.
"""

from collections.abc import Sequence

from sqlalchemy import Connection

import db.ledger
import db.market
import db.quotes
from db.bookings import bookings
from db.market import Cursor
from db.quotes import quotes
from engine.base.clock import DAY, HOUR

FEWEST_WINS, WINS_READ = 20, 200
BOOKED_SHARE = 0.9
HELD_BACK, HELD_AMONG = 5, 200  # shipments, and the newest quotes in which they are looked for
LEAST_BATCH, MOST_BATCH = 20, 500
LONGEST_WAIT_S = HOUR


def answer_age(connection: Connection, now: int) -> int | None:
    """The seconds by which nine in ten wins are booked. None until enough are known."""
    wins = db.market.latest_wins(connection, WINS_READ, expired_by=now)
    if len(wins) >= FEWEST_WINS:
        return _usual_age(wins)
    wins = db.market.latest_wins(connection, WINS_READ)
    if len(wins) < FEWEST_WINS:
        return None
    # Of quotes that are still live, only the quick wins are in, unless they have had ample time.
    age = _usual_age(wins)
    return age if 4 * age <= now - min(quoted_at for quoted_at, _ in wins) else None


def _usual_age(wins: Sequence[tuple[int, int]]) -> int:
    ages = sorted(max(booked_at - quoted_at, 0) for quoted_at, booked_at in wins)
    return ages[int(BOOKED_SHARE * (len(ages) - 1))]


def answered_until(connection: Connection, after: int, head: int, now: int) -> int:
    """The event up to which every quote has had its time to be booked."""
    age = answer_age(connection, now)
    start = after if age != 0 else max(after, _before_newest(connection, head))
    # Quotes from a clock that was since set back must not hold up the rest.
    young = db.market.first_live_quote(connection, start, now, (now - age + 1 if age else 0, now + DAY))
    return head if young is None else young - 1


def _before_newest(connection: Connection, head: int) -> int:
    """Where no time passes between a quote and its booking, the last few shipments may still be booked."""
    first, shipments = db.market.step(connection, quotes, head, -HELD_AMONG) or 0, set()
    for ask in db.quotes.asks_after(connection, first):
        shipments.add(ask.seq if ask.booking else ask.shipment)
        if len(shipments) > HELD_BACK:
            return ask.seq
    return first


def is_due(connection: Connection, now: int, eager: bool = False) -> bool:
    """Whether it is time to follow the market. If `eager`, one unread request is enough."""
    cursor, head = db.market.read_cursor(connection), db.ledger.read_head(connection).seq
    if cursor.due_at is not None and now >= cursor.due_at:
        return True
    batch = 1 if eager or now - cursor.read_at >= LONGEST_WAIT_S else _batch(cursor)
    until = answered_until(connection, cursor.quotes_read, head, now)
    unread = db.market.count_after(connection, quotes, cursor.quotes_read, until, batch)
    return unread + db.market.count_after(connection, bookings, cursor.bookings_read, head, batch) >= batch


def _batch(cursor: Cursor) -> int:
    """A larger market costs more to store, and each request tells less of it."""
    return min(max(cursor.products // 10, LEAST_BATCH), MOST_BATCH)
