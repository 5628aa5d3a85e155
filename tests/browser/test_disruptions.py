import pytest
from playwright.sync_api import expect

from tests.support.api import at
from tests.support.desk import name_the_ports
from tests.support.ledgers import booking, disrupt, post, set_day
from tests.support.screens import day, money

pytestmark = pytest.mark.slow


def describe(dashboard, kind, ship, call):
    dashboard.press("Record a disruption")
    card = dashboard.card("Record a disruption")
    card.get_by_label("What happened").select_option(label=kind)
    card.get_by_label("Ship", exact=True).select_option(label=ship)
    card.get_by_label("First call").select_option(label=call)
    return card


def latest(api, resource):
    return api.viewer.get(f"/v1/{resource}").json()["items"][0]


def test_record_an_omitted_call_roll_its_cargo_and_settle_the_rest(dashboard):
    api = dashboard.api
    rolled = api.book(3, 9000, customer="Ann")
    urgent, lost = (api.book(1, 5000, customer=name, arrive_by="2027-01-20") for name in ("Bob", "Cy"))
    page = dashboard.open("Disruptions")
    describe(dashboard, "Omitted call", "BORA", "CNSHA, 13 Jan, voyage V1")
    dashboard.press("See who is hit")
    expect(dashboard.figure("Bookings disrupted")).to_have_text("3")
    expect(dashboard.rows("Who is hit").filter(has_text="Ann")).to_contain_text("$27,000Loses its sailing")
    assert booking(api, rolled)["status"] == "confirmed"
    dashboard.confirm("Record it")
    expect(dashboard.figure("Freight at stake")).to_have_text("$37,000")
    expect(dashboard.figure("Containers")).to_have_text("5")
    expect(dashboard.rows("Disruptions recorded")).to_contain_text("3 bookings disrupted")

    dashboard.press("Propose a roll plan")
    dashboard.confirm("Propose")
    plan = latest(api, "roll-plans")
    expect(dashboard.figure("Cost")).to_have_text(money(plan["cost"]))
    expect(dashboard.figure("Containers rolled")).to_have_text("3")
    expect(dashboard.figure("Left without a sailing")).to_have_text("2")
    expect(dashboard.rows("Who is left")).to_contain_text(["$5,500", "$5,500"])  # the freight and one roll
    (part,) = next(roll["parts"] for roll in plan["rolls"] if roll["customer"] == "Ann")
    cells = dashboard.rows("Who rolls where").filter(has_text="Ann").get_by_role("cell").all_inner_texts()
    assert day(part["itinerary"]["departure"]) in cells[3]
    assert cells[4:] == [f"{part['delay_days']:g}", money(part["cost"])]
    dashboard.press("Apply the plan")
    dashboard.confirm("Apply it")
    waiting = dashboard.rows("Disrupted bookings")
    expect(waiting).to_have_count(2)
    assert booking(api, rolled)["itinerary"] == part["itinerary"]

    dashboard.press("Bob", waiting)
    dashboard.press("Rebook")
    page.get_by_label("Drop the latest arrival").check()
    page.get_by_label("New ready date").fill("2027-01-18")
    dashboard.press("See the effect")
    dashboard.confirm("Amend the booking")
    expect(waiting).to_have_count(1)
    dashboard.press("Cy", waiting)
    expect(dashboard.card("Booking for Cy")).to_be_visible()
    dashboard.press("Cancel booking")
    dashboard.confirm("Cancel the booking")
    expect(dashboard.card("Disrupted bookings")).to_contain_text("Every booking has a way")
    assert [booking(api, made)["status"] for made in (urgent, lost)] == ["confirmed", "cancelled"]


def test_a_smaller_ship_is_relieved_though_the_first_plan_goes_stale(dashboard):
    api = dashboard.api
    made = api.book(4, equipment="45R1", customer="Ann")
    page = dashboard.open("Disruptions")
    describe(dashboard, "Smaller ship", "BORA", "CNSHA, 13 Jan, voyage V1").get_by_label("Reefer plugs").fill(
        "3"
    )
    dashboard.press("See who is hit")
    dashboard.confirm("Record it")
    expect(dashboard.rows("Overbooked legs")).to_contain_text("1 plug must roll")
    page.goto(f"{dashboard.address}/#/disruptions?leg=SHA-1")
    expect(dashboard.rows("Load").last.get_by_role("cell")).to_have_text(["Plugs", "3", "4", "4"])
    dashboard.press("Propose who rolls")
    dashboard.confirm("Propose")
    dashboard.press("Apply the plan")
    assert api.system.patch(f"/v1/bookings/{made['id']}", json={"reference": "R"}).status_code == 200
    dashboard.press("Apply it")
    expect(page.get_by_role("alert")).to_contain_text("out of date")
    dashboard.was_refused("409")
    dashboard.confirm("Go back")
    expect(page.get_by_text("This plan is out of date, and cannot be applied")).to_be_visible()
    expect(page.get_by_role("button", name="Apply the plan")).to_have_count(0)
    assert api.booked()["plugs"] == 4

    dashboard.press("Propose again")
    dashboard.confirm("Propose")
    dashboard.press("Apply the plan")
    dashboard.confirm("Apply it")
    expect(dashboard.card("Overbooked legs")).to_contain_text("No leg is booked past its capacity")
    assert (api.booked()["plugs"], latest(api, "roll-plans")["asked"]["leg"]) == (3, "SHA-1")


def test_two_planners_do_not_record_one_delay_twice_and_a_viewer_only_reads(dashboard):
    api = dashboard.api
    made = api.book(2, customer="Ann")
    page = dashboard.open("Disruptions")
    card = describe(dashboard, "Delay", "BORA", "CNSHA, 13 Jan, voyage V1")
    card.get_by_label("Hours late").fill("24")
    dashboard.press("See who is hit")
    expect(dashboard.figure("Bookings retimed")).to_have_text("1")
    disrupt(api, "delay", call="SHA-1", hours=24)
    dashboard.press("Record it")
    expect(page.get_by_role("alert")).to_contain_text("changed since the preview")
    dashboard.was_refused("409")
    assert booking(api, made)["itinerary"]["departure"] == at(10.5)
    dashboard.confirm("Go back")
    expect(dashboard.rows("Disruptions recorded")).to_contain_text("24 h late")

    card.get_by_label("What happened").select_option(label="Blank sailing")
    dashboard.press("See who is hit")
    dashboard.confirm("Record it")
    assert latest(api, "disruptions?newest_first=true")["kind"] == "blank_sailing"
    plan = post(api.planner, "/v1/roll-plans", {})
    dashboard.press("Sign out")
    dashboard.open(role="viewer").goto(f"{dashboard.address}/#/disruptions?roll={plan['id']}")
    expect(dashboard.rows("Who rolls where")).to_have_count(1)
    expect(dashboard.rows("Disrupted bookings")).to_have_count(1)
    for verb in ("Apply", "Propose", "Record"):
        assert page.get_by_role("button", name=verb).count() == 0


def test_cargo_is_found_by_port_name_and_does_not_claim_to_arrive(dashboard, monkeypatch):
    api = dashboard.api
    name_the_ports(api)
    api.book(customer="Åsa"), api.book(customer="Bob", origin="VNSGN", itinerary="SGN-1:HUB-1,SHA-3:LAX-3")
    api.book(customer="Cy", ready="2027-01-18")
    set_day(monkeypatch, 11)
    for call in ("LAX-1", "LAX-3", "SHA-2"):
        disrupt(api, "omitted_call", call=call)
    page, waiting = dashboard.open("Disruptions"), dashboard.rows("Disrupted bookings")
    expect(waiting.filter(has_text="Åsa")).to_contain_text(
        "BORA's call at Los Angeles on 19 Jan 2027 is removed"
    )
    dashboard.press("Cy", waiting)
    expect(dashboard.figure("Was to leave")).to_have_text("20 Jan")
    dashboard.press("Åsa", waiting)
    expect(dashboard.figure("Left")).to_have_text("13 Jan")
    expect(dashboard.figure("Lands at CNSHA")).to_have_text("27 Jan")
    expect(dashboard.figure("Arrives")).to_have_count(0)
    for typed, customers in {"sai gon": ["Bob"], "asa angeles": ["Åsa"]}.items():
        page.get_by_label("Filter").fill(typed)
        expect(waiting.get_by_role("button")).to_have_text(customers)
