"""Running totals of the requests."""

from collections.abc import Iterator
from decimal import Decimal

import sqlalchemy as sa

from db.base import from_ten_thousandths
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
