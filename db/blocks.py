"""A coarse index: the blocks of events in which each port, lane, class, mode and date occurs.

It is written once for a block, where an index on each of these columns would be written for every booking.
An entry may outlive its rows, so a reader still applies its filter within the blocks that it finds.
"""

from collections.abc import Mapping
from functools import cache

import sqlalchemy as sa

from db.base import metadata
from db.tallies import DAY_S, NEVER, WEEK_S, Period, folded_to

SIZE = 1024  # events. Stored entries depend on it.

blocks = sa.Table(
    "blocks",
    metadata,
    sa.Column("field", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),  # blank for a time
    sa.Column("span", sa.BigInteger, primary_key=True, autoincrement=False),  # a time's day or week; else 0
    sa.Column("block", sa.BigInteger, primary_key=True, autoincrement=False),
    sqlite_with_rowid=False,
)

NAMED = ("origin", "destination", "class", "mode")
COLUMNS = ", ".join(f'"{name}"' for name in (*NAMED, "ready", "requested_at"))  # of a booking
_NAMES = {name: f'"{name}"' for name in NAMED} | {"lane": "origin || ' ' || destination"}
_SPANS_S = {"ready": WEEK_S, "requested_at": DAY_S, "time": DAY_S}  # the last is an event's


def _entries(where: str, with_events: bool) -> str:
    """The wide rows are read once: a table expression that is used several times is stored."""
    named = {field: (sql, "0") for field, sql in _NAMES.items()}
    dated = {field: ("''", f'"{field}" / {span_s}') for field, span_s in _SPANS_S.items()}
    each = (
        f"SELECT DISTINCT '{field}' AS field, {name} AS name, {span} AS span, seq / {SIZE} AS block"
        f" FROM {f'events WHERE {where}' if field == 'time' else 'narrow WHERE TRUE'}"
        for field, (name, span) in (named | dated).items()
        if with_events or field != "time"
    )
    return f"WITH narrow AS (SELECT seq, {COLUMNS} FROM bookings WHERE {where}) {' UNION ALL '.join(each)}"


@cache
def _enter(with_events: bool) -> sa.TextClause:
    entries = _entries("seq > :after AND seq <= :until", with_events)
    return sa.text(f"INSERT INTO blocks (field, name, span, block) {entries} ON CONFLICT DO NOTHING")


def fold(connection: sa.Connection, after: int, until: int, with_events: bool = True) -> None:
    connection.execute(_enter(with_events), {"after": after, "until": until})


def stretches(
    connection: sa.Connection, equal: Mapping[str, str], within: Mapping[str, Period]
) -> list[tuple[int, int]]:
    """Half-open ranges of event numbers, in order, outside which no row meets the filters."""
    names, c = {field: equal[field] for field in NAMED if field in equal}, blocks.c
    if {"origin", "destination"} <= names.keys():
        names["lane"] = f"{names.pop('origin')} {names.pop('destination')}"
    wanted = [(c.field == field, c.name == name, c.span == 0) for field, name in names.items()]
    for field, (start, end) in within.items():
        if (start, end) != (None, None):
            spans = (start or 0) // _SPANS_S[field], (NEVER if end is None else end - 1) // _SPANS_S[field]
            wanted.append((c.field == field, c.name == "", c.span.between(*spans)))
    if not wanted:
        return [(0, NEVER)]
    each = [sa.select(c.block).where(*conditions).distinct() for conditions in wanted]
    unfolded = folded_to(connection) + 1
    found: list[tuple[int, int]] = []
    for block in sorted(connection.scalars(sa.intersect(*each) if len(each) > 1 else each[0])):
        joins = found and found[-1][1] == block * SIZE
        found.append((found.pop()[0] if joins else block * SIZE, min((block + 1) * SIZE, unfolded)))
    return [*found, (unfolded, NEVER)]


def missing(connection: sa.Connection) -> list[tuple[str, int]]:
    """The field and block of each entry that a folded row should have."""
    query = f"""
        SELECT DISTINCT field, block FROM ({_entries("seq <= :folded", True)}) AS due WHERE NOT EXISTS (
            SELECT 1 FROM blocks
            WHERE field = due.field AND name = due.name AND span = due.span AND block = due.block
        )
    """
    return [
        (field, block)
        for field, block in connection.execute(sa.text(query), {"folded": folded_to(connection)})
    ]
