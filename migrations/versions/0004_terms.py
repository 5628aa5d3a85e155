"""Add what selling on a carrier's own terms stores."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    _groups()


def _groups() -> None:
    op.create_table(
        "workbook_groups",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        *(sa.Column(name, sa.Text(), nullable=True) for name in ("group", "member")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_workbook_groups")),
    )
