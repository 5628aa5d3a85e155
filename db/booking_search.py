"""Finding bookings by a piece of text, at a cost that does not follow the length of history.

Exact matches come from the indexes. Parts of text have none, as one would slow every booking, so they are
sought newest first through a window, and the caller goes on from where that ended.
"""

import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import sqlalchemy as sa

from db.booking_list import filters, narrowest
from db.bookings import CODEC, Booking, bookings
from db.tallies import NEVER, Period

WINDOW = 20_000  # bookings that one request looks at: a week of a large carrier
AT_ONCE = 1_000
SHORTEST_PART_OF_ID = 6  # fewer characters would occur in ids by chance

Place = tuple[int, int]  # the pass, and the booking's number
START: Place = (0, NEVER)


def fold(text: str) -> str:
    """Without case or accents. It is done here because SQLite knows only ASCII, and Postgres its locale."""
    return text.lower() if text.isascii() else _fold_unicode(text)


@lru_cache(maxsize=4096)
def _fold_unicode(text: str) -> str:
    parts = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold())
    bare = "".join(part for part in parts if not unicodedata.combining(part))
    return bare.replace("\N{LATIN SMALL LETTER DOTLESS I}", "i") or parts


@dataclass
class Search:
    text: str
    ports: Collection[str]  # the codes of those that the text names
    # Whether an itinerary, given by its id and its stored JSON, is on a ship that the text names.
    is_aboard: Callable[[str, str], bool] | None
    equal: Mapping[str, str | None]
    within: Mapping[str, Period]
    on_itineraries: Collection[str] | None
    is_reference: bool = False  # the text is a whole reference, and nothing else matches it
    stopped_at: Place | None = field(default=None, init=False)  # set if the window ended before the bookings

    def run(self, connection: sa.Connection, after: Place) -> Iterator[tuple[Place, Booking]]:
        """The exact matches and then the others, each newest first."""
        given = {name: value for name, value in self.equal.items() if value is not None}
        leading = None if self.on_itineraries is not None else narrowest(given)
        narrowing = filters({leading: given[leading]} if leading else {}, {}, self.on_itineraries, leading)
        exact = self._exact(is_narrowed=bool(narrowing))
        # Another account's rows must not count, or the cursor would tell an agent of them.
        own = filters({"account": given["account"]} if "account" in given else {}, {}, None, None)
        passes = [[bookings.c[name] == value, *own] for name, value in exact]
        # Told the account twice, Postgres expects few rows, and reads them all to sort them.
        passes.append(narrowing if leading == "account" else [*narrowing, *own])
        wanted = sa.select(bookings).where(*filters(given, self.within, self.on_itineraries, None))
        seq, left, part = bookings.c.seq, WINDOW, fold(self.text)
        for number, conditions in enumerate(passes):
            if number < after[0]:
                continue
            before, earlier = after[1] if number == after[0] else NEVER, exact[:number]
            query = sa.select(*self._columns()).where(*conditions).order_by(seq.desc())
            while rows := connection.execute(query.where(seq < before).limit(min(left, AT_ONCE) or 1)).all():
                if not left:
                    self.stopped_at = number, before
                    return
                found = [
                    row[0]
                    for row in rows
                    if (number < len(exact) or self._matches(part, *row[1:]))
                    and not any(getattr(row, name) == value for name, value in earlier)
                ]
                if found:
                    for booking in CODEC.each(connection, wanted.where(seq.in_(found)).order_by(seq.desc())):
                        yield (number, booking.seq), booking
                before, left = rows[-1][0], left - len(rows)

    def _exact(self, is_narrowed: bool) -> list[tuple[str, str]]:
        """A customer's bookings may be many, so where a filter has an index, that is read instead."""
        text = self.text
        if self.is_reference:
            return [("reference", each) for each in dict.fromkeys((text, text.upper(), text.lower()))]
        pairs = [("id", text.lower()), ("reference", text), ("reference", text.upper())]
        return list(dict.fromkeys(pairs if is_narrowed else [*pairs, ("customer", text)]))

    def _columns(self) -> list[sa.ColumnElement[Any]]:
        c = bookings.c
        sailing = [c.itinerary, c.grounds["itinerary"].as_string()] if self.is_aboard else []
        return [c.seq, c.id, c.customer, c.reference, c.origin, c.destination, *sailing]

    def _matches(
        self,
        part: str,
        booking_id: str,
        customer: str | None,
        reference: str | None,
        origin: str,
        destination: str,
        itinerary: str | None = None,
        as_booked: str | None = None,
    ) -> bool:
        if self.is_reference:
            return part == fold(reference or "").strip()
        return bool(
            (customer and part in fold(customer))
            or (reference and part in fold(reference))
            or (len(part) >= SHORTEST_PART_OF_ID and part in booking_id)
            or origin in self.ports
            or destination in self.ports
            or (self.is_aboard and itinerary and as_booked and self.is_aboard(itinerary, as_booked))
        )
