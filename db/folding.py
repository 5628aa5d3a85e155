"""Brings the running totals and the coarse indexes up to date, some hundreds of events at a time.

Every function that writes needs the ledger's lock.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import sqlalchemy as sa

from db import blocks, earnings, legs, overview, quotes, tallies
from db.database import Database
from db.ledger import lock_head, read_head
from db.tallies import Tally, folded_to, watermark

log = logging.getLogger("headhaul")

EVERY = 512  # events; a read takes up to so many from the rows
MOST_AT_ONCE = 8192

_OF_TABLE: dict[str, Sequence[Tally]] = {
    "bookings": (earnings.TOTALS, earnings.ADVICE, overview.REQUESTS),
    "quotes": (quotes.TOTALS,),
}
TALLIES = [tally for own in _OF_TABLE.values() for tally in own]
TABLES = (blocks.blocks, legs.rides, *(tally.table for tally in TALLIES))
_INDEXED = f"SELECT {blocks.COLUMNS}, itinerary FROM bookings WHERE seq = :seq"


def keep_up(connection: sa.Connection, before: int, head: int) -> None:
    """For the end of a transaction that moved the head. Most have nothing to do, and run no statement."""
    if before // EVERY != head // EVERY:
        _fold(connection, head)


def catch_up(database: Database) -> None:
    """Fold what an earlier release stored, in steps between which other processes get the lock."""
    with database.read() as connection:
        behind = read_head(connection).seq - folded_to(connection) > EVERY
    while behind:
        with database.write() as connection:
            head = lock_head(connection).seq
            behind = _fold(connection, head) and head - folded_to(connection) > EVERY


@contextmanager
def restating_booking(connection: sa.Connection, seq: int) -> Iterator[None]:
    """Change a stored booking and its earnings within this."""
    with tallies.restating_row(connection, _OF_TABLE["bookings"], seq, _INDEXED) as needs_entries:
        yield
    if needs_entries():
        blocks.fold(connection, seq - 1, seq, with_events=False)
        legs.fold(connection, seq - 1, seq, with_events=False)


def keep_totals_of(connection: sa.Connection, table: sa.Table, seqs: Sequence[int]) -> None:
    """Call it just before deleting quotes, or bookings whose earnings stay. They go on counting."""
    chosen = {"seqs": list(seqs), "folded": folded_to(connection)}
    for tally in {"bookings": (overview.REQUESTS,), "quotes": (quotes.TOTALS,)}[table.name]:
        tally.change(connection, tally.of_rows(connection, "seq IN :seqs AND seq + 0 <= :folded", chosen), {})
        tally.change(connection, {}, tally.of_rows(connection, "seq IN :seqs", chosen), archived=True)


def faults(connection: sa.Connection) -> Iterator[tuple[str, str]]:
    """For the audit: each table that differs from the rows that it follows, and how."""
    if (folded := folded_to(connection)) > (head := read_head(connection).seq):
        yield watermark.name, f"it stands at event {folded}, but the last is {head}"
    for tally in TALLIES:
        for split, start, keys in tally.faults(connection):
            yield tally.table.name, f"the total by {split} {keys} from second {start} differs from its rows"
    for field, block in blocks.missing(connection):
        yield blocks.blocks.name, f"it lacks a {field} of the events from {block * blocks.SIZE} on"
    for ride in legs.missing(connection):
        yield legs.rides.name, f"it lacks {ride.itinerary} {ride.subject}".strip()


def _fold(connection: sa.Connection, head: int) -> bool:
    """A sum that overflows must not stop bookings. Reads then take more from the rows."""
    after = folded_to(connection)
    until = min(head, after + MOST_AT_ONCE)
    try:
        with connection.begin_nested():
            for tally in TALLIES:
                tally.fold(connection, after, until)
            blocks.fold(connection, after, until)
            legs.fold(connection, after, until)
            if not connection.execute(watermark.update().values(seq=until)).rowcount:
                connection.execute(watermark.insert(), {"id": 1, "seq": until})
    except sa.exc.DBAPIError as error:
        if not (isinstance(error, sa.exc.DataError) or "integer overflow" in str(error.orig)):
            raise
        log.error("The running totals stay at event %d: %s", after, error.orig)
        return False
    return True
