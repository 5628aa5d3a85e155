"""Add what substitutes, hauls and off-hires store."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    _workbook()
    _holds()
    _orders()


def _workbook() -> None:
    for table in ("workbook_locations", "workbook_costs"):
        for name in ("off_hire_cost", "off_hire_limit"):
            op.add_column(table, sa.Column(name, sa.BigInteger(), nullable=True))
    op.add_column("workbook_demand", sa.Column("max_transshipments", sa.BigInteger(), nullable=True))
    op.create_table(
        "workbook_substitutes",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        *(sa.Column(name, sa.Text()) for name in ("equipment", "substitute", "origin", "destination")),
        sa.Column("cost", sa.BigInteger()),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_workbook_substitutes")),
    )
    op.create_table(
        "workbook_hauls",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        *(sa.Column(name, sa.Text()) for name in ("origin", "destination")),
        sa.Column("days", sa.Double()),
        *(sa.Column(name, sa.BigInteger()) for name in ("cost", "weekly_limit")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_workbook_hauls")),
    )


def _orders() -> None:
    for table in ("moves", "supply_orders"):
        op.add_column(table, sa.Column("planned", sa.Text(), nullable=True))
    op.create_table(
        "workbook_empty_moves",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        *(sa.Column(name, sa.Text()) for name in ("reference", "equipment", "origin", "destination")),
        *(sa.Column(name, sa.Text()) for name in ("vessel", "itinerary")),
        *(sa.Column(name, sa.BigInteger()) for name in ("containers", "departure")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_workbook_empty_moves")),
    )


def _holds() -> None:
    op.add_column("holds", sa.Column("unplugged", sa.Boolean(), server_default=sa.false(), nullable=False))
    op.add_column("holds", sa.Column("sent", sa.BigInteger(), server_default="0", nullable=False))
    op.add_column("holds", sa.Column("bound_for", sa.Text(), server_default="", nullable=False))
    op.add_column("holds", sa.Column("in_place_of", sa.Text(), server_default="", nullable=False))
    op.add_column("holds", sa.Column("expected_boxes", sa.Double(), server_default="0", nullable=False))
