"""`leg` and `network` against a plain recursion in cash, on small random problems."""

import itertools
import math
from functools import cache

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.stats import binom

from engine import ModelError, get_model
from engine.models.booking import exact, trials
from engine.models.booking.simplex import solve_many

LEG, NETWORK = get_model("leg"), get_model("network")


@pytest.fixture(autouse=True)
def few_runs(monkeypatch):
    monkeypatch.setattr(trials, "_MOST_RUNS", 50)


def random_network(seed, legs):
    """By seed: no cancellations, alike ones or different ones; with or without overbooking."""
    rng = np.random.default_rng(seed)
    steps, names = int(rng.integers(4, 9)), [f"L{i}" for i in range(legs)]
    hazard = rng.uniform(0, 0.04, steps).tolist()
    products = [
        {
            "name": f"P{j}",
            "legs": rng.choice(names, rng.integers(1, legs + 1), replace=False).tolist(),
            "rate": int(rng.integers(1, 20)) * 100,
            "arrival": rng.uniform(0.05, 0.2, steps).tolist(),
            "cancel": [0, hazard, rng.uniform(0, 0.04)][seed % 3],
            "roll_cost": int(rng.integers(0, 3)) * 200,
            "booked": int(j == 0),
        }
        for j in range(3)
    ]
    limits = [{"name": n, "capacity": int(rng.integers(1, 3)), "max_overbooking": seed % 2} for n in names]
    return {"steps": steps, "legs": limits, "products": products}


def as_leg(network):
    (leg,) = network["legs"]
    classes = [{k: v for k, v in product.items() if k != "legs"} for product in network["products"]]
    return {"steps": network["steps"], "classes": classes, **{k: v for k, v in leg.items() if k != "name"}}


def brute_force(problem):
    """The value by step and holding, and whether a holding is allowed. Refunds are paid as they happen."""
    products = problem["products"]

    def fits(held, spare):
        return all(
            sum(n for n, p in zip(held, products, strict=True) if leg["name"] in p["legs"])
            <= leg["capacity"] + spare * leg["max_overbooking"]
            for leg in problem["legs"]
        )

    @cache
    def value(step, held):
        if step == problem["steps"]:
            return -min(
                sum(
                    (n - k) * (p["rate"] + p["roll_cost"])
                    for n, k, p in zip(held, kept, products, strict=True)
                )
                for kept in itertools.product(*(range(n + 1) for n in held))
                if fits(kept, 0)
            )
        total = stay = value(step + 1, held)
        for j, p in enumerate(products):
            if fits(plus(held, j, 1), 1):
                total += p["arrival"][step] * max(0, p["rate"] + value(step + 1, plus(held, j, 1)) - stay)
            if held[j]:
                hazard = p["cancel"][step] if isinstance(p["cancel"], list) else p["cancel"]
                total += hazard * held[j] * (value(step + 1, plus(held, j, -1)) - p["rate"] - stay)
        return total

    return value, lambda held: fits(held, 1)


def plus(held, j, count):
    return tuple(n + count * (k == j) for k, n in enumerate(held))


@pytest.mark.parametrize("legs", [1, 3])
@pytest.mark.parametrize("seed", range(12))
def test_values_bounds_and_decisions_match_brute_force(seed, legs):
    problem = random_network(seed, legs)
    value, allowed = brute_force(problem)
    best = value(0, (1, 0, 0))
    model, key = (LEG, "class") if legs == 1 else (NETWORK, "product")
    policy = model.solve(as_leg(problem) if legs == 1 else problem)
    assert policy.result["value"] == pytest.approx(best, abs=1e-5)
    assert min(policy.result["lp_bound"], policy.result.get("lagrangian_bound", math.inf)) >= best - 1e-6
    simulated = model.simulate(policy, 4000, seed)
    assert abs(simulated["mean"] - best) <= 2 * simulated["half_width"] + 1e-6

    holdings = filter(allowed, itertools.product(range(4), repeat=3))
    for held, step, j, count in itertools.product(holdings, (0, problem["steps"] - 1), range(3), (1, 2)):
        state = {"step": step, "held": {f"P{k}": n for k, n in enumerate(held)}, "containers": count}
        answer = model.decide(policy, {**state, key: f"P{j}"})
        if not allowed(plus(held, j, count)):
            assert answer["reason"] == "no_space"
            continue
        gain = count * answer["rate"] + value(step + 1, plus(held, j, count)) - value(step + 1, held)
        if abs(gain) > 1e-5:
            assert answer["reason"] == (None if gain > 0 else "below_floor")


@pytest.mark.parametrize("seed", range(12))
def test_without_the_exact_program_the_bound_holds_and_the_policy_is_close(seed, monkeypatch):
    monkeypatch.setattr(exact, "MAX_WORK", 0)
    problem = random_network(seed, 1 + seed // 6)
    best = brute_force(problem)[0](0, (1, 0, 0))
    solvable = [(NETWORK, problem)] + ([(LEG, as_leg(problem))] if seed < 6 else [])
    for model, stated in solvable:
        policy = model.solve(stated)
        assert model is LEG or "value" not in policy.result
        assert best - 1e-6 <= policy.result["bound"] <= policy.result["lp_bound"] + 1e-6
        simulated = model.simulate(policy, 4000, seed)
        assert (
            0.93 * best - 2 * simulated["half_width"]
            <= simulated["mean"]
            <= best + 2 * simulated["half_width"]
        )


def test_one_class_sells_a_censored_binomial():
    problem = {"capacity": 300, "steps": 1000, "classes": [{"name": "a", "rate": 7, "arrival": 0.3}]}
    policy = LEG.solve(problem)
    sold = np.minimum(np.arange(1001), 300) @ binom.pmf(np.arange(1001), 1000, 0.3)
    assert policy.result["value"] == pytest.approx(7 * sold)
    # A slot is worth the rate if later requests would fill it. These steps lie on and between stored ones.
    for step, held in [(0, 0), (63, 20), (64, 20), (500, 145), (999, 299)]:
        floor = LEG.decide(policy, {"class": "a", "step": step, "held": {"a": held}})["floor"]
        assert floor == pytest.approx(7 * binom.sf(299 - held, 999 - step, 0.3), abs=1e-8)


def test_pooled_cancellations_come_within_half_a_percent_of_the_optimum(monkeypatch):
    monkeypatch.setattr(exact, "MAX_STORED", 0)
    policy = LEG.solve(LEG.example)
    assert policy.result["method"] == "pooled"
    assert LEG.simulate(policy, 8000)["mean"] == pytest.approx(policy.result["value"], rel=0.005)


def test_cutoffs_lie_at_and_halfway_between_the_expected_demands():
    classes = [{"name": str(r), "rate": r, "arrival": a} for r, a in [(2, 0.4), (3, 0.3), (4, 0.2)]]
    cutoffs = LEG.solve({"capacity": 80, "steps": 100, "classes": classes}).result["cutoffs"]
    assert cutoffs == {"lp": pytest.approx([50, 20, 0]), "improved": pytest.approx([70, 35, 0])}


def test_an_offered_rate_is_judged_against_the_floor():
    policy = NETWORK.solve(NETWORK.example)
    floor = NETWORK.decide(policy, NETWORK.example_state)["floor"]
    answers = [NETWORK.decide(policy, {**NETWORK.example_state, "rate": floor + d}) for d in (-0.01, 0.01)]
    assert [answer["decision"] for answer in answers] == ["reject", "accept"]


@pytest.mark.parametrize("seed", range(10))
def test_the_warm_simplex_matches_highs(seed):
    rng = np.random.default_rng(seed)
    matrix, profit = (rng.random((5, 12)) < 0.4).astype(float), rng.integers(0, 4, 12).astype(float)
    room, upper = rng.integers(0, 6, (8, 5)).astype(float), rng.integers(0, 4, (8, 12)).astype(float)
    for x, b, u in zip(solve_many(matrix, profit, room, upper), room, upper, strict=True):
        assert profit @ x == pytest.approx(-linprog(-profit, matrix, b, bounds=[(0, top) for top in u]).fun)
        assert (matrix @ x <= b + 1e-8).all() and (x >= -1e-8).all() and (x <= u + 1e-8).all()


@pytest.mark.parametrize("exactly", [True, False])
@pytest.mark.parametrize(
    ("capacity", "fare", "value"),
    [(0, {}, 0), (2, {"rate": 0}, 0), (2, {"arrival": 0}, 0), (2, {"arrival": 1}, 10), (2, {"booked": 2}, 0)],
)
def test_degenerate_problems(capacity, fare, value, exactly, monkeypatch):
    monkeypatch.setattr(exact, "MAX_WORK", exact.MAX_WORK * exactly)
    fare = {"name": "a", "rate": 10, "arrival": 0.5, **fare}
    legs = [{"name": "used", "capacity": capacity}, {"name": "idle", "capacity": 0, "max_overbooking": 1}]
    for result in (
        LEG.solve({"capacity": capacity, "steps": 1, "classes": [fare]}).result,
        NETWORK.solve({"steps": 1, "legs": legs, "products": [{**fare, "legs": ["used"]}]}).result,
    ):
        assert result["bound"] == result["simulated"]["mean"] == value


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arrival": 0.95}, "products: .* add up to 1.38 in step 0"),
        ({"cancel": 0.1}, "at most one event"),
        ({"arrival": [0.1, 0.1]}, "products.0.arrival: has 2 entries; give one number or a list of 120"),
        ({"arrival": [0.1, 2]}, "products.0.arrival.1: .* less than or equal to 1"),
        ({"booked": 31}, "31 containers are held on SHA-PUS"),
        ({"legs": ["nowhere"]}, "products.0.legs: 'nowhere' is unknown"),
        ({"legs": ["SHA-PUS", "SHA-PUS"]}, "products.0.legs: 'SHA-PUS' is given 2 times"),
        ({"name": "PUS-LAX"}, "products: 'PUS-LAX' is given 2 times"),
    ],
)
def test_bad_products(change, message):
    first, *rest = NETWORK.example["products"]
    with pytest.raises(ModelError, match=message):
        NETWORK.parse({**NETWORK.example, "products": [{**first, **change}, *rest]})


def test_oversize_problems_are_refused_when_parsed():
    legs = [{**leg, "capacity": 100_000} for leg in NETWORK.example["legs"]]
    with pytest.raises(ModelError, match="too large: steps x slots on all legs is 24,000,240"):
        NETWORK.parse({**NETWORK.example, "legs": legs})
    classes = [{"name": str(k), "rate": 1, "arrival": 0} for k in range(100)]
    with pytest.raises(ModelError, match="too large: steps x products"):
        LEG.parse({"capacity": 1, "steps": 200_000, "classes": classes})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"step": 200}, "step: must be below 200"),
        ({"class": "gold"}, "class: 'gold' is unknown; choose from saver, express"),
        ({"held": {"gold": 1}}, "held: 'gold' is unknown"),
        ({"held": {"saver": 45}}, "held: 45 containers"),
        ({"containers": 0}, "containers: "),
    ],
)
def test_bad_states(change, message):
    with pytest.raises(ModelError, match=message):
        LEG.decide(example_policy(), {**LEG.example_state, **change})


@cache
def example_policy():
    return LEG.solve(LEG.example)
