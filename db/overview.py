"""Running totals of the requests, and the open cargo that the work list weighs."""

from collections.abc import Collection, Iterator
from decimal import Decimal
from typing import Any

import sqlalchemy as sa

from db.base import from_ten_thousandths, unindexed
from db.bookings import DISRUPTED, bookings
from db.tallies import DAY_S, Split, Tally

_REFUSAL = "CASE WHEN status = 'rejected' THEN reason END"

# Recorded bookings count as the carrier decided them. Go-live bookings were no requests of their day, and
# have no advice. One that waits for a planner is not decided yet.
REQUESTS = Tally(
    "request_totals",
    "bookings",
    "requested_at",
    {"class": Split(DAY_S, {"class": '"class"', "refusal": _REFUSAL})},
    {"containers": "containers", "freight": "freight"},
    only="status <> 'referred' AND (mode = 'decide' OR grounds -> 'advice' ->> 'decision' IS NOT NULL)",
)


def requests_by_day(
    connection: sa.Connection, first_day: int
) -> Iterator[tuple[int, str, str | None, int, Decimal]]:
    """Rows of (days after the first, class, reason for refusal or None, containers, freight)."""
    for (day, name, refusal), sums in REQUESTS.read(
        connection, ("day", "class", "refusal"), (first_day * DAY_S, None)
    ):
        yield day - first_day, name, refusal, sums["containers"], from_ten_thousandths(sums["freight"])


_CARGO = sa.select(*(bookings.c[n] for n in ("origin", "destination", "itinerary", "containers", "freight")))
_CHUNK = 500  # values in one IN list


def disrupted_cargo(connection: sa.Connection) -> list[sa.Row[Any]]:
    return list(connection.execute(_CARGO.where(DISRUPTED)))


def cargo_on(connection: sa.Connection, itineraries: Collection[str]) -> Iterator[sa.Row[Any]]:
    """The bookings on some itineraries that have yet to arrive."""
    names, query = (
        sorted(itineraries),
        _CARGO.where(unindexed(bookings.c.status).in_(("confirmed", "shipped"))),
    )
    for start in range(0, len(names), _CHUNK):
        yield from connection.execute(query.where(bookings.c.itinerary.in_(names[start : start + _CHUNK])))
