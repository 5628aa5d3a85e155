"""The list of bookings. Each filter has an index, or the blocks in which its value occurs."""

from collections.abc import Collection, Iterator, Mapping

import sqlalchemy as sa

from db import blocks
from db.base import unindexed
from db.bookings import CODEC, Booking, bookings
from db.tallies import NEVER, Period

_FEW = ("disrupted", "referred")
_UNFINISHED = ("confirmed", "shipped")


def page(
    connection: sa.Connection,
    equal: Mapping[str, str | None],
    within: Mapping[str, Period],
    on_itineraries: Collection[str] | None,
    after: int,
    limit: int,
    newest_first: bool = False,
) -> Iterator[Booking]:
    """Bookings in the order they were made. None is no filter."""
    seq, given = bookings.c.seq, {name: value for name, value in equal.items() if value is not None}
    leading = None if on_itineraries is not None else narrowest(given)
    query = sa.select(bookings).where(*filters(given, within, on_itineraries, leading))
    query = query.order_by(seq.desc() if newest_first else seq)
    is_narrow = on_itineraries is not None or leading == "reference"
    stretches = [(0, NEVER)] if is_narrow else blocks.stretches(connection, given, within)
    lowest, above = (0, after or NEVER) if newest_first else (after + 1, NEVER)
    for start, end in reversed(stretches) if newest_first else stretches:
        start, end = max(start, lowest), min(end, above)
        if limit and start < end:
            for booking in CODEC.each(connection, query.where(seq >= start, seq < end).limit(limit)):
                limit -= 1
                yield booking


def filters(
    given: Mapping[str, str],
    within: Mapping[str, Period],
    on_itineraries: Collection[str] | None,
    leading: str | None,
) -> list[sa.ColumnElement[bool]]:
    """Of the `given` columns, only the `leading` one may be read by its index."""
    c = bookings.c
    found = [(c[name] if name == leading else unindexed(c[name])) == value for name, value in given.items()]
    for name, (start, end) in within.items():
        if start is not None:
            found.append(c[name] >= start)
        if end is not None:
            found.append(c[name] < end)
    if on_itineraries is not None:
        riding = bookings.alias().c
        found.append(c.seq.in_(sa.select(riding.seq).where(riding.itinerary.in_(on_itineraries))))
    return found


def narrowest(given: Mapping[str, str]) -> str | None:
    """The filter whose index to read. SQLite keeps no statistics by which to choose one itself."""
    order = ["reference", "contract", "customer", "account"]
    status = given.get("status")
    order.insert(1 if status in _FEW else 3 if status in _UNFINISHED else 4, "status")
    return next((name for name in order if name in given), None)
