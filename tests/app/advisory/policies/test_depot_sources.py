"""The `restock` and `lease` sources. CNSHA ships 30 + 0.8 x 20 = 46 boxes a week, and gets 10 back."""

import numpy as np
import pytest
from scipy import stats

from app.planning.plans.service import make_and_activate
from engine.base.clock import DAY
from tests.support.api import at, tables
from tests.support.empties import by_day, count, post, set_clock, supply, upsert
from tests.support.policies import NOW, put, work

DEPOT = {"location": "CNSHA", "equipment": "42G1"}
COSTS = {"holding_cost": 3, "repair_cost": 200, "damage_share": 0.2, "service_level": 0.99}


def prepare(api, empty, damaged=0, **columns):
    upsert(api.planner, "locations", {**tables()["locations"][0], **COSTS, **columns})
    count(api.planner, "CNSHA", empty, damaged=damaged)


def solve(api, model, **source):
    put(api, f"/v1/policies/{model}/sha", source={**DEPOT, **source})
    work(api)
    return api.viewer.get(f"/v1/policies/{model}/sha").json()


def decide(api, model, status=200, **state):
    return post(api.planner, f"/v1/policies/{model}/sha/decisions", state, status)


def follow(api, answer):
    return [post(api.planner, advice["path"], advice["body"]) for advice in answer["advice"]]


def test_restock_is_built_from_the_tables_and_its_advice_is_given_once(unplanned_api):
    api = unplanned_api
    prepare(api, empty=20, damaged=7)
    problem = solve(api, "restock", weeks=4, shortage_cost=0)["problem"]
    assert problem["demand"]["mean"] == [46 - 10 + 2] * 5
    assert problem["demand"]["sd"] == pytest.approx([56**0.5] * 5, abs=0.01)
    assert problem["returns"]["mean"] == [2] * 5
    assert (problem["holding_cost"], problem["lease_cost"], problem["repair_cost"]) == (21, 900, 200)

    needed = round(stats.norm.ppf(0.99, 76, 112**0.5))
    orders = follow(api, decide(api, "restock"))
    assert [(o["kind"], o["containers"]) for o in orders] == [("repair", 7), ("lease", needed - 27)]
    assert {order["available"] for order in orders} == {at(7)}
    again = decide(api, "restock")
    assert again["state"] == {"period": 0, "position": needed, "damaged": 0} and again["advice"] == []


def test_advice_stops_at_the_lease_limit(unplanned_api):
    prepare(unplanned_api, empty=0, lease_limit=30)
    solve(unplanned_api, "restock", weeks=2)
    answer = decide(unplanned_api, "restock")
    assert answer["action"]["lease"] > 76
    assert [order["containers"] for order in follow(unplanned_api, answer)] == [30]


def test_a_season_is_committed_once_and_solving_again_counts_the_orders(unplanned_api, monkeypatch):
    api = unplanned_api
    prepare(api, empty=100, lease_limit=60)
    upsert(api.planner, "demand", {**tables()["demand"][0], "week": "2027-02-01", "containers": 90})
    post(api.planner, "/v1/supply-orders", supply(containers=5))
    policy = solve(api, "lease", weeks=6)
    problem, quantities = policy["problem"], policy["result"]["quantities"]
    assert problem["demand"]["mean"] == [33, 38, 38, 38, 98, 38]
    assert (problem["stock"], problem["risk"], problem["limit"]) == (100, 0.01, [55] + [60] * 5)
    assert problem["shortage_cost"] == pytest.approx((240 * 2000 + 96 * 1500) / 336 - 250, abs=0.01)

    orders = follow(api, decide(api, "lease"))
    assert {o["available"]: o["containers"] for o in orders} == {
        at(7 * week): boxes for week, boxes in enumerate(quantities) if boxes
    }
    again = decide(api, "lease")
    assert again["advice"] == [] and again["action"]["risk"] == pytest.approx(policy["result"]["risk"])
    assert solve(api, "lease", weeks=6)["result"]["quantities"] == [0] * 6

    set_clock(monkeypatch, NOW + 15 * DAY)
    assert decide(api, "lease")["state"]["period"] == 2
    set_clock(monkeypatch, NOW + 43 * DAY)
    assert "last week is over" in decide(api, "lease", 422)["detail"]


@pytest.mark.parametrize("location", ["CNSHA", "USLAX"])
def test_with_a_plan_the_weeks_follow_its_lowest_expected_stock_had_no_empties_left(api, location):
    problem = solve(api, "lease", location=location, weeks=10)["problem"]
    expected = np.array(by_day(api.viewer, location, "expected", days=56))
    leases, leaving = (
        np.cumsum(by_day(api.viewer, location, figure, days=56))
        for figure in ("planned_leases", "planned_out")
    )
    assert (leaving[-1] > 100) == (location == "USLAX")
    lowest = (expected - leases + leaving).reshape(8, 7).min(1)
    assert np.ptp(lowest) > 50
    assert problem["stock"] - np.cumsum(problem["demand"]["mean"][:8]) == pytest.approx(lowest, abs=0.6)
    assert decide(api, "lease")["advice"] == []
    assert solve(api, "restock", location=location)["result"]["order"]["lease"] == 0


@pytest.mark.parametrize("model", ["restock", "lease"])
def test_no_lease_is_advised_to_feed_the_plan_s_outbound_empties(api, model):
    count(api.planner, "CNSHA", 200)
    count(api.planner, "USLAX", 150)
    make_and_activate(api.context)
    assert min(by_day(api.viewer, "USLAX", "expected", days=56)) < 30  # the plan ships all that it can spare
    solve(api, model, location="USLAX", weeks=6)
    assert decide(api, model)["advice"] == []


@pytest.mark.parametrize("limit", [0, pytest.param(20, marks=pytest.mark.slow)])
def test_cargo_beyond_the_lease_limit_is_turned_away_unless_the_risk_was_given(unplanned_api, limit):
    api = unplanned_api
    prepare(api, empty=60, lease_limit=limit)
    policy = solve(api, "lease", weeks=4)
    lost = np.cumsum(policy["anchor"]["turned_away"])
    # Four weeks draw 152, with a variance of 224. Cover lies between their quantile and the union bound's.
    lacking = 152 + stats.norm.isf([0.01, 0.009 / 4]) * 224**0.5 - 60 - 4 * limit
    assert lacking[0] <= lost[-1] <= lacking[1] + 1 and policy["result"]["risk"] <= 0.01
    answer = decide(api, "lease")
    assert sum(order["containers"] for order in follow(api, answer)) >= 4 * limit - 3
    assert f"cargo for {lost[-1]} boxes" in answer["leaves_out"][-1]
    put(api, "/v1/policies/lease/strict", source={**DEPOT, "weeks": 4, "risk": 0.01})
    assert "Limit is too low" in work(api)["detail"]


@pytest.mark.parametrize("model", ["restock", "lease"])
@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"location": "NOWHERE"}, "location", "no location"),
        ({"location": "VNSGN"}, "location", "no lease cost"),
        ({"equipment": "XXXX"}, "equipment", "no equipment"),
        ({"equipment": "22G1"}, "equipment", "no demand"),
        ({"weeks": 40}, "weeks", "the schedule allows"),
    ],
)
def test_bad_sources_are_refused(shared_api, model, change, field, words):
    refusal = put(shared_api, f"/v1/policies/{model}/bad", 422, source={**DEPOT, **change})
    assert refusal["field"] == f"source.{field}" and words in refusal["detail"]
