"""Totals over the bookings."""

from typing import Any

import sqlalchemy as sa

from db.bookings import bookings


def requests_by_day(connection: sa.Connection, since: int, day_seconds: int) -> list[Any]:
    """Rows of (days after `since`, class, reason for refusal or None, containers, freight).

    Recorded bookings count as the carrier decided them. Go-live bookings were no requests of these days.
    One that waits for a planner is not decided yet.
    """
    column = bookings.c
    day = ((column.requested_at - since) // day_seconds).label("day")
    refusal = sa.case((column.status == "rejected", column.reason)).label("refusal")
    advised = column.grounds["advice"]["decision"].as_string().is_not(None)
    decided = (
        sa.select(day, column["class"], refusal, column.containers, column.freight)
        .where(
            column.requested_at >= since,
            column.status != "referred",
            sa.or_(column.mode == "decide", advised),
        )
        .subquery()
    )
    groups = (decided.c.day, decided.c["class"], decided.c.refusal)
    totals = (sa.func.sum(decided.c.containers), sa.func.sum(decided.c.freight))
    return list(connection.execute(sa.select(*groups, *totals).group_by(*groups)))
