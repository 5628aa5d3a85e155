"""Bookings as they stand now, refused requests included. Their past is in the events."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import sqlalchemy as sa
from msgspec import UNSET, UnsetType

from db.base import BigId, Json, Money, metadata, partial_index
from db.pricing import Pricing
from db.records import Codec, Shown

UNTAKEN = ("rejected", "referred")  # the statuses of requests that were never confirmed
_UNCOSTED = sa.text("costs IS NULL")
DISRUPTED = sa.text("status = 'disrupted'")  # as text, so that a query matches its index

bookings = sa.Table(
    "bookings",
    metadata,
    # The event that made the booking, which orders lists.
    sa.Column("seq", BigId, primary_key=True, autoincrement=False),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("version", sa.Integer, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("mode", sa.Text, nullable=False),
    sa.Column("account", sa.Text),
    sa.Column("customer", sa.Text),
    sa.Column("reference", sa.Text, index=True),
    sa.Column("origin", sa.Text, nullable=False),
    sa.Column("destination", sa.Text, nullable=False),
    sa.Column("class", sa.Text, nullable=False),
    sa.Column("ready", sa.BigInteger, nullable=False),
    sa.Column("arrive_by", sa.BigInteger),
    sa.Column("cargo", Json, nullable=False),
    sa.Column("containers", sa.BigInteger, nullable=False),
    sa.Column("freight", Money, nullable=False),
    sa.Column("decision", sa.Text, nullable=False),
    sa.Column("reason", sa.Text),
    sa.Column("itinerary", sa.Text),
    sa.Column("pinned", sa.Boolean, nullable=False),  # the caller chose the itinerary
    sa.Column("quote", sa.Text),
    sa.Column("contract", sa.Text, index=True),
    sa.Column("grounds", Json, nullable=False),  # `Booking.details`
    sa.Column("requested_at", sa.BigInteger, nullable=False),
    sa.Column("updated_at", sa.BigInteger, nullable=False),
    sa.Column("cancelled_at", sa.BigInteger),
    sa.Column("list_prices", Json),  # by equipment, when it was decided
    sa.Column("costs", Json),  # null only until an earlier release's bookings are given theirs
    sa.Column("pricing", Json),  # null without charges or other currencies
    sa.Index("ix_bookings_account_seq", "account", "seq"),
    sa.Index("ix_bookings_status_seq", "status", "seq"),
    partial_index("ix_bookings_customer", "customer IS NOT NULL", "customer", "seq"),
    partial_index("ix_bookings_itinerary", "itinerary IS NOT NULL", "itinerary"),
    sa.Index("ix_bookings_uncosted", "seq", sqlite_where=_UNCOSTED, postgresql_where=_UNCOSTED),
    sa.Index("ix_bookings_disrupted", "seq", sqlite_where=DISRUPTED, postgresql_where=DISRUPTED),
)


@dataclass(frozen=True, slots=True, kw_only=True)
class BookedBoxes:
    """The containers of a line that have one type of box."""

    equipment: str
    containers: int
    leased: int


@dataclass(frozen=True, slots=True, kw_only=True)
class BookedLine:
    equipment: str
    containers: int
    weight_t: float  # of the cargo in one container, without tare
    rate: float
    shipper_owned: bool
    leased: int  # boxes leased for the trip
    at_list: bool | UnsetType = UNSET  # whether its rate came from the list; never shown
    allow_substitutes: bool | UnsetType = UNSET  # this and the next: only where it is not the default
    non_operating: bool | UnsetType = UNSET
    substitutes: list[BookedBoxes] | UnsetType = UNSET  # among its `containers` and `leased`

    def boxes(self) -> list[BookedBoxes]:
        """By the type given, its own first."""
        others = self.substitutes or []
        containers = self.containers - sum(each.containers for each in others)
        leased = self.leased - sum(each.leased for each in others)
        own = BookedBoxes(equipment=self.equipment, containers=containers, leased=leased)
        return [own, *others] if containers or not others else others


@dataclass(frozen=True, slots=True, kw_only=True)
class Details:
    """What was known when the booking was decided, and what has happened to it since.

    The names are those of the booking's answer. A field that is UNSET is false, and is not stored.
    """

    itinerary: Shown | None  # at its times when booked
    economics: Shown | None
    currency: str
    alternatives: list[Shown]
    plan: Shown | None
    advice: Shown | UnsetType = UNSET
    override: Shown | UnsetType = UNSET
    amendment: Shown | UnsetType | None = UNSET
    disruption: str | UnsetType | None = UNSET
    afloat: bool | UnsetType = UNSET
    rolled: dict[str, str] | UnsetType = UNSET
    split_from: str | UnsetType = UNSET
    actuals: list[dict[str, str]] | UnsetType = UNSET
    fee: float | UnsetType = UNSET  # owed for cancelling or not showing
    referral: str | UnsetType = UNSET  # if it was referred when it was new
    amended_rates: list[Shown] | UnsetType = UNSET


@dataclass(frozen=True, slots=True, kw_only=True)
class OverrideCost:
    """One override, with the cargo that it was for."""

    key: str | None
    time: int
    reason: str
    containers: int
    freight: float
    floor: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Costs:
    """The costs of the booking's day. They are for one container, so they follow a reduction or a split."""

    each: dict[str, dict[str, float]] = field(default_factory=dict)  # by type of box, then by money line
    teu: dict[str, float] = field(default_factory=dict)  # by type of box
    short_shipped: int = 0  # containers
    overrides: list[OverrideCost] = field(default_factory=list)
    advice: str | None = None  # how the advice on a recorded booking differed
    advice_gap: float | None = None  # where it did, the freight less the floor


@dataclass(frozen=True, slots=True, kw_only=True)
class Booking:
    seq: int
    id: str
    version: int
    status: str
    mode: str
    account: str | None
    customer: str | None
    reference: str | None
    origin: str
    destination: str
    cargo_class: str
    ready: int
    arrive_by: int | None = None
    cargo: list[BookedLine]
    containers: int
    freight: Decimal
    decision: str
    reason: str | None = None
    itinerary: str | None
    pinned: bool
    quote: str | None = None
    contract: str | None = None
    details: Details
    requested_at: int
    updated_at: int
    cancelled_at: int | None = None
    list_prices: dict[str, float] | None = None
    costs: Costs | None = None
    pricing: Pricing | None = None


CODEC = Codec(Booking, bookings.c, cargo_class="class", details="grounds")
_BY_ID = sa.select(bookings).where(bookings.c.id == sa.bindparam("id"))
_UPDATE = bookings.update().where(bookings.c.id == sa.bindparam("booking"))


def get(connection: sa.Connection, booking_id: str) -> Booking | None:
    row = connection.execute(_BY_ID, {"id": booking_id}).first()
    return None if row is None else CODEC.read(row)


def update(connection: sa.Connection, booking: Booking) -> None:
    values = {name: value for name, value in CODEC.row(booking).items() if name not in ("seq", "id")}
    connection.execute(_UPDATE, {**values, "booking": booking.id})


def disrupted_rows(connection: sa.Connection) -> list[dict[str, Any]]:
    query = sa.select(bookings).where(DISRUPTED)
    return [dict(row) for row in connection.execute(query).mappings()]


def open_in_classes(connection: sa.Connection, classes: Collection[str]) -> Sequence[Any]:
    """The confirmed and disrupted bookings of some classes, oldest first."""
    columns, cargo_class = bookings.c, bookings.c["class"].label("cargo_class")
    query = sa.select(columns.id, columns.reference, columns.status, columns.itinerary, cargo_class)
    query = query.where(columns.status.in_(("confirmed", "disrupted")), columns["class"].in_(classes))
    return connection.execute(query.order_by(columns.seq)).all()
