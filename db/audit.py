"""The ledger's tables as streams, for comparing them with the events."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from db.ledger import HOLD_FIELDS, events, holds

_STREAMED = {"yield_per": 2000}


def trail(connection: sa.Connection) -> Iterator[Any]:
    """Every event in order, without its data."""
    columns = (events.c[name] for name in ("seq", "kind", "subject", "posted", "released"))
    yield from connection.execute(sa.select(*columns).order_by(events.c.seq), execution_options=_STREAMED)


def data_of_kind(connection: sa.Connection, kind: str) -> list[tuple[int, Any]]:
    query = sa.select(events.c.seq, events.c.data).where(events.c.kind == kind).order_by(events.c.seq)
    return [(seq, data) for seq, data in connection.execute(query)]


def holds_in_order(connection: sa.Connection) -> Iterator[Any]:
    query = sa.select(holds.c.subject, holds.c.line, *(holds.c[name] for name in HOLD_FIELDS))
    query = query.order_by(holds.c.subject, holds.c.line)
    yield from connection.execute(query, execution_options=_STREAMED)


def rows_with_last_event(connection: sa.Connection, table: sa.Table) -> Iterator[tuple[dict[str, Any], Any]]:
    """Each row, and the data of the last event whose subject is its id, or None."""
    own = events.alias()
    last = sa.select(sa.func.max(own.c.seq)).where(own.c.subject == table.c.id).scalar_subquery()
    query = sa.select(table, events.c.data).outerjoin_from(table, events, events.c.seq == last)
    names = [str(column.name) for column in table.c]
    for *row, data in connection.execute(query, execution_options=_STREAMED):
        yield dict(zip(names, row, strict=True)), data


def subjects_without_row(connection: sa.Connection, family: str, table: sa.Table) -> list[str]:
    query = sa.select(events.c.subject).where(events.c.kind.startswith(f"{family}.", autoescape=True))
    return sorted(connection.scalars(query.except_(sa.select(table.c.id))))


def events_about(connection: sa.Connection, subject: str) -> Iterator[Any]:
    query = sa.select(events.c.seq, events.c.kind, events.c.data).where(events.c.subject == subject)
    yield from connection.execute(query.order_by(events.c.seq), execution_options=_STREAMED)
