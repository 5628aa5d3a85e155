"""Quotes as they were given, and the booking that used each one up."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sqlalchemy as sa
from msgspec import UNSET, UnsetType

from db.base import BigId, Json, metadata, partial_index
from db.pricing import Pricing
from db.records import Codec, Shown
from db.tallies import DAY_S, WEEK_S, Period, Split, Tally, restating_row

_WON = sa.text("booking IS NOT NULL")

quotes = sa.Table(
    "quotes",
    metadata,
    sa.Column("seq", BigId, primary_key=True, autoincrement=False),  # the event that made it
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("account", sa.Text),
    sa.Column("customer", sa.Text),
    sa.Column("reference", sa.Text),
    sa.Column("origin", sa.Text, nullable=False),
    sa.Column("destination", sa.Text, nullable=False),
    sa.Column("class", sa.Text, nullable=False),
    sa.Column("ready", sa.BigInteger, nullable=False, index=True),
    sa.Column("arrive_by", sa.BigInteger),
    sa.Column("cargo", Json, nullable=False),
    sa.Column("offers", Json, nullable=False),
    sa.Column("reason", sa.Text),  # why there are no offers
    sa.Column("currency", sa.Text, nullable=False),
    sa.Column("plan", Json, nullable=False),
    sa.Column("quoted_at", sa.BigInteger, nullable=False),
    sa.Column("expires_at", sa.BigInteger, nullable=False),
    sa.Column("booking", sa.Text),  # this and the next are null until it is used
    sa.Column("taken_offer", sa.Integer),  # a place in `offers`
    sa.Column("pricing", Json),
    sa.Index("ix_quotes_won", "expires_at", sqlite_where=_WON, postgresql_where=_WON),
    partial_index("ix_quotes_unused", "booking IS NULL", "expires_at"),
)

TOTALS = Tally(
    "quote_totals",
    "quotes",
    "ready",
    {
        "class": Split.by(DAY_S, "class"),
        "lane": Split.by(WEEK_S, "origin", "destination"),
        **{name: Split.by(WEEK_S, name) for name in ("customer", "account")},
    },
    {"priced": "1", "won": "CASE WHEN booking IS NULL THEN 0 ELSE 1 END"},
    only="reason IS NULL",
)


@dataclass(frozen=True, slots=True, kw_only=True)
class QuotedLine:
    equipment: str
    containers: int
    weight_t: float
    rate: float | None  # what was asked for
    shipper_owned: bool
    allow_substitutes: bool | UnsetType = UNSET  # this and the next: only where it is not the default
    non_operating: bool | UnsetType = UNSET


@dataclass(frozen=True, slots=True, kw_only=True)
class QuotedOffer:
    """One sailing, with a rate and a floor per container for each line."""

    itinerary: Shown
    rates: list[float]
    floors: list[float]
    substitutes: list[Shown] | UnsetType = UNSET


@dataclass(frozen=True, slots=True, kw_only=True)
class Quote:
    seq: int
    id: str
    account: str | None
    customer: str | None
    reference: str | None
    origin: str
    destination: str
    cargo_class: str
    ready: int
    arrive_by: int | None
    cargo: list[QuotedLine]
    offers: list[QuotedOffer]  # by departure
    reason: str | None
    currency: str
    plan: Shown
    quoted_at: int
    expires_at: int
    booking: str | None = None
    taken_offer: int | None = None
    pricing: Pricing | None = None


class Ask(NamedTuple):
    """Enough of a quote to tell whether another asks the same."""

    seq: int
    booking: str | None
    expires_at: int
    shipment: tuple[object, ...]


def shipment_of(
    names: Sequence[str | None], ready: int, lines: Iterable[tuple[str, int]]
) -> tuple[object, ...]:
    """`names` are those of NAMES, and `lines` have their equipment and containers."""
    return (*names, ready // DAY_S, *lines)


NAMES = ("origin", "destination", "class", "account", "customer", "reference")
CODEC = Codec(Quote, quotes.c, cargo_class="class")


def get(connection: sa.Connection, quote_id: str) -> Quote | None:
    return next(iter(CODEC.all(connection, sa.select(quotes).where(quotes.c.id == quote_id))), None)


def by_expiry(
    connection: sa.Connection,
    is_used: bool,
    expiring: Period,
    equal: Mapping[str, str | None],
    before: tuple[int, int] | None,
) -> Iterator[Quote]:
    """The latest to expire come first. The period bounds what is read, since no filter has an index."""
    c, (start, end) = quotes.c, expiring
    query = sa.select(quotes).where(c.booking.is_not(None) if is_used else c.booking.is_(None))
    query = query.where(*(c[name] == value for name, value in equal.items() if value is not None))
    if start is not None:
        query = query.where(c.expires_at >= start)
    if end is not None:
        query = query.where(c.expires_at < end)
    if before is not None:
        query = query.where(c.expires_at <= before[0], sa.or_(c.expires_at < before[0], c.seq < before[1]))
    return CODEC.each(connection, query.order_by(c.expires_at.desc(), c.seq.desc()))


def asks_after(connection: sa.Connection, after: int, lane: tuple[str, str] | None = None) -> list[Ask]:
    """The quotes after an event, newest first."""
    query = sa.select(
        *(quotes.c[name] for name in ("seq", "booking", "expires_at", "ready", "cargo", *NAMES))
    )
    query = query.where(quotes.c.seq > after).order_by(quotes.c.seq.desc())
    if lane:
        query = query.filter_by(origin=lane[0], destination=lane[1])
    return [
        Ask(
            seq,
            booking,
            expires_at,
            shipment_of(names, ready, ((c["equipment"], c["containers"]) for c in cargo)),
        )
        for seq, booking, expires_at, ready, cargo, *names in connection.execute(query)
    ]


def use(connection: sa.Connection, seq: int, booking_id: str, offer: int) -> None:
    with restating_row(connection, (TOTALS,), seq):
        connection.execute(
            quotes.update().where(quotes.c.seq == seq).values(booking=booking_id, taken_offer=offer)
        )
