"""Add what results, scenarios and a movable clock store."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    _clock()


def _clock() -> None:
    op.add_column("ledger_head", sa.Column("clock", sa.BigInteger(), server_default="0", nullable=False))
