"""The history of what is held on a set of itineraries."""

from collections.abc import Collection
from typing import Any

import sqlalchemy as sa

from db.bookings import bookings
from db.ledger import events, holds


def itineraries(connection: sa.Connection) -> list[str]:
    """Every itinerary that is held, or that a booking names."""
    named = sa.select(bookings.c.itinerary).where(bookings.c.itinerary.is_not(None))
    return list(connection.scalars(sa.union(named, sa.select(holds.c.itinerary))))


def hold_history(connection: sa.Connection, on: Collection[str]) -> list[tuple[int, list[Any], list[Any]]]:
    """The time, holds posted and holds released of each event of whatever is on these itineraries."""
    subjects = sa.union(
        sa.select(bookings.c.id).where(bookings.c.itinerary.in_(on)),
        sa.select(holds.c.subject).where(holds.c.itinerary.in_(on)),
    )
    query = sa.select(events.c.time, events.c.posted, events.c.released).where(events.c.subject.in_(subjects))
    return [(time, posted, released) for time, posted, released in connection.execute(query)]
