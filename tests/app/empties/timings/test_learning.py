"""SHA-1 leaves on day 9.5 and lands on day 15; its boxes are empty again on day 22."""

import pytest

from app.planning.forecasts.service import refit
from app.planning.plans.service import make_and_activate
from tests.support.api import at
from tests.support.empties import by_day, count, items, post
from tests.support.ledgers import actual, findings, set_day

pytestmark = pytest.mark.database


def learnt(api):
    refit(api.context, lambda stage, share: None)
    return {row["location"]: row for row in items(api.viewer, "/v1/stock/timings")}


def delay(api, call, hours):
    post(api.planner, "/v1/disruptions", {"kind": "delay", "call": call, "through": call, "hours": hours})


def test_a_carrier_that_keeps_to_its_tables_learns_nothing(api, monkeypatch):
    made = api.book(10)
    set_day(monkeypatch, 12)
    actual(api, made, "departure")  # entered late, with no time of its own
    set_day(monkeypatch, 23)
    count(api.planner, "USLAX", 1010)
    assert learnt(api) == {}
    assert items(api.viewer, "/v1/events", kind="timings") == []


def test_a_delay_counts_among_the_calls_made_unless_it_was_known_weeks_ahead(api, monkeypatch):
    delay(api, "SHA-1", 12)
    delay(api, "SHA-1", 12)
    delay(api, "SHA-4", 24)
    assert learnt(api) == {}
    set_day(monkeypatch, 34)
    (row,) = learnt(api).values()
    assert row["arrivals"] >= 5
    assert (row["location"], row["late_days"]) == ("CNSHA", round(1 / (row["arrivals"] + 4), 2))
    assert findings(api) == []


def test_cargo_that_left_late_shows_a_late_ship(api, monkeypatch):
    made = api.book(1)
    set_day(monkeypatch, 13)
    actual(api, made, "departure", at=at(12.5))
    row = learnt(api)["CNSHA"]
    assert row["late_days"] == round(3 / (row["arrivals"] + 4), 2)


def test_slow_returns_reach_the_projection_with_the_next_plan(api, monkeypatch):
    """Four bookings come back 6 days late, which the prior halves."""
    made = [api.book(1) for _ in range(4)]
    set_day(monkeypatch, 29)
    for booking in made:
        actual(api, booking, "delivery", empty_at=at(28))
    make_and_activate(api.context)
    (row,) = items(api.viewer, "/v1/stock/timings")
    assert (row["location"], row["slow_days"], row["returns"]) == ("USLAX", 3, 4)

    def booked_boxes(figure):
        return by_day(api.viewer, "USLAX", figure, days=40)

    before = {figure: booked_boxes(figure) for figure in ("committed", "unaided")}
    api.book(10, ready="2027-02-08")
    committed, expected = (
        [round(now - was) for now, was in zip(booked_boxes(figure), days, strict=True)].index(10)
        for figure, days in before.items()
    )
    assert expected == committed + 3


def test_counts_that_lag_the_ledger_show_slow_boxes(api, monkeypatch):
    """The boxes are not back 2 and 4 days after they were due, and are back after 5."""
    api.book(30)
    for day, empty in ((24, 1000), (26, 1000), (27, 1030)):
        set_day(monkeypatch, day)
        count(api.planner, "USLAX", empty, counted_at=at(day))
    row = learnt(api)["USLAX"]
    assert (row["counts"], row["slow_days"]) == (3, round(4.25 * 3 / 7, 2))
