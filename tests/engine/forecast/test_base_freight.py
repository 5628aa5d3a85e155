import random

import pytest

from engine.base.clock import DAY
from engine.carrier.charges import Charges
from engine.carrier.tables import Charge, ExchangeRate, Location, Tables
from engine.forecast.base_freight import past_without_charges, without_charges
from engine.forecast.requests import Request, Tries

START = 20_000 * DAY
TABLES = Tables(
    locations=(Location("A", 0, timezone="Asia/Shanghai"), Location("B", 0)),
    charges=(
        Charge("BAF", START + 5 * DAY, 80, currency="EUR", per="teu", valid_to=START + 20 * DAY),
        Charge("BAF", START + 10 * DAY, 300, origin="B"),
        Charge("DOC", START, 50, per="booking"),
    ),
    currencies=tuple(ExchangeRate("EUR", START + day * DAY, 1 + day / 100) for day in (0, 7, 12)),
)


def test_columns_lose_the_charges_that_each_request_would():
    pick, charges = random.Random(0).choice, Charges(TABLES)
    past = [
        Request(
            START + pick(range(-2, 60)) * DAY // 2,
            START + pick(range(-2, 90)) * DAY // 3,
            (*pick(("AB", "BA")), pick(("22G1", "42G1")), "standard"),
            pick((1, 2, 7)),
            "accepted",
            rate=pick((None, 0, 100, 2000.5)),
            quoted=pick((None, 2100)),
            charges=pick((None, None, None, 0, 12.5)),
        )
        for _ in range(500)
    ]
    past.append(past[0]._replace(requested=START + 99 * DAY, charges=None))  # so every charge was known
    expected = [without_charges(request, charges) for request in past]
    assert len({request.rate for request in expected}) > 20
    for found, one in zip(past_without_charges(Tries.of(past), charges), expected, strict=True):
        assert (found.rate, found.quoted) == pytest.approx((one.rate, one.quoted), abs=1e-9)
