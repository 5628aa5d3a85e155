"""What the order book offers succeeds, and what it does not offer is refused."""

import random

import pytest

from engine.base.clock import DAY
from tests.support.api import START, api_on_copy, at
from tests.support.empties import count, haul, items, move, post, set_clock, supply

MOVES, SUPPLY = "/v1/moves", "/v1/supply-orders"
CODES = {
    "stock": {"no_equipment", "no_space"},  # both may run out at the same box
    "space": {"no_space", "no_equipment"},
    "damaged": {"too_few_damaged"},
    "weekly_limit": {"over_lease_limit", "over_off_hire_limit", "over_haul_limit", "no_equipment"},
    "not_offered": {"no_lease", "no_off_hire"},
}


@pytest.fixture
def api(databases, needy_carrier):
    with api_on_copy(databases, needy_carrier) as api:
        yield api


def book(api):
    return api.viewer.get("/v1/order-book").json()


def options(api, location, **query):
    response = api.viewer.get(
        "/v1/order-book/options", params={"location": location, "equipment": "42G1", **query}
    )
    assert response.status_code == 200, response.text
    return response.json()["options"]


def at_the_limit(api, path, body, most, limited_by):
    """Gives the order of the most that fit, once one more has been refused."""
    if limited_by:
        assert post(api.planner, path, {**body, "containers": most + 1}, 409)["code"] in CODES[limited_by]
    return post(api.planner, f"{path}?confirm=true", {**body, "containers": most}) if most else None


def test_an_option_takes_exactly_as_many_as_it_says_at_its_cost(api):
    draw, seen = random.Random(4), set()
    for _ in range(60):
        location = draw.choice(("CNSHA", "USLAX", "VNSGN"))
        to = draw.choice(({}, {"destination": "USLAX" if location == "CNSHA" else "CNSHA"}))
        due = at(draw.randrange(21))
        option = draw.choice(options(api, location, due=due, **to)[:3])
        if option["itinerary"]:
            path, body = MOVES, {"itinerary": option["itinerary"], "equipment": "42G1"}
        elif to:
            path, body = MOVES, haul(origin=location, departure=due, **to)
        else:
            path, body = SUPPLY, supply(option["kind"], location=location, available=due)
        most = 3 if option["orderable"] is None else option["orderable"]
        if order := at_the_limit(api, path, body, most, option["limited_by"]):
            assert (order["cost"] or 0) == pytest.approx(most * (option["box_cost"] or 0))
            assert (order.get("arrival") or order["available"]) == option["arrival"] >= due
        seen.add(option["limited_by"])
    assert seen == {None, *CODES}


def test_a_planned_item_takes_exactly_as_many_as_it_says(api):
    count(api.planner, "CNSHA", 0, damaged=5)
    count(api.planner, "USLAX", 20)
    listed = book(api)
    for path, name in ((MOVES, "moves"), (SUPPLY, "supply_orders")):
        assert {row["planned"] for row in listed[name]} == {
            row["planned"] for row in items(api.viewer, path, status="planned")
        }
        assert any(row["orderable"] < row["containers"] for row in listed[name])
        for row in listed[name]:
            names = ("kind", "location") if path == SUPPLY else ("origin", "destination")
            body = {
                key: row[key]
                for key in ("planned", "equipment", *(("itinerary",) if row.get("itinerary") else names))
            }
            if order := at_the_limit(api, path, body, row["orderable"], row["limited_by"]):
                post(api.planner, f"{path}/{order['id']}/cancel", status=200)


@pytest.mark.database
def test_an_order_is_cancellable_exactly_while_the_api_cancels_it(api, monkeypatch):
    for body in (move(2), move(2, "LAX-2", "SHA-4"), haul(1), haul(1, departure=at(12))):
        post(api.planner, MOVES, body)
    for body in (supply(), supply(available=at(12))):
        post(api.planner, SUPPLY, body)
    set_clock(monkeypatch, START.timestamp() + 10 * DAY)
    count(api.planner, "CNSHA", 500, counted_at=at(10))
    listed = book(api)
    placed = [
        (path, row)
        for path, name in ((MOVES, "moves"), (SUPPLY, "supply_orders"))
        for row in listed[name]
        if row["status"] != "planned"
    ]
    assert [row["cancellable"] for _, row in placed] == [False, False, True, True, False, True]
    for path, row in placed:
        tag = {"If-Match": row["etag"]} if path == MOVES else {}
        post(
            api.planner, f"{path}/{row['id']}/cancel", status=200 if row["cancellable"] else 409, headers=tag
        )
        assert row["ordered_by"] == "planner"
    set_clock(monkeypatch, START.timestamp() + 40 * DAY)
    left = [row for row in book(api)["moves"] if row["status"] != "planned"]
    assert [(row["status"], row["completable"]) for row in left] == [("ordered", True)] * 2


def test_options_change_vessel_and_name_bad_input(api):
    assert options(api, "VNSGN", destination="USLAX")[0]["vessels"] == ["CORA", "BORA"]
    assert options(api, "VNSGN", destination="VNSGN") == []
    for field, value in (("location", "ATLANTIS"), ("destination", "ATLANTIS"), ("due", at(900))):
        query = {"location": "USLAX", "equipment": "42G1", field: value}
        refused = api.viewer.get("/v1/order-book/options", params=query)
        assert (refused.status_code, refused.json()["field"]) == (422, field)
