"""Proposing, comparing and publishing a tariff."""

import pytest
from playwright.sync_api import expect

from tests.support.api import at
from tests.support.jobs import result_of, run_next
from tests.support.quoting import PRODUCT, put
from tests.support.screens import money, signed

pytestmark = pytest.mark.slow


def test_the_proposal_that_is_shown_is_published_and_a_change_meanwhile_is_a_question(dashboard):
    page, api = dashboard.open("Tariffs"), dashboard.api
    dashboard.press("Propose")
    dashboard.press("Cancel the proposal")
    expect(dashboard.card("Propose a tariff")).to_contain_text("The proposal was cancelled")
    page.get_by_label("Largest change").fill("5")
    dashboard.press("Propose")
    expect(page.get_by_text("Waiting for a worker")).to_be_visible()
    address = f"/v1/tariffs/{run_next(api)['tariff']}"
    made = api.viewer.get(address).json()
    assert made["max_change"] == 0.05
    for label, text in {
        "Expected gain": signed(made["expected_gain"]),
        "Gain a week": signed(made["expected_gain_per_week"]),
        "Margin before": money(made["current_margin_per_week"]),
        "Margin after": money(made["margin_per_week"]),
        "Prices": "4",
    }.items():
        expect(dashboard.figure(label)).to_have_text(text)

    def change(line):
        return line["rate"] * line["carried"] - line["current_rate"] * line["current_carried"]

    for place, line in enumerate(sorted(made["rates"], key=lambda line: -abs(change(line)))):
        cells = [money(line["current_rate"], 2), money(line["rate"], 2), signed(change(line))]
        expect(dashboard.rows("Rates").nth(place).locator("td")).to_contain_text(cells)
    page.get_by_label("From", exact=True).fill("sgn")
    expect(dashboard.rows("Rates")).to_have_count(1)

    result_of(api, api.planner.post("/v1/tariffs", json={"weeks": 2}))
    dashboard.poll()
    expect(dashboard.rows("Proposals")).to_have_count(2)
    dashboard.press("Publish…")
    put(api, "tariff", {**PRODUCT, "valid_from": at(0), "rate": 1900})
    dashboard.press("Publish", page.get_by_role("dialog"))
    expect(page.get_by_role("alert")).to_contain_text("the tariff table has changed")
    dashboard.was_refused("412")
    expect(dashboard.card("Tariff for")).to_contain_text("This proposal is stale")
    assert api.decide(rate=None)["freight"] == 1900
    dashboard.confirm("Go ahead anyway")
    expect(dashboard.card("Tariff for")).to_contain_text("Published 4 Jan 00:00 by planner")
    assert api.decide(rate=None)["freight"] == next(
        line["rate"] for line in made["rates"] if PRODUCT.items() <= line.items()
    )

    dashboard.open("Tariffs", role="viewer")
    expect(dashboard.card("Tariff for")).to_contain_text("Not published")
    expect(page.get_by_role("button", name="Publish…").or_(dashboard.card("Propose a"))).to_have_count(0)
