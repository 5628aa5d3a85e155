"""What each booking earns and costs, in a narrow row that results can sum.

A row follows from its booking alone, and is written with it. Only its sailing changes with the schedule.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from db.base import BigId, Money, from_ten_thousandths, metadata, partial_index
from db.bookings import CODEC, Booking, bookings
from db.records import streamed
from db.tallies import DAY_S, WEEK_S, Period, Split, Tally, restating

COUNTS = ("containers", "teu", "booked")
MONEY = ("freight", "fees", "handling", "leases", "rolling", "refusals", "slot_cost", "box_cost")
SAILING = ("departure", "service", "vessel", "voyage")
_OVERRIDDEN = sa.text("overridden")
_ADVISED = sa.text("advice IS NOT NULL")
_DIFFERING = "advice <> 'agreed'"
_PARTS_OF_A_TEU = 1_000_000  # whole numbers, so that taking a booking out leaves no dust
_CALLS_AT_ONCE = 500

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
    partial_index("ix_earnings_differing", _DIFFERING, "seq"),
)

TOTALS = Tally(
    "earning_totals",
    "earnings",
    "departure",
    {
        "voyage": Split.by(DAY_S, "service", "vessel", "voyage"),
        "class": Split.by(DAY_S, "class", "advice"),
        "lane": Split.by(WEEK_S, "origin", "destination"),
        **{name: Split.by(WEEK_S, name) for name in ("customer", "account", "itinerary")},
    },
    {name: name for name in (*COUNTS, *MONEY)} | {"teu": f"CAST(round(teu * {_PARTS_OF_A_TEU}) AS BIGINT)"},
)
ADVICE = Tally(
    "advice_totals",
    "earnings JOIN bookings USING (seq)",
    "departure",
    {"advice": Split(DAY_S, {"advice": "advice", "refused": "CASE WHEN reason = 'refused' THEN reason END"})},
    {"requests": "1", "containers": "bookings.containers", "freight": "bookings.freight"},
    only=_ADVISED.text,
)
_c = earnings.c
_NEW = {column.name: sa.bindparam(f"new_{column.name}", type_=column.type) for column in _c}
_KEPT = {name: sa.case((_c.call == _NEW["call"], _c[name]), else_=_NEW[name]) for name in SAILING}
_REPLACE = earnings.update().where(_c.seq == _NEW["seq"])
_REPLACE = _REPLACE.values({name: new for name, new in (_NEW | _KEPT).items() if name != "seq"})


def within(column: sa.ColumnElement[int], period: Period) -> list[sa.ColumnElement[bool]]:
    start, end = period
    return [*(() if start is None else (column >= start,)), *(() if end is None else (column < end,))]


def week_of(column: sa.ColumnElement[int]) -> sa.ColumnElement[int]:
    """Monday to Sunday in UTC, numbered from 1970. With bound numbers, Postgres could not group by it."""
    three_days, week = (sa.literal_column(str(days * 86_400), sa.BigInteger) for days in (3, 7))
    return (column + three_days) // week


def replace_row(connection: sa.Connection, row: Mapping[str, Any]) -> None:
    """A booking that stays on its call keeps that sailing, which may have left the schedule since."""
    connection.execute(_REPLACE, {f"new_{name}": value for name, value in row.items()})


def retime(connection: sa.Connection, calls: Sequence[Mapping[str, Any]]) -> None:
    """Follow these rows of the schedule."""

    def counted_as(row: Mapping[Any, Any]) -> tuple[Any, ...]:
        return row["departure"] // DAY_S, *(row[name] for name in SAILING[1:])

    for start in range(0, len(calls), _CALLS_AT_ONCE):
        new = {row["call"]: row for row in calls[start : start + _CALLS_AT_ONCE]}
        stored = sa.select(_c.call, *(_c[name] for name in SAILING)).where(_c.call.in_(new)).distinct()
        old = connection.execute(stored).mappings().all()
        moved = {row["call"] for row in old if counted_as(row) != counted_as(new[row["call"]])}
        values = [
            {"loaded_at": call, **{name: new[call][name] for name in SAILING}}
            for call in {row["call"] for row in old}
        ]
        if values:
            with restating(
                connection, (TOTALS, ADVICE) if moved else (), "call IN :calls", calls=list(moved)
            ):
                connection.execute(earnings.update().where(_c.call == sa.bindparam("loaded_at")), values)


def sums(
    connection: sa.Connection, keys: Sequence[str], period: Period, names: Sequence[str] = (*COUNTS, *MONEY)
) -> list[tuple[tuple[Any, ...], dict[str, Any]]]:
    """Each group's keys, and its totals by name. The keys are those of one split of TOTALS, or `week`."""
    return [(key, _in_units(found)) for key, found in TOTALS.read(connection, keys, period, names)]


def _in_units(stored: Mapping[str, int]) -> dict[str, Any]:
    return {
        name: from_ten_thousandths(value)
        if name in MONEY
        else value / _PARTS_OF_A_TEU
        if name == "teu"
        else value
        for name, value in stored.items()
    }


def sums_by_call(connection: sa.Connection, period: Period) -> list[tuple[tuple[Any, ...], dict[str, Any]]]:
    """By week and first call. It reads every booking of the period, so it is for the weeks to come."""
    groups, names = (week_of(_c.departure), _c.call), (*COUNTS, *MONEY)
    query = sa.select(*groups, *(sa.func.sum(_c[name]) for name in names))
    rows = connection.execute(query.where(*within(_c.departure, period)).group_by(*groups))
    return [((week, call), dict(zip(names, figures, strict=True))) for week, call, *figures in rows]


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
    for row in streamed(connection, query):
        yield CODEC.read(row[:split]), dict(zip(names, row[split:], strict=True))


def advised(connection: sa.Connection, period: Period) -> Sequence[Any]:
    """By how the advice differed and whether it was refused: requests, containers and freight."""
    found = ADVICE.read(connection, ("advice", "refused"), period)
    return [(*keys, *_in_units(figures).values()) for keys, figures in found]


def recorded(connection: sa.Connection, ready: Period) -> list[Booking]:
    """Requests that were recorded beside an advice, and the parts that rolls split off any, in order."""
    advised = bookings.c.seq.in_(sa.select(_c.seq).where(_ADVISED)) & sa.and_(
        sa.true(), *within(bookings.c.ready, ready)
    )
    split = bookings.c.grounds["split_from"].as_string().is_not(None)
    return CODEC.all(connection, sa.select(bookings).where(advised | split).order_by(bookings.c.seq))


def differing(connection: sa.Connection, period: Period, after: int, limit: int) -> Iterator[Booking]:
    """Recorded bookings on which the advice differed, in the order they were made."""
    chosen = sa.select(_c.seq).where(sa.text(_DIFFERING), _c.seq > after, *within(_c.departure, period))
    query = sa.select(bookings).where(bookings.c.seq.in_(chosen.order_by(_c.seq).limit(limit)))
    return CODEC.each(connection, query.order_by(bookings.c.seq))
