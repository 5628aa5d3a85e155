"""Add what selling on a carrier's own terms stores."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    _groups()
    _costs()


def _costs() -> None:
    money = ("handling", "transshipment", "empty_handling", "holding", "lease", "repair")
    op.create_table(
        "workbook_costs",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        *(sa.Column(name, sa.Text(), nullable=True) for name in ("location", "equipment")),
        *(sa.Column(f"{name}_cost", sa.BigInteger(), nullable=True) for name in money),
        *(sa.Column(name, sa.Double(), nullable=True) for name in ("service_level", "damage_share")),
        sa.Column("lease_limit", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_workbook_costs")),
    )


def _groups() -> None:
    op.create_table(
        "workbook_groups",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        *(sa.Column(name, sa.Text(), nullable=True) for name in ("group", "member")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_workbook_groups")),
    )
