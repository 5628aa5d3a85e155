import random
from decimal import ROUND_HALF_EVEN, Decimal

import pytest
import sqlalchemy as sa

from db.base import Json, Money
from db.inserts import insert

KINDS = {
    "class": (sa.Text, [None, "", "it's 100% ? %s :x", "Müller"]),
    "count": (sa.BigInteger, [None, 0, 7, -(2**62)]),
    "share": (sa.Double, [None, 0, 0.1, 1e300]),
    "flag": (sa.Boolean, [None, True, False]),
    "amount": (Money, [None, 0, 12.34565, Decimal("99999999999.9999")]),
    "data": (Json, [None, [], {"b": [1, (2.5, None)], "a": "%s"}, "text"]),
}


@pytest.mark.parametrize("count", [1, 500])
def test_it_stores_what_sqlalchemy_would(database, count):
    draw, metadata = random.Random(count), sa.MetaData()
    ours, theirs = (
        sa.Table(
            name,
            metadata,
            sa.Column("id", sa.Integer, primary_key=True),
            sa.Column("left_out", sa.Integer, server_default="3"),
            *(sa.Column(column, kind) for column, (kind, _) in KINDS.items()),
        )
        for name in ("order", "theirs")
    )
    rows = [
        {name: draw.choice(KINDS[name][1]) for name in draw.sample(list(KINDS), len(KINDS))} | {"id": number}
        for number in range(count)
    ]
    with database.write() as connection:
        metadata.create_all(connection)
        insert(connection, ours, rows)
        connection.execute(theirs.insert(), rows)
        as_text = (sa.select(*(sa.cast(c, sa.Text) for c in t.c)).order_by(t.c.id) for t in (ours, theirs))
        stored, expected = (connection.execute(query).all() for query in as_text)
    assert stored == expected and len(stored) == count


def test_a_float_is_stored_as_its_decimal_text_would_be():
    draw = random.Random(0)
    amounts = [draw.uniform(-1, 1) * 10.0 ** draw.randint(-6, 13) for _ in range(5000)]
    ties = [(draw.randrange(10 ** draw.randint(1, 14)) + 0.5) / 1e4 for _ in range(5000)]
    for amount in (*amounts, *ties, 0, 17):
        units = Decimal(repr(amount)).scaleb(4).to_integral_value(ROUND_HALF_EVEN)
        assert Money().process_bind_param(amount, None) == units
