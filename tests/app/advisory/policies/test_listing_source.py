"""The `listing` source, on the test carrier."""

import math

import pytest

from engine import get_model
from engine.base.clock import WEEK
from engine.sources.listing import ListingSource, build
from tests.support.empties import post, set_clock
from tests.support.policies import NOW, decide, put, work

PATH = "/v1/policies/listing/backhaul"
LANE = {"origin": "USLAX", "destination": "CNSHA", "equipment": "42G1", "class": "standard"}
SOURCE = {**LANE, "audience": 25, "audience_cap": 40, "periods": 6, "rate_swing": 0.5}


def test_the_problem_follows_from_the_demand_row_and_the_floor(shared_api):
    live = shared_api.context.ledger.private_view().live
    problem = get_model("listing").parse(build(ListingSource(**SOURCE), live).problem)
    assert problem.demand.volume_at([800, 880]) == pytest.approx([0.4, 0.4 * math.exp(-0.2)])
    assert problem.audience_after(10) == pytest.approx(25)
    assert (problem.min_price, problem.max_price) == (500, 1200)
    judged = shared_api.decide(origin="USLAX", destination="CNSHA", ready="2027-01-18T00:00Z", weight_t=20)
    assert problem.cost == pytest.approx(judged["economics"]["floor"], abs=0.01)


def test_the_price_follows_the_sales_and_its_booking_is_confirmed(api, monkeypatch):
    lane = {
        "origin": "CNSHA",
        "destination": "USLAX",
        "audience": 100,
        "audience_cap": 100,
        "rate_swing": 0.9,
    }
    put(api, PATH, source=SOURCE | lane)
    assert work(api) is None
    usual, poor = decide(api, PATH), decide(api, PATH, sales=1)
    assert usual["state"] == {"period": 0, "audience": 100}
    assert poor["action"]["price"] < usual["action"]["price"] < usual["action"]["myopic_price"]
    (advice,) = usual["advice"]
    booking = post(api.planner, advice["path"], advice["body"])
    assert (booking["status"], booking["freight"]) == ("confirmed", round(usual["action"]["price"], 2))
    set_clock(monkeypatch, NOW + 6 * WEEK)
    assert "have all passed" in decide(api, PATH, 422)["detail"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"audience": 5}, "below the 10 containers"),
        ({"audience": 50}, "Audience is above audience cap"),
        ({"class": "gold"}, "'gold' is unknown"),
        ({"origin": "NOWHERE"}, "no containers for this lane"),
    ],
)
def test_a_bad_source_is_refused_at_once(shared_api, change, cause):
    assert cause in put(shared_api, PATH, 422, source=SOURCE | change)["detail"]
