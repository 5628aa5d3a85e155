"""The bills for extra slots that no longer follow from the tables, and the loads that give the others."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from db.base import Money, metadata
from db.ledger import holds

slot_bills = sa.Table(
    "slot_bills",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("call", sa.Text, nullable=False),  # that the leg left
    sa.Column("departure", sa.BigInteger, nullable=False),
    *(sa.Column(name, sa.Text) for name in ("service", "vessel", "voyage")),
    sa.Column("slots", sa.Double, nullable=False),
    sa.Column("cost", Money, nullable=False),
)


def settled(connection: sa.Connection) -> list[dict[str, Any]]:
    return [dict(row) for row in connection.execute(sa.select(slot_bills)).mappings()]


def carried(connection: sa.Connection) -> Sequence[Any]:
    """Of cargo and empties, by itinerary and equipment: the containers and their gross kilograms."""
    c = holds.c
    query = sa.select(c.itinerary, c.equipment, sa.func.sum(c.containers), sa.func.sum(c.gross_kg))
    query = query.where(c.kind.in_(("cargo", "move")))
    return connection.execute(query.group_by(c.itinerary, c.equipment)).all()
