"""What each booking earns and costs, in a narrow row that results can sum.

A row follows from its booking alone, and is written with it. Only its sailing changes with the schedule.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from db.base import BigId, Money, metadata
from db.bookings import CODEC, Booking, bookings

COUNTS = ("containers", "teu", "booked")
MONEY = ("freight", "fees", "handling", "leases", "rolling", "refusals", "slot_cost", "box_cost")
SAILING = ("departure", "service", "vessel", "voyage")
_OVERRIDDEN = sa.text("overridden")
_ADVISED = sa.text("advice IS NOT NULL")

earnings = sa.Table(
    "earnings",
    metadata,
    sa.Column("seq", BigId, primary_key=True, autoincrement=False),  # the booking's
    sa.Column("departure", sa.BigInteger, nullable=False, index=True),  # without a sailing, its ready time
    sa.Column("call", sa.Text, index=True),  # at which it is first loaded
    *(sa.Column(name, sa.Text) for name in ("itinerary", "service", "vessel", "voyage")),
    *(sa.Column(name, sa.Text, nullable=False) for name in ("origin", "destination", "class")),
    *(sa.Column(name, sa.Text) for name in ("customer", "account")),
    sa.Column("containers", sa.BigInteger, nullable=False),  # that sail
    sa.Column("teu", sa.Double, nullable=False),
    sa.Column("booked", sa.BigInteger, nullable=False),  # those, and those that the customer did not bring
    *(sa.Column(name, Money, nullable=False) for name in MONEY),
    sa.Column("overridden", sa.Boolean, nullable=False),
    sa.Column("advice", sa.Text),  # as in `Costs`
    sa.Index("ix_earnings_overridden", "departure", sqlite_where=_OVERRIDDEN, postgresql_where=_OVERRIDDEN),
    sa.Index("ix_earnings_advised", "departure", sqlite_where=_ADVISED, postgresql_where=_ADVISED),
)

Period = tuple[int | None, int | None]  # half open; None is no limit
_c = earnings.c


def within(column: sa.ColumnElement[int], period: Period) -> list[sa.ColumnElement[bool]]:
    start, end = period
    return [*(() if start is None else (column >= start,)), *(() if end is None else (column < end,))]


def week_of(column: sa.ColumnElement[int]) -> sa.ColumnElement[int]:
    """Monday to Sunday in UTC, numbered from 1970. With bound numbers, Postgres could not group by it."""
    three_days, week = (sa.literal_column(str(days * 86_400), sa.BigInteger) for days in (3, 7))
    return (column + three_days) // week


def replace_row(connection: sa.Connection, row: Mapping[str, Any]) -> None:
    """A booking that stays on its call keeps that sailing, which may have left the schedule since."""
    stays = _c.call.is_not(None) & (_c.call == row["call"])
    kept = {name: sa.case((stays, _c[name]), else_=sa.literal(row[name], _c[name].type)) for name in SAILING}
    connection.execute(earnings.update().where(_c.seq == row["seq"]).values({**row, **kept}))


def retime(connection: sa.Connection, calls: Sequence[Mapping[str, Any]]) -> None:
    """Follow these rows of the schedule."""
    if calls:
        values = [{"loaded_at": row["call"], **{name: row[name] for name in SAILING}} for row in calls]
        connection.execute(earnings.update().where(_c.call == sa.bindparam("loaded_at")), values)


def sums(
    connection: sa.Connection, keys: Sequence[str], period: Period, names: Sequence[str] = (*COUNTS, *MONEY)
) -> list[tuple[tuple[Any, ...], dict[str, Any]]]:
    """Each group's keys, and its totals by name. A key is a column, or `week`."""
    groups = [week_of(_c.departure) if key == "week" else _c[key] for key in keys]
    query = sa.select(*groups, *(sa.func.sum(_c[name]) for name in names))
    rows = connection.execute(query.where(*within(_c.departure, period)).group_by(*groups))
    return [(tuple(row[: len(keys)]), dict(zip(names, row[len(keys) :], strict=True))) for row in rows]


def overridden(connection: sa.Connection, period: Period) -> list[Booking]:
    chosen = sa.select(_c.seq).where(_OVERRIDDEN, *within(_c.departure, period))
    query = sa.select(bookings).where(bookings.c.seq.in_(chosen)).order_by(bookings.c.seq)
    return CODEC.all(connection, query)


def uncosted(connection: sa.Connection, limit: int) -> list[Booking]:
    """Bookings that an earlier release stored."""
    query = sa.select(bookings).where(bookings.c.costs.is_(None)).order_by(bookings.c.seq)
    return CODEC.all(connection, query.limit(limit))


def set_costs(connection: sa.Connection, costed: Sequence[Booking]) -> None:
    values = [{"booking": booking.seq, "costs": CODEC.row(booking)["costs"]} for booking in costed]
    connection.execute(bookings.update().where(bookings.c.seq == sa.bindparam("booking")), values)
    connection.execute(earnings.delete().where(_c.seq.in_([booking.seq for booking in costed])))


def beside_bookings(connection: sa.Connection) -> Iterator[tuple[Booking, dict[str, Any]]]:
    """Every booking with its row, whose values are all None if it has none."""
    query = sa.select(bookings, earnings).outerjoin_from(bookings, earnings, _c.seq == bookings.c.seq)
    split, names = len(bookings.c), [str(column.name) for column in _c]
    for row in connection.execute(query.execution_options(yield_per=2000)):
        yield CODEC.read(row[:split]), dict(zip(names, row[split:], strict=True))


def advised(connection: sa.Connection, period: Period) -> Sequence[Any]:
    """By how the advice differed and whether it was refused: requests, containers and freight."""
    asked = bookings.c
    refused = sa.func.coalesce(asked.reason, sa.literal_column("''")) == sa.literal_column("'refused'")
    totals = (sa.func.sum(column) for column in (asked.containers, asked.freight))
    query = sa.select(_c.advice, refused, sa.func.count(), *totals).join_from(
        earnings, bookings, _c.seq == asked.seq
    )
    query = query.where(_ADVISED, *within(_c.departure, period))
    return connection.execute(query.group_by(_c.advice, refused)).all()


def recorded(connection: sa.Connection, ready: Period) -> list[Booking]:
    """Requests that were recorded beside an advice, and the parts that rolls split off any, in order."""
    advised = bookings.c.seq.in_(sa.select(_c.seq).where(_ADVISED)) & sa.and_(
        sa.true(), *within(bookings.c.ready, ready)
    )
    split = bookings.c.grounds["split_from"].as_string().is_not(None)
    return CODEC.all(connection, sa.select(bookings).where(advised | split).order_by(bookings.c.seq))


def differing(connection: sa.Connection, period: Period, after: int, limit: int) -> list[Booking]:
    """Recorded bookings on which the advice differed, in the order they were made."""
    chosen = sa.select(_c.seq).where(
        _ADVISED, _c.advice != "agreed", _c.seq > after, *within(_c.departure, period)
    )
    query = sa.select(bookings).where(bookings.c.seq.in_(chosen.order_by(_c.seq).limit(limit)))
    return CODEC.all(connection, query.order_by(bookings.c.seq))
