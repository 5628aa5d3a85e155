import pytest

from app.planning.plans.service import make_and_activate
from engine.base.clock import DAY
from tests.support.api import START
from tests.support.empties import by_day, count, items, move, paged, post, set_clock, supply, upsert


def test_a_booking_takes_its_boxes_at_release_and_returns_them_after_the_turn(api):
    api.book(10)  # leaves on day 9, arrives on day 15, and turns in 7
    assert by_day(api.viewer, "CNSHA")[8:10] == [1000, 990]
    assert by_day(api.viewer, "USLAX")[21:23] == [1000, 1010]
    assert by_day(api.viewer, "CNSHA", "available")[0] == 990


def test_a_count_replaces_the_past_and_keeps_what_is_still_to_come(api, monkeypatch):
    api.book(10)
    api.book(7, ready="2027-01-25")
    post(api.planner, "/v1/moves", move(20))
    post(api.planner, "/v1/supply-orders", supply(containers=3, available="2027-01-06"))
    post(api.planner, "/v1/supply-orders", supply(containers=4, available="2027-01-28"))
    set_clock(monkeypatch, START.timestamp() + 17 * DAY)
    before = by_day(api.viewer, "CNSHA")
    assert (before[0], before[-1]) == (1000 - 10 + 20 + 3, 1013 - 7 + 4)
    count(api.planner, "CNSHA", 1011)  # two are lost
    assert by_day(api.viewer, "CNSHA") == [boxes - 2 for boxes in before]


def test_a_low_count_shows_the_shortage_ahead(api):
    api.book(30, origin="VNSGN", destination="CNSHA", ready="2027-01-18")
    assert items(api.viewer, "/v1/stock/depots", only="shortages") == []
    value = by_day(api.viewer, "VNSGN", "box_value")[0]
    count(api.planner, "VNSGN", 20)
    (depot,) = items(api.viewer, "/v1/stock/depots", only="shortages")
    assert (depot["location"], depot["missing"], depot["first_shortage"]) == ("VNSGN", 10, "2027-01-19")
    assert depot["box_value"] > value
    assert depot["stockout_chance"] > 0.95
    assert items(api.viewer, "/v1/stock", only="shortages")[0]["date"] == "2027-01-19"


def test_planned_leases_come_with_what_they_save(api):
    count(api.planner, "CNSHA", 0)
    leased = make_and_activate(api.context)["summary"]["boxes_leased"]
    (depot,) = items(api.viewer, "/v1/stock/depots", only="leases")
    assert depot["planned_leases"] == pytest.approx(leased, abs=0.6)
    # Fares are 1,500 or 2,000, handling is 250 and a lease 900.
    assert 350 <= depot["lease_saving"] / depot["planned_leases"] <= 850
    days = items(api.viewer, "/v1/stock", only="leases")
    assert sum(day["lease_saving"] for day in days) == pytest.approx(depot["lease_saving"], rel=0.01)


def test_forecasts_are_null_without_a_plan_and_past_its_horizon(unplanned_api, shared_api):
    day = items(unplanned_api.viewer, "/v1/stock")[0]
    assert (day["committed"], day["expected"], day["box_value"]) == (1000, None, None)
    assert items(unplanned_api.viewer, "/v1/stock/depots")[0]["stockout_chance"] is None
    assert items(unplanned_api.viewer, "/v1/moves") == []
    expected = by_day(shared_api.viewer, "CNSHA", "expected", days=366)
    assert [boxes is None for boxes in expected] == [False] * 56 + [True] * 310


def test_a_location_added_since_the_plan_is_listed_with_its_coordinates(api):
    upsert(api.planner, "locations", {"code": "AAA", "handling_cost": 1, "latitude": 5, "longitude": 7})
    count(api.planner, "AAA", 9)
    depot = items(api.viewer, "/v1/stock/depots")[0]
    assert [depot[key] for key in ("location", "latitude", "longitude", "lowest_expected")] == [
        "AAA",
        5,
        7,
        9,
    ]


def test_pages_filters_and_csv(shared_api):
    viewer = shared_api.viewer
    assert paged(viewer, "/v1/stock", 97) == items(viewer, "/v1/stock")
    assert paged(viewer, "/v1/stock/depots", 2) == items(viewer, "/v1/stock/depots")
    lines = viewer.get("/v1/stock?format=csv&location=VNSGN&days=2").text.splitlines()
    assert [line.split(",")[2:4] for line in lines[1:]] == [["2027-01-04", "50"], ["2027-01-05", "50"]]
    assert viewer.get("/v1/stock?location=ATLANTIS").json()["code"] == "unknown_location"


def test_depots_that_run_short_unaided_come_soonest_first_until_their_boxes_are_ordered(api):
    count(api.planner, "CNSHA", 20)
    count(api.planner, "VNSGN", 2)
    make_and_activate(api.context)
    short = items(api.viewer, "/v1/stock/depots", only="runs_short")
    assert {depot["location"] for depot in short} == {"CNSHA", "VNSGN"}
    assert short[0]["runs_short"] <= short[1]["runs_short"]
    assert paged(api.viewer, "/v1/stock/depots", 1, only="runs_short") == short
    assert items(api.viewer, "/v1/stock/depots", only="shortages") == []
    (depot,) = (each for each in short if each["location"] == "CNSHA")
    days = items(api.viewer, "/v1/stock", location="CNSHA", only="runs_short")
    assert (days[0]["date"], days[0]["short_by"]) == (depot["runs_short"], depot["first_short_by"])
    post(api.planner, "/v1/supply-orders", supply(containers=depot["short_by"] - 1))
    assert items(api.viewer, "/v1/stock/depots", location="CNSHA", only="runs_short")[0]["short_by"] == 1
    post(api.planner, "/v1/supply-orders", supply(containers=1))
    assert items(api.viewer, "/v1/stock/depots", location="CNSHA", only="runs_short") == []


def test_a_depots_dates_boxes_and_chances_agree_under_each_assumption(api):
    def outlooks():
        depots = items(api.viewer, "/v1/stock/depots", equipment="42G1")
        for depot in depots:
            days = items(api.viewer, "/v1/stock", location=depot["location"], equipment="42G1")
            for date, boxes, chance in (
                ("runs_short", "short_by", "unaided_chance"),
                ("runs_short_as_planned", "short_by_as_planned", "stockout_chance"),
            ):
                assert depot[date] == next((day["date"] for day in days if day[chance] >= 0.5), None)
                assert (depot[boxes] > 0) == (depot[chance] >= 0.5) == (depot[date] is not None)
            assert depot["first_missing"] == next((day["date"] for day in days if day["missing"]), None)
        return {depot["location"]: depot["outlook"] for depot in depots}

    count(api.planner, "CNSHA", 20)
    make_and_activate(api.context)
    assert outlooks() == {"CNSHA": "covered_by_plan", "USLAX": "enough", "VNSGN": "enough"}
    count(api.planner, "USLAX", 0)  # the plan still sends its boxes away
    api.book(30, origin="VNSGN", destination="CNSHA", ready="2027-01-18")
    count(api.planner, "VNSGN", 29)
    assert outlooks() == {"CNSHA": "covered_by_plan", "USLAX": "short_as_planned", "VNSGN": "boxes_missing"}
