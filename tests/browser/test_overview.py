"""The work list, and the figures beside it."""

import pytest
from playwright.sync_api import expect

from tests.support import accounts
from tests.support.api import at
from tests.support.jobs import fail_next
from tests.support.quoting import index, put
from tests.support.screens import compact_money, money, number, percent


def test_work_is_ranked_filtered_and_goes_when_another_user_settles_it(dashboard):
    api = dashboard.api
    api.book(3, reference="PO-1")
    api.book(5, rate=1)
    api.book(52, rate=3000, mode="record", ready=at(21))
    api.planner.post("/v1/disruptions", json={"kind": "omitted_call", "call": "SHA-1"}).raise_for_status()
    page, groups = dashboard.open("Overview"), api.viewer.get("/v1/work").json()["groups"]
    work = dashboard.card("Work to do")
    expect(work.get_by_role("heading", level=3)).to_have_text([f"{g['title']} {g['count']}" for g in groups])
    amounts = ["" if group["at_stake"] is None else money(group["at_stake"]) for group in groups]
    expect(work.locator(".work > header .stake")).to_have_text(amounts)
    expect(dashboard.card("Disrupted bookings").get_by_role("listitem")).to_contain_text("$60,000")

    summary = api.viewer.get("/v1/plans/current").json()["summary"]
    shown = {
        "Expected margin": compact_money(summary["expected_margin"]),
        "Acceptance": percent(55 / 60),
        "Planned load factor": percent(summary["load_factor"]),
        "Freight": compact_money(summary["expected_freight"]),
        "Margin in a steady week": compact_money(summary["steady_week_margin"]),
    }
    for label in ("Containers requested", "Containers accepted", "Empties moved", "Boxes leased"):
        shown[label] = number(summary[label.lower().replace(" ", "_")])
    for label, text in shown.items():
        expect(dashboard.figure(label)).to_have_text(text)

    trade = work.get_by_role("button", name="Trade")
    trade.click()
    expect(work.get_by_role("heading", level=3)).to_have_count(sum(g["team"] == "trade" for g in groups))
    assert page.url.endswith("overview?team=trade")
    api.planner.post(f"/v1/roll-plans/{api.planner.post('/v1/roll-plans').json()['id']}/apply")
    dashboard.poll()
    expect(dashboard.card("Disrupted bookings")).to_have_count(0)
    expect(dashboard.card("Overbooked legs")).to_have_count(0)
    expect(trade).to_be_focused()


@pytest.mark.slow
def test_each_item_opens_where_it_is_settled(dashboard):
    api = dashboard.api
    accounts.load(api, accounts=[{"account": "acme", "max_discount": 0.1}])
    accounts.book(api.agent, 3, rate=1500, refer=True, ready=at(28))
    api.book(2)
    api.book(52, mode="record", ready=at(21))
    api.book(60, mode="record", origin="VNSGN", ready=at(28))
    api.planner.post("/v1/disruptions", json={"kind": "omitted_call", "call": "SHA-1"})
    scenario = api.planner.post("/v1/scenarios", json={"name": "<b>Mine</b>"}).json()
    page = dashboard.open("Overview")
    fail_next(api, "Its process died.")  # which leaves no event
    dashboard.poll()
    expect(dashboard.card("Failed jobs")).to_contain_text("Scenario, <b>Mine</b>, 4 Jan")
    put(api, "market", *index((-14, 100), (0, 130)))
    dashboard.poll()
    (referral,) = api.viewer.get("/v1/referrals").json()["items"]
    for title, address in {
        "The market has moved": "plans",
        "The plan is out of date": "plans",
        "Referrals to answer": f"referrals?referral={referral['id']}",
        "Agent keys without limits": "data?table=accounts",
        "Disrupted bookings": "disruptions",
        "Prices left behind": "market?origin=CNSHA&destination=USLAX",
        "Box shortages": "empties?location=VNSGN&equipment=42G1",
        "Failed jobs": f"scenarios?scenario={scenario['id']}",
    }.items():
        expect(dashboard.card(title).get_by_role("link").first).to_have_attribute("href", f"#/{address}")
    expect(dashboard.card("Overbooked legs").locator("a[href='#/disruptions?leg=SHA-3']")).to_have_count(1)

    prices = dashboard.card("Prices left behind")
    expect(prices.get_by_role("listitem")).to_have_count(2)
    dashboard.press("Show 1 more", prices)
    expect(prices.get_by_role("listitem")).to_have_count(3)
    dashboard.card("Failed jobs").get_by_role("link").click()
    expect(page.get_by_role("alert")).to_contain_text("Its process died.")


@pytest.mark.slow
def test_without_a_plan_there_is_the_first_run_and_no_empty_figure(unplanned_dashboard):
    page = unplanned_dashboard.open("Overview")
    expect(unplanned_dashboard.card("Getting started")).to_be_visible()
    expect(unplanned_dashboard.card("Agent keys without limits")).to_be_visible()
    expect(page.locator("dl.figures")).to_have_count(0)
