"""Making, comparing and switching plans; the forecast and the jobs."""

import pytest
from playwright.sync_api import expect

from app.planning.plans.service import make_and_activate, make_draft
from tests.support.api import at, schedule, tables
from tests.support.jobs import run_next
from tests.support.quoting import put
from tests.support.screens import compact_money, money, number, percent

pytestmark = pytest.mark.slow


def serving(api):
    return api.viewer.get("/v1/plans/current").json()


def test_cancel_a_job_make_a_plan_compare_it_and_roll_back(dashboard):
    api = dashboard.api
    first = serving(api)
    api.load(demand=[tables()["demand"][0] | {"containers": 100}, tables()["demand"][2]])
    page = dashboard.open("Plans")
    head = dashboard.card("The plan that serves")
    expect(head).to_contain_text("The demand table has changed")
    dashboard.press("Make a new plan")
    expect(head).to_contain_text("Waiting for a worker")
    dashboard.press("Cancel the plan", dashboard.card("Jobs"))
    dashboard.confirm("Cancel the job")
    expect(dashboard.rows("Jobs")).to_contain_text("Cancelled")

    dashboard.press("Make a new plan")
    expect(page.get_by_role("progressbar")).to_be_visible()
    run_next(api)
    expect(dashboard.rows("Plans")).to_have_count(2)
    expect(page.get_by_role("progressbar")).to_have_count(0)
    second = serving(api)
    expect(dashboard.figure("Expected margin")).to_have_text(
        compact_money(second["summary"]["expected_margin"])
    )
    expect(dashboard.figure("Load factor")).to_have_text(percent(second["summary"]["load_factor"]))
    expect(dashboard.figure("Horizon")).to_have_text("8 weeks")
    margins = [money(plan["summary"]["expected_margin"]) for plan in (first, second)]
    expect(dashboard.rows("Plan totals").first.get_by_role("cell")).to_contain_text(margins)
    points = 100 * abs(second["summary"]["load_factor"] - first["summary"]["load_factor"])
    expect(dashboard.rows("Plan totals").filter(has_text="Load factor")).to_contain_text(
        f"{points:.1f} points"
    )
    changes = api.viewer.get(f"/v1/plans/{second['id']}/changes?since={first['id']}").json()
    for what, (row, *_) in (("TEU", changes["legs"]), ("box", changes["boxes"])):
        cells = dashboard.rows(f"Largest changes in the value of a {what}").first.get_by_role("cell")
        expect(cells).to_contain_text([money(row["before"]), money(row["after"])])

    page.get_by_role("button", name="Roll back").click()
    expect(page.get_by_role("dialog")).to_contain_text("The demand table has changed")
    dashboard.confirm("Roll back anyway")
    expect(head).to_contain_text(first["id"][-4:])
    assert serving(api)["id"] == first["id"]


@pytest.mark.database
def test_a_rollback_asks_again_after_another_users_switch_or_a_new_network(dashboard):
    api = dashboard.api
    first, second, draft = serving(api), make_and_activate(api.context), make_draft(api.context)
    page = dashboard.open("Plans")
    dialog = page.get_by_role("dialog")
    page.get_by_role("button", name=first["id"][-4:]).click()
    expect(dialog).to_contain_text(second["id"][-4:])
    api.planner.post(f"/v1/plans/{draft['id']}/activate").raise_for_status()
    dashboard.press("Roll back", dialog)
    expect(dialog.filter(has_text="Meanwhile")).to_contain_text(draft["id"][-4:])
    expect(dialog).to_have_count(1)
    api.load(schedule=[row | {"call": f"NEW-{row['call']}"} for row in schedule()])
    dashboard.press("Roll back", dialog)
    expect(dialog.filter(has_text="another network")).to_be_visible()
    expect(dialog).to_have_count(1)
    assert serving(api)["id"] == draft["id"]
    dashboard.confirm("Roll back anyway")
    assert serving(api)["id"] == first["id"]


def test_the_serving_plan_leads_the_list_however_old_and_a_viewer_can_only_look(dashboard):
    first = serving(dashboard.api)
    drafts = [make_draft(dashboard.api.context) for _ in range(6)]
    page = dashboard.open("Plans", role="viewer")
    expect(dashboard.rows("Plans").first).to_contain_text(f"{first['id'][-4:]}")
    expect(dashboard.rows("Plans").first).to_contain_text("Serving")
    assert (
        page.get_by_role("button", name="Make a").count()
        == page.get_by_role("button", name="Put live").count()
        == 0
    )
    page.goto(f"{dashboard.address}/#/plans?plan={drafts[0]['id']}")
    expect(page.get_by_label("After", exact=True)).to_have_value(drafts[0]["id"])
    expect(page.get_by_label("Before", exact=True)).to_have_value(first["id"])


def test_fit_the_forecast(dashboard):
    api, page = dashboard.api, dashboard.open("Plans")
    card = dashboard.card("Forecast")
    expect(card).to_contain_text("None is in force")
    expect(card.get_by_role("button")).to_have_count(0)  # with no requests, a fit must fail
    asked = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1", "class": "standard"}
    asked |= {"containers": 4, "rate": 2000, "outcome": "shipped"}
    days = range(-150, -10)
    put(
        api, "history", *(asked | {"requested": at(d), "ready": at(d + 9), "customer": f"C{d}"} for d in days)
    )
    dashboard.poll()
    dashboard.press("Fit it again")
    expect(page.get_by_role("progressbar")).to_be_visible()
    run_next(api)
    forecast = api.viewer.get("/v1/forecasts/current").json()
    expect(dashboard.figure("Requests used")).to_have_text(number(forecast["requests"]))
    expect(dashboard.figure("Weekly error")).to_have_text(percent(forecast["backtest"]["error"]))
    expect(dashboard.figure("Trend a year")).to_contain_text(percent(forecast["trend_per_year"]))
    (standard,) = (row for row in forecast["classes"] if row["class"] == "standard")
    expect(dashboard.rows("Classes").filter(has_text="standard")).to_contain_text(
        f"{standard['lead_days']:.3g} days"
    )
