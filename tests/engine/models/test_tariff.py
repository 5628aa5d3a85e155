import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import poisson

from engine import ModelError, get_model

MODEL = get_model("tariff")
CASES = sorted((Path(__file__).parents[2] / "cases" / "tariff").glob("*.json"))


def one_leg(capacity, *products, **more):
    named = [{"name": f"p{n}", "legs": ["L"], **product} for n, product in enumerate(products)]
    return {"legs": [{"name": "L", "capacity": capacity}], "products": named, **more}


def linear(intercept, slope, **more):
    return {"demand": {"kind": "linear", "intercept": intercept, "slope": slope}, **more}


def random_curve(random):
    volume, price = random.uniform(5, 40), random.uniform(300, 1500)
    return [
        {"kind": "linear", "intercept": 2 * volume, "slope": volume / price},
        {"kind": "exponential", "scale": 3 * volume, "sensitivity": 1.5 / price},
        {"kind": "logit", "market": 2 * volume, "midpoint": price, "sensitivity": 4 / price},
        {"kind": "power", "intercept": 2 * volume, "choke_price": 2 * price, "exponent": 2},
        {"kind": "constant_elasticity", "volume": volume, "price": price, "elasticity": 2},
    ][random.integers(5)]


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_case_is_met(path):
    case = json.loads(path.read_text())
    result = MODEL.solve(case["problem"]).result
    for key, expected in case["expect"].items():
        assert result[key] == pytest.approx(expected, rel=case["tolerance"])
    assert result["limits"] == {}  # Maragos 9.26: at the best prices nobody is turned away


def test_closed_form_on_one_leg():
    """With a bid price b, volumes are (100 - b) / 2 and (120 - 2b) / 2; they come to 50 at b = 40."""
    result = MODEL.solve(one_leg(50, linear(100, 1), linear(120, 2))).result
    assert result["prices"] == pytest.approx({"p0": 70, "p1": 50}, rel=1e-3)
    assert result["bid_prices"]["L"] == pytest.approx(40, rel=1e-3)
    assert result["value"] == pytest.approx(3100)


def test_a_ladder_pools_prices_that_would_cross():
    """Alone they are 50 and 30. With p1 = p0 + 5, marginal revenue is 100 - 2 p0 + 120 - 4 (p0 + 5)."""
    problem = one_leg(1000, linear(100, 1), linear(120, 2), ladders=[{"products": ["p0", "p1"], "step": 5}])
    assert MODEL.solve(problem).result["prices"] == pytest.approx(
        {"p0": 100 / 3, "p1": 100 / 3 + 5}, rel=1e-6
    )


@pytest.mark.parametrize("seed", range(25))
def test_no_tariff_on_a_grid_does_better_and_none_passes_the_bound(seed):
    random = np.random.default_rng(seed)
    products = [
        {
            "demand": random_curve(random),
            "cost": random.uniform(-50, 300),
            "size": int(random.integers(1, 3)),
            "min_price": random.choice([0, 500.0]),
            "max_price": random.choice([900.0, 4000.0]),
        }
        for _ in range(3)
    ]
    capacity, step = random.uniform(10, 120), random.choice([0, 100.0])
    policy = MODEL.solve(one_leg(capacity, *products, ladders=[{"products": ["p0", "p1"], "step": step}]))
    result, parsed = policy.result, policy.problem.products

    def margin(prices):
        """At fixed prices one leg is a fractional knapsack."""
        size = np.array([p.size for p in parsed])
        gain = np.maximum(prices - [p.cost for p in parsed], 0) / size
        wanted = np.stack([p.demand.volume_at(prices[:, n]) for n, p in enumerate(parsed)], axis=1) * size
        rank = np.argsort(-gain, axis=1)
        filled = np.minimum(np.take_along_axis(wanted, rank, 1).cumsum(axis=1), capacity)
        return (np.diff(filled, prepend=0, axis=1) * np.take_along_axis(gain, rank, 1)).sum(axis=1)

    grid = np.array(list(itertools.product(*(np.linspace(p.min_price, p.max_price, 36) for p in parsed))))
    best = margin(grid[grid[:, 1] >= grid[:, 0] + step]).max()
    prices = np.array(list(result["prices"].values()))
    assert prices[1] >= prices[0] + step - 1e-6
    assert all(p.min_price <= price <= p.max_price for p, price in zip(parsed, prices, strict=True))
    assert margin(prices[None])[0] == pytest.approx(result["value"], rel=1e-6)
    assert best <= result["value"] * (1 + 1e-6) <= result["bound"] * (1 + 1e-6)


def test_a_blend_of_two_good_tariffs_is_not_taken_for_one():
    """With 35 slots, the ladder can sell the 10 of p0 at 1000, or 35 boxes at 300, but not a mix of both."""
    few = {"demand": {"kind": "logit", "market": 10, "midpoint": 1000, "sensitivity": 1}}
    many = {"demand": {"kind": "logit", "market": 100, "midpoint": 300, "sensitivity": 1}}
    result = MODEL.solve(one_leg(35, few, many, ladders=[{"products": ["p0", "p1"]}])).result
    price = np.arange(0, 1100, 0.01)
    best = (price * np.minimum(10 * expit(1000 - price) + 100 * expit(300 - price), 35)).max()
    assert result["value"] == pytest.approx(best, rel=1e-4)
    assert result["bound"] == pytest.approx(best, rel=1e-4)


def test_a_ceiling_rations_and_decisions_keep_to_the_ration():
    """p1 is worth 20 a slot, so p0 sells 40 at 60, and p1 gets the other 10."""
    policy = MODEL.solve(one_leg(50, linear(100, 1), linear(120, 2, max_price=20)))
    assert policy.result["limits"] == {"p1": pytest.approx(10, abs=0.02)}

    def reason(product, **sold):
        return MODEL.decide(policy, {"product": product, "sold": sold})["reason"]

    assert [reason("p1", p1=9), reason("p1", p1=10), reason("p0", p0=49)] == [None, "rationed", None]
    assert reason("p0", p0=45, p1=5) == "no_space"


def test_simulation_matches_the_mean_of_capped_poisson_sales():
    policy = MODEL.solve(one_leg(20, linear(100, 1, cost=10, current_price=90)))
    simulated, counts = MODEL.simulate(policy, 4000, seed=1), np.arange(200)
    for outcome, price in ((simulated, 80), (simulated["baseline"], 90)):
        exact = (price - 10) * np.minimum(counts, 20) @ poisson.pmf(counts, 100 - price)
        assert abs(outcome["mean"] - exact) < 2 * outcome["half_width"]


def test_nothing_to_sell():
    assert MODEL.solve(one_leg(0, linear(100, 1))).result["value"] == 0
    assert MODEL.solve(one_leg(10, linear(0, 1), linear(100, 1, cost=500))).result["value"] == 0
    endless = {"kind": "exponential", "scale": 10, "sensitivity": 0.01}
    assert MODEL.solve(one_leg(0, {"demand": endless})).result["value"] == 0


@pytest.mark.parametrize(
    ("problem", "field"),
    [
        (one_leg(9, linear(1, 1, min_price=5, max_price=4)), "products.0.max_price"),
        (one_leg(9, linear(1, 1, legs=["M"])), "products.0.legs"),
        (one_leg(9, linear([1, 2], 1)), "products.0.demand.intercept"),
        (
            one_leg(9, {"demand": {"kind": "constant_elasticity", "volume": 1, "price": 1, "elasticity": 1}}),
            "products.0.max_price",
        ),
        (one_leg(9, linear(1, 1), ladders=[{"products": ["p0", "p1"]}]), "ladders.0.products"),
        (
            one_leg(
                9, linear(1, 1, min_price=5), linear(1, 1, max_price=4), ladders=[{"products": ["p0", "p1"]}]
            ),
            "ladders.0",
        ),
    ],
)
def test_refusals_name_their_field(problem, field):
    with pytest.raises(ModelError) as refusal:
        MODEL.parse(problem)
    assert refusal.value.field == field
