"""The `fleet` source, on the test carrier."""

import math

import pytest

from app.planning.plans.service import make_and_activate
from engine import get_model
from engine.base.clock import DAY
from engine.sources.fleet import FleetSource, build
from tests.support.api import tables
from tests.support.empties import count, move, post, set_clock, upsert
from tests.support.policies import NOW, decide, put, work

PATH = "/v1/policies/fleet/boxes"
SOURCE = {"equipment": "42G1", "locations": ["CNSHA", "USLAX"], "periods": 6, "search": {"rounds": 5}}
HAUL = {"origin": "CNSHA", "destination": "VNSGN", "days": 0, "cost": 350}


def built(api, **fields):
    problem = build(FleetSource(**SOURCE | fields), api.context.ledger.private_view().live).problem
    return get_model("fleet").parse(problem)


def test_the_problem_follows_from_the_tables_in_lots(shared_api):
    problem = built(shared_api)
    assert [place.vehicles for place in problem.locations] == [250, 250]  # 2,000 boxes, in lots of 4
    out, back = problem.lanes
    # 5.5 days at sea and 7 to turn; back, 7.5 and 7.
    assert (out.transit, back.transit, out.cost, out.empty_cost) == (2, 3, 4 * 250, 4 * 100)
    # 30 at 2,000 and, after cancellations, 16 at 1,500. By day 17.5 some are booked: the lead is 14 days.
    price, lots = 4 * (30 * 2000 + 16 * 1500) / 46, 46 / 4 * (1 - math.exp(-17.5 / 14))
    assert out.demand.volume_at([price, 1.1 * price], 2) == pytest.approx([lots, lots * math.exp(-0.2)])
    assert (back.min_price, back.max_price) == (4 * 600, 4 * 1000)
    assert built(shared_api, rate_swing=0.5, lot=1).lanes[1].min_price == 500  # the table's min_rate


def test_a_haul_stands_in_for_the_schedule(shared_api):
    lanes = built(shared_api, locations=["CNSHA", "VNSGN", "USLAX"], hauls=[HAUL], lot=1).lanes
    assert (lanes[0].destination, lanes[0].transit, lanes[0].empty_cost) == ("VNSGN", 1, 350 + 80)
    through = next(lane for lane in lanes if (lane.origin, lane.destination) == ("VNSGN", "USLAX"))
    assert through.cost == 100 + 60 + 150


def test_loads_and_empties_pay_the_plan_s_price_for_space(api):
    upsert(api.planner, "demand", {**tables()["demand"][0], "containers": 90})
    make_and_activate(api.context)
    out = built(api, lot=1).lanes[0]
    assert out.cost > 250 + 500  # the ship is full
    assert out.cost - 250 == pytest.approx(out.empty_cost - 100)  # of TEU, and not of tonnes


def test_a_decision_follows_the_ledger_and_its_moves_can_be_posted(api, monkeypatch):
    count(api.planner, "CNSHA", 0)
    count(api.planner, "USLAX", 300)
    put(api, PATH, source=SOURCE | {"period_days": 10})
    assert work(api) is None
    post(api.planner, "/v1/moves", move(5))
    answer = decide(api, PATH)
    assert (answer["state"]["vehicles"], answer["state"]["inbound"]) == (
        {"CNSHA": 0, "USLAX": 295},
        {"CNSHA": [0, 5]},
    )
    (empties,), (advice,) = answer["action"]["empties"], answer["advice"]
    assert empties["origin"] == "USLAX" and empties["vehicles"] > 45
    assert advice["body"]["containers"] == 45  # the ship has 50 slots
    post(api.planner, advice["path"], advice["body"])
    assert decide(api, PATH)["advice"] == []
    set_clock(monkeypatch, NOW + 61 * DAY)
    assert "have all passed" in decide(api, PATH, 422)["detail"]


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"locations": ["CNSHA", "NOWHERE"]}, "source.locations.1"),
        ({"equipment": "XXXX"}, "source.equipment"),
        ({"equipment": "22G1"}, "source.locations"),
        ({"hauls": [HAUL]}, "source.hauls.0.destination"),
        ({"intervals": [6]}, "source.intervals"),
    ],
)
def test_a_bad_source_is_refused_at_once(shared_api, change, field):
    assert put(shared_api, PATH, 422, source=SOURCE | change)["field"] == field
