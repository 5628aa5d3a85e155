"""Making, reading, adopting and deleting policies."""

import pytest
from playwright.sync_api import expect

from engine.models import get_model, model_names
from tests.support.api import tables
from tests.support.empties import count, items, upsert
from tests.support.jobs import run_next
from tests.support.policies import adopt, put, work
from tests.support.screens import money, number

pytestmark = pytest.mark.slow
RESTOCK = "/v1/policies/restock/sha"


def ask_for(dashboard, model, name):
    dashboard.press("New policy")
    dialog = dashboard.page.get_by_role("dialog")
    dialog.get_by_label("Policy for").select_option(model)
    dialog.get_by_label("Name", exact=True).fill(name)
    if model == "leg":
        dialog.get_by_label("Sailing", exact=True).select_option(
            label="PACIFIC: always the next, 2 weeks ahead"
        )
    return dialog


def test_make_a_leg_policy_read_it_see_a_newer_version_fail_and_delete_it(dashboard):
    api, path = dashboard.api, "/v1/policies/leg/crossing"
    api.book(30, ready="2027-01-25")
    page = dashboard.open("Policies")
    dialog = ask_for(dashboard, "leg", "crossing")
    dialog.get_by_label("Sailing", exact=True).select_option(label="FEEDER: always the next, a week ahead")
    dashboard.press("Solve it")
    expect(dialog.get_by_role("alert")).to_have_text("No more cargo is forecast for these legs.")
    dashboard.was_refused("422")
    dialog.get_by_label("Sailing", exact=True).select_option(label="BORA to USLAX, 27 Jan 12:00")
    dashboard.confirm("Solve it")
    expect(page.get_by_text("Version 1 is waiting for a worker")).to_be_visible()
    run_next(api)
    card, advice = dashboard.card("One sailing: crossing"), api.viewer.get(f"{path}/advice").json()
    expect(card.get_by_role("link")).to_have_text("BORA V3, CNSHA → USLAX, leaves 27 Jan 12:00")
    expect(card).to_contain_text("Bookings made4 Jan to 27 Jan 2027")
    expect(dashboard.figure("Least margin to take")).to_have_text(
        f"{money(advice['action']['floor'] / 2)} a TEU"
    )
    (flex,) = [each for each in advice["flows"] if each["takes"] == "none"]
    expect(dashboard.rows("Main flows").first.get_by_role("cell")).to_have_text(
        [
            "CNSHA → USLAX",
            "42G1 flex",
            "27 Jan",
            money(flex["rate"]),
            money(flex["floor"]),
            "Refuse: below the floor",
        ]
    )
    summary = api.viewer.get(f"{path}/summary").json()
    expect(dashboard.figure("This policy's margin")).to_have_text(money(summary["trial"]["policy"]["mean"]))
    expect(dashboard.figure("Gain")).to_have_text("+" + money(summary["trial"]["gain"]["mean"]))
    expect(page.get_by_role("img", name="Floor as the ship fills")).to_contain_text("Per TEU, USD")
    expect(page.get_by_role("img", name="Space kept")).to_contain_text("11 Jan")

    dialog = ask_for(dashboard, "leg", "crossing")
    dashboard.press("Solve it")
    expect(dialog.get_by_role("alert")).to_contain_text("already named crossing")
    dashboard.was_refused("409")
    dashboard.press("Go back")

    dashboard.press("Solve again")
    expect(card).to_contain_text("Version 2 is waiting")
    api.load(demand=tables()["demand"][2:3])
    assert work(api)["code"] == "invalid_source"
    expect(card.locator(".notice.bad p")).to_have_text(
        ["No more cargo is forecast for these legs.", "Version 1, shown here, still answers."]
    )
    expect(dashboard.card("Stored policies")).to_contain_text("Failed")

    dashboard.press("Delete")
    api.load()
    put(api, path, source={"leg": "SHA-4"})
    assert work(api) is None
    dashboard.press("Delete the policy")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("solved again since you looked")
    dashboard.was_refused("412")
    dashboard.press("Go back")
    expect(card).to_contain_text("Version 3, solved")
    dashboard.press("Delete")
    dashboard.confirm("Delete the policy")
    expect(page.get_by_text("There are none yet")).to_be_visible()
    assert items(api.viewer, "/v1/policies") == []


@pytest.mark.database
def test_only_the_advice_on_show_is_adopted_and_only_once(dashboard):
    def shown():
        orders = api.viewer.get(f"{RESTOCK}/advice").json()["orders"]
        rows = page.get_by_role("dialog").locator("tbody tr")
        expect(rows).to_have_count(len(orders))
        for row, order in zip(rows.all(), orders, strict=True):
            cells = [order["kind"].title(), "CNSHA", "42G1", number(order["containers"]), "Ready 11 Jan"]
            expect(row.get_by_role("cell")).to_contain_text(
                [*cells, money(order["cost"]), money(order["plan_value"])]
            )
            assert order["cost"] == order["containers"] * {"lease": 900, "repair": 200}[order["kind"]]
        return sorted(order["containers"] for order in orders)

    def ordered():
        return sorted(order["containers"] for order in items(api.viewer, "/v1/supply-orders"))

    api = dashboard.api
    upsert(api.planner, "locations", {**tables()["locations"][0], "repair_cost": 200})
    count(api.planner, "CNSHA", 20, damaged=7)
    put(api, RESTOCK, source={"location": "CNSHA", "equipment": "42G1", "weeks": 2, "flows": "demand"})
    assert work(api) is None
    page = dashboard.open("Policies")
    expect(dashboard.figure("In stock and on order")).to_have_text("20 containers")
    dashboard.press("Adopt this advice")
    first = shown()
    count(api.planner, "CNSHA", 10, damaged=7)
    dashboard.press("Adopt")
    expect(page.get_by_text("The advice has changed, and nothing was done")).to_be_visible()
    dashboard.was_refused("409")
    second = shown()
    assert second != first and ordered() == []
    dashboard.confirm("Adopt")
    expect(page.get_by_text("Its orders were placed")).to_be_visible()
    assert ordered() == second and page.get_by_role("button", name="Adopt this advice").count() == 0

    count(api.planner, "CNSHA", 0)
    dashboard.poll()
    dashboard.press("Adopt this advice")
    third = shown()
    adopt(api, RESTOCK)
    dashboard.confirm("Adopt")
    expect(page.locator("#toast")).to_contain_text("nothing was ordered twice")
    assert ordered() == sorted(second + third)


def test_every_model_is_made_from_lists_and_says_what_it_covers(dashboard):
    api = dashboard.api
    dashboard.open("Policies")
    ticks = {"network": ["PACIFIC"], "tariff": ["PACIFIC"], "fleet": ["CNSHA", "USLAX"]}
    typed = {
        "listing": {"audience": "90", "audience_cap": "200"},
        "shuttle": {"periods": "2"},
        "fleet": {"periods": "3"},
    }
    for model in model_names():
        dialog = ask_for(dashboard, model, f"a-{model}")
        if model == "shuttle":
            dialog.get_by_label("Service").select_option("PACIFIC")
        for label in ticks.get(model, ()):
            dialog.get_by_label(label).check()
        for name, value in typed.get(model, {}).items():
            dialog.locator(f"[name={name}]").fill(value)
        dashboard.settle()
        dashboard.confirm("Solve it")
        assert work(api) is None
        dashboard.poll()
        expect(dashboard.card(f": a-{model}").locator(".policy-scope")).to_contain_text("42G1")
        expect(dashboard.card(f": a-{model}").locator(".policy-scope")).to_contain_text("2027")
        expect(dashboard.card("What to do now").locator(".notice:not(.bad) strong")).to_be_visible()
        dashboard.settle()
        summary = api.viewer.get(f"/v1/policies/{model}/a-{model}/summary").json()
        charts, weekly = summary["charts"], [money(summary["weekly_margin"])] if model == "flow" else []
        expect(dashboard.figure("Margin in a steady week")).to_have_text(weekly)
        expect(dashboard.card("How it decides").get_by_role("heading", level=3)).to_have_text(
            [c["title"] for c in charts]
        )
        priced = sum(chart["y"].get("unit") == "money" for chart in charts)
        expect(dashboard.card("How it decides").get_by_text(", USD")).to_have_count(priced)
        if prices := api.viewer.get(f"/v1/policies/{model}/a-{model}/advice").json()["prices"]:
            for price in prices:
                rates = money(price["current_rate"], 2) + money(price["rate"], 2)
                expect(dashboard.rows("List prices").filter(has_text=rates)).to_have_count(1)


def test_grids_and_dots_answer_a_finger_and_a_viewer_changes_nothing(dashboard, browser):
    api, charts = dashboard.api, {}
    for model in ("restock", "tariff"):
        put(api, f"/v1/policies/{model}/a-{model}", problem=get_model(model).example)
        assert work(api) is None
        charts[model] = api.viewer.get(f"/v1/policies/{model}/a-{model}").json()["result"]["charts"][0]
    with browser.new_context(has_touch=True, viewport={"width": 768, "height": 1024}) as tablet:
        page = tablet.new_page()
        page.goto(f"{dashboard.address}/#key={api.keys['viewer']}")
        expect(page.get_by_role("navigation", name="Sections")).to_be_visible()
        page.goto(f"{dashboard.address}/#/policies")
        grid, values = page.get_by_role("img", name="Repair"), charts["restock"]["grid"]["values"]
        grid.tap(position={"x": 47, "y": 23})
        expect(page.locator("#tip:visible strong")).to_have_text(f"Boxes: {values[-1][0]:g}")
        grid.press("ArrowDown")
        expect(page.locator("#tip:visible strong")).to_have_text(f"Boxes: {values[-2][0]:g}")
        page.get_by_role("button", name="a-tariff").tap()
        page.locator(".track:not(.scale)").first.tap()
        expect(page.locator("#tip:visible")).to_contain_text(
            f"Floor: {money(charts['tariff']['lines'][1]['values'][0])}"
        )
        expect(page.get_by_role("main").get_by_role("button")).to_have_count(2)
