"""Proposed tariffs. Publishing one copies its rates to the workbook's `tariff` table."""

from typing import Any

import sqlalchemy as sa

from db.base import BigId, Json, metadata

proposals = sa.Table(
    "tariff_proposals",
    metadata,
    sa.Column("seq", BigId, primary_key=True, autoincrement=False),  # the event that made it
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("made_at", sa.BigInteger, nullable=False),
    sa.Column("valid_from", sa.BigInteger, nullable=False),
    sa.Column("valid_to", sa.BigInteger, nullable=False),
    sa.Column("max_change", sa.Double),
    sa.Column("currency", sa.Text, nullable=False),
    sa.Column("summary", Json, nullable=False),
    sa.Column("rates", Json, nullable=False),
    sa.Column("published_at", sa.BigInteger),
    sa.Column("published_by", sa.Text),
)


def get(connection: sa.Connection, proposal_id: str) -> dict[str, Any] | None:
    row = connection.execute(sa.select(proposals).where(proposals.c.id == proposal_id)).mappings().first()
    return None if row is None else dict(row)


def newest_first(connection: sa.Connection, before: int | None, limit: int) -> list[dict[str, Any]]:
    """Proposals without their rates."""
    query = sa.select(*(column for column in proposals.c if column.name != "rates"))
    if before is not None:
        query = query.where(proposals.c.seq < before)
    return [
        dict(row)
        for row in connection.execute(query.order_by(proposals.c.seq.desc()).limit(limit)).mappings()
    ]


def mark_published(connection: sa.Connection, proposal_id: str, time: int, actor: str | None) -> None:
    chosen = proposals.update().where(proposals.c.id == proposal_id)
    connection.execute(chosen.values(published_at=time, published_by=actor))
