"""LAX-0 leaves on day 8.5 and reaches SHA-2 on day 16, with 100 TEU. A lift costs 60 there and 40 here."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from app.planning.plans.service import make_and_activate
from engine.base.clock import DAY
from tests.support.api import START, schedule
from tests.support.empties import by_day, count, items, move, paged, post, set_clock, upsert


def test_an_order_takes_slots_and_boxes_and_a_cancellation_gives_them_back(api):
    ordered = post(api.planner, "/v1/moves", move(30))
    assert (ordered["status"], ordered["origin"], ordered["cost"]) == ("ordered", "USLAX", 30 * 100)
    assert api.booked("LAX-0") == {"teu": 60, "tonnes": 30 * 3.8, "plugs": 0}
    assert by_day(api.viewer, "USLAX")[7:9] == [1000, 970]
    assert by_day(api.viewer, "CNSHA")[15:17] == [1000, 1030]
    assert api.viewer.get(f"/v1/moves/{ordered['id']}").json() == ordered

    for _ in range(2):
        assert post(api.planner, f"/v1/moves/{ordered['id']}/cancel", status=200)["version"] == 2
    assert api.booked("LAX-0")["teu"] == 0
    assert {*by_day(api.viewer, "USLAX"), *by_day(api.viewer, "CNSHA")} == {1000}


def test_a_repeated_order_happens_once(api):
    once = {"Idempotency-Key": "k"}
    assert len({post(api.planner, "/v1/moves", move(), headers=once)["id"] for _ in range(2)}) == 1
    assert post(api.planner, "/v1/moves", move(6), 409, headers=once)["code"] == "idempotency_key_reused"
    assert api.booked("LAX-0")["teu"] == 10


def test_racing_orders_never_pass_the_leg(api):
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: api.planner.post("/v1/moves", json=move(12)), range(8)))
    assert sorted(answer.status_code for answer in answers) == [201] * 4 + [409] * 4


def test_a_move_may_change_vessel(api):
    body = {"itinerary": "SGN-0:HUB-0,SHA-1:LAX-1", "equipment": "42G1", "containers": 2}
    assert post(api.planner, "/v1/moves", body)["cost"] == 2 * (40 + 40 + 40 + 60)
    assert set(by_day(api.viewer, "CNSHA")) == {1000}
    assert by_day(api.viewer, "USLAX")[-1] == 1002


@pytest.mark.parametrize(
    ("body", "status", "code", "field"),
    [
        (move(51), 409, "no_space", "containers"),
        (move(51, "SGN-0", "HUB-0"), 409, "no_equipment", "containers"),
        (move(load="LAX-99"), 422, "unknown_call", "load_call"),
        (move(discharge="SHA-1"), 422, "unknown_itinerary", "discharge_call"),
        (move(discharge="SHA-0"), 422, "unknown_itinerary", "discharge_call"),
        (move(discharge="LAX-2"), 422, "same_location", "discharge_call"),
        (move(equipment="BARN"), 422, "unknown_equipment", "equipment"),
        (move(0), 422, "invalid_request", "containers"),
        ({**move(), "itinerary": "LAX-0:SHA-2"}, 422, "invalid_request", None),
    ],
)
def test_a_refused_order_names_its_cause_and_changes_nothing(shared_api, body, status, code, field):
    before = shared_api.dump()
    problem = post(shared_api.planner, "/v1/moves", body, status)
    assert (problem["code"], problem["field"]) == (code, field)
    assert shared_api.dump() == before


def test_only_a_planner_orders_and_an_agent_sees_nothing(shared_api):
    for path in ("/v1/moves", "/v1/moves/x/cancel", "/v1/moves/x/complete", "/v1/supply-orders"):
        assert shared_api.viewer.post(path, json=move()).status_code == 403
    for path in ("/v1/moves", "/v1/stock", "/v1/stock/depots", "/v1/supply-orders"):
        assert shared_api.agent.get(path).status_code == 403
    assert shared_api.agent.post("/v1/moves/decisions", json={"call": "LAX-0"}).status_code == 403


def test_a_closed_leg_takes_no_empties(api):
    api.load(schedule=[{**call, "closed": call["call"] == "LAX-0"} for call in schedule()])
    assert post(api.planner, "/v1/moves", move(), 409)["code"] == "closed"


def test_boxes_promised_to_a_later_booking_can_neither_leave_nor_be_called_back(api):
    api.book(45, origin="VNSGN", destination="CNSHA", ready="2027-01-18")
    assert post(api.planner, "/v1/moves", move(6, "SGN-0", "HUB-0"), 409)["available"] == 5

    sent = post(api.planner, "/v1/moves", move(10, "HUB-0", "SGN-1"))["id"]
    assert api.book(12, origin="VNSGN", destination="CNSHA", ready="2027-01-18")["status"] == "confirmed"
    assert post(api.planner, f"/v1/moves/{sent}/cancel", status=409)["promised"] == 7
    post(api.planner, f"/v1/moves/{sent}/cancel?confirm=true", status=200)
    assert max(by_day(api.viewer, "VNSGN", "missing")) == 7


def test_completing_records_the_actual_count(api, monkeypatch):
    short, over = (post(api.planner, "/v1/moves", move(20))["id"] for _ in range(2))
    assert post(api.planner, f"/v1/moves/{over}/complete", {"containers": 31}, 409)["code"] == "no_space"
    set_clock(monkeypatch, START.timestamp() + 9 * DAY)
    assert post(api.planner, "/v1/moves", move(1), 409)["code"] == "departed"
    assert post(api.planner, f"/v1/moves/{short}/cancel", status=409)["code"] == "departed"

    post(api.planner, f"/v1/moves/{over}/complete", {"containers": 31}, 200)  # now it is a fact
    done = post(api.planner, f"/v1/moves/{short}/complete", {"containers": 14}, 200)
    assert (done["status"], done["containers"], done["ordered"]) == ("completed", 14, 20)
    assert (by_day(api.viewer, "USLAX")[0], by_day(api.viewer, "CNSHA")[-1]) == (955, 1045)
    assert post(api.planner, f"/v1/moves/{short}/complete", {"containers": 14}, 200) == done
    assert post(api.planner, f"/v1/moves/{short}/complete", {"containers": 15}, 409)["code"] == "move_closed"


def test_a_stale_tag_stops_a_change(api):
    path = f"/v1/moves/{post(api.planner, '/v1/moves', move())['id']}"
    before_delay = {"If-None-Match": api.viewer.get(path).headers["etag"]}
    api.load(schedule=schedule(delay_days=1))
    assert api.viewer.get(path, headers=before_delay).json()["departure"] == "2027-01-13T12:00:00Z"
    tag = {"If-Match": api.viewer.get(path).headers["etag"]}
    post(api.planner, f"{path}/complete", status=200, headers=tag)
    post(api.planner, f"{path}/cancel", status=412, headers=tag)


@pytest.fixture
def short_api(api):
    """CNSHA is low on boxes and leases are dear, so the plan sends it empties."""
    upsert(api.planner, "locations", {"code": "CNSHA", "lease_cost": 1500})
    count(api.planner, "CNSHA", 100)
    make_and_activate(api.context)
    return api


def lift(api, **counts):
    (load,) = post(api.viewer, "/v1/moves/decisions", {"call": "LAX-0", **counts}, 200)["load"]
    return load


def test_an_order_replaces_the_planned_move_and_leaves_expected_stock_alone(short_api):
    api = short_api
    planned = items(api.viewer, "/v1/moves", status="planned", origin="USLAX")[0]
    assert (planned["itinerary"], planned["containers"]) == ("LAX-0:SHA-2", lift(api)["containers"])
    assert planned["saving"] > 0
    expected = by_day(api.viewer, "CNSHA", "expected")

    ordered = post(api.planner, "/v1/moves", move(10))
    assert ordered["saving"] / 10 == pytest.approx(planned["saving"] / planned["containers"], rel=0.02)
    left = items(api.viewer, "/v1/moves", status="planned", origin="USLAX")[0]
    assert (left["containers"], left["ordered"]) == (planned["containers"] - 10, 10)
    assert by_day(api.viewer, "CNSHA", "expected") == pytest.approx(expected, abs=0.11)
    (landing,) = post(api.viewer, "/v1/moves/decisions", {"call": "SHA-2"}, 200)["discharge"]
    assert (landing["containers"], landing["planned"]) == (10, left["containers"])

    make_and_activate(api.context)  # the new plan has seen the order, which must not be deducted again
    assert (lift(api)["containers"], lift(api)["ordered"]) == (left["containers"], 10)
    post(api.planner, "/v1/moves", lift(api)["order"])
    assert (lift(api)["containers"], lift(api)["order"]) == (0, None)


def test_boxes_ordered_on_another_call_come_off_the_nearest_planned_move(short_api):
    api = short_api

    def planned():
        return {m["load_call"]: m["containers"] for m in items(api.viewer, "/v1/moves", status="planned")}

    before, stock = planned(), [by_day(api.viewer, port, "expected")[-1] for port in ("USLAX", "CNSHA")]
    post(api.planner, "/v1/moves", move(before["LAX-3"] + 3, "LAX-3", "SHA-5"))
    del before["LAX-3"]
    assert planned() == {**before, "LAX-2": before["LAX-2"] - 3}
    after = [by_day(api.viewer, port, "expected")[-1] for port in ("USLAX", "CNSHA")]
    assert after == pytest.approx(stock, abs=0.6)


def test_the_lift_follows_the_counts_made_at_the_quay(short_api):
    assert lift(short_api)["containers"] > 10
    assert [lift(short_api, free_teu=9)[key] for key in ("containers", "limited_by")] == [4, "space"]
    assert lift(short_api, free_tonnes=12)["containers"] == 3
    assert [lift(short_api, stock={"42G1": 0})[key] for key in ("containers", "limited_by")] == [0, "stock"]
    asked = {"call": "LAX-0", "stock": {"BARN": 1}}
    assert post(short_api.viewer, "/v1/moves/decisions", asked, 422)["field"] == "stock.BARN"


def test_the_list_pages_through_ordered_planned_and_closed_moves(short_api):
    ids = [post(short_api.planner, "/v1/moves", move(1))["id"] for _ in range(6)]
    for move_id in ids[:3]:
        post(short_api.planner, f"/v1/moves/{move_id}/cancel", status=200)
    listed = items(short_api.viewer, "/v1/moves")
    assert [row["id"] for row in listed[:4] + listed[-3:]] == [*ids[:2:-1], None, *ids[2::-1]]
    assert paged(short_api.viewer, "/v1/moves", 2) == listed
