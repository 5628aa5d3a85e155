"""What results read beside `earnings`: empties, quotes, and what the plan expected of each week."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from db.base import metadata
from db.earnings import Period, week_of, within
from db.moves import moves
from db.quotes import quotes
from db.supply import supply_orders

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


def move_costs(connection: sa.Connection) -> Sequence[Any]:
    """By itinerary, or haul: its ends, the departure, vessel and voyage that were ordered, and the cost."""
    c, first = moves.c, moves.c.rides[0]
    haul = sa.case((c.itinerary == sa.literal_column("''"), c.number))
    ordered = (sa.func.min(first[name].as_string()) for name in ("departure", "vessel", "voyage"))
    query = sa.select(c.itinerary, c.origin, c.destination, *ordered, sa.func.sum(c.box_cost * c.containers))
    query = query.where(c.status.in_(("ordered", "completed")))
    return connection.execute(query.group_by(c.itinerary, c.origin, c.destination, haul)).all()


def supply_costs(connection: sa.Connection, period: Period) -> Sequence[Any]:
    """The kind, the week in which the boxes come or go, and the cost."""
    c = supply_orders.c
    query = sa.select(c.kind, week_of(c.available), sa.func.sum(c.cost))
    query = query.where(c.status == "ordered", c.cost.is_not(None), *within(c.available, period))
    return connection.execute(query.group_by(c.kind, week_of(c.available))).all()


def quote_counts(connection: sa.Connection, keys: Sequence[str], period: Period, now: int) -> Sequence[Any]:
    """By the cargo's ready time: the keys, the quotes that named a price and are settled, and those won."""
    c = quotes.c
    groups = [week_of(c.ready) if key == "week" else c[key] for key in keys]
    settled = c.booking.is_not(None) | (c.expires_at <= now)
    query = sa.select(*groups, sa.func.count(), sa.func.count(c.booking))
    query = query.where(c.reason.is_(None), settled, *within(c.ready, period))
    return connection.execute(query.group_by(*groups)).all()
