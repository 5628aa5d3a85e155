"""LAX-0 is to take empties to Shanghai, which has few."""

import pytest

from app.planning.plans.service import make_and_activate
from tests.support.api import at
from tests.support.empties import count, items, move, post, supply, upsert
from tests.support.ledgers import findings, set_day

pytestmark = pytest.mark.database


@pytest.fixture
def planned(api):
    upsert(api.planner, "locations", {"code": "CNSHA", "lease_cost": 1500})
    count(api.planner, "CNSHA", 100)
    make_and_activate(api.context)
    return api


def advice(api, **counts):
    return post(api.viewer, "/v1/moves/decisions", {"call": "LAX-0", **counts}, 200)["load"][0]


def counted(api):
    rows = items(api.viewer, "/v1/tables/stock")
    return next(row for row in rows if row["location"] == "USLAX")


@pytest.mark.parametrize("day", [0, 0.3])
def test_a_count_is_enough_to_order_on_and_is_recorded(planned, monkeypatch, day):
    """The lease and the repair are in the count, though the ledger has them only from its next moment."""
    api = planned
    count(api.planner, "USLAX", 0, damaged=9)
    set_day(monkeypatch, day / 2)
    post(api.planner, "/v1/supply-orders", supply(location="USLAX", containers=3))
    post(api.planner, "/v1/supply-orders", supply("repair", location="USLAX", containers=2))
    set_day(monkeypatch, day)
    lift = advice(api, stock={"42G1": 200})
    assert lift["containers"] > 5
    bare = {key: value for key, value in lift["order"].items() if key != "quay"}
    assert post(api.planner, "/v1/moves", bare, 409)["code"] == "no_equipment"
    post(api.planner, "/v1/moves", lift["order"])
    assert post(api.planner, "/v1/moves", lift["order"], 409)["code"] == "already_ordered"
    (depot,) = items(api.viewer, "/v1/stock/depots", location="USLAX")
    assert (depot["available"], depot["damaged"]) == (200 - lift["containers"], 7)
    assert depot["counted_at"] == at(day)
    assert items(api.viewer, "/v1/events", kind="stock")[-1]["data"]["counts"][0]["previous"]["empty"] == 0
    assert findings(api) == []


def test_a_count_without_the_damaged_boxes_brings_no_repaired_one_back(api, monkeypatch):
    count(api.planner, "USLAX", 0, damaged=9)
    post(api.planner, "/v1/supply-orders", supply("repair", location="USLAX", containers=2))
    set_day(monkeypatch, 1)
    api.planner.patch("/v1/tables/stock", json=[{"location": "uslax", "equipment": "40DV", "empty": 30}])
    (depot,) = items(api.viewer, "/v1/stock/depots", location="USLAX")
    assert (depot["committed"], depot["damaged"]) == (30, 7)


def test_orders_that_share_a_count_share_its_boxes(api):
    quay = {"empty": 10, "counted_at": at(0)}
    post(api.planner, "/v1/moves", {**move(6), "quay": quay})
    assert post(api.planner, "/v1/moves", {**move(5), "quay": quay}, 409)["available"] == 4


def test_a_refused_order_records_no_count_and_a_later_count_stands(api, monkeypatch):
    assert post(api.planner, "/v1/moves", {**move(6), "quay": {"empty": 5}}, 409)["code"] == "no_equipment"
    set_day(monkeypatch, 0.2)
    assert counted(api)["empty"] == 1000
    count(api.planner, "USLAX", 40)
    post(api.planner, "/v1/moves", {**move(6), "quay": {"empty": 5, "counted_at": at(0.1)}})
    assert counted(api)["empty"] == 40
    ahead = {**move(1), "quay": {"empty": 5, "counted_at": at(3)}}
    assert post(api.planner, "/v1/moves", ahead, 422)["field"] == "quay.counted_at"


def test_space_counted_at_the_quay_is_enough_to_order_on(planned):
    api = planned
    api.book(48, origin="USLAX", destination="CNSHA", ready=at(7), weight_t=1)
    assert advice(api)["containers"] == 2
    lift = advice(api, free_teu=20)
    assert (lift["containers"], lift["limited_by"]) == (10, "space")
    assert post(api.planner, "/v1/moves", {**lift["order"], "containers": 11}, 409)["code"] == "no_space"
    post(api.planner, "/v1/moves", lift["order"])


def test_the_advice_gives_its_targets_and_its_reason(planned):
    before = advice(planned)
    count(planned.planner, "CNSHA", 5000)
    after = advice(planned)
    assert (before["reason"], after["reason"], after["containers"]) == ("as_planned", "destination_full", 0)
    assert after["at_destination"]["stock"] > after["at_destination"]["target"]
    assert before["at_origin"]["stock"] >= before["at_origin"]["target"]
