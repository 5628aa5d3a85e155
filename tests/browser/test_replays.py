"""Starting, following, cancelling and reading replays."""

import pytest
from playwright.sync_api import expect
from sqlalchemy import update

from db.jobs import jobs
from tests.support.jobs import run_next
from tests.support.screens import money, number, percent

pytestmark = pytest.mark.slow


def start(dashboard):
    dashboard.press("New replay")
    dashboard.page.get_by_role("spinbutton", name="Weeks").fill("1")
    dashboard.page.get_by_role("spinbutton", name="Runs").fill("2")
    dashboard.confirm("Start the replay")
    expect(dashboard.page.get_by_role("progressbar")).to_be_visible()
    return dashboard.api.viewer.get("/v1/replays").json()["items"][0]


def test_start_cancel_and_reopen_replays(dashboard):
    api, page = dashboard.api, dashboard.open("Replays")
    first = start(dashboard)
    assert (first["parameters"]["weeks"], first["parameters"]["seeds"], first["verdict"]) == (1, 2, None)
    dashboard.press("Cancel")
    result = run_next(api)  # it finishes between the look and the click
    dashboard.confirm("Cancel the replay")
    expect(page.locator(".whisker")).to_have_count(len(result["policies"]) + len(result["differences"]))
    ours = result["policies"]["headhaul"]
    shares = (percent(ours[name], 1) for name in ("share_of_hindsight", "load_factor"))
    volumes = (number(ours[name]) for name in ("carried", "rolled", "empty_moves", "leases"))
    expect(dashboard.rows("Replay results").filter(has_text="Headhaul").get_by_role("cell")).to_have_text(
        ["Headhaul", money(ours["profit"]["mean"]), *shares, *volumes]
    )

    page.set_viewport_size({"width": 1024, "height": 768})
    assert page.locator(".replayed .scroll").evaluate("node => node.scrollWidth <= node.clientWidth")

    second = start(dashboard)
    dashboard.press("Cancel")
    dashboard.confirm("Cancel the replay")
    expect(page.get_by_text("planner cancelled it.")).to_be_visible()
    assert api.viewer.get(f"/v1/replays/{second['id']}").json()["error"]["code"] == "cancelled"
    page.locator(".choices button").last.click()
    expect(dashboard.rows("Replay results")).to_have_count(4)

    def rewrite(**runs):
        for name, profits in runs.items():
            result["policies"][name]["profit"] = {"mean": sum(profits) / 2, "half_width": 1, "runs": profits}
        with api.context.database.write() as connection:
            connection.execute(update(jobs).where(jobs.c.id == first["id"]).values(result=result))
        dashboard.poll()

    # Two gains that are 20 apart have an interval of 10 x 12.706 either side of their mean.
    rewrite(headhaul=[5990, 9010], lp=[5000, 8000], fcfs=[1000, 4000])
    expect(page.locator(".notice")).to_have_text(
        "“Headhaul” wins.It earns $1,000 more than “Fixed bid prices”, the next best, "
        "with a 95% interval of $873 to $1,127."
    )
    rewrite(lp=[5900, 8900])
    expect(page.locator(".notice strong")).to_have_text(
        "“Headhaul” and “Fixed bid prices” cannot be told apart."
    )
    expect(page.locator(".notice")).to_contain_text(f"$100, with a 95% interval of {money(-27)} to $227")
