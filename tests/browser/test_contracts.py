"""Valuing, signing, changing and ending a contract."""

import pytest
from playwright.sync_api import expect

from tests.support.api import at
from tests.support.desk import name_the_ports
from tests.support.jobs import run_next
from tests.support.quoting import LANE
from tests.support.screens import money, percent, signed

TERMS = {**LANE, "equipment": "42G1", "containers": 10, "start": at(7), "weeks": 3, "rate": 2500}


def fill(within, values):
    for label, value in values.items():
        within.get_by_label(label, exact=True).fill(str(value))


def value(dashboard, values):
    fill(dashboard.card("New contract"), values)
    dashboard.press("Value it")
    expect(dashboard.card("Valuation")).to_contain_text("Waiting for a worker")
    return run_next(dashboard.api)


def contracts(api):
    return api.viewer.get("/v1/contracts").json()["items"]


def test_what_was_valued_is_signed_and_a_booking_meanwhile_is_a_question(dashboard):
    api = dashboard.api
    name_the_ports(api)
    page = dashboard.open("Contracts")
    dashboard.press("New contract")
    terms = {"From": "shanghai", "To": "los ang", "Equipment": "42G1", "Weeks": 3, "Starts": "2027-01-11"}
    value(dashboard, {**terms, "Each week": 60})
    valuation = dashboard.card("Valuation")
    expect(valuation).to_contain_text("There is no room in any of its 3 weeks")
    expect(valuation).to_contain_text("At most 50 containers a week would fit")
    expect(page.get_by_role("button", name="Sign these terms")).to_have_count(0)

    dashboard.press("Add a rate for a lane, type or date")
    special = {"To port": "Los Angeles", "Sailings from": "2027-01-25", "Rate, USD": 2800}
    result = value(dashboard, {"Each week": 10, "Rate per container, USD": 2500, **special})
    for label, text in {
        "It earns": money(20 * 2500 + 10 * 2800),
        "It displaces": money(sum(week["displaced"] for week in result["weeks"])),
        "Handling": money(30 * 250),
        "Expected gain": signed(result["expected_gain"]),
        "Break-even rate": money(result["break_even_rate"], 2),
        "Containers": "30",
    }.items():
        expect(dashboard.figure(label)).to_have_text(text)
    expect(dashboard.rows("Weeks valued").first).to_contain_text(
        money(result["weeks"][0]["break_even_rate"], 2)
    )

    fill(page, {"Rate per container, USD": 1})
    expect(valuation).to_contain_text("The form has changed")
    dashboard.press("Sign these terms…")
    dialog = page.get_by_role("dialog")
    fill(dialog, {"Account that books on it": "acme", "Customer": "<b>Nordic</b>"})
    api.book(3)
    dashboard.press("Sign", dialog)
    expect(dialog.get_by_role("alert")).to_contain_text("6 TEU more")
    dashboard.was_refused("409")
    assert contracts(api) == []
    dashboard.confirm("Go ahead anyway")
    (made,) = contracts(api)
    assert {name: made[name] for name in TERMS} == TERMS
    assert [(row["valid_from"], row["rate"]) for row in made["rates"]] == [(at(21), 2800)]
    expect(dashboard.card("<b>Nordic</b>")).to_contain_text("$2,800.00 to USLAX on sailings from 25 Jan 2027")
    expect(dashboard.rows("Allotments")).to_have_count(3)
    assert made["rates"][0]["destination"] == "USLAX"
    page.get_by_label("Name or port").fill("oslo")
    expect(dashboard.rows("Contracts")).to_have_count(0)
    page.get_by_label("Name or port").fill("ángeles nordic")
    expect(dashboard.rows("Contracts")).to_have_count(1)


@pytest.mark.slow
@pytest.mark.database
def test_changing_and_ending_beside_a_second_user(dashboard):
    api = dashboard.api
    made = api.planner.post("/v1/contracts", json={**TERMS, "account": "acme", "minimum_teu": 50}).json()
    address = f"/v1/contracts/{made['id']}"

    def draw(containers):
        assert api.book(containers, rate=None, contract=made["id"], account="acme")["status"] == "confirmed"

    draw(2)
    page = dashboard.open("Contracts")
    dialog = page.get_by_role("dialog")
    expect(dashboard.rows("Contracts")).to_contain_text("4 TEU of 50 TEU")
    dashboard.press("acme")
    use = percent(contracts(api)[0]["progress"]["utilisation"])
    shown = {"Booked": "4 TEU", "Still to book": "46 TEU", "Held and unused": "56 TEU", "Expected use": use}
    for label, text in shown.items():
        expect(dashboard.figure(label)).to_have_text(text)
    expect(page.get_by_role("link", name="Its bookings")).to_have_attribute(
        "href", f"#/bookings?contract={made['id']}"
    )

    dashboard.press("Change…")
    fill(dialog, {"Weeks": 4})
    draw(1)  # no clause changes, so there is nothing to ask
    dashboard.confirm("Save the changes")
    expect(dashboard.rows("Allotments")).to_have_count(4)

    dashboard.press("Change…")
    fill(dialog, {"Each week": 12})
    assert api.planner.patch(address, json={"rate": 2700}).is_success
    dashboard.press("Save the changes")
    expect(dialog.get_by_role("alert")).to_contain_text("Rate: $2,700.00 per container (was $2,500.00")
    assert contracts(api)[0]["containers"] == 10
    dashboard.confirm("Go ahead anyway")
    assert [contracts(api)[0][name] for name in ("containers", "rate", "weeks")] == [12, 2700, 4]

    expect(dashboard.figure("Held and unused")).to_have_text("90 TEU")
    dashboard.press("End…")
    draw(1)
    dashboard.press("End the contract")
    expect(dialog.get_by_role("alert")).to_contain_text("Booked: 8 TEU (was 6 TEU)")
    dashboard.confirm("Go ahead anyway")
    expect(dashboard.rows("Contracts")).to_contain_text("Ended")
    expect(page.get_by_role("button", name="Change…")).to_have_count(0)
    assert api.booked()["teu"] == 8
    for _ in range(3):
        dashboard.was_refused("412")

    dashboard.press("New contract")  # a term past the schedule cannot be valued
    terms = {"From": "CNSHA", "To": "USLAX", "Equipment": "42G1", "Starts": "2027-09-01", "Each week": 5}
    fill(dashboard.card("New contract"), {**terms, "Rate per container, USD": 900})
    dashboard.press("Sign without valuing…")
    fill(dialog, {"Account that books on it": "zenith"})
    dashboard.confirm("Sign")
    expect(dashboard.card("zenith")).to_contain_text("No space is held yet in 12 weeks")
