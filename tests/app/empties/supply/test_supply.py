import pytest

from tests.support.empties import by_day, count, items, paged, post, supply, upsert

PATH = "/v1/supply-orders"


def test_a_lease_joins_the_stock_when_it_is_due(api):
    once = {"Idempotency-Key": "k"}
    order, again = (
        post(api.planner, PATH, supply(available="2027-01-07T00:00Z"), headers=once) for _ in "12"
    )
    assert order == again == api.viewer.get(f"{PATH}/{order['id']}").json()
    assert order["cost"] == 5 * 900
    assert by_day(api.viewer, "CNSHA")[2:4] == [1000, 1005]
    assert post(api.planner, f"{PATH}/{order['id']}/cancel", status=200)["status"] == "cancelled"
    assert set(by_day(api.viewer, "CNSHA")) == {1000}


def test_orders_and_bookings_share_the_weeks_lease_limit(api):
    upsert(api.planner, "locations", {"code": "CNSHA", "lease_limit": 10})
    count(api.planner, "CNSHA", 0)
    assert api.book(4)["cargo"][0]["leased"] == 4
    in_that_week = {"available": "2027-01-15"}  # after the booking's boxes leave
    assert post(api.planner, PATH, supply(containers=7, **in_that_week), 409)["available"] == 6
    order = post(api.planner, PATH, supply(containers=6, **in_that_week))
    assert api.decide(1)["reason"] == "no_equipment"
    post(api.planner, PATH, supply(containers=10, available="2027-01-22"))
    post(api.planner, f"{PATH}/{order['id']}/cancel", status=200)
    assert api.decide(6)["decision"] == "accept"


def test_an_off_hire_takes_spare_boxes_within_the_weeks_limit(api):
    back = supply("off_hire", 12, "VNSGN", available="2027-01-07T00:00Z")
    assert post(api.planner, PATH, back, 409)["code"] == "no_off_hire"
    upsert(api.planner, "locations", {"code": "VNSGN", "off_hire_cost": 75, "off_hire_limit": 20})
    order = post(api.planner, PATH, back)
    assert order["cost"] == 12 * 75
    assert by_day(api.viewer, "VNSGN")[2:4] == [50, 38]
    refused = post(api.planner, PATH, back, 409)
    assert (refused["code"], refused["available"]) == ("over_off_hire_limit", 8)

    api.book(33, origin="VNSGN", destination="CNSHA", ready="2027-01-18")
    refused = post(api.planner, PATH, {**back, "available": "2027-01-12"}, 409)
    assert (refused["code"], refused["available"]) == ("no_equipment", 5)
    assert sum(week["leases"] for week in items(api.planner, "/v1/results", by="week")) == 900
    post(api.planner, f"{PATH}/{order['id']}/cancel", status=200)
    post(api.planner, PATH, {**back, "containers": 17})


def test_a_count_at_the_same_second_includes_an_off_hire_which_still_uses_the_limit(api):
    upsert(api.planner, "locations", {"code": "VNSGN", "off_hire_cost": 75, "off_hire_limit": 20})
    order = post(api.planner, PATH, supply("off_hire", 12, "VNSGN"))
    count(api.planner, "VNSGN", 38)
    assert set(by_day(api.viewer, "VNSGN")) == {38}
    assert post(api.planner, f"{PATH}/{order['id']}/cancel", status=409)["code"] == "already_counted"
    assert post(api.planner, PATH, supply("off_hire", 9, "VNSGN"), 409)["available"] == 8


def test_repairs_draw_on_the_damaged_boxes(api):
    upsert(api.planner, "locations", {"code": "VNSGN", "repair_cost": 120})
    count(api.planner, "VNSGN", 50, damaged=8)
    order = post(api.planner, PATH, supply("repair", 6, "VNSGN"))
    (depot,) = items(api.viewer, "/v1/stock/depots", location="VNSGN")
    assert (order["cost"], depot["committed"], depot["damaged"]) == (720, 56, 2)
    assert post(api.planner, PATH, supply("repair", 3, "VNSGN"), 409)["code"] == "too_few_damaged"

    api.book(53, origin="VNSGN", destination="CNSHA")
    assert post(api.planner, f"{PATH}/{order['id']}/cancel", status=409)["promised"] == 3
    post(api.planner, f"{PATH}/{order['id']}/cancel?confirm=true", status=200)
    post(api.planner, PATH, supply("repair", 8, "VNSGN"))


def test_a_count_at_the_same_second_includes_the_order_before_it_and_not_the_one_after(api):
    upsert(api.planner, "locations", {"code": "CNSHA", "lease_limit": 12})
    first = post(api.planner, PATH, supply())
    count(api.planner, "CNSHA", 1005)
    assert by_day(api.viewer, "CNSHA")[0] == 1005
    post(api.planner, PATH, supply())
    assert by_day(api.viewer, "CNSHA")[0] == 1010
    assert post(api.planner, PATH, supply(), 409)["available"] == 2
    assert post(api.planner, f"{PATH}/{first['id']}/cancel", status=409)["code"] == "already_counted"


@pytest.mark.parametrize(
    ("body", "status", "code"),
    [
        (supply(location="VNSGN"), 409, "no_lease"),
        (supply(location="ATLANTIS"), 422, "unknown_location"),
        (supply(available="2026-12-30"), 422, "in_the_past"),
        (supply(available="2030-01-01"), 422, "beyond_schedule"),
        (supply("buy"), 422, "invalid_request"),
    ],
)
def test_a_refused_order_changes_nothing(shared_api, body, status, code):
    before = shared_api.dump()
    assert post(shared_api.planner, PATH, body, status)["code"] == code
    assert shared_api.dump() == before


def test_the_list_filters_and_pages(api):
    ids = [post(api.planner, PATH, supply(location=code))["id"] for code in ("CNSHA", "USLAX", "CNSHA")]
    assert [row["id"] for row in paged(api.viewer, PATH, 2)] == ids[::-1]
    assert [row["id"] for row in items(api.viewer, PATH, location="USLAX")] == [ids[1]]
