"""The `depot`, `intermodal` and `flow` sources, on the test carrier."""

import math

import pytest

from engine import ModelError, get_model
from engine.base.clock import DAY
from engine.models.schema import parse
from engine.sources import get_source
from tests.support.api import at, tables
from tests.support.empties import count, items, move, post, set_clock, upsert
from tests.support.policies import NOW, decide, put, work

SHANGHAI = {"location": "CNSHA", "equipment": "42G1"}


def built(api, model, **fields):
    source = get_source(model)
    problem = source.build(parse(source.request_type, fields), api.context.ledger.private_view().live).problem
    return get_model(model).parse(problem)


def test_a_depot_sees_the_requests_still_to_come(shared_api):
    problem = built(shared_api, "depot", **SHANGHAI)
    standard, flex = problem.classes
    assert (problem.stock, standard.name, flex.name, standard.lead) == (
        1000,
        "USLAX standard",
        "USLAX flex",
        3,
    )
    # 30 a week, less those that were requested before today: the mean lead is 14 days.
    assert sum(standard.demand.mean) == pytest.approx(30 / 7 * (21 - 14 * (1 - math.exp(-1.5))), abs=0.01)
    assert standard.margin[0] - flex.margin[0] == pytest.approx(500)
    # Imports come back after 7.5 days at sea and 7 to turn.
    assert sum(problem.supply.mean[:14]) == 0 < problem.supply.mean[-1]


def test_a_depot_rations_its_live_stock_and_its_advice_can_be_posted(api, monkeypatch):
    path, requests = "/v1/policies/depot/sha", {"USLAX standard": 4, "USLAX flex": 4}
    count(api.planner, "CNSHA", 12)
    post(api.planner, "/v1/moves", move(5))
    put(api, path, source=SHANGHAI)
    assert work(api) is None
    landing = [each for each in items(api.viewer, "/v1/moves", status="planned") if each["arrival"] < at(20)]
    planned = sum(each["containers"] for each in landing if each["destination"] == "CNSHA")
    assert planned > 0 and sum(api.viewer.get(path).json()["problem"]["scheduled"]) == 5 + planned
    answer = decide(api, path, requests=requests)
    assert answer["state"]["stock"] == 12
    assert answer["action"]["accept"] == {"USLAX standard": 4, "USLAX flex": 0}
    (advice,) = answer["advice"]
    assert post(api.planner, advice["path"], advice["body"])["status"] == "confirmed"

    count(api.planner, "CNSHA", 500)
    assert decide(api, path, requests=requests)["action"]["accept"] == requests
    set_clock(monkeypatch, NOW + 21 * DAY)
    assert "last day is over" in decide(api, path, 422)["detail"]


def test_planned_empties_leave_a_depot_as_a_class_until_they_are_ordered(api):
    def leaving():
        classes = built(api, "depot", location="USLAX", equipment="42G1").classes
        return next(each for each in classes if each.name == "empties to CNSHA")

    planned = [each for each in items(api.viewer, "/v1/moves", status="planned") if each["origin"] == "USLAX"]
    first, before = planned[0], leaving()
    assert before.demand.value[8] == first["containers"] > 3  # LAX-0 leaves on day 8
    assert sum(before.demand.value) == pytest.approx(sum(each["containers"] for each in planned[:2]), abs=1)
    # The plan moves them because they earn no less than they are worth where they are.
    here = api.context.ledger.private_view().desk.box_value("USLAX", "42G1", NOW + 8 * DAY, NOW)
    assert before.margin[8] == pytest.approx(here, abs=25)
    post(api.planner, "/v1/moves", move(3))
    assert leaving().demand.value[8] == first["containers"] - 3


def test_intermodal_in_lots_keeps_the_money_and_the_boxes(shared_api):
    single, tens = (built(shared_api, "intermodal", equipment="42G1", lot=lot) for lot in (1, 10))
    assert [depot.stock for depot in tens.depots] == [depot.stock // 10 for depot in single.depots]
    for small, large in zip(single.lanes, tens.lanes, strict=True):
        assert large.empty_cost == pytest.approx(10 * small.empty_cost)
        for one, ten in zip(small.classes, large.classes, strict=True):
            assert ten.margin * sum(ten.demand.mean) == pytest.approx(
                one.margin * sum(one.demand.mean), rel=0.01
            )


def test_intermodal_chooses_a_lot_for_volumes_that_it_could_not_count_singly(api):
    assert built(api, "intermodal", equipment="42G1").lot == 1
    upsert(api.planner, "demand", {**tables()["demand"][0], "containers": 40_000})
    with pytest.raises(ModelError, match="too large"):
        built(api, "intermodal", equipment="42G1", lot=1)
    assert built(api, "intermodal", equipment="42G1").lot > 1


def test_intermodal_lanes_follow_from_the_schedule(shared_api):
    problem = built(shared_api, "intermodal", equipment="42G1", locations=["CNSHA", "USLAX"])
    out, back = problem.lanes
    # Half a week's wait, and 5.5 or 7.5 days at sea.
    assert (out.transit_days, back.transit_days) == (9, 11)
    # An empty pays a lift at each end, and for the same slots as a load.
    (load,) = back.classes
    assert back.empty_cost - (40 + 60) == pytest.approx(800 - 250 - load.margin, abs=0.02)
    assert [(depot.stock, depot.return_chance) for depot in problem.depots] == [(1000, 1 / 8)] * 2


def test_intermodal_sends_empties_to_a_depot_that_runs_dry(api):
    path = "/v1/policies/intermodal/forties"
    upsert(api.planner, "locations", {**tables()["locations"][0], "lease_cost": 1500})
    put(api, path, source={"equipment": "42G1"})
    assert work(api) is None
    ample = decide(api, path)
    assert not [each for each in ample["action"]["empties"] if each["destination"] == "CNSHA"]

    count(api.planner, "CNSHA", 0)
    dry = decide(api, path)
    assert dry["action"]["scarcity_prices"]["CNSHA"][5] > ample["action"]["scarcity_prices"]["CNSHA"][5] + 500
    assert sum(each["containers"] for each in dry["action"]["empties"]) < 8 * 46  # all that it can use
    moves = [post(api.planner, advice["path"], advice["body"]) for advice in dry["advice"]]
    arriving = sum(each["containers"] for each in moves if each["destination"] == "CNSHA")
    assert sum(decide(api, path)["state"]["depots"]["CNSHA"]["empties_due"]) == arriving > 0


def test_flow_finds_each_service_s_rotation_and_weekly_capacity(shared_api):
    problem = built(shared_api, "flow")
    assert [(row.name, row.calls) for row in problem.services] == [
        ("FEEDER", ["VNSGN", "CNSHA"]),
        ("PACIFIC", ["CNSHA", "USLAX"]),
    ]
    assert [row.capacity for row in problem.services] == [200, 100]
    assert sorted(row.containers for row in problem.demand) == [3, 10, 16, 30]


def test_flow_values_a_week_on_paper_and_picks_a_vessel(api):
    path, charter = "/v1/policies/flow/week", {"name": "charter", "capacity": 300, "cost": 9000}
    put(api, path, source={"services": ["PACIFIC"], "vessels": [charter]})
    assert work(api) is None
    result = api.viewer.get(path).json()["result"]
    # 46 boxes go out, and 10 come back laden and 36 empty.
    assert result["value"] == pytest.approx(30 * 1750 + 16 * 1250 + 10 * 550 - 36 * 100)
    assert api.viewer.get(f"{path}/summary").json()["weekly_margin"] == pytest.approx(result["value"])
    assert result["deployment"]["vessels"] == {"PACIFIC": "PACIFIC"}
    answer = decide(api, path, origin="USLAX")
    assert (answer["state"]["rate"], answer["action"]["economics"]["floor"]) == (800, 250 - 100)


def test_a_steady_week_answers_once_for_all_the_rates_of_a_lane(api):
    out, _, back, *_ = tables()["demand"]
    api.load(demand=[out | {"containers": 80}, out | {"class": "flex", "rate": 900}, back])
    put(api, "/v1/policies/flow/week", source={"services": ["PACIFIC"]})
    assert work(api) is None
    flows = api.viewer.get("/v1/policies/flow/week/advice").json()["flows"]
    assert [(row["origin"], row["rate"], row["top_rate"], row["takes"]) for row in flows] == [
        ("CNSHA", 900, 2000, "some"),
        ("USLAX", 800, 800, "all"),
    ]


@pytest.mark.parametrize(
    ("model", "fields", "cause"),
    [
        ("depot", {**SHANGHAI, "location": "NOPE"}, "location: there is no location 'NOPE'"),
        ("depot", {**SHANGHAI, "equipment": "22G1"}, "no cargo in 22G1"),
        ("intermodal", {"equipment": "99X9"}, "equipment: there is no equipment"),
        ("intermodal", {"equipment": "42G1", "locations": ["CNSHA", "VNSGN"]}, "no cargo in 42G1"),
        ("flow", {"services": ["NOPE"]}, "services.0: 'NOPE' is unknown"),
        ("flow", {"services": ["FEEDER"]}, "no cargo is forecast"),
    ],
)
def test_sources_name_what_is_missing(shared_api, model, fields, cause):
    with pytest.raises(ModelError, match=cause):
        built(shared_api, model, **fields)
