"""Add what pricing into a moving market stores."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _workbook()


def _workbook() -> None:
    op.create_table(
        "workbook_market",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("origin", sa.Text(), nullable=True),
        sa.Column("destination", sa.Text(), nullable=True),
        sa.Column("equipment", sa.Text(), nullable=True),
        sa.Column("date", sa.BigInteger(), nullable=True),
        sa.Column("index", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_workbook_market")),
    )
    for name in ("quote_below", "quote_above", "price_test", "quoted_share", "no_show_days"):
        op.add_column("workbook_classes", sa.Column(name, sa.Double(), nullable=True))
    for name in ("delay_cost", "no_show_fee"):
        op.add_column("workbook_classes", sa.Column(name, sa.BigInteger(), nullable=True))
    op.add_column("workbook_history", sa.Column("quoted", sa.BigInteger(), nullable=True))
    op.add_column("workbook_history", sa.Column("weight_t", sa.Double(), nullable=True))
