"""Strays and exclusions leave the fit as it would be without them."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from engine.base.clock import DAY, WEEK
from engine.carrier.tables import CargoClass, Demand, Exclusion
from engine.forecast.fit import fit_all
from engine.forecast.requests import Request
from engine.forecast.result import TooLittleHistory
from tests.support.carriers import NOW, three_ports
from tests.support.histories import simulate

AB, BA, AC = ((*lane, "22G1", "standard") for lane in ("AB", "BA", "AC"))
TRUTH = three_ports(
    classes=(CargoClass("standard", lead_days=8, cancel_share=0.1, order_size=2),),
    demand=[Demand(*row, weight_t=14) for row in ((*AB, 200, 1300), (*BA, 100, 700), (*AC, 0.4, 900))],
)
PAST = simulate(TRUTH, NOW, 3, weeks=20, refused=0.2)
USUAL = Request(NOW - DAY, NOW + 9 * DAY, AB, 2, "accepted", 1300)
NEW_LANE = ("C", "B", "22G1", "standard")


def fitted(requests, *exclusions):
    return fit_all(requests, replace(TRUTH, demand=(), exclusions=exclusions), NOW, backtested=False)


def fit(requests, *exclusions):
    return fitted(requests, *exclusions).forecast


def figures(forecast):
    """Each product's pace over eight weeks, its rate and its weight."""
    return {
        (each.product, name): figure
        for each in forecast.products
        for name, figure in (
            ("pace", np.mean(each.containers[:8])),
            ("rate", each.rate),
            ("t", each.weight_t),
        )
    }


@pytest.fixture(scope="module")
def clean():
    return fit(PAST)


@pytest.mark.parametrize("seed", range(8))
def test_one_huge_request_moves_nothing(clean, seed):
    random = np.random.default_rng(seed)
    asked = NOW - int(random.integers(1, 15 * WEEK))
    stray = Request(
        asked,
        asked + int(random.integers(4 * WEEK)),
        (AB, BA, AC, NEW_LANE)[seed % 4],
        int(random.integers(200, 10_000)),
        ("rejected", "lost", "cancelled")[seed % 3],
        float(random.choice([4, 1300, 1e7])),
    )
    forecast = fit([*PAST, stray])
    assert figures(forecast) == approx(figures(clean), rel=1e-4)
    assert (forecast.classes, forecast.summary["strays"]) == (clean.classes, 1)


@pytest.mark.parametrize(
    "slip",
    [
        {"rate": 4},
        {"rate": 4, "outcome": "rejected", "live": True},
        {"rate": 130_000},
        {"rate": 3000},
        {"weight_t": 14_000},
        {"ready": NOW + 520 * WEEK},
        {"requested": NOW - 104 * WEEK},
        {"requested": NOW - 104 * WEEK, "ready": NOW - 103 * WEEK},
    ],
    ids=str,
)
def test_one_mistyped_field_moves_nothing(clean, slip):
    forecast = fit([*PAST, USUAL._replace(**slip)])
    assert figures(forecast) == approx(figures(clean), rel=0.01, abs=0.02)
    assert forecast.classes[0].lead_days == approx(clean.classes[0].lead_days, rel=0.01)
    assert forecast.classes[0].quoted_share == 0


def test_a_slip_that_was_entered_twice_moves_nothing(clean):
    twice = [USUAL._replace(requested=NOW - n * DAY, containers=4000) for n in (1, 2)]
    assert figures(fit(PAST + twice)) == figures(clean)


def test_among_a_few_requests_a_long_lead_still_tells_the_market():
    market = fitted([USUAL, USUAL._replace(product=BA, ready=NOW + 8 * WEEK, rate=700)]).market
    assert market.rates.rates[market.slots[BA]] == approx(700)


def test_large_orders_that_keep_coming_are_demand(clean):
    weekly = [
        USUAL._replace(
            requested=NOW - n * WEEK, ready=NOW - (n - 1) * WEEK, containers=100, outcome="rejected"
        )
        for n in range(1, 21)
    ]
    forecast = fit(PAST + weekly)
    assert forecast.summary["strays"] == 0
    assert figures(forecast)[AB, "pace"] == approx(figures(clean)[AB, "pace"] + 100, rel=0.15)


@pytest.mark.parametrize(
    "by", [{"customer": "Trial"}, {"reference": "T"}, {"customer": "Trial", "origin": "A"}]
)
def test_named_requests_are_as_if_never_made(clean, by):
    trials = [
        USUAL._replace(requested=NOW - n * 3600, rate=1700, customer="Trial", id="T") for n in range(1, 200)
    ]
    assert figures(fit(PAST + trials))[AB, "rate"] > 1400
    forecast = fit(PAST + trials, Exclusion("trial", **by))
    assert (forecast.products, forecast.classes) == (clean.products, clean.classes)
    assert forecast.summary["left_out"] == clean.summary["left_out"] + len(trials)


def test_all_that_a_row_gives_must_match(clean):
    rows = Exclusion("a", reference="R1", origin="C"), Exclusion("b", reference="R2", customer="Nobody")
    assert fit(PAST, *rows).products == clean.products


@pytest.mark.parametrize("origin", [None, "A"])
@pytest.mark.parametrize("field", ["ready", "requested"])
@pytest.mark.parametrize("times", [0, 3], ids=["strike", "rush"])
def test_excluded_weeks_are_a_hole_and_not_a_lack_of_demand(times, field, origin):
    since, until = NOW - 4 * WEEK, NOW

    def is_inside(row):
        return since <= getattr(row, field) < until and origin in (None, row.product[0])

    odd = [row._replace(rate=1900, reference=None) for row in PAST if is_inside(row)] * times
    requests = [row for row in PAST if not is_inside(row)] + odd
    hole = Exclusion("odd weeks", origin, **{f"{field}_from": since, f"{field}_to": until})
    market, forecast, _ = fitted(requests, hole)
    found = figures(forecast)
    assert [found[AB, "pace"], found[BA, "pace"]] == approx([200, 100], rel=0.12)
    assert market.rates.rates[market.slots[AB]] == approx(1300, rel=0.01)
    if times:
        assert figures(fit(requests))[AB, "pace"] > 200 * 1.12


def test_a_lane_can_be_left_out_and_leaving_out_all_is_too_little():
    assert {each.product for each in fit(PAST, Exclusion("sold", "A")).products} == {BA}
    assert isinstance(fitted(PAST, Exclusion("all", requested_to=NOW)).too_little, TooLittleHistory)
