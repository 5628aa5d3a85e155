"""Add what loading a carrier's own files and feeds stores."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    _rotations()
    for name in ("reference", "service_name", "service_reference", "voyage_reference", "closed_for"):
        op.add_column("workbook_schedule", sa.Column(name, sa.Text()))
    _mappings()


def _rotations() -> None:
    texts = ("service", "location", "arrival", "departure", "vessels", "first_voyage")
    days = ("day", "departure_day", "first_date", "last_date", "frequency_days", "weeks_ahead", "filled_to")
    op.create_table(
        "workbook_rotations",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        *(sa.Column(name, sa.Text()) for name in texts),
        *(sa.Column(name, sa.BigInteger()) for name in (*days, "cost")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_workbook_rotations")),
    )


def _mappings() -> None:
    op.create_table(
        "mappings",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("mapping", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("saved_at", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_mappings")),
    )
    op.create_table(
        "exported_bookings",
        sa.Column("reference", sa.Text(), nullable=False),
        sa.Column("stated", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("as_of", sa.BigInteger(), nullable=False),
        sa.Column("earlier", sa.JSON(none_as_null=True), nullable=False),
        sa.PrimaryKeyConstraint("reference", name=op.f("pk_exported_bookings")),
    )
