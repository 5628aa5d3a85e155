"""What sails on a leg: the itineraries of each ride, and the history of what is held on them.

A ride names calls and no legs, so an entry stays true when a call is added to the schedule or dropped.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple
from urllib.parse import unquote

import sqlalchemy as sa

from db import inserts
from db.base import metadata, unindexed
from db.bookings import bookings
from db.ledger import HOLD_FIELDS, events
from db.tallies import NEVER, folded_to

rides = sa.Table(
    "rides",
    metadata,
    sa.Column("load_call", sa.Text, primary_key=True),
    sa.Column("discharge_call", sa.Text, primary_key=True),
    sa.Column("itinerary", sa.Text, primary_key=True),
    sa.Column("subject", sa.Text, primary_key=True),  # that held space on it; blank for bookings that name it
    sqlite_with_rowid=False,
)

_ITINERARY = HOLD_FIELDS.index("itinerary")
_AFTER, _UNTIL = (sa.bindparam(name, type_=sa.BigInteger) for name in ("after", "until"))
# As one text, since the driver gives up the interpreter lock at each row. An itinerary's id has no spaces.
_NAMED = sa.select(sa.func.aggregate_strings(bookings.c.itinerary, " ")).where(
    bookings.c.seq > _AFTER, bookings.c.seq <= _UNTIL
)
# A new booking holds just the itinerary that it names.
_POSTED = sa.select(events.c.subject, events.c.posted).where(
    events.c.seq > _AFTER,
    events.c.seq <= _UNTIL,
    events.c.kind.not_in(("booking.confirmed", "booking.rejected")),
    sa.cast(events.c.posted, sa.Text) != "[]",
)
_AUDITED_AT_ONCE = 20_000  # events


class Ride(NamedTuple):
    load_call: str
    discharge_call: str
    itinerary: str
    subject: str


def fold(connection: sa.Connection, after: int, until: int, with_events: bool = True) -> None:
    if found := _rides_of(connection, after, until, with_events):
        inserts.insert(
            connection, rides, [ride._asdict() for ride in sorted(found)], " ON CONFLICT DO NOTHING"
        )


def between(connection: sa.Connection, loads: Collection[str], discharges: Collection[str]) -> set[Ride]:
    """The rides from any of some calls to any of some others."""
    # One search for each load call, and not one for each pair.
    chosen = rides.c.load_call.in_(loads), unindexed(rides.c.discharge_call).in_(discharges)
    found = {Ride(*row) for row in connection.execute(sa.select(rides).where(*chosen)).all()}
    ends = set(loads), set(discharges)
    new = _rides_of(connection, folded_to(connection), NEVER, True)
    return found | {ride for ride in new if ride.load_call in ends[0] and ride.discharge_call in ends[1]}


def hold_history(connection: sa.Connection, on: Collection[Ride]) -> Iterator[Sequence[Any]]:
    """The time, holds posted and holds released of each event of whatever is on these rides."""
    itineraries = {ride.itinerary for ride in on}
    naming = sa.select(bookings.c.id).where(bookings.c.itinerary.in_(itineraries))
    changes = sa.select(events.c.time, events.c.posted, events.c.released)
    yield from connection.execute(changes.where(events.c.subject.in_(naming))).all()
    others = events.c.subject.in_({ride.subject for ride in on} - {""}), events.c.subject.not_in(naming)
    rows = connection.execute(changes.add_columns(events.c.subject).where(*others).order_by("subject", "seq"))
    for _, group in groupby(rows.all(), lambda row: row.subject):
        own = [(row.time, row.posted, row.released) for row in group if row.posted or row.released]
        if own and any(hold[_ITINERARY] in itineraries for hold in own[-1][1]):  # it has not left them since
            yield from own


def missing(connection: sa.Connection) -> Iterator[Ride]:
    """The entries that folded rows should have."""
    folded = folded_to(connection)
    for after in range(0, folded, _AUDITED_AT_ONCE):
        due = sorted(_rides_of(connection, after, min(after + _AUDITED_AT_ONCE, folded), True))
        for start in range(0, len(due), 1000):
            some = due[start : start + 1000]
            stored = sa.select(rides).where(rides.c.load_call.in_({ride.load_call for ride in some}))
            yield from sorted(set(some).difference(map(tuple, connection.execute(stored).all())))


def _rides_of(connection: sa.Connection, after: int, until: int, with_events: bool) -> set[Ride]:
    bounds = {"after": after, "until": until}
    held = {(itinerary, "") for itinerary in (connection.scalar(_NAMED, bounds) or "").split()}
    for subject, posted in connection.execute(_POSTED, bounds).all() if with_events else ():
        held.update((hold[_ITINERARY], subject) for hold in posted)
    return {
        Ride(unquote(load), unquote(discharge), itinerary, subject)
        for itinerary, subject in held
        if itinerary
        for load, _, discharge in (ride.partition(":") for ride in itinerary.split(","))
    }
