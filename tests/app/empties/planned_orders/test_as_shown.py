"""What is ordered is what was shown, or the caller is told what changed."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from app.planning.plans.service import make_and_activate
from tests.support.api import api_on_copy, at, schedule
from tests.support.empties import count, haul, move, post, supply, upsert
from tests.support.ledgers import findings

MOVES, SUPPLY, ALL = "/v1/moves", "/v1/supply-orders", "/v1/planned-orders"
ELSEWHEN = {
    "sailing": move(1, "LAX-3", "SHA-5"),
    "haul": haul(1, departure=at(9)),
    "repair": supply("repair", 1, available=at(20)),
    "off_hire": supply("off_hire", 1, "USLAX", available=at(9)),
}


@pytest.fixture
def api(databases, needy_carrier):
    with api_on_copy(databases, needy_carrier) as api:
        yield api
        assert findings(api) == []


def looked_at(api, kind):
    """The path and the body with which a screen orders two of a planned item."""
    book = api.viewer.get("/v1/order-book").json()
    rows = [row for row in book["moves"] + book["supply_orders"] if row["orderable"] >= 3]
    row = next(
        row for row in rows if row.get("mode", row.get("kind")) == kind and row.get("vessel") != "CORA"
    )
    shown = {
        "ledger_seq": book["ledger_seq"],
        "planned": row["containers"],
        "box_cost": row["cost"] / row["containers"],
    }
    names = {"sailing": ("itinerary",), "haul": ("origin", "destination", "departure")}
    body = {
        name: row[name]
        for name in (*names.get(kind, ("kind", "location", "available")), "equipment", "planned")
    }
    if kind == "sailing":
        shown |= {"departure": row["departure"], "arrival": row["arrival"]}
    return MOVES if "mode" in row else SUPPLY, {**body, "containers": 2, "shown": shown}


@pytest.mark.parametrize("replanned", [False, True])
def test_the_second_planner_is_told_of_any_like_order_and_may_go_ahead(api, replanned):
    looks = {kind: looked_at(api, kind) for kind in ELSEWHEN}
    firsts = {kind: post(api.planner, looks[kind][0], body) for kind, body in ELSEWHEN.items()}
    if replanned:
        make_and_activate(api.context)
    for kind, (path, body) in looks.items():
        before = api.dump()
        refused = post(api.planner, f"{path}?confirm=true", body, 409)
        assert (refused["code"], refused["orders"]) == (
            "not_as_shown",
            [{**firsts[kind], "ordered_by": "planner"}],
        )
        assert refused["detail"].startswith("planner has just ordered") and api.dump() == before
        again = {**body, "planned": None, "shown": refused["shown"]}
        assert post(api.planner, path, again)["containers"] == 2
        assert post(api.planner, path, again, 409)["code"] == "not_as_shown"


@pytest.mark.database
def test_of_two_at_once_with_different_amounts_one_orders(api):
    for kind in ELSEWHEN:
        path, body = looked_at(api, kind)
        bodies = [{**body, "planned": None, "containers": boxes} for boxes in (1, 2)]
        with ThreadPoolExecutor(2) as pool:
            answers = pool.map(lambda body, path=path: api.planner.post(path, json=body), bodies)
        assert sorted(answer.status_code for answer in answers) == [201, 409]


def test_other_orders_and_cancelled_ones_raise_no_question(api):
    path, body = looked_at(api, "repair")
    post(api.planner, SUPPLY, supply("lease"))
    post(api.planner, f"{SUPPLY}/{post(api.planner, SUPPLY, supply('repair', 1))['id']}/cancel", status=200)
    assert post(api.planner, path, body)["planned"] == body["planned"]


def test_a_new_quantity_cost_or_time_is_named(api):
    repair, hauled, sailing = (looked_at(api, kind) for kind in ("repair", "haul", "sailing"))
    count(api.planner, "CNSHA", 0, damaged=7)
    make_and_activate(api.context)
    assert "now has 7 of these" in post(api.planner, *repair, 409)["detail"]
    upsert(api.planner, "hauls", {"origin": "VNSGN", "destination": "CNSHA", "cost": 65})
    assert "from 50.00 to 65.00" in post(api.planner, *hauled, 409)["detail"]
    upsert(api.planner, "schedule", *schedule(delay_days=0.25))
    refused = post(api.planner, *sailing, 409)
    assert "It now leaves on" in refused["detail"] and "18:00 UTC" in refused["detail"]
    order = post(api.planner, MOVES, {**sailing[1], "planned": None, "shown": refused["shown"]})
    assert order["departure"] == refused["shown"]["departure"]


@pytest.mark.database
def test_a_step_orders_its_preview_or_nothing(api):
    before = api.dump()
    preview = post(api.planner, f"{ALL}/previews", status=200)
    assert api.dump() == before
    count(api.planner, "CNSHA", 0, damaged=5)
    refused = post(api.planner, ALL, {"shown": preview["shown"]}, 409)
    (cut,) = (item for item in refused["preview"]["items"] if item["detail"])
    assert (refused["code"], cut["containers"], cut["ordered"], cut["cost"]) == ("not_as_shown", 12, 5, 500)
    other = post(api.planner, MOVES, haul(2))
    refused = post(api.planner, ALL, {"shown": refused["preview"]["shown"]}, 409)
    assert [order["id"] for order in refused["orders"]] == [other["id"]]
    done = post(api.planner, ALL, {"shown": refused["preview"]["shown"]}, 200)
    assert {
        row["planned"]: (row["containers"], row["cost"]) for row in done["moves"] + done["supply_orders"]
    } == {item["planned"]: (item["ordered"], item["cost"]) for item in refused["preview"]["items"]}


def test_a_step_can_keep_to_one_depot(api):
    everything = post(api.planner, f"{ALL}/previews", status=200)["items"]
    its = {item["planned"] for item in everything if "CNSHA" in (item["location"], item["destination"])}
    assert post(api.planner, ALL, {"equipment": "22G1"}, 200)["moves"] == []
    done = post(api.planner, ALL, {"location": "cnsha", "equipment": "42G1"}, 200)
    assert {row["planned"] for row in done["moves"] + done["supply_orders"]} == its
    assert 0 < len(its) < len(everything)
    assert post(api.planner, ALL, {"location": "ATLANTIS"}, 422)["code"] == "unknown_location"
