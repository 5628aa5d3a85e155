"""The ledger's tables as streams, for comparing them with the events."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, islice
from typing import Any

import sqlalchemy as sa

from db.copying import rows_at_once
from db.ledger import HOLD_FIELDS, events, holds, kinds_named
from db.records import streamed

_AT_ONCE = 1000
_HOLDS = sa.select(holds.c.subject, *(holds.c[name] for name in HOLD_FIELDS)).order_by(
    holds.c.subject, holds.c.line
)


def _changes_holds(table: sa.FromClause) -> sa.ColumnElement[bool]:
    return sa.or_(*(sa.cast(table.c[name], sa.Text) != "[]" for name in ("posted", "released")))


def _last_posted(subject: sa.ColumnElement[str]) -> Any:
    """What the subject holds by its events, or null if they never gave it anything."""
    own = events.alias()
    query = sa.select(own.c.posted).where(own.c.subject == subject, _changes_holds(own))
    # Adding 0 keeps Postgres from reading all events backwards.
    return query.order_by((own.c.seq + 0).desc()).limit(1).scalar_subquery()


def trail(connection: sa.Connection) -> Iterator[Any]:
    """The number and kind of every event, in order."""
    return streamed(connection, sa.select(events.c.seq, events.c.kind).order_by(events.c.seq), _AT_ONCE)


def releases(connection: sa.Connection) -> Iterator[Any]:
    """Of each event that changes holds: its number, subject and released holds, and those posted before."""
    c, changing = events.c, _changes_holds(events)
    query = sa.select(c.subject, c.seq, c.posted, c.released).where(changing).order_by(c.subject, c.seq)
    for subject, own in groupby(streamed(connection, query, _AT_ONCE), lambda row: row[0]):
        before: list[Any] = []
        for _, seq, posted, released in own:
            yield seq, subject, released, before
            before = posted


def data_of_kind(connection: sa.Connection, kind: str) -> Iterator[Any]:
    query = sa.select(events.c.seq, events.c.data).where(events.c.kind == kind).order_by(events.c.seq)
    return streamed(connection, query)


def posted_beside_stored(connection: sa.Connection) -> Iterator[tuple[str, list[Any], list[tuple[Any, ...]]]]:
    """Each subject that has or ever had holds: those that its events leave it, and those that are stored."""
    c = events.c
    query = sa.select(c.subject, c.posted).where(_changes_holds(events)).order_by(c.subject, c.seq)
    by_subject = groupby(streamed(connection, query, _AT_ONCE), lambda row: row[0])
    last = ((subject, list(own)[-1][1]) for subject, own in by_subject)
    while posted := dict(islice(last, _AT_ONCE)):
        stored = defaultdict(list)
        for row in connection.execute(_HOLDS.where(holds.c.subject.in_(list(posted)))).all():
            stored[row[0]].append(row[1:])
        yield from ((subject, due, stored[subject]) for subject, due in posted.items())
    strays = _HOLDS.where(~sa.exists().where(c.subject == holds.c.subject, _changes_holds(events)))
    for subject, rows in groupby(streamed(connection, strays), lambda row: row[0]):
        yield subject, [], [row[1:] for row in rows]


def rows_with_last_event(
    connection: sa.Connection, table: sa.Table
) -> Iterator[tuple[dict[str, Any], Any, Any]]:
    """Each row, the data of the last event whose subject is its id, and what its events leave it holding."""
    own = events.alias()
    last = sa.select(sa.func.max(own.c.seq + 0)).where(own.c.subject == table.c.id).scalar_subquery()
    query = sa.select(table, events.c.data, _last_posted(table.c.id))
    query = query.outerjoin_from(table, events, events.c.seq == last)
    names = [str(column.name) for column in table.c]
    for *row, data, posted in streamed(connection, query, rows_at_once(table)):
        yield dict(zip(names, row, strict=True)), data, posted


def events_without_row(connection: sa.Connection, family: str, table: sa.Table) -> Iterator[Any]:
    """The subject and data of each."""
    query = sa.select(events.c.subject, events.c.data).where(
        events.c.kind.in_(kinds_named(connection, [family]))
    )
    return streamed(connection, query.where(~sa.exists().where(table.c.id == events.c.subject)))


def events_about(connection: sa.Connection, subject: str) -> Iterator[Any]:
    query = sa.select(events.c.seq, events.c.kind, events.c.data).where(events.c.subject == subject)
    return streamed(connection, query.order_by(events.c.seq))
