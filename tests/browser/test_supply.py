"""The Supply page."""

import pytest
from playwright.sync_api import expect

from app.planning.plans.service import make_and_activate
from tests.support.api import at
from tests.support.empties import count, items, move, named_needy_tables, post, supply
from tests.support.screens import money, number

SUPPLY = "/v1/supply-orders"
pytestmark = pytest.mark.slow


@pytest.fixture
def needy(unplanned_dashboard):
    unplanned_dashboard.api.load(**named_needy_tables())
    make_and_activate(unplanned_dashboard.api.context)
    return unplanned_dashboard


def test_planned_supply_is_ordered_once_and_the_figures_are_the_apis(needy):
    api = needy.api
    page = needy.open("Supply")
    dialog = page.get_by_role("dialog")
    (planned,) = items(api.viewer, SUPPLY, status="planned", kind="repair")
    repair = needy.rows("Planned supply").filter(has_text="Repair")
    expect(repair.locator("td.number")).to_have_text(["12", "$1,200", money(planned["saving"])])
    expect(needy.figure("Repairs due within 7 days")).to_have_text("12 boxes")
    (fleet,) = items(api.viewer, "/v1/fleet")
    names = ("usable", "damaged", "needed", "surplus", "shortfall")
    expect(needy.rows("Fleet").locator("td.number")).to_have_text([number(fleet[name]) for name in names])

    repair.get_by_role("button").click()
    post(api.planner, SUPPLY, supply("repair", 5, available=at(20)))
    needy.press("Order the repair")
    expect(dialog.get_by_role("alert")).to_contain_text("has just ordered a repair of 5")
    expect(dialog.get_by_role("alert")).to_contain_text("now has 7")
    needy.was_refused("409")
    needy.press("Go back")
    expect(repair.locator("td.number").first).to_have_text("7")
    count(api.planner, "CNSHA", 0, damaged=5)
    needy.poll()
    expect(repair).to_contain_text("Not yet: no damaged boxes left")
    expect(repair.get_by_role("button")).to_have_count(0)

    needy.press("Order all that is due")
    expect(needy.rows("Due orders").filter(has_text="Repair")).to_contain_text("0 of 7")
    needy.confirm("Place these orders")
    assert {row["kind"] for row in items(api.viewer, SUPPLY)} == {"repair", "off_hire"}
    assert items(api.viewer, "/v1/moves", status="ordered") == []


def test_only_what_a_depot_offers_is_ordered_and_promised_boxes_are_cancelled_on_purpose(needy):
    api = needy.api
    page = needy.open()
    dialog = page.get_by_role("dialog")
    page.goto(f"{needy.address}/#/supply?location=VNSGN&equipment=42G1")
    expect(needy.figure("Lease today")).to_have_text("None")
    expect(needy.card("Sài Gòn, 42G1").get_by_role("button")).to_have_count(0)
    needy.press("Order another")
    expect(dialog).to_contain_text("Lease: not offered here")
    expect(dialog.get_by_role("button", name="Place the order")).to_have_count(0)
    dialog.get_by_label("Depot").select_option("CNSHA")
    expect(dialog.get_by_label("Order", exact=True).locator("option")).to_have_text(["Lease", "Repair"])
    dialog.get_by_label("Containers").fill("9")
    dialog.get_by_label("Your reference").fill("<b>PO 7</b>")
    expect(needy.figure("Cost", dialog)).to_have_text("$8,100.00")
    needy.confirm("Place the order")
    expect(needy.figure("Repair today")).to_have_text("Up to 12 boxes")
    expect(needy.rows("Ordered supply")).to_contain_text("<b>PO 7</b>")
    assert [(row["kind"], row["cost"]) for row in items(api.viewer, SUPPLY)] == [("lease", 8100)]

    needy.rows("Ordered supply").get_by_role("button").click()
    post(api.planner, "/v1/moves", move(9, "SHA-1", "LAX-1"))
    needy.press("Cancel the lease")
    expect(dialog.get_by_role("alert")).to_contain_text("promised")
    needy.was_refused("409")
    needy.confirm("Go ahead anyway")
    expect(needy.card("Shanghai, 42G1")).to_contain_text("Promised boxes are missing from 13 Jan, by 9 boxes")
    expect(needy.rows("Closed supply").get_by_role("button")).to_have_count(0)
