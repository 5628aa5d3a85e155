"""The heat map and a leg's panel."""

import re

import pytest
from playwright.sync_api import expect

from app.planning.plans.service import make_and_activate
from tests.support.api import at, schedule, tables
from tests.support.empties import post
from tests.support.screens import money, number, percent

NAMES = {"CNSHA": "Shanghai", "USLAX": "Los Angeles", "VNSGN": "Hồ Chí <b>Minh</b>"}


def test_find_a_leg_read_its_load_and_see_another_user_overbook_it(dashboard):
    api = dashboard.api
    locations = [row | {"name": NAMES[row["code"]]} for row in tables()["locations"]]
    api.load(locations=locations)
    api.book(10, equipment="45R1")
    api.book(25)
    post(api.planner, "/v1/moves", {"itinerary": "SHA-1:LAX-1", "equipment": "22G1", "containers": 20}, 201)
    page = dashboard.open("Sailings")
    find, ports = page.get_by_label("Port, ship or service"), page.locator(".heat th[scope=row]")
    find.fill("ho chi")
    expect(ports).to_have_text([f"{NAMES['VNSGN']} → Shanghai", f"Shanghai → {NAMES['VNSGN']}"])
    find.fill("angel bora")
    expect(page.locator(".heat button[value^=SHA]")).to_have_count(4)
    page.locator(".heat button[value=SHA-3]").focus()
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("Enter")
    expect(page.locator(".heat button[tabindex='0']")).to_have_text(["100"])

    panel, leg = (
        dashboard.card("Shanghai (CNSHA) → Los Angeles (USLAX)"),
        api.viewer.get("/v1/legs/SHA-1").json(),
    )
    tonnes = f"{number(leg['booked']['tonnes'])} of 1,500 tonnes"
    expect(panel.locator(".rows .number")).to_have_text(["90 of 100 TEU", tonnes, "10 of 10 plugs"])
    loads = [*leg["booked_as"].values(), leg["expected"], leg["limit"]]
    figures = [number(each) for load in loads for each in load.values()] + [
        *map(money, leg["bid_price"].values())
    ]
    expect(dashboard.rows("Load").locator("td.number")).to_have_text(figures)
    expect(dashboard.rows("Load").nth(1)).to_contain_text("Empties20")
    panel.get_by_role("img", name="TEU booked by day").press("ArrowRight")
    expect(page.locator("#tip")).to_contain_text("Cargo70 TEU")
    closed = next(each for each in leg["classes"] if each["reason"] == "below_floor")
    cell = panel.get_by_role("cell", name=f"Below floor Floor {money(closed['floor'])}").first
    expect(cell.get_by_role("link")).to_have_attribute("href", re.compile("^#/desk.origin=.*itinerary="))
    expect(panel.get_by_role("link", name="Bookings on")).to_have_attribute("href", "#/bookings?leg=SHA-1")
    expect(panel.locator(".notice")).to_have_count(0)

    api.load(locations=locations, vessels=[row | {"plugs": 9} for row in tables()["vessels"]])
    dashboard.poll()
    expect(panel.locator(".notice strong")).to_have_text("Overbooked by 1 plug")
    expect(panel.get_by_role("link", name="Settle")).to_have_attribute("href", "#/disruptions?leg=SHA-1")
    expect(page.locator(".heat button.over")).to_have_text(["111"])
    expect(find).to_have_value("angel bora")


@pytest.mark.slow
def test_on_a_tablet_a_weak_leg_comes_into_view_and_its_charts_answer_a_finger(dashboard, browser):
    api = dashboard.api
    api.load(
        schedule=[row | {"teu": 400, "tonnes": 6000} if row["call"] == "SHA-2" else row for row in schedule()]
    )
    make_and_activate(api.context)
    api.book(5, ready=at(14))
    leg = api.viewer.get("/v1/legs/SHA-2").json()
    assert "SHA-2" in [each["id"] for each in api.viewer.get("/v1/overview").json()["weak"]]
    with browser.new_context(has_touch=True, viewport={"width": 768, "height": 700}) as tablet:
        page = tablet.new_page()
        page.goto(f"{dashboard.address}/#key={api.keys['planner']}")
        expect(page.get_by_role("navigation", name="Sections")).to_be_visible()
        page.goto(f"{dashboard.address}/#/sailings")
        page.locator(".heat button.weak[value=SHA-2]").tap()
        forecast, usual = map(percent, leg["weak"].values())
        warning = page.get_by_text(f"Weak: forecast to sail {forecast} full, against a usual {usual}")
        expect(warning).to_be_in_viewport()
        links = page.locator(".notice a").evaluate_all("all => all.map(a => a.hash)")
        lane = "origin=CNSHA&destination=USLAX"
        assert links == [f"#/desk?{lane}&itinerary=SHA-2%3ALAX-2&ready=2027-01-19", f"#/market?{lane}"]

        curve, bids = (
            page.get_by_role("img", name=name) for name in ("TEU booked by day", "Bid price against")
        )
        bids.scroll_into_view_if_needed()
        curve.tap(position={"x": 47, "y": 100})
        expect(page.locator("#tip:visible")).to_contain_text("Cargo10 TEU")
        bids.tap(
            position={"x": 47, "y": 100}
        )  # the first chart loses the focus, and must leave this value up
        fullest = min(leg["bid_curve"], key=lambda point: point["remaining_teu"])
        expect(page.locator("#tip:visible")).to_contain_text(f"Bid price{money(fullest['bid_per_teu'])}")
        page.get_by_role("heading", name="Bid price").tap()
        expect(page.locator("#tip")).to_be_hidden()

        page.get_by_role("link", name="Quote for more cargo").tap()
        page.get_by_label("Equipment").fill("42G1")
        page.get_by_role("button", name="Quote", exact=True).tap()
        expect(page.get_by_role("table", name="Offers").locator("tbody tr").first).to_contain_text("ALBA V2")


@pytest.mark.slow
def test_long_port_names_are_not_cut_short_on_a_narrow_desk(dashboard):
    dashboard.api.load(locations=[row | {"name": "Tanjung Pelepas"} for row in tables()["locations"]])
    dashboard.page.set_viewport_size({"width": 1024, "height": 768})
    labels = dashboard.open("Sailings").locator(".heat th[scope=row]")
    assert labels.evaluate_all("all => all.map(th => th.scrollWidth <= th.clientWidth)") == [True] * 4
