"""What results read beside `earnings`: empties, quotes, and what the plan expected of each week."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from db.base import metadata, unindexed
from db.earnings import week_of, within
from db.moves import moves
from db.quotes import TOTALS, quotes
from db.supply import supply_orders
from db.tallies import Period

# Kept apart from the plans, which are pruned.
expected_weeks = sa.Table(
    "expected_weeks",
    metadata,
    sa.Column("week", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("plan", sa.Text, nullable=False),
    *(sa.Column(name, sa.Double, nullable=False) for name in ("containers", "freight", "margin")),
)


def expected(connection: sa.Connection) -> dict[int, dict[str, Any]]:
    return {row["week"]: dict(row) for row in connection.execute(sa.select(expected_weeks)).mappings()}


def expect(connection: sa.Connection, weeks: Sequence[Mapping[str, Any]], first_open: int) -> None:
    """Replace the weeks from `first_open` on. An earlier week keeps what it has."""
    week = expected_weeks.c.week
    connection.execute(expected_weeks.delete().where(week >= first_open))
    kept = set(connection.scalars(sa.select(week).where(week.in_([row["week"] for row in weeks]))))
    if new := [row for row in weeks if row["week"] not in kept]:
        connection.execute(expected_weeks.insert(), new)


def move_costs(connection: sa.Connection, ordered_for: Period) -> Sequence[Any]:
    """By itinerary, or haul: its ends, the departure, vessel and voyage that were ordered, and the cost."""
    c, first = moves.c, moves.c.rides[0]
    haul = sa.case((c.itinerary == sa.literal_column("''"), c.number))
    ordered = map(sa.func.min, (c.ordered_for, first["vessel"].as_string(), first["voyage"].as_string()))
    keys = [unindexed(column) for column in (c.itinerary, c.origin, c.destination)]
    query = sa.select(*keys, *ordered, sa.func.sum(c.box_cost * c.containers))
    query = query.where(
        unindexed(c.status).in_(("ordered", "completed")), *within(c.ordered_for, ordered_for)
    )
    return connection.execute(query.group_by(*keys, haul)).all()


def supply_costs(connection: sa.Connection, period: Period) -> Sequence[Any]:
    """The kind, the week in which the boxes come or go, and the cost."""
    c = supply_orders.c
    query = sa.select(unindexed(c.kind), week_of(c.available), sa.func.sum(c.cost))
    query = query.where(unindexed(c.status) == "ordered", c.cost.is_not(None), *within(c.available, period))
    return connection.execute(query.group_by(unindexed(c.kind), week_of(c.available))).all()


def quote_counts(connection: sa.Connection, keys: Sequence[str], period: Period, now: int) -> Sequence[Any]:
    """By the cargo's ready time: the keys, the quotes that named a price and are settled, and those won."""
    c = quotes.c
    groups = [week_of(c.ready) if key == "week" else c[key] for key in keys]
    # Adding 0 keeps the planner to the index of the quotes that are unused.
    live = sa.select(sa.func.count(), *groups).where(
        c.booking.is_(None), c.expires_at > now, c.reason.is_(None)
    )
    live = live.where(*within(c.ready + 0, period)).group_by(*groups)
    waiting = {tuple(key): count for count, *key in connection.execute(live)}
    return [
        (*key, settled, sums["won"])
        for key, sums in TOTALS.read(connection, keys, period)
        if (settled := sums["priced"] - waiting.get(key, 0))
    ]
