"""Contracts, and the allotment that each has in a week. What is left of one is held in the ledger."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any, NamedTuple

import sqlalchemy as sa

from db.base import BigId, Json, Money, metadata
from db.bookings import bookings
from db.ledger import HOLD_FIELDS, holds
from db.records import Codec, Shown

contracts = sa.Table(
    "contracts",
    metadata,
    sa.Column("seq", BigId, primary_key=True, autoincrement=False),  # the event that made it
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("account", sa.Text, nullable=False, index=True),
    sa.Column("customer", sa.Text),
    sa.Column("reference", sa.Text),
    sa.Column("origin", sa.Text, nullable=False),
    sa.Column("destination", sa.Text, nullable=False),
    sa.Column("class", sa.Text, nullable=False),
    sa.Column("equipment", sa.Text, nullable=False),
    sa.Column("containers", sa.BigInteger, nullable=False),  # a week
    sa.Column("weight_t", sa.Double, nullable=False),
    sa.Column("rate", Money, nullable=False),
    sa.Column("currency", sa.Text, nullable=False),
    sa.Column("service", sa.Text),
    sa.Column("start", sa.BigInteger, nullable=False),
    sa.Column("weeks", sa.Integer, nullable=False),
    sa.Column("release_hours", sa.Double, nullable=False),
    sa.Column("signed_at", sa.BigInteger, nullable=False),
    sa.Column("ended_at", sa.BigInteger),
    sa.Column("clauses", Json, nullable=False, server_default="{}"),
    *(sa.Index(None, name, "seq") for name in ("customer", "reference", "origin", "destination")),
)

allotments = sa.Table(
    "allotments",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),  # the subject of its hold
    sa.Column("contract", sa.Text, nullable=False, index=True),
    sa.Column("week", sa.Integer, nullable=False),  # of the contract, from 1
    sa.Column("itinerary", Json, nullable=False),  # as it was on signing
    sa.Column("gross_kg", sa.BigInteger, nullable=False),  # of all its containers, tare included
    sa.Column("released_at", sa.BigInteger),  # set when its hold is dropped, which may be well after
    sa.Column("others", Json, nullable=False, server_default="[]"),  # the itineraries of its other lanes
    sa.Column("lost", Json, nullable=False, server_default="[]"),  # the ids of those that were disrupted
    # In the contract's measure, containers or TEU. The quantity is 0 once the term is cut short of it.
    sa.Column("quantity", sa.Double, nullable=False, server_default="0"),
    sa.Column("unused", sa.Double, nullable=False, server_default="0"),  # it stays as it was at the release
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Allotment:
    id: str
    contract: str
    week: int
    itinerary: Shown
    gross_kg: int
    released_at: int | None = None
    others: list[Shown] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)
    quantity: float
    unused: float
    holds: list[list[Any]] = field(default_factory=list)  # read from the ledger

    @property
    def itineraries(self) -> list[Shown]:
        return [self.itinerary, *self.others]


@dataclass(frozen=True, slots=True, kw_only=True)
class Clauses:
    """The terms beyond one lane, type and rate. Those of `Commitment` have its names."""

    teu: float | None = None
    origins: list[str] = field(default_factory=list)
    destinations: list[str] = field(default_factory=list)
    weights_t: dict[str, float] = field(default_factory=dict)
    rates: list[tuple[str | None, str | None, str | None, int | None, float]] = field(default_factory=list)
    rate_groups: dict[str, list[str]] = field(default_factory=dict)
    rows_only: bool = False  # no `rate` was agreed, so the contract's is only the lowest of `rates`
    floating_charges: list[str] = field(default_factory=list)
    minimum_teu: float | None = None
    utilisation: float = 1.0  # expected on signing
    in_demand: bool = False
    match: bool = False


class Cargo(NamedTuple):
    """What the contract's bookings hold of one type asked on one itinerary."""

    itinerary: str
    equipment: str
    rolled: bool  # brought there by the carrier, so it had its own week's allotment
    containers: int
    gross_kg: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Contract:
    seq: int
    id: str
    account: str
    customer: str | None
    reference: str | None
    origin: str
    destination: str
    cargo_class: str
    equipment: str
    containers: int
    weight_t: float
    rate: Decimal
    currency: str
    service: str | None
    start: int
    weeks: int
    release_hours: float
    signed_at: int
    ended_at: int | None = None
    clauses: Clauses = field(default_factory=Clauses)
    allotments: list[Allotment] = field(default_factory=list)  # by week
    cargo: list[Cargo] = field(default_factory=list)


CODEC = Codec(Contract, contracts.c, cargo_class="class")
ALLOTMENT_CODEC = Codec(Allotment, allotments.c)
_HOLD = [holds.c[name] for name in HOLD_FIELDS]
_SEQ = contracts.c.seq
_WEEK_S = 7 * 24 * 3600


def get(connection: sa.Connection, contract_id: str) -> Contract | None:
    return next((with_ledger(connection, row) for row in headers(connection, {"id": contract_id})), None)


def page(
    connection: sa.Connection, equal: Mapping[str, str | None], after: int, limit: int
) -> Iterator[Contract]:
    """Contracts in the order they were signed. None is no filter."""
    given = {name: value for name, value in equal.items() if value is not None}
    query = sa.select(contracts).where(contracts.c.seq > after).filter_by(**given)
    return (with_ledger(connection, row) for row in CODEC.each(connection, query.order_by(_SEQ).limit(limit)))


def count_signed_after(connection: sa.Connection, seq: int) -> int:
    query = sa.select(sa.func.count()).select_from(contracts).where(contracts.c.seq > seq)
    return connection.execute(query).scalar_one()


def headers(connection: sa.Connection, equal: Mapping[str, str | None]) -> list[Contract]:
    """Oldest first, without allotments or cargo. None is no filter."""
    given = {name: value for name, value in equal.items() if value is not None}
    return CODEC.all(connection, sa.select(contracts).filter_by(**given).order_by(_SEQ))


def running(connection: sa.Connection, now: int, account: str | None = None) -> list[Contract]:
    """Those within their term or still holding space, oldest first, without allotments or cargo."""
    holding = sa.exists().where(allotments.c.contract == contracts.c.id, holds.c.subject == allotments.c.id)
    within = contracts.c.start + contracts.c.weeks * _WEEK_S > now
    query = sa.select(contracts).where(contracts.c.ended_at.is_(None), within | holding).order_by(_SEQ)
    return CODEC.all(connection, query if account is None else query.where(contracts.c.account == account))


def with_clause(connection: sa.Connection, name: str) -> list[Contract]:
    """Those not ended that have a clause switched on, oldest first, without allotments or cargo."""
    query = sa.select(contracts).where(contracts.c.ended_at.is_(None), contracts.c.clauses[name].as_boolean())
    return CODEC.all(connection, query.order_by(_SEQ))


def matching_accounts(connection: sa.Connection) -> set[str]:
    return {contract.account for contract in with_clause(connection, "match")}


def with_ledger(connection: sa.Connection, contract: Contract) -> Contract:
    """With its allotments and cargo as they stand."""
    mine = allotments.c.contract == contract.id
    remaining = sa.select(holds.c.subject, *_HOLD).join(allotments, allotments.c.id == holds.c.subject)
    held = defaultdict(list)
    for found_row in connection.execute(remaining.where(mine).order_by(holds.c.line)):
        held[found_row.subject].append(list(found_row[1:]))
    rows = connection.execute(sa.select(allotments).where(mine).order_by(allotments.c.week))
    found = [ALLOTMENT_CODEC.read(row, holds=held[row.id]) for row in rows]
    rolled = bookings.c.grounds["rolled"]["roll_plan"].as_string().is_not(None).label("rolled")
    asked = sa.func.coalesce(sa.func.nullif(holds.c.in_place_of, ""), holds.c.equipment).label("equipment")
    lines = (
        sa.select(holds.c.itinerary, asked, rolled, holds.c.containers, holds.c.gross_kg)
        .join(bookings, bookings.c.id == holds.c.subject)
        .where(bookings.c.contract == contract.id)
        .subquery()
    )
    keys = list(lines.c)[:3]
    totals = sa.select(*keys, sa.func.sum(lines.c.containers), sa.func.sum(lines.c.gross_kg)).group_by(*keys)
    summed: Iterable[Any] = connection.execute(totals.order_by(*keys))
    cargo = [
        Cargo(itinerary, equipment, bool(moved), int(containers), int(kg))
        for itinerary, equipment, moved, containers, kg in summed
    ]
    return replace(contract, allotments=found, cargo=cargo)


def update(connection: sa.Connection, contract: Contract) -> None:
    connection.execute(contracts.update().where(contracts.c.id == contract.id).values(CODEC.row(contract)))


def update_allotment(connection: sa.Connection, row: Allotment) -> None:
    connection.execute(allotments.update().where(allotments.c.id == row.id).values(ALLOTMENT_CODEC.row(row)))
