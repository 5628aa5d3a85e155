import re

import pytest
from playwright.sync_api import expect

from db import booking_search
from tests.support.accounts import book, line, load, set_limits
from tests.support.desk import name_the_ports
from tests.support.ledgers import booking, post, set_day
from tests.support.screens import day, money

MARKUP = '<img src="/planted" onerror="document.title=1"><b>Söhne</b>'


def open_booking(dashboard, made, role="planner"):
    dashboard.open(role=role).goto(f"{dashboard.address}/#/bookings?booking={made['id']}")
    return dashboard.page.get_by_role("region", name=re.compile("^Booking "))


def buttons(panel, name):
    return panel.get_by_role("button", name=name, exact=True)


def change(dashboard, term):
    return dashboard.rows("The change").filter(has=dashboard.page.get_by_role("cell", name=term, exact=True))


def test_find_a_booking_amend_it_and_cancel_it(dashboard):
    api = dashboard.api
    load(api, classes=[{"class": "standard", "cancel_fee": 50}, {"class": "flex"}])
    made = api.book(3, 9000, customer=MARKUP, reference="PO-1")
    api.book(customer="Other")
    page = dashboard.open("Bookings")
    expect(dashboard.rows("Bookings")).to_have_count(2)
    page.get_by_label("Search").fill("SÖHN")
    expect(dashboard.rows("Bookings")).to_have_count(1)
    expect(page.get_by_label("Search")).to_be_focused()
    expect(dashboard.rows("Bookings")).to_contain_text(money(made["freight"], 2))
    dashboard.press(MARKUP)
    panel = dashboard.card("Booking for")
    expect(dashboard.figure("Total freight", panel)).to_have_text(money(27_000, 2))
    expect(dashboard.rows("Cargo").get_by_role("cell")).to_have_text(["3 \u00d7 42G1", "10 t", "$9,000.00"])

    dashboard.press("Amend")
    panel.get_by_label("Containers").fill("5")
    panel.get_by_label("New ready date").fill("2027-01-18")
    dashboard.press("See the effect")
    expect(change(dashboard, "Freight")).to_contain_text("$45,000.00 (+$18,000.00)")
    leaves = change(dashboard, "Leaves").get_by_role("cell").last.inner_text()
    assert booking(api, made)["version"] == 1
    dashboard.confirm("Amend the booking")
    amended = booking(api, made)
    assert (amended["freight"], leaves) == (45_000, f"{day(amended['itinerary']['departure'])} 12:00 UTC")
    history = panel.get_by_role("list", name="History").get_by_role("listitem")
    expect(history.first).to_contain_text("freight from $27,000.00 to $45,000.00")
    expect(history.first).to_contain_text("sailing from BORA V1, 13 Jan to ALBA V2, 20 Jan")

    dashboard.press("Cancel booking")
    expect(dashboard.figure("Fee owed")).to_have_text("$250.00")
    assert page.locator("img[src='/planted'], main b, dialog b").count() == 0
    dashboard.confirm("Cancel the booking")
    expect(panel.locator(".verdict")).to_contain_text(f"fee of {money(booking(api, made)['fee'], 2)}")
    expect(dashboard.rows("Bookings")).to_contain_text("Cancelled")
    assert api.booked("SHA-2")["teu"] == 0


@pytest.mark.slow
@pytest.mark.database
def test_a_second_user_acts_between_a_look_and_a_click(dashboard):
    api, page = dashboard.api, dashboard.page
    load(api, classes=[{"class": "standard", "wait_days": 21}, {"class": "flex"}])
    made = api.book(3)
    panel, path = open_booking(dashboard, made), f"/v1/bookings/{made['id']}"
    dashboard.press("Amend")
    panel.get_by_label("New ready date").fill("2027-01-18")
    dashboard.press("See the effect")
    expect(change(dashboard, "Ship")).to_contain_text("ALBA V2")
    api.book(50, itinerary="SHA-2:LAX-2", ready="2027-01-18", mode="record")
    dashboard.press("Amend the booking")
    expect(page.get_by_role("alert")).to_contain_text("changed since the preview")
    dashboard.was_refused("409")
    assert booking(api, made)["version"] == 1
    dashboard.confirm("Go back")

    assert api.system.patch(path, json={"cargo": [line(2)]}).status_code == 200
    dashboard.poll()
    expect(panel).to_contain_text("has changed since you began")
    expect(panel.get_by_label("New ready date")).to_have_value("2027-01-18")
    dashboard.press("Start again from today's booking")
    expect(panel.get_by_label("Containers")).to_have_value("2")
    dashboard.press("Leave it as it is")

    dashboard.press("Cancel booking")
    assert api.system.patch(path, json={"cargo": [line(4)]}).status_code == 200
    dashboard.press("Cancel the booking")
    expect(page.get_by_role("alert")).to_contain_text("has changed since you opened it")
    dashboard.was_refused("412")
    assert booking(api, made)["status"] == "confirmed"
    dashboard.confirm("Go back")

    post(api.system, f"{path}/cancel")
    dashboard.poll()
    expect(panel.locator(".verdict strong")).to_have_text("Cancelled")
    expect(panel.get_by_role("button")).to_have_text(["Close"])


@pytest.mark.slow
def test_sailed_cargo_is_not_offered_for_cancelling_and_what_shipped_is_recorded(dashboard, monkeypatch):
    made = dashboard.api.book(3, 9000)
    panel = open_booking(dashboard, made)
    expect(buttons(panel, "Cancel booking")).to_be_visible()
    set_day(monkeypatch, 10)
    dashboard.poll()
    expect(panel).to_contain_text("It cannot be amended or cancelled.")
    expect(buttons(panel, "Cancel booking")).to_have_count(0)
    dashboard.press("Edit customer or reference")
    dialog = dashboard.page.get_by_role("dialog")
    dialog.get_by_label("Customer").fill("Ann")
    dashboard.confirm("Save")
    expect(panel).to_contain_text("customer from none to Ann")

    dashboard.press("Record what shipped")
    assert "It was delivered" not in dialog.get_by_label("What happened").inner_text()
    dialog.get_by_label("What happened").select_option("short_shipment")
    dialog.get_by_label("42G1 that came").fill("2")
    dialog.get_by_label("When, UTC").fill("2027-01-13T08:00")
    dashboard.confirm("Record it")
    expect(dashboard.figure("Total freight", panel)).to_have_text("$18,000.00")
    dashboard.press("Record what shipped")
    dashboard.confirm("Record it")
    expect(panel.locator(".verdict strong")).to_have_text("Shipped")
    assert booking(dashboard.api, made)["actuals"] == [
        {"kind": "short_shipment", "at": "2027-01-13T08:00:00Z"},
        {"kind": "departure", "at": "2027-01-14T00:00:00Z"},
    ]


@pytest.mark.slow
def test_a_refused_amendment_is_overridden_or_takes_another_offer(dashboard):
    made = dashboard.api.book(2)
    panel = open_booking(dashboard, made)

    def ask_too_little(rate):
        dashboard.press("Amend")
        panel.get_by_label("Rate each, USD").fill(rate)
        dashboard.press("See the effect")
        expect(panel.get_by_role("alert")).to_contain_text("floor")
        dashboard.was_refused("409")

    ask_too_little("2")
    dashboard.press("Override")
    floor = dashboard.figure("Floor").inner_text()
    dashboard.page.get_by_label("Reason").fill("Key account")
    dashboard.confirm("Override and amend")
    expect(panel).to_contain_text("Overridden: Key account")
    overridden = booking(dashboard.api, made)
    assert (overridden["freight"], money(overridden["economics"]["floor"], 2)) == (4, floor)

    ask_too_little("1")
    offer = dashboard.rows("Other offers").last
    leaves, _, _, rate, _ = offer.get_by_role("cell").all_inner_texts()
    dashboard.press("Use", offer)
    expect(panel.get_by_role("alert")).to_have_count(0)
    dashboard.press("See the effect")
    dashboard.confirm("Amend the booking")
    taken = booking(dashboard.api, made)
    assert (day(taken["itinerary"]["departure"]), money(taken["cargo"][0]["rate"], 2)) == (leaves, rate)


@pytest.mark.slow
def test_an_agent_searches_back_through_its_own_bookings_and_refers_an_amendment(dashboard, monkeypatch):
    api = dashboard.api
    set_limits(api)
    monkeypatch.setattr(booking_search, "WINDOW", 2)
    made = book(api.agent, 2, 2000, customer="Annabel")
    for client in (api.agent,) * 5 + (api.rival,):
        book(client, customer="Bob" if client is api.agent else "Annette")
    page = dashboard.open("Bookings", "agent")
    page.get_by_label("Search").fill("ann")
    dashboard.press("Search older bookings")
    expect(dashboard.rows("Bookings")).to_contain_text(["Annabel"])
    dashboard.press("Annabel")
    dashboard.press("Amend")
    assert "floor" not in page.locator("main").inner_text().lower()
    page.get_by_label("Rate each, USD").fill("1700")
    dashboard.press("See the effect")
    dashboard.press("Ask a planner")
    dashboard.was_refused("409")
    dashboard.confirm("Refer the amendment")
    expect(dashboard.card("Booking for")).to_contain_text("An amendment waits for a planner")
    (referral,) = api.planner.get("/v1/referrals").json()["items"]
    assert (referral["booking"], referral["freight"], booking(api, made)["freight"]) == (
        made["id"],
        3400,
        4000,
    )


@pytest.mark.slow
def test_a_leg_is_named_and_a_changed_reference_that_another_booking_has_gets_a_warning(dashboard):
    api = dashboard.api
    name_the_ports(api)
    api.book(customer="Ann", reference="PO-7"), api.book(customer="Bob", reference="PO-8")
    page = dashboard.open()
    page.goto(f"{dashboard.address}/#/bookings?leg=SHA-1")
    expect(page.get_by_text("Only those on")).to_contain_text("BORA, 13 Jan: Shanghai (CNSHA) → Los Angeles")
    dashboard.press("Bob")
    dashboard.press("Amend")
    page.get_by_label("Reference", exact=True).fill("po-7")
    warning = page.locator(".amending .notice")
    expect(warning).to_contain_text("The reference po-7 is already on a bookingAnn")
    with page.expect_response("**/v1/bookings?same_reference=po-8*"):
        page.get_by_label("Reference", exact=True).fill("po-8")
    expect(warning).to_have_count(0)
