"""Following the market, and settling the prices that it leaves behind."""

import pytest
from playwright.sync_api import expect

from tests.support.api import at
from tests.support.desk import name_the_ports
from tests.support.jobs import run_next
from tests.support.quoting import LANE, PRODUCT, index, plan_jobs, product, put, quote, win
from tests.support.screens import money, percent

pytestmark = pytest.mark.slow


def test_a_reading_moves_the_market_and_a_new_plan_catches_up(dashboard):
    api = dashboard.api
    put(api, "market", *index((-14, 100), (-7, 100)))
    page = dashboard.open("Market")
    alert = page.get_by_role("alert")

    def enter(reading):
        page.get_by_label("New reading").fill(str(reading))
        dashboard.press("Enter the reading")

    enter(1300)
    expect(alert.get_by_role("button", name="Go ahead anyway")).to_be_visible()
    assert product(api)["market_rate"] == 2000
    put(api, "market", *index((0, 101)), method="PATCH")
    enter(130)
    expect(alert).to_contain_text("The reading of 4 Jan is 101")
    dashboard.press("Go ahead anyway")
    expect(alert).to_contain_text("Someone has just changed the index")
    dashboard.was_refused("412")
    expect(dashboard.card("Freight index")).to_contain_text("101 points on 4 Jan")
    enter(130)
    dashboard.press("Go ahead anyway")
    expect(dashboard.figure("Net move")).to_have_text("+30.0%")
    expect(dashboard.figure("Move either way")).to_have_text("30.0%")
    assert product(api)["market_rate"] == 2600

    dashboard.press("Cancel the plan")
    dashboard.press("Make a new plan")
    expect(page.get_by_text("Waiting for a worker")).to_be_visible()
    assert plan_jobs(api) == ["queued", "failed"]
    run_next(api)
    expect(dashboard.card("Since the plan")).to_contain_text("The plan is near the market")


def test_prices_left_behind_are_settled_and_another_planners_price_stands(dashboard):
    api, flex = dashboard.api, {"class": "flex"}
    put(api, "tariff", {**PRODUCT, **flex, "valid_from": at(-7), "rate": 1400})
    put(api, "market", *index((-14, 100), (0, 130)))
    page = dashboard.open("Market")
    behind = dashboard.rows("Prices left behind")
    expect(behind).to_have_count(4)
    expect(behind.first.locator("td")).to_contain_text(["$2,000.00", "$2,600.00", "+30.0%", money(30 * 600)])

    page.goto(f"{dashboard.address}/#/market?origin=CNSHA&destination=USLAX")
    (lane,) = api.viewer.get("/v1/market", params=LANE).json()["items"]
    for label, text in {
        "Market rate": money(lane["market_rate"]),
        "Over the last week": "+" + percent(lane["move_week"], 1),
        "Over 4 weeks": "+" + percent(lane["move_4_weeks"], 1),
        "Since the plan": "+30.0%",
        "Price response": "2%",
    }.items():
        expect(dashboard.figure(label)).to_have_text(text)
    name = "CNSHA → USLAX, 42G1"
    dashboard.press(f"Bring to market: {name} standard")
    expect(page.get_by_role("button", name="Bring to market")).to_have_count(1)
    assert api.decide(rate=None)["freight"] == 2600

    dashboard.press(f"Write…: {name} flex")
    put(api, "tariff", {**PRODUCT, **flex, "valid_from": at(-7), "rate": 1450})
    dashboard.press("Write the price")
    expect(page.get_by_role("alert")).to_contain_text("now lists at 1,450.00")
    dashboard.was_refused("409")
    dashboard.press("Go back")
    expect(dashboard.rows("Prices").first).to_contain_text("$1,450.00")
    dashboard.press(f"Write…: {name} flex")
    page.get_by_label("New price per container, USD").fill("1700")
    dashboard.confirm("Write the price")
    expect(dashboard.rows("Prices").first).to_contain_text("$1,700.00")
    dashboard.press(f"Remove…: {name} flex")
    expect(page.get_by_role("dialog")).to_contain_text("It then lists at $1,500.00")
    dashboard.confirm("Remove")
    assert product(api, **flex)["list_price"] == 1500
    expect(dashboard.rows("Prices").first).to_contain_text("$1,500.00")

    dashboard.press("Show all lanes")
    dashboard.press("Bring all 3 to market…")
    dashboard.confirm("Change the prices")
    expect(dashboard.card("Prices left behind")).to_have_count(0)
    assert api.viewer.get("/v1/overview").json()["market"]["prices_left_behind"] == 0

    win(api, quote(api, "Won"))
    for customer in ("Lost", "Gone"):
        quote(api, customer)
    assert api.planner.put("/v1/clock", json={"now": at(5)}).is_success
    (lane,) = api.viewer.get("/v1/market", params=LANE).json()["items"]
    assert 0 < lane["won_share"] < 1
    dashboard.poll()
    dashboard.press("CNSHA → USLAX")
    expect(dashboard.figure("Quotes won")).to_have_text(percent(lane["won_share"]))


def test_a_port_typed_by_name_is_read_whole_and_not_among_the_largest_lanes(dashboard):
    name_the_ports(dashboard.api)
    page = dashboard.open("Market")
    with page.expect_response(lambda answer: "/v1/market?" in answer.url and "origin=VNSGN" in answer.url):
        page.get_by_label("From", exact=True).fill("sai gon")
    expect(dashboard.rows("Lanes")).to_contain_text(["VNSGN → USLAX"])
    page.get_by_label("From", exact=True).fill("an")  # Shanghai and Los Angeles
    expect(dashboard.rows("Lanes")).to_contain_text(["CNSHA → USLAX", "USLAX → CNSHA"])
