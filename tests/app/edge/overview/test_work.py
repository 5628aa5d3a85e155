"""Each kind of work appears with its money at stake, and goes once it is settled."""

from unittest.mock import Mock

import pytest

from app.edge.overview.work import listing
from app.edge.overview.work.items import Item
from app.edge.overview.work.listing import LISTED, ranked
from app.edge.overview.work.schemas import Work
from app.planning.plans.service import make_and_activate
from tests.support import accounts
from tests.support.api import RICH, START, at, open_api, schedule, tables
from tests.support.empties import set_clock
from tests.support.jobs import fail_next, run_next
from tests.support.quoting import LANE, index, later, put

SHANGHAI = {"location": "CNSHA", "equipment": "42G1"}


def work(api):
    answer = api.viewer.get("/v1/work").json()
    assert Work.model_validate(answer).model_dump(mode="json") == answer
    amounts = [group["at_stake"] for group in answer["groups"]]
    assert amounts == sorted(amounts, key=lambda amount: -1 if amount is None else amount, reverse=True)
    return {group["kind"]: group for group in answer["groups"]}


def only(api, kind):
    (item,) = work(api)[kind]["items"]
    return item


def send(api, route, **body):
    answer = api.planner.post(f"/v1/{route}", json=body)
    assert answer.is_success, answer.text
    return answer.json()


def roll(api, **asked):
    send(api, f"roll-plans/{send(api, 'roll-plans', **asked)['id']}/apply")


def count(api, **empty_by_location):
    rows = [{"location": code, "equipment": "42G1", "empty": n} for code, n in empty_by_location.items()]
    api.planner.patch("/v1/tables/stock", json={"upsert": rows}).raise_for_status()


def test_groups_add_up_all_their_items_and_list_the_largest():
    many = [Item("weak", {"leg": str(n)}, str(n), "", n) for n in range(LISTED + 10)]
    others = [
        Item("failed_job", {}, "", "", None),
        Item("referral", {}, "", "", 0),
        Item("disrupted", {}, "", "", 1e6, 7),
    ]
    groups = ranked([*others, *many])
    assert [(group["kind"], group["count"], group["at_stake"], group["unlisted"]) for group in groups] == [
        ("disrupted", 7, 1e6, 0),
        ("weak", 60, 59 * 60 / 2, 10),
        ("referral", 1, 0, 0),
        ("failed_job", 1, None, 0),
    ]
    assert [item["at_stake"] for item in groups[1]["items"]] == list(range(59, 9, -1))


def test_an_account_without_limits_and_then_a_referral(api):
    keys = work(api)["unlimited_key"]
    assert (keys["team"], keys["at_stake"]) == ("sales", None)
    assert [item["subject"] for item in keys["items"]] == [{"account": "acme"}, {"account": "zenith"}]
    accounts.set_limits(api)
    assert not work(api).keys() & {"unlimited_key", "plan_outdated"}

    accounts.book(api.agent, 3, rate=1500, refer=True)
    item = only(api, "referral")
    assert item["at_stake"] == 4500
    send(api, f"referrals/{item['subject']['referral']}/decline")
    assert "referral" not in work(api)


@pytest.mark.database
def test_disrupted_bookings_and_missed_connections_until_they_are_rolled(api):
    api.book(2)
    api.book(3, rate=5000)
    api.book(4, origin="VNSGN", ready=at(20))
    assert not work(api).keys() & {"disrupted", "missed_connection"}
    send(api, "disruptions", kind="omitted_call", call="SHA-1")
    send(api, "disruptions", kind="delay", call="SGN-3", hours=144)
    lost, late = only(api, "disrupted"), only(api, "missed_connection")
    assert (lost["subject"], lost["count"], lost["at_stake"]) == (LANE, 2, 2 * RICH + 15_000)
    assert lost["detail"].startswith("2 bookings of 5 containers")
    assert (late["subject"]["origin"], late["at_stake"]) == ("VNSGN", 4 * RICH)
    roll(api)
    assert not work(api).keys() & {"disrupted", "missed_connection"}


def test_an_overbooked_leg_names_its_excess_and_goes_when_cargo_rolls(api):
    api.book(52, rate=3000, mode="record")
    api.book(11, rate=4000, equipment="45R1", mode="record", ready=at(14))
    items = work(api)["overbooked"]["items"]
    assert [
        (item["subject"]["leg"], item["detail"].split(" too many")[0], item["at_stake"]) for item in items
    ] == [
        ("SHA-1", "4 TEU", 2 * 3000),
        ("SHA-2", "1 plug", 4000),
    ]
    roll(api)
    assert "overbooked" not in work(api)


def test_overbooking_that_should_fit_is_work_only_just_before_loading(api):
    api.load(schedule=[row | {"max_overbooking": 0.2} for row in schedule()])
    with later(api, 8) as eve:
        eve.book(52, mode="record", ready=at(8), **{"class": "flex"})
        eve.book(52, mode="record", ready=at(14), **{"class": "flex"})
        assert eve.viewer.get("/v1/overview").json()["overbooked_legs"] == 2
        item = only(eve, "overbooked")
        assert (item["subject"], item["at_stake"]) == ({"leg": "SHA-1"}, 2 * RICH)
        roll(eve, firm=True, departure_to=at(10))
        assert "overbooked" not in work(eve)


def test_a_weak_sailing_until_it_is_filled(api):
    def weak():
        return {item["subject"]["leg"]: item for item in work(api).get("weak", {"items": []})["items"]}

    api.load(
        schedule=[row | {"teu": 400, "tonnes": 9000} if row["call"] == "SHA-3" else row for row in schedule()]
    )
    make_and_activate(api.context)
    assert weak() == {}  # with no bookings at all, that says only that none were loaded
    api.book(1)
    # No more than the 200 TEU a fortnight that ask, at 1,000 a TEU at most
    assert 0 < weak()["SHA-3"]["at_stake"] < 200 * 1000
    api.book(150, mode="record", ready=at(21))
    assert "SHA-3" not in weak()


def test_a_move_of_the_market_and_the_prices_that_it_leaves_behind(api):
    put(api, "market", *index((-14, 100), (0, 130)))
    weekly = 0.3 * sum(row["containers"] * row["rate"] for row in tables()["demand"])
    found = work(api)
    assert "plan_outdated" not in found
    assert found["market_moved"]["items"][0]["title"] == "Rates have moved up by 30% since the plan"
    assert found["market_moved"]["at_stake"] == pytest.approx(weekly / 7, rel=1e-3)
    assert found["price_left_behind"]["at_stake"] == pytest.approx(weekly, rel=1e-3)
    assert (found["price_left_behind"]["count"], found["price_left_behind"]["items"][0]["subject"]) == (
        4,
        LANE,
    )
    run_next(api)  # the plan that the move asked for
    assert "market_moved" not in work(api)
    product, within_a_minute = ("origin", "destination", "equipment", "class"), "2027-01-04T00:00:30Z"
    rows = [
        {name: row[name] for name in product} | {"valid_from": within_a_minute, "rate": row["rate"] * 1.3}
        for row in tables()["demand"]
    ]
    with open_api(api.url, api.keys, within_a_minute) as then:
        put(then, "tariff", *rows)
        assert "price_left_behind" not in work(then)


def test_a_shortage_until_boxes_are_leased(api):
    api.load(
        demand=tables()["demand"][:3], locations=[row | {"lease_cost": 900} for row in tables()["locations"]]
    )
    make_and_activate(api.context)
    api.book(45, origin="VNSGN", ready=at(14))
    count(api, VNSGN=40)
    item = only(api, "shortage")
    assert (item["subject"], item["at_stake"]) == ({"location": "VNSGN", "equipment": "42G1"}, 5 * 900)
    send(api, "supply-orders", kind="lease", containers=5, **item["subject"])
    assert "shortage" not in work(api)


def test_a_shortage_within_the_plans_rounding_is_no_work_as_on_the_depots_page(api):
    def depot():
        return api.viewer.get("/v1/stock/depots?location=USLAX&equipment=42G1").json()["items"][0]

    api.load(stock=[SHANGHAI | {"empty": 60}, SHANGHAI | {"location": "USLAX", "empty": 900}])
    make_and_activate(api.context)
    count(api, USLAX=0)
    needed = depot()["short_by_as_planned"]
    for short, is_work in ((3, True), (2, False), (1, False)):
        count(api, USLAX=needed - short)
        listed = [item["subject"]["location"] for item in work(api).get("shortage", {"items": []})["items"]]
        assert depot()["short_by_as_planned"] == short
        assert ("USLAX" in listed) == (depot()["outlook"] == "short_as_planned") == is_work


def test_planned_orders_that_are_due_until_they_are_ordered(api):
    stock = [SHANGHAI | {"empty": 60, "damaged": 20}, SHANGHAI | {"location": "USLAX", "empty": 900}]
    api.load(stock=stock, locations=[row | {"repair_cost": 50} for row in tables()["locations"]])
    make_and_activate(api.context)
    with later(api, 2) as soon:
        found = work(soon)
        for kind, route, time in (
            ("moves_due", "moves", "departure"),
            ("supply_due", "supply-orders", "available"),
        ):
            planned = soon.viewer.get(f"/v1/{route}?status=planned").json()["items"]
            due = [each for each in planned if each[time] < at(9)]
            assert found[kind]["count"] == len(due) > 0
            assert found[kind]["at_stake"] == pytest.approx(sum(each["saving"] for each in due), abs=0.05)
        send(soon, "planned-orders")
        assert not work(soon).keys() & {"moves_due", "supply_due"}


def test_a_planned_move_with_no_boxes_to_send_is_no_work(api):
    def senders(api):
        return [item["subject"]["location"] for item in work(api).get("moves_due", {"items": []})["items"]]

    api.load(stock=[SHANGHAI | {"empty": 60}, SHANGHAI | {"location": "USLAX", "empty": 900}])
    make_and_activate(api.context)
    with later(api, 2) as soon:
        assert "USLAX" in senders(soon)
        count(soon, USLAX=0)
        assert "USLAX" not in senders(soon)


def test_leases_until_the_depot_has_boxes(api):
    count(api, CNSHA=0)
    make_and_activate(api.context)
    depots = api.viewer.get("/v1/stock/depots", params=SHANGHAI).json()["items"]
    item = only(api, "leasing")
    assert item["subject"] == SHANGHAI
    assert 0 < item["at_stake"] <= 900 * round(depots[0]["planned_leases"]) and item["at_stake"] % 900 == 0
    send(api, "supply-orders", kind="lease", containers=600, **SHANGHAI)
    assert "leasing" not in work(api)


def test_a_plan_is_outdated_by_the_tables_that_it_reads_and_by_age(api):
    count(api, CNSHA=900, USLAX=1200)  # both have boxes to spare either way
    assert "plan_outdated" not in work(api)
    api.planner.patch("/v1/tables/vessels", json={"upsert": [{"vessel": "ALBA", "teu": 120}]})
    item, plan = only(api, "plan_outdated"), api.viewer.get("/v1/plans/current").json()
    assert item["title"] == "The vessels table has changed since the plan"
    assert item["at_stake"] == pytest.approx(plan["summary"]["expected_margin"] / 56, abs=0.01)
    count(api, CNSHA=5)
    item = only(api, "plan_outdated")
    assert item["subject"]["tables"] == "vessels,stock" and "CNSHA" in item["detail"]
    make_and_activate(api.context)
    assert "plan_outdated" not in work(api)

    count(api, CNSHA=1000)  # the new plan brings boxes that are no longer needed
    assert only(api, "plan_outdated")["subject"]["tables"] == "stock"
    make_and_activate(api.context)
    with later(api, 3) as stale:
        assert only(stale, "plan_outdated")["detail"] == "It was made 3 days ago. Make a new plan."
        make_and_activate(stale.context)
        assert "plan_outdated" not in work(stale)


def test_a_failed_job_until_it_is_asked_for_again_but_never_a_cancelled_one(api):
    job = send(api, "plans")
    fail_next(api, "The solver gave up.")
    item = only(api, "failed_job")
    assert (item["subject"], item["detail"]) == (
        {"job": job["id"], "job_kind": "plan"},
        "The solver gave up.",
    )
    with later(api, 7) as week_on:
        assert "failed_job" not in work(week_on)
    again = send(api, "plans")
    assert "failed_job" not in work(api)
    send(api, f"jobs/{again['id']}/cancel")
    assert "failed_job" not in work(api)

    send(api, "plans")
    fail_next(api, "The solver gave up.")
    with later(api, 1) as next_day:
        assert "failed_job" in work(next_day)
        make_and_activate(next_day.context)  # as the command does, with no job
        assert "failed_job" not in work(next_day)


def test_the_depots_are_projected_once_for_all_polls_until_the_ledger_or_the_clock_moves(api, monkeypatch):
    projections = Mock(wraps=listing.Stock)
    monkeypatch.setattr(listing, "Stock", projections)
    assert work(api) == work(api) and projections.call_count == 1
    api.book(1)
    assert work(api) == work(api) and projections.call_count == 2
    set_clock(monkeypatch, START.timestamp() + 60)
    assert work(api) == work(api) and projections.call_count == 3


def test_work_needs_no_plan(unplanned_api):
    assert list(work(unplanned_api)) == ["unlimited_key"]
