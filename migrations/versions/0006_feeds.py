"""Add what loading a carrier's own files and feeds stores."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    _rotations()
    for name in ("reference", "service_name", "service_reference", "voyage_reference", "closed_for"):
        op.add_column("workbook_schedule", sa.Column(name, sa.Text()))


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
