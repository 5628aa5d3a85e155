"""Results by each grouping, overrides, and the pilot's report."""

from typing import get_args

import pytest
from playwright.sync_api import expect

from app.planning.results.schemas import By
from tests.support.api import at
from tests.support.jobs import run_next
from tests.support.results import results
from tests.support.screens import money, percent

pytestmark = pytest.mark.slow


def test_each_grouping_and_period_shows_the_apis_figures(dashboard):
    api = dashboard.api
    api.book(3, customer="=Nordic", account="acme")
    api.book(2, rate=10, override={"reason": "Old friend"})
    page = dashboard.open("Results")
    api.book(4, ready="2027-01-25", origin="USLAX", destination="CNSHA")
    dashboard.poll()
    total = results(api)["total"]
    for label in ("Freight", "Margin", "Net margin"):
        expect(dashboard.figure(label)).to_have_text(money(total[label.lower().replace(" ", "_")]))
    expect(dashboard.figure("Load factor")).to_have_text(percent(total["load_factor"]))
    expect(page.locator(".totals")).to_contain_text("Ships still booking count too")
    (override,) = results(api, "/overrides")["items"]
    expect(dashboard.rows("Overrides").locator("td")).to_contain_text(["Old friend", money(override["cost"])])

    for by in get_args(By):
        page.get_by_label("Group by").select_option(by)
        expect(dashboard.card(f"Each {by}")).to_be_visible()
        items = results(api, by=by)["items"]
        expect(dashboard.rows("Results")).to_have_count(len(items))
        top = items[-1] if by == "week" else max(items, key=lambda item: item["net_margin"])
        cells = [money(top[name]) for name in ("freight", "handling", "margin", "net_margin")]
        expect(dashboard.rows("Results").first.locator("td")).to_contain_text(cells)
    dashboard.press("acme")
    expect(dashboard.card("From freight to margin")).to_contain_text("+$60,000")

    page.get_by_label("And before").fill("2027-01-18")
    dashboard.press("Show the period")
    expect(dashboard.figure("Freight")).to_have_text("$60,020")
    with page.expect_download() as saved:
        dashboard.press("Download CSV")
    asked = {"by": "account", "from": "2026-10-05", "to": "2027-01-18", "format": "csv"}
    assert saved.value.path().read_bytes() == api.viewer.get("/v1/results", params=asked).content


def test_a_week_is_set_against_its_plan_only_once_it_is_over(dashboard):
    api = dashboard.api
    api.book(3)
    (week,) = [item["week"] for item in results(api, by="week")["items"] if item["freight"]]
    assert week == at(7)[:10]
    api.planner.put("/v1/clock", json={"now": at(13)}).raise_for_status()
    dashboard.open("Results")
    row = dashboard.rows("Results").filter(has_text="11 Jan 2027")
    expect(row).to_contain_text("Still booking")
    api.planner.put("/v1/clock", json={"now": at(14)}).raise_for_status()
    dashboard.poll()
    (item,) = [item for item in results(api, by="week")["items"] if item["week"] == week]
    expect(row).to_contain_text(money(item["margin"] - item["expected"]["margin"]))


def test_the_pilot_is_estimated_and_read_in_a_sentence(dashboard):
    api = dashboard.api
    api.book(4, rate=10, mode="record")
    api.book(5, refused=True, mode="record")
    page, pilot = dashboard.open("Results"), dashboard.card("Pilot")
    expect(dashboard.figure("Taken, but did not pay")).to_have_text("1 request")
    expect(dashboard.rows("Differences").first).to_contain_text("Refused, but would pay")
    dashboard.press("Estimate the gain")
    dashboard.press("Cancel the estimate")
    expect(pilot).to_contain_text("The estimate was cancelled")
    assert api.planner.put("/v1/clock", json={"now": at(8)}).is_success
    dashboard.press("Estimate the gain")
    expect(page.get_by_text("Waiting for a worker")).to_be_visible()
    found = run_next(api)
    expect(pilot).to_contain_text("The pilot shows a gain")
    assert found["gain_low"] == pytest.approx(found["gain"] - 0.02 * (4 * 250 - 40))
    expect(pilot).to_contain_text(
        f"to 11 Jan, following Headhaul would have earned {money(found['gain'])} more"
    )
    expect(pilot).to_contain_text(f"between {money(found['gain_low'])} and {money(found['gain'])}")
    expect(dashboard.rows("The two replays").last).to_contain_text(money(found["headhaul"]["margin"]))
