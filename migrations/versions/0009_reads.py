"""Add the indexes and running totals that keep reads from growing with history.

The totals start empty, below a watermark of 0, which is true. The service folds the rows in as it opens.
"""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

_MONEY = "freight fees handling leases rolling refusals slot_cost box_cost"
_TOTALS = {
    "earning_totals": f"containers teu booked {_MONEY}",
    "advice_totals": "requests containers freight",
    "request_totals": "containers freight",
    "quote_totals": "priced won",
}
_INDEXES = {
    "bookings": ("status seq",),
    "events": ("kind seq",),
    "contracts": ("customer seq", "reference seq", "origin seq", "destination seq"),
    "jobs": ("kind number",),
    "moves": (
        "origin number",
        "destination number",
        "equipment number",
        "itinerary",
        "ordered_for",
        "planned",
    ),
    "referrals": ("status seq", "account seq", "booking"),
    "roll_plans": ("status seq",),
    "supply_orders": (
        "status number",
        "kind number",
        "location number",
        "equipment number",
        "available",
        "planned",
    ),
}
_PARTIAL_INDEXES = (
    ("bookings", "customer", "customer seq", "customer IS NOT NULL"),
    ("bookings", "itinerary", "itinerary", "itinerary IS NOT NULL"),
    ("earnings", "differing", "seq", "advice <> 'agreed'"),
    ("quotes", "unused", "expires_at", "booking IS NULL"),
)


def upgrade() -> None:
    op.add_column("moves", sa.Column("ordered_for", sa.BigInteger(), nullable=False, server_default="0"))
    moves = sa.table("moves", sa.column("rides", sa.JSON()), sa.column("ordered_for"))
    departure = sa.cast(moves.c.rides[0]["departure"].as_string(), sa.BigInteger())
    op.execute(moves.update().values(ordered_for=departure))
    for table, indexes in _INDEXES.items():
        for columns in map(str.split, indexes):
            op.create_index(op.f("_".join(["ix", table, *columns])), table, columns)
    for table, name, listed, condition in _PARTIAL_INDEXES:
        where = sa.text(condition)
        op.create_index(
            f"ix_{table}_{name}", table, listed.split(), sqlite_where=where, postgresql_where=where
        )
    op.create_table(
        "watermark",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("seq", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_watermark")),
    )
    _keyed_table("blocks", "field name span block")
    _keyed_table("rides", "load_call discharge_call itinerary subject")
    for table, sums in _TOTALS.items():
        _keyed_table(table, "split start key_1 key_2 key_3 archived", f"counted {sums}")


def _keyed_table(table: str, key: str, sums: str = "") -> None:
    kinds = dict.fromkeys(("start", "span", "block"), sa.BigInteger) | {"archived": sa.Boolean}
    op.create_table(
        table,
        *(
            sa.Column(name, kinds.get(name, sa.Text), autoincrement=False, nullable=False)
            for name in key.split()
        ),
        *(sa.Column(name, sa.BigInteger(), nullable=False) for name in sums.split()),
        sa.PrimaryKeyConstraint(*key.split(), name=op.f(f"pk_{table}")),
        sqlite_with_rowid=False,
    )
