import pytest

from app.sales.orders.schemas import EXAMPLE
from tests.support.api import open_api, shipment


def test_a_rich_request_is_accepted_and_nothing_is_stored(shared_api):
    before = shared_api.dump()
    answer = shared_api.decide(3, 5000)
    assert set(answer) == {
        *("decision", "reason", "currency", "freight", "itinerary", "economics", "alternatives", "plan")
    }
    assert (answer["decision"], answer["reason"], answer["freight"]) == ("accept", None, 15000)
    times = {"departure": "2027-01-13T12:00:00Z", "arrival": "2027-01-19T00:00:00Z"}
    ride = {"vessel": "BORA", "voyage": "V1", "origin": "CNSHA", "destination": "USLAX", **times}
    assert answer["itinerary"] == {"id": "SHA-1:LAX-1", **times, "rides": [ride]}
    cost = answer["economics"]
    assert cost["handling_cost"] == 3 * (100 + 150)
    assert cost["floor"] == pytest.approx(
        750 + cost["slot_cost"] + cost["box_cost"] - cost["credit"], abs=1e-3
    )
    assert (answer["plan"]["stale"], answer["plan"]["basis"]) == (False, "plan")
    assert shared_api.dump() == before


def test_the_floor_divides_accepted_from_rejected(shared_api):
    floor = shared_api.decide()["economics"]["floor"]
    assert shared_api.decide(rate=floor + 0.01)["decision"] == "accept"
    poor = shared_api.decide(rate=floor - 0.01)
    assert (poor["decision"], poor["reason"], poor["economics"]["floor"]) == ("reject", "below_floor", floor)


def test_the_floor_rises_as_the_sailing_fills_with_no_new_plan(api):
    empty = api.decide()
    api.book(45)
    full = api.decide()
    assert full["plan"] == empty["plan"]
    assert full["economics"]["slot_cost"] > empty["economics"]["slot_cost"] + 100


def test_the_rate_defaults_to_the_list_price(shared_api):
    assert shared_api.decide(2, None, weight_t=None)["freight"] == 4000


def test_a_transshipment_pays_for_the_change(shared_api):
    answer = shared_api.decide(origin="VNSGN")
    assert [ride["vessel"] for ride in answer["itinerary"]["rides"]] == ["CORA", "ALBA"]
    assert answer["economics"]["handling_cost"] == 100 + 60 + 150


@pytest.mark.parametrize(
    ("ready", "call"),
    [
        ("2027-01-13T19:00", "SHA-1"),  # SHA-1 leaves at 20:00 in Shanghai
        ("2027-01-13T21:00", "SHA-2"),
        ("2027-01-13T19:00Z", "SHA-2"),
        ("2027-01-04", "SHA-0"),  # today, though its midnight is eight hours past
        ("2027-01-03T23:58Z", "SHA-0"),
        (None, "SHA-0"),
    ],
)
def test_ready_is_local_to_the_origin(shared_api, ready, call):
    assert shared_api.decide(ready=ready)["itinerary"]["id"].startswith(call)


def test_yesterday_in_utc_is_today_in_los_angeles(shared_api):
    assert shared_api.decide(origin="USLAX", destination="CNSHA", ready="2027-01-03")["currency"] == "USD"


def test_a_date_to_arrive_by_lasts_to_its_end_at_the_destination(shared_api):
    """LAX-1 arrives at 16:00 on the 18th in Los Angeles."""
    assert shared_api.decide(arrive_by="2027-01-18")["decision"] == "accept"
    assert shared_api.decide(arrive_by="2027-01-17")["reason"] == "no_route"


def test_a_batch_answers_as_single_requests_do(shared_api):
    requests = [shipment(), shipment(rate=1), shipment(origin="XXXXX"), EXAMPLE]
    items = shared_api.planner.post("/v1/decisions/batch", json={"requests": requests}).json()["items"]
    singles = [shared_api.planner.post("/v1/decisions", json=body).json() for body in requests]
    assert items == [singles[0], singles[1], {"error": singles[2]}, singles[3]]
    assert [item.get("decision") for item in items] == ["accept", "reject", None, "accept"]


def test_an_agent_is_told_the_decision_without_the_floor(shared_api):
    full = shared_api.decide(rate=1)
    del full["economics"]
    assert shared_api.agent.post("/v1/decisions", json=shipment(rate=1)).json() == full
    batch = shared_api.agent.post("/v1/decisions/batch", json={"requests": [shipment(rate=1)]})
    assert batch.json() == {"items": [full]}


def test_an_old_plan_is_called_stale(shared_api):
    with open_api(shared_api.url, shared_api.keys, now="2027-01-07T00:00Z") as later:
        assert later.decide()["plan"]["stale"] is True
