"""Sailings, empties, policies, workbooks and plans."""


import pytest
from playwright.sync_api import expect

from app.core.jobs import queue
from app.core.jobs.kinds import KINDS
from app.planning.plans.service import make_and_activate
from tests.support.jobs import run_next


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
