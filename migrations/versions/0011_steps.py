"""Add the indexes by which a small edit finds what it touches, and a place for the last search."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.create_table(
        "last_search",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("blob", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("digest", name=op.f("pk_last_search")),
    )
    other = sa.text("kind != 'cargo'")
    op.create_index("ix_holds_not_cargo", "holds", ["itinerary"], sqlite_where=other, postgresql_where=other)
    op.create_index("ix_workbook_schedule_reference", "workbook_schedule", ["reference"])
    for table in ("workbook_tariff", "workbook_demand"):
        op.create_index(f"ix_{table}_lane", table, ["origin", "destination"])
