"""Keep history as blocks of rows in Parquet."""

from typing import Any
from uuid import uuid4

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_BLOCK_ROWS = 32_768
_TEXTS = ("origin", "destination", "equipment", "outcome", "reference", "class", "customer")
_WHOLES = ("requested", "ready", "cancelled", "containers", "rate", "quoted")


def upgrade() -> None:
    blocks = op.create_table(
        "history_blocks",
        sa.Column("last_id", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("blob", sa.Text(), nullable=False),
        sa.Column("row_count", sa.Integer(), nullable=False),
        sa.Column("last_requested", sa.BigInteger(), nullable=False),
        sa.Column("first_priced", sa.BigInteger()),
        sa.Column("least_reference", sa.Text()),
        sa.Column("greatest_reference", sa.Text()),
        sa.PrimaryKeyConstraint("last_id", name=op.f("pk_history_blocks")),
    )
    op.create_index(op.f("ix_history_blocks_first_priced"), "history_blocks", ["first_priced"])
    blobs = op.create_table(
        "history_blobs",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_history_blobs")),
    )
    op.create_table(
        "history_loose",
        sa.Column("blob", sa.Text(), nullable=False),
        sa.Column("kept_until", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("blob", name=op.f("pk_history_loose")),
    )
    connection, last_id = op.get_bind(), 0
    old = sa.table("workbook_history", *map(sa.column, (*_TEXTS, *_WHOLES, "weight_t", "id")))
    query = sa.select(old).order_by(old.c.id).limit(_BLOCK_ROWS)
    while rows := connection.execute(query.where(old.c.id > last_id)).mappings().all():
        blob, last_id = uuid4().hex, rows[-1]["id"]
        references = [row["reference"].casefold() for row in rows if row["reference"]]
        priced = [row["ready"] for row in rows if row["rate"] is not None or row["quoted"] is not None]
        block = {
            "last_id": last_id,
            "blob": blob,
            "row_count": len(rows),
            "last_requested": max(row["requested"] for row in rows),
            "first_priced": min(priced, default=None),
            "least_reference": min(references, default=None),
            "greatest_reference": max(references, default=None),
        }
        connection.execute(blobs.insert(), {"id": blob, "content": _as_parquet(rows)})
        connection.execute(blocks.insert(), block)
    op.drop_table("workbook_history")


def _as_parquet(rows: Any) -> bytes:
    import pyarrow as pa
    import pyarrow.parquet as pq

    kinds = dict.fromkeys(_TEXTS, pa.string()) | dict.fromkeys(_WHOLES, pa.int64())
    kinds |= {"weight_t": pa.float64(), "id": pa.int64()}
    frame = pa.table({name: pa.array([row[name] for row in rows], kind) for name, kind in kinds.items()})
    out = pa.BufferOutputStream()
    pq.write_table(frame, out, compression="zstd", write_page_checksum=True, store_schema=False)
    return bytes(out.getvalue().to_pybytes())
