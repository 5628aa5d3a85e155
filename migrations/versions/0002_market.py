"""Add what pricing into a moving market stores."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _workbook()
    _exclusions()
    _following()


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


def _following() -> None:
    counts = ("seq", "fitted_seq", "bookings_read", "quotes_read", "read_at", "products")
    op.create_table(
        "market",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in counts),
        sa.Column("due_at", sa.BigInteger(), nullable=True),
        sa.Column("blob", sa.LargeBinary(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_market")),
    )
    op.add_column("ledger_head", sa.Column("market_seq", sa.BigInteger(), server_default="0", nullable=False))
    op.add_column("plans", sa.Column("market", sa.JSON(none_as_null=True), nullable=True))
    op.add_column("bookings", sa.Column("list_prices", sa.JSON(none_as_null=True), nullable=True))
    won = sa.text("booking IS NOT NULL")
    op.create_index("ix_quotes_won", "quotes", ["expires_at"], sqlite_where=won, postgresql_where=won)


def _exclusions() -> None:
    texts = ("exclusion", "origin", "destination", "reference", "customer")
    times = ("ready_from", "ready_to", "requested_from", "requested_to")
    op.create_table(
        "workbook_exclusions",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        *(sa.Column(name, sa.Text(), nullable=True) for name in texts),
        *(sa.Column(name, sa.BigInteger(), nullable=True) for name in times),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_workbook_exclusions")),
    )
