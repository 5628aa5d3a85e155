"""Add what retiring finished holds and past calls stores. Everything starts out live."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def _whole(*names: str) -> list[sa.Column[int]]:
    return [sa.Column(name, sa.BigInteger(), nullable=False) for name in names]


def upgrade() -> None:
    op.add_column("holds", sa.Column("ended_at", sa.BigInteger()))
    op.create_index("ix_holds_ended_at", "holds", ["ended_at"])
    for name in ("call", "departure"):
        op.create_index(f"ix_workbook_schedule_{name}", "workbook_schedule", [name])
    disrupted = sa.text("status = 'disrupted'")
    op.create_index(
        "ix_bookings_disrupted", "bookings", ["seq"], sqlite_where=disrupted, postgresql_where=disrupted
    )
    op.create_table(
        "retirement_horizon",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        *_whole("seq", "as_of", "holds_before", "calls_before", "longest_trip_s"),
        sa.Column("kept_calls", sa.JSON(none_as_null=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_retirement_horizon")),
    )
    op.create_table(
        "retired_loads",
        sa.Column("ended_at", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("itinerary", sa.Text(), nullable=False),
        sa.Column("equipment", sa.Text(), nullable=False),
        sa.Column("unplugged", sa.Boolean(), nullable=False),
        *_whole("holds", "containers", "gross_kg"),
        sa.PrimaryKeyConstraint(
            "ended_at", "itinerary", "equipment", "unplugged", name=op.f("pk_retired_loads")
        ),
    )
    op.create_table(
        "carried_balances",
        sa.Column("location", sa.Text(), nullable=False),
        sa.Column("equipment", sa.Text(), nullable=False),
        *_whole("counted_at", "release_s", "turn_s", "gained", "lost", "repaired"),
        sa.Column("returns", sa.JSON(none_as_null=True), nullable=False),
        sa.PrimaryKeyConstraint("location", "equipment", name=op.f("pk_carried_balances")),
    )
