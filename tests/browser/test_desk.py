import pytest
from playwright.sync_api import expect

from tests.app.sales.bookings.test_substitutes import DRY
from tests.app.sales.bookings.test_substitutes import load as load_substitutes
from tests.app.sales.charges.test_charges import CHARGES, RATES
from tests.support.accounts import load, set_limits
from tests.support.api import shipment, tables
from tests.support.desk import MARKUP, bookings, changes, describe, fill, name_the_ports, says
from tests.support.ledgers import post
from tests.support.screens import day, money, number


def cells(rows):
    return [row.get_by_role("cell").all_inner_texts() for row in rows.all()]


def test_book_by_port_name_and_follow_the_booking_when_another_key_cancels_it(dashboard):
    api = dashboard.api
    name_the_ports(api)
    typed = {"Origin": "shanghai", "Destination": "los ang", "Tonnes_each": 10, "Rate_each": 9000}
    page = describe(dashboard, Customer=MARKUP, Reference="PO-7", Containers=3, **typed)
    dashboard.press("Decide")
    says(dashboard, "Answer", "Accept")
    decision = post(api.planner, "/v1/decisions?explain=true", shipment(3, 9000))
    parts = decision["economics"]
    expect(dashboard.figure("Total freight")).to_have_text("$27,000.00")
    expect(dashboard.figure("Leaves")).to_have_text(day(decision["itinerary"]["departure"]))
    expect(dashboard.figure("Arrives")).to_have_text(day(decision["itinerary"]["arrival"]))
    expect(page.locator(".verdict")).to_contain_text(f"{money(27000 - parts['floor'], 2)} above the floor")
    wanted = [parts["handling_cost"], parts["slot_cost"], parts["box_cost"], -parts["credit"], parts["floor"]]
    shown = [text.lstrip("+") for text in page.locator(".rows .number").all_inner_texts()]
    assert shown == [money(amount, 2) for amount in (*wanted, 27000)]
    page.get_by_text("By leg, box and cost").click()
    ((leg,), (box,)) = parts["legs"], parts["boxes"]
    (row,) = cells(dashboard.rows("Slot cost by leg"))
    assert (row[0], row[-1]) == ("CNSHA → USLAX", money(leg["slot_cost"], 2))
    (row,) = cells(dashboard.rows("Box cost by type"))
    assert [*row[1:3], row[-1]] == [
        money(box[n], 2) for n in ("origin_value", "destination_value", "box_cost")
    ]
    costs = [["Handling at the origin", "$300.00"], ["Handling at the destination", "$450.00"]]
    assert cells(dashboard.rows("Handling and credit")) == costs
    assert api.booked()["teu"] == 0

    dashboard.press("Book")
    says(dashboard, "Booking", "Confirmed")
    (booking,) = bookings(dashboard)
    assert (booking["customer"], booking["freight"], api.booked()["teu"]) == (MARKUP, 27000, 6)
    expect(dashboard.card("Booking")).to_contain_text(f"Los Angeles (USLAX) · 3 \u00d7 42G1 · {MARKUP}")
    assert page.locator("main img").count() == 0
    link = page.get_by_role("link", name="Open the booking")
    expect(link).to_have_attribute("href", f"#/bookings?booking={booking['id']}")

    post(api.system, f"/v1/bookings/{booking['id']}/cancel")
    dashboard.poll()
    says(dashboard, "Booking", "Cancelled")


@pytest.mark.slow
@pytest.mark.database
def test_book_asks_when_another_key_takes_the_ship_and_again_when_the_price_moves(dashboard):
    api = dashboard.api
    load(api, classes=[row | {"wait_days": 14} for row in tables()["classes"]])
    load(api, demand=[row | {"rate": 9000, "containers": 1} for row in tables()["demand"]])
    page = describe(dashboard)
    dashboard.press("Decide")
    says(dashboard, "Answer", "Accept")
    first = api.decide()["itinerary"]
    api.book(50, itinerary=first["id"])
    second = api.decide()["itinerary"]
    page.get_by_role("button", name="Book", exact=True).dblclick()
    leaves = tuple(f"{day(each['departure'])} 12:00 UTC" for each in (first, second))
    assert (changes(dashboard)["Leaves"], len(bookings(dashboard))) == (leaves, 1)

    load(api, charges=CHARGES[:1])
    dashboard.press("Book on these terms")
    expect(page.get_by_role("dialog").filter(has_text="THC")).to_be_visible()
    expect(page.get_by_role("dialog")).to_have_count(1)
    moved = changes(dashboard)
    assert (moved["Freight"], moved["THC"]) == (("$9,000.00", "$9,120.00"), ("None", "$120.00"))
    dashboard.confirm("Book on these terms")
    says(dashboard, "Booking", "Confirmed")
    assert [(each["itinerary"], each["freight"]) for each in bookings(dashboard)[1:]] == [(second, 9120)]


@pytest.mark.slow
def test_a_substitute_is_asked_about_and_a_refusal_says_when_its_cause_has_gone(dashboard):
    api = dashboard.api
    load_substitutes(api, DRY | {"cost": 9000})
    page = describe(dashboard, Origin="VNSGN", Equipment="45G1", Containers=2, Rate_each=50000)
    dashboard.press("Decide")
    says(dashboard, "Answer", "Accept")
    other = api.book(5, equipment="45G1", origin="VNSGN")
    dashboard.press("Book")
    assert changes(dashboard) == {"Substitutes": ("None", "1 \u00d7 42G1 in place of 45G1")}
    dashboard.confirm("Go back")

    page.get_by_label("Allow substitutes").uncheck()
    dashboard.press("Decide")
    says(dashboard, "Answer", "Reject")
    expect(page.locator(".verdict")).to_contain_text("only 1 of the 2")
    expect(dashboard.card("Answer")).to_contain_text("1 \u00d7 45G1 at $50,000.00 each would pass")
    post(api.planner, f"/v1/bookings/{other['id']}/cancel")
    dashboard.poll()
    expect(dashboard.rows("What changed").first).to_contain_text("It can be booked")
    dashboard.press("Decide again")
    says(dashboard, "Answer", "Accept")


@pytest.mark.slow
def test_a_taken_alternative_is_booked_as_shown_and_its_rate_goes_no_further(dashboard):
    page = describe(dashboard, Containers=2, Tonnes_each=10, Rate_each=1, Reference="PO-7")
    offer = dashboard.api.decide(2, 1)["alternatives"][-1]
    dashboard.press("Decide")
    expect(page.locator(".verdict")).to_contain_text("below the floor")
    row = dashboard.rows("Alternatives").last
    rate, total = money(offer["rates"][0], 2), money(2 * offer["rates"][0], 2)
    assert cells(row)[0][1:3] == [f"2 \u00d7 42G1 at {rate}", total]
    dashboard.press("Take", row)
    says(dashboard, "Answer", "Accept")
    expect(dashboard.figure("Total freight")).to_have_text(total)
    dashboard.press("Book")
    says(dashboard, "Booking", "Confirmed")
    (booking,) = bookings(dashboard)
    assert (booking["itinerary"], booking["cargo"][0]["rate"]) == (offer["itinerary"], offer["rates"][0])

    fill(dashboard, Origin="VNSGN", Equipment="42g1")
    dashboard.press("Decide")
    expect(dashboard.card("Answer").locator("header")).to_contain_text("2 \u00d7 42G1")
    expect(dashboard.figure("Total freight", dashboard.card("Answer"))).to_have_text("$2.00")
    expect(dashboard.card("Answer")).to_contain_text("The reference PO-7 is already on a booking")
    fill(dashboard, Reference="Po-7")
    expect(dashboard.card("Answer")).to_contain_text("The reference Po-7 is already on a booking")
    fill(dashboard, Reference="PO-8")
    expect(dashboard.card("Answer")).not_to_contain_text("already on a booking")
    says(dashboard, "Answer", "Reject")


@pytest.mark.slow
def test_an_override_asks_when_the_floor_has_risen(dashboard):
    api = dashboard.api
    page = describe(dashboard, Tonnes_each=10, Rate_each=1)
    dashboard.press("Decide")
    dashboard.press("Override and book")
    floor = api.decide(1, 1)["economics"]["floor"]
    expect(dashboard.figure("Under the floor by")).to_have_text(money(floor - 1, 2))
    page.get_by_label("Reason").fill(MARKUP)
    load(api, locations=[row | {"handling_cost": 500} for row in tables()["locations"]])
    risen = api.decide(1, 1)["economics"]["floor"]
    dashboard.press("Override and book", page.get_by_role("dialog"))
    assert (changes(dashboard), bookings(dashboard)) == ({"Floor": (money(floor, 2), money(risen, 2))}, [])
    dashboard.confirm("Book on these terms")
    expect(dashboard.card("Booking")).to_contain_text(f"Overridden: {MARKUP}")
    assert [(each["status"], each["freight"]) for each in bookings(dashboard)] == [("confirmed", 1)]


@pytest.mark.slow
def test_a_contract_in_another_currency_and_cargo_outside_its_allotment(dashboard):
    api = dashboard.api
    load(api, charges=CHARGES, currencies=RATES)
    lane = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "containers": 2, "weeks": 4}
    contract = post(api.planner, "/v1/contracts", lane | {"rate": 3000, "account": "acme", "customer": "Ann"})
    page = describe(dashboard, Containers=2)
    dashboard.press("Contract and other terms")
    page.get_by_label("Currency").select_option("EUR")
    page.get_by_label("Contract", exact=True).select_option(label="Ann · 42G1")
    dashboard.press("Decide")
    expect(page.locator(".verdict")).to_contain_text("It goes on a contract")
    expect(dashboard.figure("Total freight")).to_have_text("€4,800.00")
    charges = api.decide(2, None, contract=contract["id"], currency="EUR")["charges"]
    assert [row[-1] for row in cells(dashboard.rows("Charges"))] == [
        number(c["billed"], 2, "€") for c in charges
    ]
    dashboard.press("Book")
    says(dashboard, "Booking", "Confirmed")

    dashboard.press("Decide")
    dashboard.press("Override and book")
    page.get_by_label("Reason").fill("A good customer")
    dashboard.confirm("Override and book")
    says(dashboard, "Booking", "Confirmed")
    made = [
        (each["contract"], each["account"], each["currency"], each["freight"]) for each in bookings(dashboard)
    ]
    assert made == [(contract["id"], "acme", "EUR", 4800)] * 2


@pytest.mark.slow
def test_an_agent_finds_ports_by_name_refers_a_discount_and_sees_no_floor(dashboard):
    name_the_ports(dashboard.api)
    set_limits(dashboard.api)
    page = describe(dashboard, "agent", Origin="s", Rate_each=1700)
    dashboard.press("Decide")
    expect(page.get_by_role("alert")).to_contain_text("Shanghai (CNSHA), Sài Gòn (VNSGN)")
    fill(dashboard, Origin="saigon")
    dashboard.press("Decide")
    says(dashboard, "Answer", "Needs a planner")
    assert "floor" not in page.locator("main").inner_text().lower()
    dashboard.press("Refer to a planner")
    says(dashboard, "Booking", "Referred")
    (booking,) = bookings(dashboard)
    assert (booking["origin"], booking["account"], booking["freight"]) == ("VNSGN", "acme", 1700)
    post(
        dashboard.api.planner,
        f"/v1/referrals/{booking['referral']}/approve",
        {"override": {"reason": "Once"}},
    )
    dashboard.poll()
    says(dashboard, "Booking", "Confirmed")


@pytest.mark.slow
def test_faults_and_answers_go_with_the_request_that_they_were_for(dashboard):
    page = describe(dashboard, Rate_each=9000)
    dashboard.press("Add a cargo line")
    expect(page.get_by_label("Equipment").nth(1)).to_be_focused()
    fill(dashboard, Equipment="99X9")
    dashboard.press("Decide")
    expect(page.get_by_role("alert")).to_contain_text("99X9")
    expect(page.get_by_label("Equipment").last).to_be_focused()
    dashboard.was_refused("422")
    dashboard.press("Remove line 2")
    expect(page.get_by_role("alert")).to_have_count(0)
    dashboard.press("Decide")
    says(dashboard, "Answer", "Accept")
    fill(dashboard, Containers=2)
    expect(page.locator(".verdict")).to_have_count(0)

    def edit_meanwhile(route):
        fill(dashboard, Containers=40)
        route.continue_()

    page.route("**/v1/decisions*", edit_meanwhile, times=1)
    with page.expect_response("**/v1/decisions*"):
        dashboard.press("Decide")
    dashboard.settle()
    expect(page.locator(".verdict")).to_have_count(0)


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
    says(dashboard, "Booking", "Confirmed")
    assert len(bookings(dashboard)) == 1


@pytest.mark.slow
def test_book_by_keyboard_alone_with_rates_and_the_answer_in_view_on_a_tablet(dashboard):
    page = dashboard.open("Booking desk")
    page.set_viewport_size({"width": 1024, "height": 768})

    def tab_to(target):
        for _ in range(40):
            page.keyboard.press("Tab")
            if target.evaluate("node => node === document.activeElement"):
                return
        pytest.fail(f"Tab never reaches {target}")

    typed = {"Origin": "CNSHA", "Destination": "USLAX", "Equipment": "42G1", "Rate each": "123456.75"}
    for label, text in typed.items():
        tab_to(page.get_by_label(label))
        page.keyboard.type(text)
    assert page.get_by_label("Rate each").evaluate("node => node.scrollWidth <= node.clientWidth")
    page.set_viewport_size({"width": 768, "height": 700})
    page.keyboard.press("Enter")
    expect(page.locator(".verdict")).to_be_in_viewport(ratio=1)
    tab_to(page.get_by_role("button", name="Book", exact=True))
    page.keyboard.press("Enter")
    says(dashboard, "Booking", "Confirmed")
    assert [each["freight"] for each in bookings(dashboard)] == [123456.75]


@pytest.mark.slow
def test_a_link_is_decided_at_once_and_a_viewer_cannot_book(dashboard):
    page = dashboard.open("Booking desk", "viewer")
    dashboard.press("Try an example")
    expect(page.locator(".verdict")).to_be_visible()
    page.goto(f"{dashboard.address}/#/desk?origin=USLAX&destination=CNSHA&equipment=42G1")
    expect(dashboard.figure("Total freight")).to_have_text("$800.00")
    for name in ("Book", "Quote", "Override and book"):
        expect(page.get_by_role("button", name=name, exact=True)).to_have_count(0)
