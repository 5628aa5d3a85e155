"""Contracts, and the allotment that each has on a sailing. What is left of one is its hold in the ledger."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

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
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Allotment:
    id: str
    contract: str
    week: int
    itinerary: Shown
    gross_kg: int
    released_at: int | None = None
    # The rest is read from the ledger.
    hold: list[Any] | None = None  # the fields of what is left
    booked_containers: int = 0
    booked_kg: int = 0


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
    allotments: list[Allotment] = field(default_factory=list)  # by week


CODEC = Codec(Contract, contracts.c, cargo_class="class")
ALLOTMENT_CODEC = Codec(Allotment, allotments.c)
_HOLD = [holds.c[name] for name in HOLD_FIELDS]


def get(connection: sa.Connection, contract_id: str) -> Contract | None:
    found = page(connection, {"id": contract_id}, 0, 1)
    return found[0] if found else None


def page(
    connection: sa.Connection, equal: Mapping[str, str | None], after: int, limit: int
) -> list[Contract]:
    """Contracts in the order they were signed. None is no filter."""
    given = {name: value for name, value in equal.items() if value is not None}
    query = sa.select(contracts).where(contracts.c.seq > after).filter_by(**given)
    return [
        replace(contract, allotments=_allotments_of(connection, contract.id))
        for contract in CODEC.all(connection, query.order_by(contracts.c.seq).limit(limit))
    ]


def _allotments_of(connection: sa.Connection, contract_id: str) -> list[Allotment]:
    mine = allotments.c.contract == contract_id
    remaining = sa.select(holds.c.subject, *_HOLD).join(allotments, allotments.c.id == holds.c.subject)
    held = {subject: hold for subject, *hold in connection.execute(remaining.where(mine))}
    cargo = (
        sa.select(holds.c.itinerary, sa.func.sum(holds.c.containers), sa.func.sum(holds.c.gross_kg))
        .join(bookings, bookings.c.id == holds.c.subject)
        .where(bookings.c.contract == contract_id)
        # Cargo that the carrier rolled onto a sailing had its own week's allotment.
        .where(bookings.c.grounds["rolled"]["roll_plan"].as_string().is_(None))
        .group_by(holds.c.itinerary)
    )
    booked = {itinerary: (int(count), int(kg)) for itinerary, count, kg in connection.execute(cargo)}
    found = []
    for row in connection.execute(sa.select(allotments).where(mine).order_by(allotments.c.week)):
        count, kg = booked.get(row.itinerary["id"], (0, 0))
        found.append(ALLOTMENT_CODEC.read(row, hold=held.get(row.id), booked_containers=count, booked_kg=kg))
    return found


def held_allotments(connection: sa.Connection) -> Sequence[Sequence[Any]]:
    """For each allotment that has a hold: its id, its contract's account, and the fields of the hold."""
    query = (
        sa.select(allotments.c.id, contracts.c.account, *_HOLD)
        .join_from(allotments, holds, holds.c.subject == allotments.c.id)
        .join(contracts, contracts.c.id == allotments.c.contract)
    )
    return connection.execute(query.order_by(allotments.c.id)).all()


def mark_released(connection: sa.Connection, allotment_id: str, time: int) -> None:
    connection.execute(allotments.update().where(allotments.c.id == allotment_id).values(released_at=time))


def mark_ended(connection: sa.Connection, contract_id: str, time: int) -> None:
    connection.execute(contracts.update().where(contracts.c.id == contract_id).values(ended_at=time))
