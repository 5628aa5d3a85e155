"""The rejections, quotes and jobs that nothing live needs, and their removal."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, Literal

import sqlalchemy as sa

from db import folding
from db.bookings import bookings
from db.jobs import jobs
from db.ledger import events
from db.policies import policies
from db.quotes import quotes

Kind = Literal["rejections", "quotes", "jobs"]
Row = dict[str, Any]

EVENT = "records.archived"
SUBJECT = "archive"
EMPTIABLE = ("booking.rejected", "quote.given")  # the one event that such a record has
TABLES: dict[Kind, sa.Table] = {"rejections": bookings, "quotes": quotes, "jobs": jobs}


def number_of(kind: Kind) -> sa.Column[int]:
    return jobs.c.number if kind == "jobs" else TABLES[kind].c.seq


def _old(kind: Kind, before: int) -> sa.ColumnElement[bool]:
    if kind == "quotes":
        # In these forms the rows are read in their order, and not sorted again for each page.
        return (sa.func.coalesce(quotes.c.booking, "") == "") & (quotes.c.expires_at + 0 < before)
    if kind == "rejections":
        # A pilot's report reads what was recorded, and a referral shows its booking.
        return sa.and_(
            bookings.c.status == "rejected",
            bookings.c.updated_at < before,
            bookings.c.mode == "decide",
            bookings.c.grounds["referral"].as_string().is_(None),
        )
    newest = sa.select(sa.func.max(jobs.c.number)).group_by(jobs.c.kind, jobs.c.status).correlate(None)
    of_policies = sa.select(policies.c.job).where(policies.c.job.is_not(None))
    return sa.and_(jobs.c.finished_at < before, jobs.c.number.not_in(newest), jobs.c.id.not_in(of_policies))


def count(connection: sa.Connection, kind: Kind, before: int) -> int:
    query = sa.select(sa.func.count()).select_from(TABLES[kind]).where(_old(kind, before))
    return connection.execute(query).scalar_one()


def old_rows(connection: sa.Connection, kind: Kind, before: int, after: int, limit: int) -> list[Row]:
    query = sa.select(TABLES[kind]).where(_old(kind, before), number_of(kind) > after)
    return [dict(row) for row in connection.execute(query.order_by(number_of(kind)).limit(limit)).mappings()]


def events_of(connection: sa.Connection, ids: Sequence[str]) -> list[Row]:
    query = sa.select(*(column for column in events.c if column.name not in ("posted", "released")))
    rows = connection.execute(query.where(events.c.subject.in_(ids)).order_by(events.c.seq))
    return [dict(row) for row in rows.mappings()]


def remove(
    connection: sa.Connection, kind: Kind, before: int, numbers: Sequence[int], seq: int
) -> tuple[int, int]:
    """Delete those that are still old, and say how many records and events that was.

    Their events stay, so that the numbers have no gap, with `seq` in place of their data.
    """
    table, number = TABLES[kind], number_of(kind)
    chosen = sa.select(number, table.c.id).where(number.in_(numbers), _old(kind, before))
    ids = {row[0]: row.id for row in connection.execute(chosen)}
    emptied = 0
    if kind != "jobs":
        folding.keep_totals_of(connection, table, list(ids))
        change = events.update().where(events.c.subject.in_(ids.values()))
        emptied = connection.execute(change.values(data={"archived": seq})).rowcount
    connection.execute(table.delete().where(number.in_(ids)))
    return len(ids), emptied


def requests_kept_since(connection: sa.Connection) -> int:
    """The time from which no rejection or quote has been archived."""
    steps = connection.scalars(sa.select(events.c.data).where(events.c.kind == EVENT))
    dates = [data["before"] for data in steps if data["records"] != "jobs"]
    return int(datetime.fromisoformat(max(dates)).timestamp()) if dates else 0
