"""What has left the live ledger. A retired hold stays in `holds`, and a retired call in the schedule.

The tables here say how far retirement has come, and hold the totals that stand in for the retired holds.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from db import workbook
from db.base import Json, metadata
from db.ledger import HOLD_FIELDS, LIVE, holds
from db.plans import active_plan, plans

Row = dict[str, Any]

horizon = sa.Table(
    "retirement_horizon",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    *(
        sa.Column(name, sa.BigInteger, nullable=False)
        for name in ("seq", "as_of", "holds_before", "calls_before", "longest_trip_s")
    ),
    sa.Column("kept_calls", Json, nullable=False),
)

# The retired holds on each itinerary, summed.
loads = sa.Table(
    "retired_loads",
    metadata,
    sa.Column("ended_at", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("itinerary", sa.Text, primary_key=True),
    sa.Column("equipment", sa.Text, primary_key=True),
    sa.Column("unplugged", sa.Boolean, primary_key=True),
    *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("holds", "containers", "gross_kg")),
)
LOAD_KEY = tuple(column.name for column in loads.primary_key)
LOAD_SUMS = ("holds", "containers", "gross_kg")

# As `engine.carrier.balances.Balance`. A depot that no retired hold has touched has no row.
balances = sa.Table(
    "carried_balances",
    metadata,
    sa.Column("location", sa.Text, primary_key=True),
    sa.Column("equipment", sa.Text, primary_key=True),
    *(
        sa.Column(name, sa.BigInteger, nullable=False)
        for name in ("counted_at", "release_s", "turn_s", "gained", "lost", "repaired")
    ),
    sa.Column("returns", Json, nullable=False),
)

_schedule = workbook.tables["schedule"]
_HOLD = [holds.c[name] for name in HOLD_FIELDS]
_STREAMED = {"yield_per": 5000}
_CHUNK = 500  # values in one IN list


class Horizon(NamedTuple):
    seq: int = 0  # the last event that retired or recalled anything
    as_of: int = 0  # when a run last came to its end
    holds_before: int = 0  # every retired hold had finished by then
    calls_before: int = 0  # a call that left earlier is retired, unless it is kept
    longest_trip_s: int = 0  # of any retired hold
    kept_calls: Sequence[str] = ()  # a live hold sails them, or they were edited since


_READ_HORIZON = sa.select(*(horizon.c[name] for name in Horizon._fields))
_CALL = sa.select(_schedule).where(_schedule.c.call == sa.bindparam("name"))


def _chunks(values: Collection[Any]) -> Iterator[list[Any]]:
    ordered = sorted(values)
    return (ordered[start : start + _CHUNK] for start in range(0, len(ordered), _CHUNK))


def _rows(connection: sa.Connection, query: sa.Select[Any]) -> list[Row]:
    result = connection.execute(query)
    names = [str(column) for column in result.keys()]  # noqa: SIM118
    return [dict(zip(names, row, strict=True)) for row in result.all()]


def read_horizon(connection: sa.Connection) -> Horizon:
    return Horizon(*(connection.execute(_READ_HORIZON).first() or ()))


def write_horizon(connection: sa.Connection, to: Horizon) -> None:
    connection.execute(horizon.delete())
    connection.execute(horizon.insert(), {"id": 1, **to._asdict()})


def live_calls(connection: sa.Connection, at: Horizon) -> list[Row]:
    """The rows of the schedule that are not retired, in order."""
    if not at.calls_before:
        return workbook.read_rows(connection, "schedule")
    rows = calls_within(connection, at.calls_before, None)
    rows += (row for row in calls_named(connection, at.kept_calls) if row["departure"] < at.calls_before)
    return sorted(rows, key=lambda row: row["id"])


def call_named(connection: sa.Connection, name: str) -> Row | None:
    row = connection.execute(_CALL, {"name": name}).mappings().first()
    return dict(row) if row else None


def calls_named(connection: sa.Connection, names: Collection[str]) -> list[Row]:
    query = sa.select(_schedule)
    return [
        row for some in _chunks(names) for row in _rows(connection, query.where(_schedule.c.call.in_(some)))
    ]


def calls_within(connection: sa.Connection, start: int, stop: int | None) -> list[Row]:
    """Retired or not, by departure."""
    query = sa.select(_schedule).where(_schedule.c.departure >= start)
    return _rows(connection, query if stop is None else query.where(_schedule.c.departure < stop))


def calls_between(connection: sa.Connection, vessel: str, first: int, last: int) -> list[str]:
    """A vessel's, from one departure to another."""
    query = sa.select(_schedule.c.call).where(_schedule.c.departure.between(first, last))
    return list(connection.scalars(query.where(_schedule.c.vessel == vessel)))


def next_call(connection: sa.Connection, vessel: str, departure: int) -> Row | None:
    """A vessel's first that leaves no earlier than a time."""
    query = sa.select(_schedule).where(_schedule.c.departure >= departure, _schedule.c.vessel == vessel)
    return next(iter(_rows(connection, query.order_by(_schedule.c.departure).limit(1))), None)


def first_departure(
    connection: sa.Connection, start: int, equal: Mapping[str, str] | None = None
) -> int | None:
    """The first at or after a time, of the calls that have some values."""
    query = sa.select(_schedule.c.departure).where(_schedule.c.departure >= start).filter_by(**equal or {})
    return connection.scalar(query.order_by(_schedule.c.departure).limit(1))


def longest_turn_days(connection: sa.Connection) -> float:
    return connection.scalar(sa.select(sa.func.max(workbook.tables["locations"].c.turn_days))) or 0.0


def plans_made_at(connection: sa.Connection) -> tuple[int | None, int | None]:
    """The serving plan's time, and the oldest stored plan's."""
    serving = sa.select(plans.c.made_at).where(plans.c.id.in_(sa.select(active_plan.c.plan)))
    return connection.scalar(serving), connection.scalar(sa.select(sa.func.min(plans.c.made_at)))


def live_subjects(connection: sa.Connection) -> Iterator[Sequence[Any]]:
    """Each live hold after its subject."""
    return iter(
        connection.execute(sa.select(holds.c.subject, *_HOLD).where(LIVE), execution_options=_STREAMED)
    )


def count_live(connection: sa.Connection) -> int:
    return connection.execute(sa.select(sa.func.count()).where(LIVE)).scalar_one()


def live_itineraries(connection: sa.Connection) -> list[str]:
    query = sa.select(holds.c.itinerary).where(LIVE, holds.c.itinerary != "").distinct()
    return list(connection.scalars(query))


def holds_of(connection: sa.Connection, subjects: Collection[str]) -> list[Sequence[Any]]:
    """Each after its subject, its line and when it ended, in that order."""
    query = sa.select(holds.c.subject, holds.c.line, holds.c.ended_at, *_HOLD)
    query = query.order_by(holds.c.subject, holds.c.line)
    return [
        row
        for some in _chunks(subjects)
        for row in connection.execute(query.where(holds.c.subject.in_(some)))
    ]


def retired_holds(connection: sa.Connection, start: int = 0) -> Iterator[Sequence[Any]]:
    """Those that ended at or after a time, in that order, each after its subject and its end."""
    query = sa.select(holds.c.subject, holds.c.ended_at, *_HOLD).where(holds.c.ended_at >= start)
    return iter(connection.execute(query.order_by(holds.c.ended_at), execution_options=_STREAMED))


def retired_in_order(connection: sa.Connection) -> Iterator[Sequence[Any]]:
    """Each subject that has a retired hold, and how many live ones it has."""
    ended = sa.func.count(holds.c.ended_at)
    query = sa.select(holds.c.subject, sa.func.count() - ended).group_by(holds.c.subject).having(ended > 0)
    return iter(connection.execute(query, execution_options=_STREAMED))


def retired_subjects(connection: sa.Connection, start: int, limit: int) -> set[str]:
    """Some of those with a hold that ended at or after a time."""
    return set(connection.scalars(sa.select(holds.c.subject).where(holds.c.ended_at >= start).limit(limit)))


def subjects_on(connection: sa.Connection, trips: Collection[tuple[int, str]]) -> set[str]:
    """Those with a retired hold on one of these itineraries, each of which comes after its end."""
    query = sa.select(holds.c.ended_at, holds.c.itinerary, holds.c.subject)
    return {
        subject
        for some in _chunks({ended_at for ended_at, _ in trips})
        for ended_at, itinerary, subject in connection.execute(query.where(holds.c.ended_at.in_(some)))
        if (ended_at, itinerary) in trips
    }


def mark(connection: sa.Connection, ends: Sequence[tuple[str, int, int | None]]) -> None:
    """Set when each subject's line ended. None makes it live."""
    mine = (holds.c.subject == sa.bindparam("owner")) & (holds.c.line == sa.bindparam("number"))
    rows = [{"owner": subject, "number": line, "ended_at": time} for subject, line, time in ends]
    if rows:
        connection.execute(holds.update().where(mine), rows)


def loads_within(connection: sa.Connection, start: int = 0, stop: int | None = None) -> list[Row]:
    """Of the itineraries that ended in a period."""
    query = sa.select(loads).where(loads.c.ended_at >= start)
    return _rows(connection, query if stop is None else query.where(loads.c.ended_at < stop))


def things_within(connection: sa.Connection, start: int, stop: int) -> Sequence[Sequence[Any]]:
    """The end, itinerary and equipment type of what ended in a period."""
    query = sa.select(loads.c.ended_at, loads.c.itinerary, loads.c.equipment)
    return connection.execute(query.where(loads.c.ended_at.between(start, stop - 1))).all()


def live_loads(connection: sa.Connection) -> list[Row]:
    """The live cargo and empties, summed as the retired are."""
    c = holds.c
    key = c.itinerary, c.equipment, sa.or_(c.unplugged, c.kind == "move").label("unplugged")
    sums = (sa.cast(sa.func.sum(c[name]), sa.BigInteger).label(name) for name in LOAD_SUMS[1:])
    query = sa.select(*key, *sums).where(LIVE, c.kind.in_(("cargo", "move")))
    return _rows(connection, query.group_by(c.itinerary, c.equipment, c.unplugged, c.kind))


def loads_in_order(connection: sa.Connection) -> Iterator[Any]:
    query = sa.select(loads).order_by(loads.c.ended_at)
    return iter(connection.execute(query, execution_options=_STREAMED).mappings())


def one_carrying(connection: sa.Connection, equipment: str) -> Sequence[str]:
    """One itinerary on which retired holds name a type, or none."""
    return connection.scalars(
        sa.select(loads.c.itinerary).where(loads.c.equipment == equipment).limit(1)
    ).all()


def add_loads(connection: sa.Connection, changes: Mapping[tuple[Any, ...], Sequence[int]]) -> None:
    """Add `LOAD_SUMS` under each `LOAD_KEY`. A row that is left with no holds goes."""
    if not changes:
        return
    insert = upsert(connection, loads)
    added = {name: loads.c[name] + insert.excluded[name] for name in LOAD_SUMS}
    rows = [dict(zip((*LOAD_KEY, *LOAD_SUMS), (*key, *sums), strict=True)) for key, sums in changes.items()]
    connection.execute(insert.on_conflict_do_update(index_elements=LOAD_KEY, set_=added), rows)
    for some in _chunks({key[0] for key, sums in changes.items() if sums[0] < 0}):
        connection.execute(loads.delete().where(loads.c.ended_at.in_(some), loads.c.holds == 0))


def read_balances(connection: sa.Connection) -> list[Row]:
    return _rows(connection, sa.select(balances).order_by(*balances.primary_key))


def write_balances(connection: sa.Connection, rows: Sequence[Row]) -> None:
    if rows:
        insert = upsert(connection, balances)
        figures = {
            column.name: insert.excluded[column.name] for column in balances.c if not column.primary_key
        }
        key = list(balances.primary_key)
        connection.execute(insert.on_conflict_do_update(index_elements=key, set_=figures), rows)


def upsert(connection: sa.Connection, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
    return (sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert)(table)
