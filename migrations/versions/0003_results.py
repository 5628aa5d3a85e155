"""Add what results, scenarios and a movable clock store."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    _clock()
    _results()
    _drafts()


def _drafts() -> None:
    op.add_column("plans", sa.Column("draft", sa.Boolean(), server_default=sa.false(), nullable=False))


def _clock() -> None:
    op.add_column("ledger_head", sa.Column("clock", sa.BigInteger(), server_default="0", nullable=False))


def _results() -> None:
    """The service fills `costs` and `earnings` for stored bookings when it next opens the database."""
    op.add_column("bookings", sa.Column("costs", sa.JSON(none_as_null=True), nullable=True))
    op.add_column("plans", sa.Column("expected", sa.JSON(none_as_null=True), nullable=True))
    money = ("freight", "fees", "handling", "leases", "rolling", "refusals", "slot_cost", "box_cost")
    op.create_table(
        "earnings",
        sa.Column("seq", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), autoincrement=False),
        sa.Column("departure", sa.BigInteger(), nullable=False),
        *(sa.Column(name, sa.Text()) for name in ("call", "itinerary", "service", "vessel", "voyage")),
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("origin", "destination", "class")),
        *(sa.Column(name, sa.Text()) for name in ("customer", "account")),
        sa.Column("containers", sa.BigInteger(), nullable=False),
        sa.Column("teu", sa.Double(), nullable=False),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in ("booked", *money)),
        sa.Column("overridden", sa.Boolean(), nullable=False),
        sa.Column("advice", sa.Text()),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_earnings")),
    )
    op.create_table(
        "expected_weeks",
        sa.Column("week", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("plan", sa.Text(), nullable=False),
        *(sa.Column(name, sa.Double(), nullable=False) for name in ("containers", "freight", "margin")),
        sa.PrimaryKeyConstraint("week", name=op.f("pk_expected_weeks")),
    )
    for table, column in (("earnings", "departure"), ("earnings", "call"), ("quotes", "ready")):
        op.create_index(f"ix_{table}_{column}", table, [column])
    for table, name, column, rows in (
        ("bookings", "uncosted", "seq", sa.text("costs IS NULL")),
        ("earnings", "overridden", "departure", sa.text("overridden")),
        ("earnings", "advised", "departure", sa.text("advice IS NOT NULL")),
    ):
        op.create_index(f"ix_{table}_{name}", table, [column], sqlite_where=rows, postgresql_where=rows)
