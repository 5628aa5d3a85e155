"""Sailings, empties, policies, workbooks and plans."""


import pytest
from playwright.sync_api import expect

from app.core.jobs import queue
from app.core.jobs.kinds import KINDS
from app.planning.plans.service import make_and_activate
from tests.support.jobs import result_of, run_next


@pytest.mark.slow
def test_recompute_compare_and_roll_back(dashboard):
    api = dashboard.api
    first = api.viewer.get("/v1/plans/current").json()
    api.book(50, ready="2027-02-01")
    page = dashboard.open("Data and plans")
    dashboard.press("Make a new plan")
    expect(page.get_by_text("Waiting for a worker")).to_be_visible()
    queue.claim(api.context.database, api.context.settings, list(KINDS))
    expect(page.get_by_text("Starting", exact=True)).to_be_visible()
    second = make_and_activate(api.context)
    page.reload()
    margins = [f"${plan['summary']['expected_margin']:,.0f}" for plan in (first, second)]
    assert margins[0] != margins[1]
    expect(dashboard.rows("Plan totals").first.get_by_role("cell")).to_contain_text(margins)
    page.get_by_role("button", name="Roll back to").click()
    dashboard.confirm("Roll back")
    expect(dashboard.rows("Plans").last).to_contain_text("Serving")
    assert api.viewer.get("/v1/plans/current").json()["id"] == first["id"]


@pytest.mark.slow
def test_a_finished_plan_appears_by_itself(dashboard):
    page = dashboard.open("Data and plans")
    dashboard.press("Make a new plan")
    expect(page.get_by_role("progressbar")).to_be_visible()
    run_next(dashboard.api)
    expect(dashboard.rows("Plans")).to_have_count(2)
    expect(page.get_by_role("progressbar")).to_have_count(0)


@pytest.mark.slow
def test_the_heat_map_works_by_arrow_keys_and_explains_a_closed_class(dashboard):
    dashboard.api.book(45)
    page = dashboard.open("Sailings")
    page.locator(".heat button[value=SHA-2]").focus()
    page.keyboard.press("ArrowLeft")
    expect(page.locator(".heat button:focus")).to_have_text("90")
    page.keyboard.press("Enter")
    leg = dashboard.card("CNSHA → USLAX")
    expect(leg).to_contain_text("90 of 100")
    assert page.locator(".heat button[tabindex='0']").count() == 1
    leg.get_by_role("img", name="TEU booked by day").press("ArrowRight")
    expect(page.locator("#tip")).to_contain_text("Booked90")
    leg.get_by_role("link", name="Below floor").first.click()
    expect(page.locator(".verdict")).to_contain_text("below the floor")


@pytest.mark.slow
def test_policies_are_drawn_as_lines_grids_and_dots(dashboard):
    api, charts = dashboard.api, {}
    for model in ("leg", "restock", "tariff"):
        problem = api.planner.get(f"/v1/models/{model}").json()["example"]
        result_of(api, api.planner.put(f"/v1/policies/{model}/a-{model}", json={"problem": problem}))
        charts[model] = api.viewer.get(f"/v1/policies/{model}/a-{model}").json()["result"]["charts"]
    page = dashboard.open("Policies")
    expect(page.locator("path.series")).to_have_count(sum(len(chart["lines"]) for chart in charts["leg"]))
    page.get_by_role("button", name="a-restock").click()
    grid = next(chart for chart in charts["restock"] if chart["kind"] == "grid")
    page.get_by_role("img", name=grid["title"]).press("ArrowUp")
    expect(page.locator("#tip strong")).to_have_text(
        f"{grid['grid']['label']}: {grid['grid']['values'][1][0]:g}"
    )
    page.get_by_role("button", name="a-tariff").click()
    expect(page.locator(".rows .name")).to_contain_text(charts["tariff"][0]["x"]["values"])


@pytest.mark.slow
def test_start_a_replay_and_see_its_intervals(dashboard):
    api, page = dashboard.api, dashboard.open("Policies")
    page.get_by_label("Weeks").fill("1")
    page.get_by_label("Runs").fill("2")
    dashboard.press("Start a replay")
    expect(page.get_by_role("progressbar")).to_be_visible()
    (job,) = api.viewer.get("/v1/replays").json()["items"]
    assert (job["parameters"]["weeks"], job["parameters"]["seeds"]) == (1, 2)
    result = run_next(api)
    expect(dashboard.rows("Replay results")).to_have_count(len(result["policies"]))
    expect(page.locator(".whisker")).to_have_count(len(result["policies"]) + len(result["differences"]))
