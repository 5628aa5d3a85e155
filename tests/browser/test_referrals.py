import pytest
from playwright.sync_api import expect

from tests.support.accounts import amend, book, line, set_limits
from tests.support.ledgers import booking, post
from tests.support.screens import money

pytestmark = pytest.mark.slow


def refer(api, customer, containers=2, rate=1700):
    made = book(api.agent, containers, rate, refer=True, customer=customer)
    assert made["status"] == "referred"
    return made


def test_a_planner_approves_overrides_and_declines(dashboard):
    api = dashboard.api
    set_limits(api)
    amended = book(api.agent, 1, 2000, customer="Dan")
    fair, poor, large = refer(api, "Ann"), refer(api, "Bob", rate=1), refer(api, "Cy", 20, 2000)
    assert amend(api.agent, amended, cargo=[line(1, rate=1600)], refer=True).status_code == 202
    page = dashboard.open("Referrals")
    rows = dashboard.rows("Waiting")
    expect(rows.filter(has_text="Ann")).to_contain_text("15.0% under the list price, where 10.0% is allowed")
    expect(rows.filter(has_text="Cy")).to_contain_text("42.0% of a leg, where 30.0% is allowed")

    dashboard.press("Ann")
    referral = api.planner.get(f"/v1/referrals/{fair['referral']}").json()
    expect(dashboard.figure("Freight")).to_have_text(money(referral["freight"], 2))
    expect(dashboard.figure("Floor when referred")).to_have_text(money(referral["economics"]["floor"], 2))
    expect(dashboard.figure("Floor today")).to_have_text(money(api.decide(2)["economics"]["floor"], 2))
    expect(dashboard.figure("Time left")).to_have_text("9 days")
    expect(dashboard.rows("Rates asked")).to_contain_text("$1,700.00$2,000.0015.0%")
    dashboard.press("Approve")
    page.get_by_label("Note to the agent").fill("This once")
    dashboard.confirm("Approve it")
    expect(page.locator(".verdict")).to_contain_text("Note: This once")

    dashboard.press("Bob")
    dashboard.press("Override and approve")
    page.get_by_label("Reason for the override").fill("Trial")
    dashboard.confirm("Approve it")
    dashboard.press("Dan")
    expect(dashboard.rows("The change").last).to_contain_text("$2,000.00$1,600.00")
    dashboard.press("Approve")
    dashboard.confirm("Approve it")
    dashboard.press("Cy")
    expect(dashboard.card("Request for Cy")).to_be_visible()
    dashboard.press("Decline")
    dashboard.confirm("Decline it")
    expect(dashboard.rows("Closed")).to_have_count(4)
    expect(rows).to_have_count(0)
    now = [booking(api, made) for made in (fair, poor, large, amended)]
    assert [each["status"] for each in now] == ["confirmed", "confirmed", "rejected", "confirmed"]
    assert (now[1]["override"], now[3]["freight"]) == ({"reason": "Trial"}, 1600)


def test_the_room_goes_before_the_planner_approves(dashboard):
    api = dashboard.api
    set_limits(api)
    made = refer(api, "Ann")
    page = dashboard.open("Referrals")
    dashboard.press("Ann")
    dashboard.press("Approve")
    api.book(50, mode="record")
    dashboard.press("Approve it")
    expect(page.get_by_role("alert")).to_contain_text("Go back")
    dashboard.was_refused("409")
    dashboard.confirm("Go back")
    expect(dashboard.card("Request for Ann")).to_contain_text("It cannot be approved now")
    expect(page.get_by_role("button", name="Approve")).to_have_count(0)
    assert booking(api, made)["status"] == "referred"


def test_an_agent_follows_one_referral_and_withdraws_another(dashboard):
    api = dashboard.api
    set_limits(api)
    followed, spare = refer(api, "Ann"), refer(api, "Bob")
    book(api.rival, 2, 1700, refer=True, customer="Rival")
    page = dashboard.open("Referrals", "agent")
    expect(dashboard.rows("Waiting")).to_have_count(2)
    dashboard.press("Ann")
    expect(dashboard.card("Request for Ann").get_by_role("button")).to_have_text(["Close", "Withdraw"])
    assert "floor" not in page.locator("main").inner_text().lower()
    post(api.planner, f"/v1/referrals/{followed['referral']}/decline", {"note": "Too cheap"})
    dashboard.poll()
    expect(page.locator(".verdict")).to_contain_text("Note: Too cheap")
    dashboard.press("Bob")
    dashboard.press("Withdraw")
    dashboard.confirm("Withdraw it")
    expect(page.locator(".verdict strong")).to_have_text("Withdrawn")
    assert booking(api, spare)["status"] == "rejected"
