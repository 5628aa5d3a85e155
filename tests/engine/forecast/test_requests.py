import pytest

from engine.base.clock import DAY, HOUR
from engine.forecast.requests import Request, count_once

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
