"""Add what selling on a carrier's own terms stores."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    _groups()
    _costs()
    _contracts()
    _charges()
    _accounts()
    _extra_slots()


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


def _contracts() -> None:
    for table, name, empty in (
        ("contracts", "clauses", "{}"),
        ("allotments", "others", "[]"),
        ("allotments", "lost", "[]"),
    ):
        op.add_column(
            table, sa.Column(name, sa.JSON(none_as_null=True), server_default=empty, nullable=False)
        )
    for name in ("quantity", "unused"):
        op.add_column("allotments", sa.Column(name, sa.Double(), server_default="0", nullable=False))
    op.execute(
        """
        UPDATE allotments SET
            quantity = (SELECT containers FROM contracts WHERE contracts.id = allotments.contract),
            unused = (SELECT coalesce(max(containers), 0) FROM holds WHERE holds.subject = allotments.id)
        """
    )


def _extra_slots() -> None:
    for table in ("workbook_vessels", "workbook_schedule"):
        for name in ("extra_teu", "extra_tonnes"):
            op.add_column(table, sa.Column(name, sa.Double(), nullable=True))
        op.add_column(table, sa.Column("extra_teu_cost", sa.BigInteger(), nullable=True))
    op.create_table(
        "slot_bills",
        *(sa.Column(name, sa.Text(), nullable=False) for name in ("id", "call")),
        sa.Column("departure", sa.BigInteger(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=True) for name in ("service", "vessel", "voyage")),
        sa.Column("slots", sa.Double(), nullable=False),
        sa.Column("cost", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_slot_bills")),
    )


def _groups() -> None:
    op.create_table(
        "workbook_groups",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        *(sa.Column(name, sa.Text(), nullable=True) for name in ("group", "member")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_workbook_groups")),
    )


def _charges() -> None:
    texts = ("charge", "origin", "destination", "equipment", "currency", "per")
    op.create_table(
        "workbook_charges",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        *(sa.Column(name, sa.Text(), nullable=True) for name in texts),
        *(sa.Column(name, sa.BigInteger(), nullable=True) for name in ("valid_from", "valid_to")),
        sa.Column("amount", sa.BigInteger(), nullable=True),
        sa.Column("passed_on", sa.Boolean(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_workbook_charges")),
    )
    op.create_table(
        "workbook_currencies",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("currency", sa.Text(), nullable=True),
        sa.Column("date", sa.BigInteger(), nullable=True),
        sa.Column("rate", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_workbook_currencies")),
    )
    for table in ("workbook_demand", "workbook_tariff"):
        op.add_column(table, sa.Column("currency", sa.Text(), nullable=True))
    for table in ("bookings", "quotes"):
        op.add_column(table, sa.Column("pricing", sa.JSON(none_as_null=True), nullable=True))


def _accounts() -> None:
    op.create_table(
        "workbook_accounts",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("account", sa.Text(), nullable=True),
        *(sa.Column(name, sa.Double(), nullable=True) for name in ("max_discount", "max_share")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_workbook_accounts")),
    )
    op.create_table(
        "referrals",
        sa.Column(
            "seq", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), autoincrement=False, nullable=False
        ),
        *(
            sa.Column(name, sa.Text(), nullable=False)
            for name in ("id", "status", "account", "booking", "reason", "referred_by")
        ),
        sa.Column("request", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("amendment", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("referred_at", sa.BigInteger(), nullable=False),
        *(sa.Column(name, sa.Text(), nullable=True) for name in ("closed_by", "note")),
        sa.Column("closed_at", sa.BigInteger(), nullable=True),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_referrals")),
        sa.UniqueConstraint("id", name=op.f("uq_referrals_id")),
    )
    op.create_index(op.f("ix_referrals_status_account"), "referrals", ["status", "account"])
