import pytest
from playwright.sync_api import expect

from tests.app.sales.charges.test_charges import CHARGES, RATES
from tests.support.accounts import line, load
from tests.support.api import at, schedule, shipment, tables
from tests.support.desk import MARKUP, bookings, changes, describe, fill, says
from tests.support.ledgers import post
from tests.support.screens import day, money, number

pytestmark = pytest.mark.slow

CARD = "Quote"


def with_twenties(api):
    rows = tables()["demand"]
    load(
        api, demand=[*rows, rows[0] | {"equipment": "22G1", "rate": 1300}], charges=CHARGES, currencies=RATES
    )


def test_an_agents_mixed_quote_outlasts_typing_and_is_reopened_and_booked(dashboard):
    api = dashboard.api
    with_twenties(api)
    post(api.rival, "/v1/quotes", shipment(rate=None, customer="A rival's"))
    page = describe(dashboard, "agent", Containers=3, Customer=MARKUP, Reference="PO-7")
    dashboard.press("Add a cargo line")
    fill(dashboard, Equipment="22G1")
    dashboard.press("Quote")
    says(dashboard, CARD, "Quoted")
    (quote,) = api.agent.get("/v1/quotes").json()["items"]
    offer = quote["offers"][0]
    forty, twenty = (money(rate, 2) for rate in offer["rates"])
    shown = dashboard.rows("Offers").first.get_by_role("cell")
    assert shown.nth(1).inner_text().splitlines() == [
        f"3 \u00d7 42G1 at {forty}",
        f"1 \u00d7 22G1 at {twenty}",
    ]
    expect(shown.nth(2)).to_have_text(money(offer["freight"], 2))
    fill(dashboard, Customer="x", Origin="V")
    says(dashboard, CARD, "Quoted")
    fill(dashboard, Origin="CNSHA", Containers=500)
    dashboard.press("Quote")
    says(dashboard, CARD, "No offer")
    expect(page.locator(".verdict")).to_contain_text("of the 500")

    dashboard.go("Quotes")
    expect(dashboard.rows("Quotes")).to_contain_text(["No offer", MARKUP])
    expect(dashboard.rows("Quotes")).to_have_count(2)
    expect(dashboard.rows("Quotes").last).to_contain_text(
        money(min(o["freight"] for o in quote["offers"]), 2)
    )
    dashboard.rows("Quotes").last.get_by_role("button").click()
    dashboard.press("Details")
    expect(dashboard.rows("Charges")).to_have_count(len(offer["charges"]))
    assert "floor" not in page.locator("body").inner_text().lower()
    dashboard.confirm("Close")
    dashboard.press("Book")
    says(dashboard, "Booking", "Confirmed")
    expect(page.locator(".verdict strong")).to_have_text(["Confirmed", "Booked"])
    (booking,) = bookings(dashboard)
    made = [booking[name] for name in ("quote", "itinerary", "freight", "customer", "reference")]
    assert made == [quote["id"], offer["itinerary"], offer["freight"], MARKUP, "PO-7"]
    expect(dashboard.rows("Quotes")).to_have_count(1)
    page.get_by_label("Status").select_option("Booked")
    expect(dashboard.rows("Quotes")).to_contain_text([MARKUP])
    page.get_by_label("Find").fill("nobody")
    expect(page.get_by_text("No such quote")).to_be_visible()


def test_a_quote_that_is_retimed_used_or_expired_between_a_look_and_a_click(dashboard):
    api = dashboard.api
    with_twenties(api)
    asked = shipment(currency="EUR", account="acme") | {"cargo": [line(2), line(1, "22G1")]}
    first, second = (post(api.planner, "/v1/quotes", asked) for _ in range(2))
    offer = first["offers"][0]
    page = dashboard.open()
    page.set_viewport_size({"width": 1024, "height": 768})
    page.goto(f"{dashboard.address}/#/quotes?quote={first['id']}")
    row = dashboard.rows("Offers").first
    expect(row).to_contain_text(f"{number(offer['rates'][1], 2, '€')}floor {money(offer['floors'][1], 2)}")
    expect(row).to_contain_text(number(offer["freight"], 2, "€"))
    assert page.locator(".scroll").evaluate_all("all => all.every(n => n.scrollWidth <= n.clientWidth)")

    load(api, schedule=schedule(delay_days=1))
    dashboard.press("Book")
    assert changes(dashboard)["Leaves"] == (
        f"{day(offer['itinerary']['departure'])} 12:00 UTC",
        "14 Jan 12:00 UTC",
    )
    post(api.agent, "/v1/bookings", asked | {"quote": first["id"]})
    dashboard.press("Book on these terms")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_be_visible()
    dashboard.was_refused("409")
    dashboard.confirm("Go back")
    says(dashboard, CARD, "Booked")
    expect(page.get_by_role("button", name="Book", exact=True)).to_have_count(0)

    page.goto(f"{dashboard.address}/#/quotes?quote={second['id']}")
    says(dashboard, CARD, "Quoted")
    api.planner.put("/v1/clock", json={"now": at(1)}).raise_for_status()
    dashboard.poll()
    says(dashboard, CARD, "Expired")
    dashboard.press("Quote again")
    says(dashboard, CARD, "Quoted")
    (fresh,) = api.planner.get("/v1/quotes").json()["items"]
    same = ("cargo", "ready", "account", "currency")
    assert ([fresh[name] for name in same], len(bookings(dashboard))) == ([second[name] for name in same], 1)
