"""Keep with a plan what the next one starts from. Earlier plans have nothing, so the next is made cold."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("plans", sa.Column("start", sa.LargeBinary()))
