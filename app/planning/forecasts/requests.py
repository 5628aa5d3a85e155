"""Past requests from the `history` table, the ledger's bookings and its quotes, in the engine's form."""

from collections.abc import Sequence

from sqlalchemy import Connection

import db.forecasts
import db.history
import db.ledger
from app.core.market.requests import is_price, tries_of
from app.core.market.unread import answered_until
from db.forecasts import Row
from db.market import Cursor
from engine.carrier.prices import PriceList
from engine.forecast.requests import Request


def cursor_of_fit(connection: Connection, now: int) -> Cursor:
    """How far `read_requests` reads."""
    head = db.ledger.read_head(connection).seq
    return Cursor(fitted_seq=head, bookings_read=head, quotes_read=answered_until(connection, 0, head, now))


def read_requests(
    connection: Connection, since: int, now: int, prices: PriceList | None = None
) -> list[Request]:
    quotes, answered = (
        db.forecasts.quotes_since(connection, since),
        cursor_of_fit(connection, now).quotes_read,
    )
    tries = tries_of(quotes, db.forecasts.bookings_since(connection, since), answered, prices)
    requests = from_history(
        [row for frame in db.history.frames(connection, since) for row in db.history.rows_of(frame)]
    )
    requests += (request for _, request in sorted(tries, key=lambda pair: pair[0].seq))
    return requests


def from_history(rows: Sequence[Row]) -> list[Request]:
    # A table that records lost business, and no quotes, gives the carrier's own prices as its rates.
    all_quoted = any(row["outcome"] == "lost" for row in rows) and not any(row["quoted"] for row in rows)
    requests = []
    for row in rows:
        rate, quoted = (None if row[name] is None else float(row[name]) for name in ("rate", "quoted"))
        if not quoted and (all_quoted or row["outcome"] == "lost"):
            quoted = rate
        request = Request(
            row["requested"],
            row["ready"],
            (row["origin"], row["destination"], row["equipment"], row["class"] or ""),
            row["containers"],
            "cancelled" if row["cancelled"] and row["outcome"] == "accepted" else row["outcome"],
            rate,
            row["customer"],
            row["reference"],
            quoted,
            row["weight_t"],
            own_price=is_price(rate, quoted),
            cancelled_at=row["cancelled"],
        )
        requests.append(request)
    return requests
