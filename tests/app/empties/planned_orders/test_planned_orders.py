"""Each planned item is ordered once: by its fields, by its handle, or with all the others."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from app.empties.planned_orders import service
from app.kit.times import parse
from app.planning.plans.service import make_and_activate
from engine.base.clock import DAY
from engine.carrier.supplies import SUPPLY_KINDS, Supply
from tests.support.api import START, api_on_copy, at
from tests.support.empties import count, items, move, paged, post, set_clock, supply, upsert
from tests.support.jobs import result_of
from tests.support.ledgers import findings

MOVES, SUPPLY, ALL = "/v1/moves", "/v1/supply-orders", "/v1/planned-orders"
KINDS = ("sailing", "haul", "repair", "off_hire")
FIELDS = {
    "sailing": ("load_call", "discharge_call"),
    "haul": ("origin", "destination", "departure"),
    "repair": ("kind", "location", "available"),
    "off_hire": ("kind", "location", "available"),
}


@pytest.fixture
def api(databases, needy_carrier):
    with api_on_copy(databases, needy_carrier) as api:
        yield api
        assert findings(api) == []


def listed(api, *kinds):
    rows = [*items(api.viewer, MOVES, status="planned"), *items(api.viewer, SUPPLY, status="planned")]
    return [row for row in rows if not kinds or row.get("mode", row.get("kind")) in kinds]


def due(row):
    return row.get("departure") or row["available"]


def first(api, kind):
    """A planned item, the path that orders it, and its own fields."""
    row = max(listed(api, kind), key=lambda row: (due(row) < at(7), row["containers"]))
    body = {name: row[name] for name in (*FIELDS[kind], "equipment", "containers")}
    return row, MOVES if "mode" in row else SUPPLY, body


def test_the_lists_show_the_plans_items_with_their_costs_and_page(api):
    (repair,) = listed(api, "repair")
    assert (repair["location"], repair["containers"], repair["cost"]) == ("CNSHA", 12, 1200)
    plan = api.context.ledger.private_view().plan
    repairs = plan.supply_rows[:, 0] == SUPPLY_KINDS.index("repair")
    assert repair["saving"] == pytest.approx(
        plan.supply_boxes[repairs] @ plan.supply_saving[repairs], abs=0.01
    )
    assert {(row["containers"], row["cost"], row["vessel"]) for row in listed(api, "haul")[:1]} == {
        (6, 300, "")
    }
    assert items(api.viewer, SUPPLY) == []  # a released client takes all that is listed there as ordered
    assert items(api.viewer, SUPPLY, status="planned", kind="repair") == [repair]
    pages = [api.viewer.get(SUPPLY, params={"status": "planned", "limit": 2}).json()]
    while cursor := pages[-1]["next"]:
        pages.append(
            api.viewer.get(SUPPLY, params={"status": "planned", "limit": 2, "cursor": cursor}).json()
        )
    rows = [*paged(api.viewer, MOVES, 3), *(row for page in pages for row in page["items"])]
    assert rows == listed(api) and len({row["planned"] for row in rows}) == len(rows) and len(pages) > 1


@pytest.mark.database
def test_posting_an_items_own_fields_twice_is_refused_and_leaves_the_others(api):
    for kind in KINDS:
        before = listed(api)
        row, path, body = first(api, kind)
        order = post(api.planner, path, body)
        assert order["planned"] == row["planned"]
        assert listed(api) == [other for other in before if other != row]
        for again in (body, {**body, "planned": row["planned"]}):
            refused = post(api.planner, path, again, 409)
            assert (refused["code"], refused["order"]) == ("already_ordered", order["id"])
        post(api.planner, f"{path}/{order['id']}/cancel", status=200)
        assert listed(api) == before


def test_more_than_planned_can_be_ordered_on_purpose(api):
    path = MOVES
    upsert(
        api.planner, "vessels", *({"vessel": name, "teu": 9000, "tonnes": None} for name in ("ALBA", "BORA"))
    )
    body = max(
        (row for row in listed(api, "sailing") if row["origin"] == "USLAX"), key=lambda r: r["containers"]
    )
    body = {name: body[name] for name in ("itinerary", "equipment", "containers")}
    post(api.planner, path, body)
    post(api.planner, path, {**body, "containers": body["containers"] + 1})
    post(api.planner, path, {**body, "reference": "extra"})
    post(api.planner, f"{path}?confirm=true", body)


def test_equal_lots_are_never_taken_for_a_repeat(api):
    count(api.planner, "CNSHA", 0, damaged=40)
    for _ in range(4):  # the plan has 12, so the second lot is all that is left of it
        post(api.planner, SUPPLY, supply("repair", 6))


@pytest.mark.database
def test_of_two_planners_with_one_handle_only_one_orders(api):
    for kind in KINDS:
        row, path, body = first(api, kind)
        body = {name: value for name, value in body.items() if name not in ("departure", "available")}
        bodies = [{**body, "containers": 1, "planned": row["planned"], "reference": name} for name in "ab"]
        with ThreadPoolExecutor(2) as pool:
            answers = list(pool.map(lambda body, path=path: api.planner.post(path, json=body), bodies))
        won, lost = (answer.json() for answer in sorted(answers, key=lambda answer: answer.status_code))
        assert (due(won), lost["code"]) == (due(row), "already_ordered")


def test_a_handle_outlasts_a_plan_and_no_order(api):
    before = listed(api)
    make_and_activate(api.context)
    assert [row["planned"] for row in listed(api)] == [row["planned"] for row in before]
    row, path, body = first(api, "haul")
    post(api.planner, path, {**body, "containers": 2})
    make_and_activate(api.context)
    assert post(api.planner, path, {**body, "planned": row["planned"]}, 409)["code"] == "not_planned"
    (rest,) = (other for other in listed(api, "haul") if due(other) == due(row))
    assert rest["containers"] == 4
    assert post(api.planner, path, {**body, "containers": 4, "planned": rest["planned"]})


def test_a_handle_goes_with_its_own_item_only(api):
    _, path, body = first(api, "haul")
    other = listed(api, "repair")[0]["planned"]
    assert post(api.planner, path, {**body, "planned": other}, 409)["code"] == "not_planned"


def test_a_repair_that_a_count_includes_is_not_planned_again(api, monkeypatch):
    set_clock(monkeypatch, START.timestamp() + 3 * DAY)
    post(api.planner, SUPPLY, supply("repair", 12))
    count(api.planner, "CNSHA", 12, damaged=0, counted_at=at(3))
    assert listed(api, "repair") == []


def test_a_week_is_ordered_in_one_step_and_once(api):
    before = listed(api)
    week = {row["planned"]: row["containers"] for row in before if due(row) < at(7)}
    once = {"Idempotency-Key": "week"}
    done, again = (post(api.planner, ALL, {"all_or_nothing": True}, 200, headers=once) for _ in "12")
    orders = [*done["moves"], *done["supply_orders"]]
    assert done == again and {row["planned"]: row["containers"] for row in orders} == week
    assert {row.get("mode", row.get("kind")) for row in orders} == set(KINDS)
    assert listed(api) == [row for row in before if row["planned"] not in week]
    assert not any(row["missing"] for row in items(api.viewer, "/v1/stock"))
    assert post(api.planner, ALL, status=200)["moves"] == []
    assert post(api.planner, ALL, {"planned": list(week)}, 409)["code"] == "already_ordered"


def test_what_does_not_fit_is_cut_and_named_or_nothing_is_ordered(api):
    count(api.planner, "CNSHA", 0, damaged=5)
    before = api.dump()
    refused = post(api.planner, ALL, {"all_or_nothing": True}, 409)
    assert refused["code"] == "does_not_fit" and api.dump() == before
    done = post(api.planner, ALL, {"kinds": ["repair"]}, 200)
    (cut,), (order,) = done["cut"], done["supply_orders"]
    assert (cut["containers"], cut["ordered"], cut["code"], order["containers"]) == (
        12,
        5,
        "too_few_damaged",
        5,
    )
    assert refused["cut"] == [cut] and done["moves"] == []


def test_the_fleet_is_the_ledgers_beside_the_plans_need(api):
    def fleet():
        return {row["equipment"]: row for row in items(api.viewer, "/v1/fleet")}["42G1"]

    was = fleet()
    assert (was["usable"], was["damaged"], was["shortfall"]) == (1050, 12, 0)
    assert was["needed"] == round(api.context.ledger.private_view().plan.fleet[0, 2]) == 1050 - was["surplus"]
    post(api.planner, SUPPLY, supply("off_hire", 30, "USLAX"))
    post(api.planner, ALL, {"kinds": ["sailing", "haul", "repair"]}, 200)
    assert fleet() == {**was, "usable": 1032, "damaged": 0, "surplus": was["surplus"] - 18}


def test_without_a_plan_nothing_is_sized_or_planned(unplanned_api):
    api = unplanned_api
    rows = items(api.viewer, "/v1/fleet")
    assert [(row["equipment"], row["usable"], row["needed"]) for row in rows] == [
        ("22G1", 1000, None),
        ("42G1", 2050, None),
        ("45R1", 100, None),
    ]
    assert listed(api) == [] and post(api.planner, ALL, status=503)["code"] == "no_plan"


def test_boxes_may_leave_once_a_later_item_has_made_good_their_promise(api):
    count(api.planner, "USLAX", 10, damaged=10)
    post(api.planner, MOVES, move(10, "LAX-1", "SHA-3"))
    wanted = [
        service._Item(kind, Supply(kind, "USLAX", "42G1"), "42G1", parse(at(day)), 10)
        for kind, day in (("off_hire", 1), ("repair", 3))
    ]
    assert api.context.ledger.write_sync(lambda txn: service._fit(txn, wanted)) == []
    assert [item.ordered for item in wanted] == [10, 10]


@pytest.mark.slow
def test_a_scenario_without_a_haul_loses_its_saving_unless_it_is_ordered(api):
    def gain():
        changes = {"hauls": {"delete": [{"origin": "VNSGN", "destination": "CNSHA"}]}}
        return result_of(api, api.planner.post("/v1/scenarios", json={"changes": changes}))["gain"]

    (haul,) = listed(api, "haul")
    assert haul["saving"] > 0 and gain() == pytest.approx(-haul["saving"], rel=0.01)
    post(api.planner, ALL, status=200)
    assert gain() == 0
