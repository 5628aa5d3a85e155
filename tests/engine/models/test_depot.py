"""The `depot` model against its reference cases, exhaustive search, and the theorems of Gao et al."""

import json
from functools import cache
from itertools import permutations, product
from pathlib import Path

import numpy as np
import pytest

from engine import ModelError, get_model
from engine.models.depot import foresight
from engine.models.depot.problem import depot_of
from engine.models.depot.values import evaluate, optimise

MODEL = get_model("depot")
CASES = Path(__file__).parents[2] / "cases" / "depot"


def table(values, chances=None):
    chances = np.full(len(values), 1 / len(values)) if chances is None else chances
    return {"kind": "table", "values": [int(v) for v in values], "probabilities": list(map(float, chances))}


def random_problem(seed, leads=None, periods=4):
    rng = np.random.default_rng(seed)
    leads = rng.integers(0, 4, 3).tolist() if leads is None else leads
    return {
        "periods": periods,
        "stock": int(rng.integers(-3, 4)),
        "holding_cost": float(rng.uniform(0, 0.4)),
        "supply": table([1, int(rng.integers(2, 5))], rng.dirichlet([2, 2])),
        "classes": [
            {
                "name": f"c{index}",
                "margin": rng.uniform(-0.5, 9, periods).tolist(),
                "lead": lead,
                "demand": table([0, 1, 3], rng.dirichlet([2, 2, 2])),
            }
            for index, lead in enumerate(leads)
        ],
    }


def outcomes(distribution):
    return list(zip(distribution["values"], distribution["probabilities"], strict=True))


def exhaustive(problem, first_come=False):
    """Every supply, every demand, and every acceptance (or every order of arrival)."""
    periods, classes, target = problem["periods"], problem["classes"], problem.get("target")

    def choices(period, stock, asked):
        margin = [load["margin"][period] for load in classes]
        for taken in product(*(range(count + 1) for count in asked)):
            used, allowed = 0, True
            for j in sorted(range(len(classes)), key=lambda j: -margin[j]):
                used += taken[j]
                sure = min(problem["supply"]["values"]) * min(classes[j]["lead"], periods - 1 - period)
                allowed &= taken[j] == 0 or used <= stock + sure
            if allowed:
                yield sum(m * x for m, x in zip(margin, taken, strict=True)) + ending(period, stock - used)

    def queues(period, stock, asked):
        loads = [load["margin"][period] for load, n in zip(classes, asked, strict=True) for _ in range(n)]
        for queue in set(permutations([margin for margin in loads if margin > 0])):
            served = queue[: max(stock, 0)]
            yield sum(served) + ending(period, stock - len(served))

    @cache
    def stocked(period, stock):
        total = 0
        for draw in product(*(outcomes(load["demand"]) for load in classes)):
            asked, chances = zip(*draw, strict=True)
            best = (
                np.mean(list(queues(period, stock, asked)))
                if first_come
                else max(choices(period, stock, asked))
            )
            total += np.prod(chances) * best
        return total

    @cache
    def ending(period, stock):
        return value(period + 1, stock) - problem["holding_cost"] * max(stock, 0)

    def value(period, stock):
        if period < periods:
            return sum(chance * stocked(period, stock + k) for k, chance in outcomes(problem["supply"]))
        over = stock - target["stock"] if target else 0
        missed = max(over * target["surplus_cost"], -over * target["deficit_cost"]) if target else 0
        return problem.get("end_value", 0) * stock - missed

    return value(0, problem["stock"])


def optimum(problem):
    return optimise(depot_of(MODEL.parse(problem)))


def dented():
    """Rich loads that cannot wait beside poor ones that can: the value is not concave below zero."""
    problem = random_problem(0, [0, 3], periods=5)
    problem["classes"][0].update(margin=[6] * 5, demand=table([0, 2]))
    problem["classes"][1].update(margin=[4, 4, 1, 1, 1], demand=table([1, 2, 5]))
    return {**problem, "stock": 0, "supply": table([2, 3])}


@pytest.mark.parametrize("path", sorted(CASES.glob("*.json")), ids=lambda path: path.stem)
def test_case_is_met_and_simulation_agrees(path):
    case = json.loads(path.read_text())
    result = MODEL.solve(case["problem"]).result
    assert result["value"] == pytest.approx(case["expect"]["value"], abs=6e-4)
    assert result["method"] == "exact"
    simulated, baselines = result["simulated"], result["baselines"]
    assert abs(simulated["mean"] - result["value"]) < 2 * simulated["half_width"]
    assert (
        abs(simulated["baseline"]["mean"] - baselines["first_come"]) < 2 * simulated["baseline"]["half_width"]
    )
    assert baselines["first_come"] < baselines["priority"] < baselines["rationing"] < result["value"]


@pytest.mark.parametrize("seed", range(8))
def test_value_matches_exhaustive_search(seed):
    problem = random_problem(seed)
    if seed % 2:
        problem |= {"end_value": 1.5, "target": {"stock": 2, "surplus_cost": 2, "deficit_cost": 3}}
    assert optimum(problem).value == pytest.approx(exhaustive(problem))


def test_where_the_value_is_not_concave_the_policy_beats_its_own_thresholds():
    policy = MODEL.solve(dented())
    depot = depot_of(policy.problem)
    assert policy.result["value"] == pytest.approx(exhaustive(dented()))
    assert policy.result["value"] > evaluate(depot, optimise(depot).thresholds) + 0.01
    simulated = MODEL.simulate(policy, 50_000, seed=1)
    assert abs(simulated["mean"] - policy.result["value"]) < 2 * simulated["half_width"]


def test_sampling_stays_close_and_under_a_true_bound(monkeypatch):
    monkeypatch.setattr(foresight, "MOST_OUTCOMES", 5)
    result, exact = MODEL.solve(dented()).result, exhaustive(dented())
    assert result["method"] == "sampled"
    assert result["value"] == pytest.approx(exact, rel=0.01) and result["bound"] >= exact


@pytest.mark.parametrize("seed", range(3))
def test_baselines_match_exhaustive_search(seed):
    problem = random_problem(seed, [1, 2], periods=3)
    on_hand = {**problem, "classes": [{**load, "lead": 0} for load in problem["classes"]]}
    result = MODEL.solve(problem).result
    assert result["baselines"]["first_come"] == pytest.approx(exhaustive(problem, first_come=True))
    assert result["baselines"]["rationing"] == pytest.approx(exhaustive(on_hand))
    assert max(result["baselines"].values()) <= result["value"] + 1e-9


def test_priority_and_mean_supply_on_paper():
    """One box, a load of 3 now and one of 10 tomorrow, when 0, 1 or 2 boxes arrive."""
    once = [{"kind": "constant", "value": days} for days in ([1, 0], [0, 1])]
    problem = {
        "periods": 2,
        "stock": 1,
        "supply": {"kind": "uniform", "low": 0, "high": [0, 2]},
        "classes": [
            {"name": "a", "margin": 3, "demand": once[0]},
            {"name": "b", "margin": 10, "demand": once[1]},
        ],
    }
    result = MODEL.solve(problem).result
    # Keeping the box earns 10. Counting on the mean supply of 1 gives it away, for 3 + 10 x 2/3.
    assert result["value"] == pytest.approx(10)
    assert result["baselines"]["priority"] == result["baselines"]["mean_supply"] == pytest.approx(3 + 20 / 3)


@pytest.mark.parametrize("seed", range(20))
def test_thresholds_are_nested(seed):
    depot = depot_of(MODEL.parse(random_problem(seed, periods=8)))
    by_margin = np.take_along_axis(optimise(depot).thresholds, np.argsort(-depot.margin), axis=1)
    assert (np.diff(by_margin) >= 0).all()


@pytest.mark.parametrize("seed", range(20))
def test_value_is_concave_in_stock_under_equal_leads(seed):
    depot = depot_of(MODEL.parse(random_problem(seed, [seed % 4] * 3, periods=8)))
    for ending, advance in zip(optimise(depot).ending, depot.advance[:, 0], strict=True):
        assert np.diff(ending[depot.levels >= -advance], 2).max() < 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_more_variable_supply_never_raises_value(seed):
    problem = {**random_problem(seed, [seed % 4] * 3, periods=8), "stock": seed % 3}
    values = [optimum({**problem, "supply": table([3 - gap, 3 + gap])}).value for gap in range(4)]
    assert (np.diff(values) < 1e-9).all() and values[-1] < values[0]


def test_only_sure_supply_is_promised():
    load = {"name": "a", "margin": [9, 1, 1], "lead": 2, "demand": {"kind": "poisson", "mean": 300}}
    problem = {
        "periods": 3,
        "supply": {"kind": "poisson", "mean": 200},
        "scheduled": [0, 3, 4],
        "classes": [load],
    }
    policy = MODEL.solve(problem)
    assert policy.result["thresholds"]["a"][0] == -7 and policy.result["advance_limits"]["a"] == [7, 4, 0]
    answer = MODEL.decide(policy, {"stock": 5, "requests": {"a": 50}})
    assert answer == {"accept": {"a": 12}, "ending_stock": -7, "box_value": pytest.approx(1)}
    assert MODEL.decide(policy, {"stock": -500, "requests": {"a": 50}})["accept"] == {"a": 0}
    assert MODEL.decide(policy, {"stock": 10**9, "requests": {"a": 10**9}})["accept"] == {"a": 10**9}


def test_decisions_follow_the_thresholds():
    policy = MODEL.solve(MODEL.example)
    kept = policy.result["thresholds"]["regular"][2]
    answer = MODEL.decide(policy, {"period": 2, "stock": kept + 8, "requests": {"regular": 9, "premium": 6}})
    assert kept > 0 and answer["accept"] == {"regular": 2, "premium": 6}
    with pytest.raises(ModelError, match="period: must be below 10"):
        MODEL.decide(policy, {"period": 10, "stock": 0})
    with pytest.raises(ModelError, match="requests: 'gold' is unknown"):
        MODEL.decide(policy, {"stock": 0, "requests": {"gold": 1}})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"supply": table([-1, 2])}, "supply: must not be able to fall below zero"),
        ({"holding_cost": [1, 2]}, "holding_cost: has 2 entries"),
        ({"supply": {"kind": "constant", "value": 10**9}}, "too large"),
        ({"stock": -(10**9)}, "too large"),
        ({"classes": MODEL.example["classes"] * 2}, "given 2 times"),
    ],
)
def test_bad_problems_are_refused(change, cause):
    with pytest.raises(ModelError, match=cause):
        MODEL.parse({**MODEL.example, **change})
