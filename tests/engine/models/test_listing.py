"""The listing model against enumeration, closed forms, and Jiang's tables and theorems."""

import itertools
import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom, poisson

from engine import ModelError, get_model
from engine.models.listing import cycles
from engine.models.listing.program import Program

MODEL = get_model("listing")
CASES = sorted((Path(__file__).parents[2] / "cases" / "listing").glob("*.json"))
EXPONENTIAL = {price: math.exp(-0.05 * price) for price in (5, 7.5, 10, 12.5, 15)}
UNIFORM = {price: (20 - price) / 16 for price in range(4, 21, 2)}
CURVES = [  # those of section 4.4.3
    {"kind": "linear", "intercept": 1.25, "slope": 0.125},
    {"kind": "exponential", "scale": 1, "sensitivity": 0.5},
    {"kind": "logit", "market": 1, "sensitivity": 0.25, "midpoint": math.log(10) / 0.25},
]
ARRIVALS = [
    {"kind": "poisson"},
    {"kind": "binomial"},
    {"kind": "fixed"},
    {"kind": "normal", "multiplicative_sd": 0.2},
]


def menu(shares, growth, periods=300, **more):
    prices = [{"price": price, "buy_share": share} for price, share in shares.items()]
    return {
        "periods": periods,
        "audience": 100,
        "audience_cap": 100,
        "growth": growth,
        "prices": prices,
        **more,
    }


def curved(curve, arrivals, **more):
    sizes = {"periods": 8, "audience": 100, "audience_cap": 100, "growth": 3.5, "growth_exponent": 0.8}
    return {**sizes, "demand": curve, "max_price": 30, "arrivals": arrivals, **more}


def earned(problem, prices, audience):
    shares, total = {offer["price"]: offer["buy_share"] for offer in problem["prices"]}, 0
    for price in prices:
        sales = audience * shares[price]
        total += (price - problem.get("cost", 0)) * sales
        audience = min(
            problem["audience_cap"], problem["growth"] * sales ** problem.get("growth_exponent", 1)
        )
    return total


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_case_is_met(path):
    case = json.loads(path.read_text())
    result = MODEL.solve(case["problem"]).result
    for key, expected in case["expect"].items():
        assert result[key] == pytest.approx(expected, rel=case["tolerance"])
    assert earned(case["problem"], result["sequence"], case["problem"]["audience"]) == pytest.approx(
        result["value"]
    )


@pytest.mark.parametrize("seed", range(30))
def test_value_and_decisions_match_trying_every_sequence(seed):
    rng = np.random.default_rng(seed)
    shares = dict(
        zip(np.sort(rng.uniform(2, 30, 3)).tolist(), np.sort(rng.random(3))[::-1].tolist(), strict=True)
    )
    more = {
        "audience": rng.uniform(0, 100),
        "cost": rng.uniform(-2, 2),
        "growth_exponent": (1, 1, 0.9)[seed % 3],
    }
    problem = menu(shares, rng.uniform(0.8, 3), 6, **more)
    policy = MODEL.solve(problem)
    best = max(earned(problem, run, problem["audience"]) for run in itertools.product(shares, repeat=6))
    assert policy.result["value"] == pytest.approx(best, rel=1e-9)
    audience = rng.uniform(0, 100)
    run = max(itertools.product(shares, repeat=4), key=lambda run: earned(problem, run, audience))
    assert MODEL.decide(policy, {"period": 2, "audience": audience})["price"] == run[0]


@pytest.mark.parametrize(
    ("shares", "growth", "cycle"),
    [
        ({5: 0.95, 15: 0.5}, 1.2, [5]),
        ({5: 0.95, 15: 0.6}, 1.2, [15, 5, 5, 5]),
        ({5: 1, 10: 0.6}, 1.5, [10, 5]),
        ({5: 1, 12.5: 0.6}, 1.5, [12.5, 12.5, 5]),
        ({5: 1, 20: 0.6}, 1.5, [20, 20, 20, 5]),
        (EXPONENTIAL, 1.52, [10, 7.5, 7.5]),
        (EXPONENTIAL, 1.55, [10, 7.5]),
        (EXPONENTIAL, 2, [15, 12.5]),
        (UNIFORM, 1.25, [8, 6]),
        (UNIFORM, 1.35, [8]),
        (UNIFORM, 1.55, [10, 8]),
        (UNIFORM, 1.6, [10]),
    ],
)
def test_published_cycles(shares, growth, cycle):
    assert MODEL.solve(menu(shares, growth)).result["cycle"] == cycle


@pytest.mark.parametrize(
    ("shares", "growth", "published"),
    [
        (EXPONENTIAL, 1.5, [10, 7.5, 7.5, 7.5]),
        (EXPONENTIAL, 1.58, [10, 10, 7.5]),
        (EXPONENTIAL, 1.6, [10, 10, 10, 7.5]),
        (EXPONENTIAL, 1.8, [12.5, 12.5, 10]),
        (UNIFORM, 1.3, [8, 8, 8, 6]),
    ],
)
def test_five_cycles_of_table_4_3_earn_less_than_ours(shares, growth, published):
    problem = menu(shares, growth)
    ours = MODEL.solve(problem).result["cycle"]
    assert earned(problem, ours * (600 // len(ours)), 100) > earned(
        problem, published * (600 // len(published)), 100
    )


def test_a_cycle_is_found_where_the_cap_is_never_met():
    assert MODEL.solve(menu({5: 0.9, 9: 0.6}, 1.1, 80)).result["cycle"] == [5]
    assert MODEL.solve(menu({5: 0.9, 9: 0.6}, 1.1, 1)).result["cycle"] == []


def test_a_thinned_search_says_so_and_brackets_the_optimum(monkeypatch):
    problem = menu(EXPONENTIAL, 1.58, 40)
    optimum = MODEL.solve(problem).result["value"]
    monkeypatch.setattr(cycles, "MAX_LABELS", 6)
    result = MODEL.solve(problem).result
    assert result["method"] == "thinned"
    assert result["value"] <= optimum < result["bound"]
    assert earned(problem, result["sequence"], 100) == pytest.approx(result["value"])


@pytest.mark.parametrize("kind", ["poisson", "binomial"])
def test_random_arrivals_match_a_sum_over_arrivals_and_buyers(kind):
    shares, come = {4: 0.9, 9: 0.55, 12: 0.4}, np.arange(50)

    @cache
    def value(left, audience):
        if not left:
            return 0
        arrive = poisson.pmf(come, audience) if kind == "poisson" else binom.pmf(come, 8, audience / 8)
        later = np.array([value(left - 1, min(8, 1.5 * sold)) for sold in come])
        return max(arrive @ binom.pmf(come, come[:, None], q) @ (p * come + later) for p, q in shares.items())

    problem = menu(shares, 1.5, 4, audience=5, audience_cap=8, arrivals={"kind": kind})
    assert MODEL.solve(problem).result["value"] == pytest.approx(value(4, 5), rel=1e-5)


def test_two_periods_with_a_continuous_price_match_the_closed_form():
    """The last price, 5, earns 2.5 a shipper, so a first sale is worth 2 more: hence (10 - 2) / 2."""
    curve = {"kind": "linear", "intercept": 1, "slope": 0.1}
    result = MODEL.solve(curved(curve, ARRIVALS[2], periods=2, growth=0.8, growth_exponent=1)).result
    assert (result["price"], result["myopic_price"]) == pytest.approx((4, 5), abs=1e-4)
    assert (result["value"], result["myopic_value"]) == pytest.approx((360, 350))


@pytest.mark.parametrize("seed", range(24))
def test_theorem_4_21_a_better_rank_never_lowers_the_price(seed):
    rng = np.random.default_rng(seed)
    shape = {"growth": rng.uniform(1.5, 5), "growth_exponent": rng.uniform(0.7, 1), "periods": 5}
    program = Program(MODEL.parse(curved(CURVES[seed % 3], ARRIVALS[seed % 4], **shape)))
    values, audiences = program.values(), np.linspace(2, 100, 50)
    for period in range(5):
        choice = program.choose(period, audiences, values[period + 1])
        assert np.diff(choice.price).min() > -1e-3
        assert np.diff(choice.value).min() > 0 and np.diff(choice.value, 2).max() < 1e-2  # lemma 4.19


@pytest.mark.parametrize("arrivals", [*ARRIVALS, {"kind": "normal", "additive_sd": 15}], ids=str)
def test_simulation_agrees_with_the_program_and_beats_the_myopic_price(arrivals):
    result = MODEL.solve(curved(CURVES[1], arrivals)).result
    simulated = result["simulated"]
    for outcome, value in ((simulated, result["value"]), (simulated["baseline"], result["myopic_value"])):
        assert abs(outcome["mean"] - value) < 2 * outcome["half_width"] + 1e-4 * value
    assert simulated["gain"]["mean"] > simulated["gain"]["half_width"]
    prices = result["charts"][0]["lines"][-1]["values"]
    assert prices[0] < prices[-1] < result["myopic_price"]


@pytest.mark.parametrize("arrivals", ARRIVALS, ids=str)
def test_when_any_sale_fills_the_cap_the_myopic_price_is_best(arrivals):
    problem = curved(CURVES[1], arrivals, periods=3, growth=1e12, growth_exponent=0.01)
    assert MODEL.solve(problem).result["value"] == pytest.approx(3 * 100 * 2 / math.e)


def test_sales_stand_in_for_the_audience():
    policy = MODEL.solve(MODEL.example)
    assert MODEL.decide(policy, {"sales": 52}) == MODEL.decide(policy, {"audience": 78})
    for state, message in [
        ({}, "either audience or"),
        ({"audience": 101}, "audience: is above the cap"),
        ({"sales": 1, "period": 26}, "period: must be below 26"),
    ]:
        with pytest.raises(ModelError, match=message):
            MODEL.decide(policy, state)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (menu({5: 0.5}, 1, audience=101), "audience: is above"),
        (menu({5: 0.5}, 1, demand=CURVES[0]), "either prices or demand"),
        (menu({5: 0.5}, 1, cost=6), "prices.0.price: is below cost"),
        (menu({5: 0.5}, 1, max_price=6), "max_price: goes with demand"),
        (curved(CURVES[0], ARRIVALS[0], max_price=None), "max_price: is required"),
        (curved(CURVES[0], ARRIVALS[0], min_price=31), "max_price: is below min_price"),
        (curved(CURVES[0], ARRIVALS[0], cost=31), "every sale loses"),
        (curved(CURVES[0], ARRIVALS[0], audience_cap=10**6), "audience_cap: too large"),
        (curved(CURVES[0], ARRIVALS[1], audience_cap=100.5), "must be whole"),
        (curved({**CURVES[1], "scale": [1, 1]}, ARRIVALS[0]), "demand.scale: has 2 entries"),
    ],
)
def test_a_bad_problem_is_refused_with_its_cause(problem, message):
    with pytest.raises(ModelError, match=message):
        MODEL.parse(problem)
