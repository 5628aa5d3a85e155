import pytest
from playwright.sync_api import expect

MARKUP = '<img src="/planted" onerror="document.title=1"><b>R&D</b>'


def describe(dashboard, role="planner", **changes):
    page = dashboard.open("Booking desk", role)
    values = {"Origin": "CNSHA", "Destination": "USLAX", "Cargo ready": "2027-01-11", "Equipment": "42G1"}
    for label, value in (values | {name.replace("_", " "): v for name, v in changes.items()}).items():
        dashboard.card("Request").get_by_label(label).fill(str(value))
    return page


def bookings(dashboard):
    return dashboard.api.planner.get("/v1/bookings").json()["items"]


def test_book_a_container_and_cancel_it_with_markup_in_the_customers_name(dashboard):
    page = describe(dashboard, Customer=MARKUP, Rate_each=9000)
    dashboard.press("Decide")
    expect(page.locator(".verdict strong")).to_have_text("Accept")
    assert dashboard.api.booked()["teu"] == 0
    dashboard.press("Book")
    expect(page.locator(".verdict strong")).to_have_text("Confirmed")
    (booking,) = bookings(dashboard)
    assert (booking["customer"], booking["freight"], dashboard.api.booked()["teu"]) == (MARKUP, 9000, 2)
    parts = booking["economics"]
    shown = dashboard.card(f"Booking {booking['id']}").locator(".rows .number").all_inner_texts()
    amounts = [float(text.replace("\N{MINUS SIGN}", "-").replace("$", "").replace(",", "")) for text in shown]
    wanted = [parts["handling_cost"], parts["slot_cost"], parts["box_cost"], -parts["credit"], parts["floor"]]
    assert amounts == pytest.approx([*wanted, 9000], abs=0.006)

    expect(dashboard.rows("Bookings").get_by_role("cell").nth(1)).to_have_text(MARKUP)
    dashboard.press("Cancel booking")
    expect(page.get_by_role("dialog")).to_contain_text(MARKUP)
    assert page.locator("main img, main b, dialog img, dialog b").count() == 0
    dashboard.confirm("Cancel the booking")
    expect(dashboard.rows("Bookings")).to_contain_text("Cancelled")
    assert dashboard.api.booked()["teu"] == 0


@pytest.mark.slow
def test_take_an_alternative(dashboard):
    page = describe(dashboard, Rate_each=1)
    offer = dashboard.api.decide(1, 1, weight_t=None)["alternatives"][-1]
    dashboard.press("Decide")
    expect(page.locator(".verdict")).to_contain_text("below the floor")
    dashboard.press("Take", dashboard.rows("Alternatives").last)
    dashboard.press("Book")
    expect(page.locator(".verdict strong")).to_have_text("Confirmed")
    (booking,) = bookings(dashboard)
    assert (booking["itinerary"], booking["freight"]) == (offer["itinerary"], offer["rates"][0])


@pytest.mark.slow
def test_override_a_refusal(dashboard):
    page = describe(dashboard, Rate_each=1)
    dashboard.press("Decide")
    dashboard.press("Override and book")
    page.get_by_label("Reason").fill(MARKUP)
    dashboard.confirm("Override and book")
    expect(page.locator(".verdict")).to_contain_text(f"Overridden: {MARKUP}")
    assert [(each["status"], each["freight"]) for each in bookings(dashboard)] == [("confirmed", 1)]


@pytest.mark.slow
def test_an_agent_books_a_quote_and_sees_no_floor(dashboard):
    page = describe(dashboard, "agent", Containers=3)
    expect(page.get_by_role("navigation").get_by_role("link")).to_have_text(["Booking desk"])
    dashboard.press("Quote")
    expect(page.locator(".verdict strong")).to_have_text("Quoted")
    assert "floor" not in page.locator("main").inner_text().lower()
    dashboard.press("Book")
    expect(page.locator(".verdict strong")).to_have_text("Confirmed")
    assert "floor" not in page.locator("main").inner_text().lower()
    (booking,) = bookings(dashboard)
    quote = dashboard.api.planner.get(f"/v1/quotes/{booking['quote']}").json()
    assert (booking["account"], booking["freight"]) == ("acme", quote["offers"][0]["freight"])


@pytest.mark.slow
def test_a_fault_names_its_field_and_an_edit_withdraws_the_answer(dashboard):
    page = describe(dashboard, Rate_each=9000)
    dashboard.press("Add a cargo line")
    second = page.get_by_label("Equipment").last
    second.fill("99X9")
    dashboard.press("Decide")
    expect(page.get_by_role("alert")).to_contain_text("There is no equipment '99X9'")
    expect(second).to_be_focused()
    dashboard.was_refused("422")
    second.fill("42G1")
    dashboard.press("Decide")
    expect(page.get_by_role("button", name="Book", exact=True)).to_be_visible()
    page.get_by_label("Containers").first.fill("40")
    expect(page.get_by_role("button", name="Book", exact=True)).to_have_count(0)


@pytest.mark.slow
def test_booking_again_after_a_lost_answer_books_once(dashboard):
    def lose_the_answer(route):
        route.fetch()
        route.abort()

    page = describe(dashboard, Rate_each=9000)
    dashboard.press("Decide")
    page.route("**/v1/bookings", lose_the_answer, times=1)
    dashboard.press("Book")
    expect(page.get_by_role("alert")).to_contain_text("cannot be reached")
    dashboard.was_refused("ERR_FAILED")
    assert len(bookings(dashboard)) == 1
    dashboard.press("Book")
    expect(page.locator(".verdict strong")).to_have_text("Confirmed")
    assert len(bookings(dashboard)) == 1


@pytest.mark.slow
def test_book_by_keyboard_alone(dashboard):
    page = dashboard.open()

    def tab_to(target):
        for _ in range(40):
            page.keyboard.press("Tab")
            if target.evaluate("node => node === document.activeElement"):
                return
        pytest.fail(f"Tab never reaches {target}")

    tab_to(page.get_by_role("link", name="Booking desk"))
    page.keyboard.press("Enter")
    for label, text in {"Origin": "CNSHA", "Destination": "USLAX", "Equipment": "42G1"}.items():
        tab_to(page.get_by_label(label))
        page.keyboard.type(text)
    tab_to(page.get_by_label("Rate each"))
    page.keyboard.type("9000\n")
    tab_to(page.get_by_role("button", name="Book", exact=True))
    page.keyboard.press("Enter")
    expect(page.locator(".verdict strong")).to_have_text("Confirmed")
    assert [each["freight"] for each in bookings(dashboard)] == [9000]
