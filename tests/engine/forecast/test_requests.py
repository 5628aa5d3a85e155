import random

import pytest

from engine.base.clock import DAY, HOUR
from engine.forecast.requests import Request
from tests.support.tries import count_once, count_one_by_one

FIRST = Request(0, 20 * DAY, ("A", "B", "22G1", "saver"), 3, "rejected", 700, "ACME", live=True)
BOOKED = {"outcome": "accepted"}


@pytest.mark.parametrize(
    ("first", "second", "shipments"),
    [
        ({}, {"requested": DAY, "rate": 900, "product": ("A", "B", "22G1", "standard")}, 1),
        ({}, {"requested": 3 * DAY}, 2),
        ({}, {"customer": "Other"}, 2),
        ({}, {"containers": 4}, 2),
        ({}, {"ready": 27 * DAY}, 1),
        ({}, {"ready": 27 * DAY, "requested": 2 * HOUR}, 2),
        (BOOKED, BOOKED, 2),
        ({"customer": None}, {"customer": None}, 1),
        ({"customer": None, "live": False}, {"customer": None, "live": False}, 2),
        ({"reference": "R"}, {"reference": "S"}, 2),
        ({"reference": "R"}, {"reference": "R", "requested": 9 * DAY, "containers": 1, "ready": 40 * DAY}, 1),
        ({"reference": "R"}, {"reference": "R", "requested": 200 * DAY}, 2),
        ({"reference": "R", "account": "x"}, {"reference": "R", "account": "y"}, 2),
        ({"reference": "R"}, {"reference": "R", "product": ("A", "B", "42G1", "saver")}, 2),
        ({"reference": "R", "live": False, **BOOKED}, {"reference": "R", "requested": 0, **BOOKED}, 1),
        (*[{"reference": "R", "live": False, "requested": 0, **BOOKED}] * 2, 2),
    ],
)
def test_what_counts_as_another_try(first, second, shipments):
    tries = [FIRST._replace(**first), FIRST._replace(**{"requested": 60, **second})]
    assert len(count_once(tries)) == shipments


def test_a_shipment_has_its_first_time_and_quote_and_the_terms_that_were_booked():
    first = FIRST._replace(reference="R", outcome="lost", quoted=700)
    booked = first._replace(requested=DAY, outcome="accepted", rate=650, quoted=650, containers=2)
    more = first._replace(requested=2 * DAY, outcome="rejected", containers=9)
    assert count_once([more, booked, first]) == [booked._replace(requested=0, quoted=700)]


@pytest.mark.parametrize("seed", range(5))
def test_columns_are_matched_as_one_request_after_another_would_be(seed):
    pick = random.Random(seed).choice
    tries = [
        Request(
            pick(range(6)) * pick((60, HOUR, DAY, 40 * DAY)),
            pick(range(4)) * pick((HOUR, 6 * DAY)),
            ("A", pick("BC"), "22G1", pick(("saver", "standard"))),
            pick((1, 2)),
            pick(("rejected", "lost", "accepted", "cancelled", "no_show")),
            rate=number,
            customer=pick((None, "x", "y")),
            reference=pick((None, None, *"RSTUVW")),
            quoted=pick((None, 0, number)),
            account=pick((None, "x", "z")),
            live=pick((True, False)),
        )
        for number in range(600)
    ]
    expected = count_one_by_one(tries)
    assert 100 < len(expected) < 550
    assert count_once(tries) == expected
