"""Building, following, reading and applying scenarios."""

import pytest
from playwright.sync_api import expect

from tests.support.api import at
from tests.support.jobs import result_of, run_next
from tests.support.quoting import index, put
from tests.support.screens import money, percent

pytestmark = pytest.mark.slow

LANE = {"From": "CNSHA", "To": "USLAX", "Equipment": "42G1"}


def add(dashboard, kind, chosen, typed=()):
    dashboard.press(kind)
    dialog = dashboard.page.get_by_role("dialog")
    for label, value in chosen.items():
        dialog.get_by_label(label, exact=True).select_option(value)
    for label, value in dict(typed).items():
        dialog.get_by_label(label).fill(str(value))
    dashboard.confirm("Add to the scenario")


def newest(api):
    (listed,) = api.viewer.get("/v1/scenarios?limit=1").json()["items"]
    return api.viewer.get(f"/v1/scenarios/{listed['id']}").json()


def test_every_kind_of_change_can_be_chosen_from_lists(dashboard):
    api = dashboard.api
    put(api, "market", *index((-14, 50), (14, 50), origin="CNSHA"))
    put(api, "hauls", {"origin": "CNSHA", "destination": "VNSGN", "days": 3, "cost": 300})
    page = dashboard.open("Scenarios")
    expect(page.get_by_role("button", name="Try it")).to_be_disabled()
    add(
        dashboard,
        "Extra voyage",
        {"Vessel": "ALBA", "First call": "SHA-2", "Last call": "LAX-2"},
        {"Slots": 80},
    )
    add(dashboard, "Delay", {"Vessel": "CORA", "First call": "SGN-5"}, {"Hours late": 6})
    add(dashboard, "Omitted call", {"Vessel": "CORA", "First call": "HUB-1"})
    add(dashboard, "Blank sailing", {"Vessel": "BORA", "First call": "SHA-5"})
    add(dashboard, "Smaller vessel", {"Vessel": "BORA", "First call": "SHA-3"}, {"Slots": 60})
    add(dashboard, "Move in rates", {}, {"Change, %": -10})
    add(dashboard, "Move in volume", {"From": "USLAX"}, {"Change, %": 50})
    terms = {"Account": "acme", "Allotment a week": 5, "Weeks": 2, "Rate, USD": 2500}
    add(dashboard, "Contract", LANE, terms)
    add(dashboard, "Change a row", {"Table": "locations", "Row": "USLAX"}, {"Lease (": 700})
    add(dashboard, "Add a row", {"Table": "groups"}, {"Group": "<i>ASIA", "Member": "CNSHA"})
    add(dashboard, "Remove a row", {"Table": "stock", "Row": "CNSHA · 22G1"})
    add(dashboard, "Empty a table", {"Table": "hauls"})
    page.get_by_role("button", name="Take out: Groups: set <i>ASIA").click()
    page.get_by_label("Name").fill("All at once")
    page.reload()
    dashboard.press("Try it")
    expect(dashboard.card("All at once")).to_contain_text("Waiting for a worker")

    asked = newest(api)["parameters"]
    changes = {
        table: {how: rows for how, rows in change.items() if rows}
        for table, change in asked["changes"].items()
    }
    assert list(changes) == ["vessels", "schedule", "market", "demand", "locations", "stock", "hauls"]
    assert changes["vessels"] == {"upsert": [{"vessel": "EXTRA", "teu": 80}]}
    assert [(row["location"], row["departure"][:13]) for row in changes["schedule"]["upsert"]] == [
        ("CNSHA", at(19.5)[:13]),
        ("USLAX", at(25.5)[:13]),
    ]
    assert {(row.get("origin"), row["date"][:10], row["index"]) for row in changes["market"]["upsert"]} == {
        (None, "2026-12-28", 100),
        (None, "2027-01-05", 90),
        ("CNSHA", "2027-01-05", 45),
        ("CNSHA", "2027-01-18", 45),
    }
    assert [row["containers"] for row in changes["demand"]["upsert"]] == [15]
    assert changes["locations"] == {"upsert": [{"code": "USLAX", "lease_cost": "700"}]}
    assert changes["stock"] == {"delete": [{"location": "CNSHA", "equipment": "22G1"}]}
    assert asked["changes"]["hauls"] == {"replace": []}
    assert asked["disruptions"] == [
        {"kind": "delay", "call": "SGN-5", "hours": 6},
        {"kind": "omitted_call", "call": "HUB-1"},
        {"kind": "blank_sailing", "call": "SHA-5"},
        {"kind": "smaller_vessel", "call": "SHA-3", "teu": 60},
    ]

    dashboard.press("Cancel the scenario")
    dashboard.confirm("Cancel the job")
    expect(page.get_by_text("It has no result")).to_be_visible()
    dashboard.press("Try it again")
    expect(page.get_by_role("progressbar")).to_be_visible()
    result = run_next(api)
    assert result["gain"] < 0, result
    expect(page.locator(".verdict")).to_contain_text(f"It would earn {money(-result['gain'])} less")
    (contract,) = result["contracts"]
    expect(dashboard.rows("Contracts tried").get_by_role("cell")).to_contain_text(
        ["10", money(contract["break_even_rate"]), money(contract["expected_gain"])]
    )


def test_read_compare_and_apply_beside_another_user(dashboard):
    api = dashboard.api
    smaller = {"vessels": {"upsert": [{"vessel": "ALBA", "teu": 60}]}}
    other = api.planner.post("/v1/scenarios", json={"name": "Smaller ship", "changes": smaller})
    result_of(api, other)
    omitted = {
        "name": "Skip Shanghai",
        "changes": smaller,
        "disruptions": [{"kind": "omitted_call", "call": "SHA-3"}],
    }
    result = result_of(api, api.planner.post("/v1/scenarios", json=omitted))
    page = dashboard.open("Scenarios")
    page.get_by_role("button", name="Skip Shanghai").click()
    expect(page.locator(".verdict")).to_contain_text(f"It would earn {money(-result['gain'])} less")
    expect(page.locator(".verdict")).to_contain_text(f"{money(-result['steady_week_gain'])} less")
    expect(page.get_by_role("group", name="By part")).to_contain_text(
        f"Freight{money(result['parts']['freight'])}"
    )
    for label, rows, write in (
        ("Floor of one container", "floors", money),
        ("Laden share of the slots", "fills", percent),
    ):
        texts = [
            "\N{EN DASH}" if result[rows][0][side] is None else write(result[rows][0][side])
            for side in ("before", "after")
        ]
        expect(dashboard.rows(label).first.get_by_role("cell")).to_contain_text(texts)
    page.get_by_label("Compare with").select_option(label="Smaller ship")
    gap = api.viewer.get(f"/v1/scenarios/{newest(api)['id']}/comparison?against={other.json()['id']}").json()[
        "gain"
    ]
    expect(dashboard.card("Against another")).to_contain_text(f"{money(-gap)} less than Smaller ship")

    dashboard.press("Apply…")
    dialog = page.get_by_role("dialog")
    expect(dashboard.rows("Rows that change")).to_contain_text("100 TEU → 60 TEU")
    expect(dialog).to_contain_text("No booking or order is affected")
    booking = api.book(2, ready=at(21), reference="PO-9")
    dashboard.press("Apply", dialog)
    expect(dashboard.rows("Would lose a call")).to_contain_text("PO-9")
    expect(dialog).to_have_count(1)
    dashboard.was_refused("409")
    assert api.viewer.get(f"/v1/bookings/{booking['id']}").json()["status"] == "confirmed"
    dialog.get_by_label("Disrupt 1 booking").check()
    dashboard.confirm("Apply")
    expect(page.get_by_text("Applied by planner at 4 Jan 00:00")).to_be_visible()
    page.reload()
    expect(page.get_by_text("Applied by planner at 4 Jan 00:00")).to_be_visible()
    expect(page.get_by_role("button", name="again")).to_have_count(0)
    twice = api.planner.post(f"/v1/scenarios/{newest(api)['id']}/apply").json()
    assert (twice["code"], twice["detail"]) == (
        "tables_changed",
        "planner has applied this scenario already.",
    )
    assert api.viewer.get(f"/v1/bookings/{booking['id']}").json()["status"] == "disrupted"

    page.get_by_role("button", name="Smaller ship").click()
    expect(dashboard.card("Smaller ship")).to_contain_text("Changed since it was tried: vessels, schedule")
    expect(page.get_by_role("button", name="Apply…")).to_have_count(0)
    dashboard.press("Change and try again")
    expect(dashboard.card("New scenario")).to_contain_text("Vessels: set ALBA")


def test_a_move_in_volume_is_offered_only_while_the_demand_table_has_rows(dashboard):
    volume = dashboard.open("Scenarios").get_by_role("button", name="Move in volume")
    expect(volume).to_be_visible()
    put(dashboard.api, "demand")
    dashboard.poll()
    expect(volume).to_have_count(0)
