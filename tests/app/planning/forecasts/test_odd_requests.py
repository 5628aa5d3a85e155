"""Falling rates, long leads, strays and exclusions, through the routes."""

from pathlib import Path

import pytest
from pytest import approx

from app.core.snapshot.tables import from_path, read_own_tables
from app.edge.backup.archive import back_up, restore
from app.operations.tables.service import load_path
from app.planning.plans.service import make_and_activate
from engine.carrier.tables import Exclusion
from tests.support.api import at
from tests.support.carriers import NOW
from tests.support.forecasts import fit
from tests.support.quoting import PRODUCT, offer_rates, product, put

FAULTS = Path(__file__).parent / "faults"


def weeks(api):
    return api.viewer.get("/v1/forecasts/current/demand").json()["items"]


def history(count, days=70):
    common = {**PRODUCT, "containers": 2, "outcome": "accepted", "rate": 1300}
    asked = [days * (n / count - 1) for n in range(count)]
    return [{**common, "requested": at(day), "ready": at(day + 10)} for day in asked]


def load_alone(api, name):
    api.load(demand=[])
    load_path(api.context.ledger, FAULTS / name, confirm=True)
    make_and_activate(api.context)


def test_the_list_price_keeps_up_with_falling_rates(unplanned_api):
    """Rates fell from 4,000 by 200 a week, and every booking of the last week paid 1,000."""
    load_alone(unplanned_api, "rate-lag")
    listed = unplanned_api.decide(rate=None, origin="XXALD", destination="XXBRY")
    assert listed["freight"] == approx(1000, rel=0.15)


def test_an_order_placed_half_a_year_ahead_is_in_hand(unplanned_api):
    """One container a day is 7 a week, and the order is for 40. It does not raise the weeks after it."""
    load_alone(unplanned_api, "long-lead")
    first, *later = weeks(unplanned_api)
    assert (first["week"], first["requested"]) == ("2027-01-04", 47)
    assert [week["containers"] for week in later[:8]] == approx([7] * 8, rel=0.1)


@pytest.mark.parametrize("past", [35, 300])
def test_4000_boxes_refused_at_a_rate_of_4_move_nothing(api, past):
    def seen():
        make_and_activate(api.context)
        listed, forecast = api.decide(rate=None), api.viewer.get("/v1/forecasts/current").json()
        return listed["freight"], listed["economics"], forecast["classes"], weeks(api), product(api)

    api.load(demand=[], history=history(past))
    seen()  # each fit takes the market's noise a step further, until it settles
    before = seen()
    assert api.book(4000, rate=4)["status"] == "rejected"
    assert product(api)["market_rate"] == before[0] == 1300
    assert seen() == before
    assert api.viewer.get("/v1/forecasts/current").json()["strays"] == 1


def test_a_stray_that_is_the_only_request_moves_nothing(api):
    assert api.book(4000, rate=4)["status"] == "rejected"
    assert product(api)["market_rate"] == 2000
    make_and_activate(api.context)
    assert product(api)["market_rate"] == 2000


def test_an_excluded_customer_moves_the_market_neither_at_once_nor_in_a_fit(api):
    put(api, "exclusions", *({"exclusion": f"trial {n}", "customer": f"Trial {n}"} for n in range(8)))
    offer_rates(api, 2400, 8, "Trial")
    assert product(api)["market_rate"] == 2000
    make_and_activate(api.context)
    assert product(api)["market_rate"] == 2000
    put(api, "exclusions")
    make_and_activate(api.context)
    assert product(api)["market_rate"] == approx(2400, rel=0.02)


def test_the_next_fit_takes_back_what_excluded_requests_taught(api):
    offer_rates(api, 2400, 8)
    make_and_activate(api.context)
    assert product(api)["market_rate"] > 2300
    put(api, "exclusions", {"exclusion": "training day", "requested_from": "2027-01-04"})
    make_and_activate(api.context)
    assert product(api)["market_rate"] == 2000


def test_a_booking_is_left_out_by_its_id(api):
    api.load(demand=[], history=history(100))
    booked = api.book(3, rate=5000)
    fit(api)
    counted = weeks(api)[0]["requested"]
    put(api, "exclusions", {"exclusion": "one-off", "reference": booked["id"]})
    fit(api)
    assert weeks(api)[0]["requested"] == counted - 3


@pytest.mark.parametrize(
    ("row", "column", "code"),
    [
        ({}, "exclusion", "required"),
        ({"ready_from": "2026-12-08", "ready_to": "2026-12-01"}, "ready_to", "out_of_order"),
        ({"origin": "XXXXX"}, "origin", "unknown_location"),
    ],
)
def test_a_bad_exclusion_names_its_cell(shared_api, row, column, code):
    refusal = shared_api.planner.put("/v1/tables/exclusions", json=[{"exclusion": "strike", **row}]).json()
    assert [(fault["column"], fault["code"]) for fault in refusal["errors"]] == [(column, code)]


def test_exclusions_come_back_from_an_export_and_a_backup(api, tmp_path):
    """A last day counts whole, and days are those of the origin: Shanghai is 8 hours ahead."""
    period = {"origin": "CNSHA", "ready_from": "2027-01-04", "ready_to": "2027-01-04"}
    put(api, "exclusions", {"exclusion": "=strike", **period})
    expected = (Exclusion("=strike", "CNSHA", ready_from=NOW - 8 * 3600, ready_to=NOW + 16 * 3600),)
    (tmp_path / "book.xlsx").write_bytes(api.planner.get("/v1/export?format=xlsx").raise_for_status().content)
    assert from_path(tmp_path / "book.xlsx", NOW).exclusions == expected
    back_up(api.context.database, tmp_path / "backup.zip", NOW)
    put(api, "exclusions")
    restore(api.context.database, tmp_path / "backup.zip", replace=True)
    with api.context.database.read() as connection:
        assert read_own_tables(connection).exclusions == expected
