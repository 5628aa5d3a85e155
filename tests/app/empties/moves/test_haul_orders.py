"""VNSGN has 50 boxes and CNSHA 1,000. A truck takes two days between them, for 300 a box and 20 a week."""

from contextlib import closing

import pytest

from app.edge.backup.archive import back_up, restore
from db.database import Database
from engine.base.clock import DAY
from tests.support.api import START, at, open_api
from tests.support.empties import by_day, count, haul, items, move, post, set_clock, supply, upsert
from tests.support.ledgers import findings

PATH = "/v1/moves"
ROAD = {"origin": "VNSGN", "destination": "CNSHA", "days": 2, "cost": 300, "weekly_limit": 20}


@pytest.fixture
def api(api):
    upsert(api.planner, "hauls", ROAD)
    yield api
    assert findings(api) == []


def stocks(api, days=5):
    return by_day(api.viewer, "VNSGN")[:days], by_day(api.viewer, "CNSHA")[:days]


def remove(api, table, key, status=200, confirm=False):
    response = api.planner.patch(f"/v1/tables/{table}", json={"delete": [key]}, params={"confirm": confirm})
    assert response.status_code == status, response.text
    return response.json()


def test_a_haul_takes_boxes_when_it_leaves_and_brings_them_days_later(api):
    once = {"Idempotency-Key": "k"}
    order, again = (post(api.planner, PATH, haul(departure=at(1)), headers=once) for _ in "12")
    assert [order] == [again] == items(api.viewer, PATH, status="ordered")
    assert (order["mode"], order["cost"], order["arrival"]) == ("haul", 1500, at(3))
    assert [order[name] for name in ("itinerary", "load_call", "discharge_call", "vessel")] == [""] * 4
    assert stocks(api) == ([50, 45, 45, 45, 45], [1000, 1000, 1000, 1005, 1005])
    assert post(api.planner, f"{PATH}/{order['id']}/cancel", status=200)["status"] == "cancelled"
    assert stocks(api) == ([50] * 5, [1000] * 5)
    assert [event["kind"] for event in items(api.planner, "/v1/events", kind="move")] == [
        "move.ordered",
        "move.cancelled",
    ]


def test_all_types_share_the_weeks_limit_and_promised_boxes_stay(api):
    count(api.planner, "VNSGN", 30, "22G1")
    post(api.planner, PATH, haul(12, equipment="22G1"))
    refused = post(api.planner, PATH, haul(9), 409)
    assert (refused["code"], refused["available"]) == ("over_haul_limit", 8)
    api.book(44, origin="VNSGN", destination="CNSHA", ready="2027-01-18")
    refused = post(api.planner, PATH, haul(9, departure=at(7)), 409)
    assert (refused["code"], refused["available"]) == ("no_equipment", 6)


def test_a_haul_cannot_take_boxes_that_come_later_that_day(api):
    count(api.planner, "VNSGN", 0, damaged=9)
    post(api.planner, "/v1/supply-orders", supply("repair", 9, "VNSGN", available=at(2.5)))
    assert post(api.planner, PATH, haul(departure=at(2.25)), 409)["available"] == 0
    post(api.planner, PATH, haul(departure=at(2.5)))


def test_bad_hauls_are_refused_by_cause(api):
    for body, status, code in (
        (haul(destination="USLAX"), 409, "no_haul"),
        (haul(origin="CNSHA", destination="VNSGN"), 409, "no_haul"),
        (haul(destination="NOWHERE"), 422, "unknown_location"),
        (haul(destination="VNSGN"), 422, "same_location"),
        (haul(equipment="99X9"), 422, "unknown_equipment"),
        (haul(departure=at(-2)), 422, "in_the_past"),
        (haul(departure=at(400)), 422, "beyond_schedule"),
        (haul(destination=None), 422, "invalid_request"),
        ({**move(), "departure": at(1)}, 422, "invalid_request"),
    ):
        assert post(api.planner, PATH, body, status)["code"] == code
    assert not items(api.viewer, PATH, status="ordered")


def test_completing_keeps_the_times_and_cost_of_the_order(api, monkeypatch):
    order = post(api.planner, PATH, haul(10, departure=at(1)))
    path = f"{PATH}/{order['id']}/complete"
    assert post(api.planner, path, {"containers": 21}, 409)["code"] == "over_haul_limit"
    remove(api, "hauls", {"origin": "VNSGN", "destination": "CNSHA"})
    set_clock(monkeypatch, START.timestamp() + DAY)
    done = post(api.planner, path, {"containers": 21}, 200)  # it has left, so this is a fact
    assert (done["cost"], done["ordered"], done["arrival"]) == (6300, 10, at(3))
    assert stocks(api, 3) == ([29] * 3, [1000, 1000, 1021])
    assert post(api.planner, path, {"containers": 2}, 409)["code"] == "move_closed"
    assert post(api.planner, f"{PATH}/{order['id']}/cancel", status=409)["code"] == "move_closed"


def test_a_haul_whose_boxes_are_promised_is_cancelled_only_on_confirmation(api):
    count(api.planner, "CNSHA", 0)
    order = post(api.planner, PATH, haul(10))
    post(api.planner, PATH, move(7, "SHA-1", "LAX-1"))
    assert post(api.planner, f"{PATH}/{order['id']}/cancel", status=409)["promised"] == 7
    post(api.planner, f"{PATH}/{order['id']}/cancel?confirm=true", status=200)


def test_a_count_at_the_very_second_includes_either_end(api, monkeypatch):
    order = post(api.planner, PATH, haul(10))
    count(api.planner, "VNSGN", 40)
    assert stocks(api, 3) == ([40] * 3, [1000, 1000, 1010])
    assert post(api.planner, f"{PATH}/{order['id']}/cancel", status=409)["code"] == "already_counted"
    assert post(api.planner, PATH, haul(11), 409)["available"] == 10
    post(api.planner, f"{PATH}/{order['id']}/complete", {"containers": 8}, 200)
    assert stocks(api, 3) == ([40] * 3, [1000, 1000, 1008])
    set_clock(monkeypatch, START.timestamp() + 2 * DAY)
    count(api.planner, "CNSHA", 1008, counted_at=at(2))
    assert stocks(api, 2) == ([40] * 2, [1008] * 2)


@pytest.mark.parametrize(("leaves", "left_behind"), [(0, 45), (2, 50)])
def test_removing_the_destination_disrupts_a_haul_and_keeps_what_has_left(api, leaves, left_behind):
    upsert(api.planner, "locations", {"code": "YARD", "handling_cost": 0})
    upsert(api.planner, "hauls", {**ROAD, "destination": "YARD"})
    order = post(api.planner, PATH, haul(destination="YARD", departure=at(leaves)))
    remove(api, "hauls", {"origin": "VNSGN", "destination": "YARD"})
    (harmed,) = remove(api, "locations", {"code": "YARD"}, 409)["bookings"]
    assert (harmed["id"], harmed["kind"]) == (order["id"], "move")
    remove(api, "locations", {"code": "YARD"}, confirm=True)
    assert api.viewer.get(f"{PATH}/{order['id']}").json()["status"] == "disrupted"
    assert by_day(api.viewer, "VNSGN")[-1] == left_behind


def test_removing_a_type_disrupts_its_hauls_and_off_hires_which_then_cost_nothing(api):
    upsert(api.planner, "equipment", {"code": "22U1", "teu": 1, "tare_t": 2.4})
    upsert(api.planner, "locations", {"code": "CNSHA", "off_hire_cost": 75})
    upsert(api.planner, "locations", {"code": "VNSGN", "lease_cost": 0})
    post(api.planner, "/v1/supply-orders", supply("lease", 5, "VNSGN", equipment="22U1"))
    hauled = post(api.planner, PATH, haul(equipment="22U1", departure=at(1)))
    back = post(api.planner, "/v1/supply-orders", supply("off_hire", equipment="22U1", available=at(3)))
    report = remove(api, "equipment", {"code": "22U1"}, confirm=True)
    assert {each["id"] for each in report["disrupted"]} == {hauled["id"], back["id"]}
    assert not any(week["margin"] for week in items(api.planner, "/v1/results", by="week"))


@pytest.mark.database
def test_results_put_each_haul_in_the_week_that_it_leaves(api):
    post(api.planner, PATH, haul(2, departure=at(1)))
    post(api.planner, PATH, haul(3, departure=at(8)))
    weeks = items(api.planner, "/v1/results", by="week")
    assert [week["empty_moves"] for week in weeks if week["empty_moves"]] == [600, 900]
    (voyage,) = items(api.planner, "/v1/results", by="voyage")
    assert (voyage["vessel"], voyage["margin"]) == (None, -1500)


def test_a_restored_backup_goes_on_with_its_hauls(api, databases, planned_carrier, tmp_path):
    order = post(api.planner, PATH, haul(15, departure=at(1)))
    back_up(api.context.database, tmp_path / "backup.zip", 0)
    with closing(Database(url := databases.empty())) as database:
        restore(database, tmp_path / "backup.zip", False)
    with open_api(url, planned_carrier[1]) as restored:
        assert items(restored.viewer, PATH, status="ordered") == [order]
        assert stocks(restored) == stocks(api) and findings(restored) == []
        assert post(restored.planner, PATH, haul(6), 409)["available"] == 5
