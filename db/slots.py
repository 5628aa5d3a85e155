"""The bills for extra slots that no longer follow from the tables."""

from typing import Any

import sqlalchemy as sa

from db.base import Money, metadata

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
