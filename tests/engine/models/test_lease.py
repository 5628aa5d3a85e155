"""The `lease` model against its cases, enumeration, and the thesis's priced problem."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from engine import ModelError, get_model
from engine.models.lease.relaxation import relax
from engine.models.lease.risk import SampleRisk, exact_risk
from engine.models.lease.season import Season

MODEL = get_model("lease")
CASES = sorted((Path(__file__).parents[2] / "cases" / "lease").glob("*.json"))
BASE = {
    "periods": 5,
    "unit_cost": 5,
    "holding_cost": 1,
    "shortage_cost": 10,
    "risk": 0.02,
    "demand": {"kind": "poisson", "mean": 20},
}
PRICED = {
    **BASE,
    "demand": {"kind": "normal", "mean": 0, "sd": 22, "minimum": None},
    "pricing": {"curve": {"kind": "linear", "intercept": 200, "slope": 5}, "low": 18, "high": 40},
}


def small_problem(seed):
    """Three periods of Markov demand; some have a limit, and some a list of prices."""
    rng = np.random.default_rng(seed)
    states = [
        {"kind": "table", "values": values, "probabilities": rng.dirichlet([2] * 3).tolist()}
        for values in ([-1, 0, 2], [1, 2, 4])
    ]
    problem = {
        "periods": 3,
        "unit_cost": rng.uniform(2, 8, 3).tolist(),
        "holding_cost": float(rng.uniform(0.2, 2)),
        "shortage_cost": float(rng.uniform(0, 12)),
        "risk": float(rng.choice([0, 0.05, 0.2, 0.5])),
        "stock": int(rng.integers(3)),
        "demand": {"kind": "markov", "states": states, "transitions": rng.dirichlet([2, 2], 2).tolist()},
    }
    if seed % 2:
        problem["limit"] = 5
    if seed % 3 == 0:
        problem["pricing"] = {
            "curve": {"kind": "linear", "intercept": 5, "slope": 0.25},
            "prices": [8, 12, 20],
        }
    return problem


def every_season(problem):
    demand, seasons, chances = problem["demand"], [], []
    for later in itertools.product(range(2), repeat=2):
        states = [demand["states"][state] for state in (0, *later)]
        chance = demand["transitions"][0][later[0]] * demand["transitions"][later[0]][later[1]]
        for picks in itertools.product(range(3), repeat=3):
            seasons.append([state["values"][pick] for state, pick in zip(states, picks, strict=True)])
            chances.append(
                chance * np.prod([s["probabilities"][p] for s, p in zip(states, picks, strict=True)])
            )
    return np.array(seasons), np.array(chances)


def judge(problem, quantities, prices, seasons, chances):
    """The cost less revenue, and the risk, of each row of quantities."""
    demand = seasons + (5 - np.array(prices) / 4 if "pricing" in problem else 0)
    net = problem["stock"] + np.cumsum(quantities[:, None] - demand, axis=2)
    stock_cost = np.where(net > 0, problem["holding_cost"] * net, -problem["shortage_cost"] * net).sum(axis=2)
    return quantities @ problem["unit_cost"] + (stock_cost - demand @ prices) @ chances, (net < 0).any(
        2
    ) @ chances


def best_by_enumeration(problem, seasons, chances):
    quantities = np.array(list(itertools.product(range(problem.get("limit", 19) + 1), repeat=3)))
    quantities = quantities[quantities.sum(axis=1) < 20]
    best = np.inf
    for prices in itertools.product(problem.get("pricing", {"prices": [0]})["prices"], repeat=3):
        costs, risks = judge(problem, quantities, prices, seasons, chances)
        best = min(best, costs[risks <= problem["risk"] + 1e-12].min(initial=np.inf))
    return best


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_case_is_met_within_its_risk(path):
    case = json.loads(path.read_text())
    result = MODEL.solve(case["problem"]).result
    assert result["cost"] == pytest.approx(case["expect"]["cost"], rel=1e-6)
    assert result["within_limit"] and result["risk"] <= case["problem"]["risk"]
    assert 0.99 * result["cost"] < result["bound"] < result["cost"]
    simulated = result["simulated"]
    assert abs(simulated["mean"] - result["cost"]) < 2 * simulated["half_width"]
    assert stats.binomtest(round(simulated["risk"] * 10_000), 10_000, result["risk"]).pvalue > 0.001
    assert simulated["gain"]["mean"] < 0


@pytest.mark.parametrize("seed", range(14))
def test_small_plans_match_enumeration(seed):
    problem = small_problem(seed)
    result, (seasons, chances) = MODEL.solve({**problem, "scenarios": 300}).result, every_season(problem)
    quantities = np.array([result["quantities"]])
    (cost,), (risk,) = judge(problem, quantities, result.get("prices", [0] * 3), seasons, chances)
    assert (-result["profit"] if "pricing" in problem else result["cost"]) == pytest.approx(cost)
    assert result["risk"] == pytest.approx(risk, abs=1e-12) and risk <= problem["risk"] + 1e-12
    assert 0 <= quantities.min() <= quantities.max() <= problem.get("limit", 99)
    assert cost == pytest.approx(best_by_enumeration(problem, seasons, chances))


@pytest.mark.parametrize("seed", range(8))
def test_the_linear_program_bounds_the_sample_problem_closely(seed):
    problem = {**small_problem(seed), "risk": 0.1}
    parsed = MODEL.parse(problem)
    seasons = parsed.demand.sample(np.random.default_rng(seed), 40, 3)
    sample = SampleRisk(seasons)
    optimum = best_by_enumeration(problem, seasons, np.full(40, 1 / 40))
    assert optimum - 5 < relax(Season(parsed, sample.totals), sample, 4)[0] <= optimum + 1e-6


@pytest.mark.parametrize("sampled", [False, True])
def test_moving_one_period_gives_the_risk_of_the_moved_path(sampled):
    demand = MODEL.parse(small_problem(1)).demand
    risk = (
        SampleRisk(demand.sample(np.random.default_rng(0), 500, 3))
        if sampled
        else exact_risk(demand, range(3))
    )
    cover = np.array([2, 3, 6])
    levels = cover[:, None] + np.arange(-4, 5)
    expected = [[risk.of(np.where(np.arange(3) == t, level, cover)) for level in levels[t]] for t in range(3)]
    assert risk.moving(cover, levels) == pytest.approx(np.array(expected), abs=1e-12)


def test_large_volumes_match_the_poisson_closed_form():
    """With all boxes bought at the start, only the season's total matters."""
    problem = {**BASE, "periods": 3, "limit": [10**6, 0, 0], "demand": {"kind": "poisson", "mean": 9000}}
    result = MODEL.solve({**problem, "shortage_cost": 0, "scenarios": 500}).result
    assert result["quantities"] == [stats.poisson.ppf(0.98, 27_000), 0, 0]
    assert result["risk"] == pytest.approx(stats.poisson.sf(result["quantities"][0], 27_000))


def test_the_thesis_priced_problem():
    """Table 2.13 has a mean profit of 6,658. Without risk, the best price would be (40 + 5) / 2."""
    result = MODEL.solve({**PRICED, "scenarios": 2500}).result
    assert result["profit"] == pytest.approx(6658, rel=0.002)
    assert result["profit"] < result["bound"] < 1.01 * result["profit"]
    assert result["prices"] == pytest.approx([22.5] * 5, abs=0.11)
    cover = np.cumsum(np.subtract(result["quantities"], result["volumes"])) + 0.5
    variance = (22**2 + 1 / 12) * np.minimum.outer(np.arange(1, 6), np.arange(1, 6))
    assert 1 - stats.multivariate_normal(cov=variance, seed=0).cdf(cover) == pytest.approx(
        result["risk"], abs=1e-4
    )
    assert result["risk"] <= 0.02


def test_prices_rise_to_ration_a_limit():
    result = MODEL.solve({**PRICED, "limit": 100, "scenarios": 1000}).result
    assert max(result["quantities"]) <= 100 and result["risk"] <= 0.02
    assert result["prices"][0] > 30 and result["prices"][-1] < 24


def test_autoregressive_demand_is_checked_on_fresh_seasons():
    """Tables 2.5 and 2.11 put the optimum near 626."""
    demand = {"kind": "autoregressive", "mean": 20, "coefficients": [1], "sd": 1}
    policy = MODEL.solve({**BASE, "demand": demand})
    assert policy.result["cost"] == pytest.approx(626, rel=0.005)
    assert policy.result["check"]["method"] == "fresh_samples"
    assert policy.result["risk"] < policy.result["check"]["upper"] <= 0.02
    assert MODEL.simulate(policy, 100_000, seed=7)["risk"] < 0.02
    calm, busy = (MODEL.decide(policy, {"period": 2, "deviations": [past]}) for past in (-2, 5))
    # Three more periods of a walk from 25 total 75, with a variance of 14, against 6 in stock.
    needed = stats.norm.ppf(0.98, 75, 14**0.5) - 6 - sum(policy.result["quantities"][2:])
    assert calm["top_up"] == 0 and busy["top_up"] == pytest.approx(needed, abs=1)


def test_plans_from_a_record_keep_their_true_risk_while_a_fit_to_all_of_it_does_not():
    problem = {**BASE, "risk": 0.05}
    demand = MODEL.parse(problem).demand
    truth, too_risky = exact_risk(demand, range(5)), {0.75: 0, 0: 0}
    for seed, holdout in itertools.product(range(12), too_risky):
        record = {"kind": "scenarios", "paths": demand.sample(np.random.default_rng(seed), 300, 5).tolist()}
        result = MODEL.solve({**problem, "demand": record, "holdout": holdout}).result
        assert result["within_limit"] and result["risk"] <= 0.05
        too_risky[holdout] += truth.of(np.cumsum(result["quantities"])) > 0.05
    assert too_risky[0.75] <= 1 and too_risky[0] >= 8


def test_a_record_too_short_to_check_is_not_called_safe():
    record = {"kind": "scenarios", "paths": [[3, 9], [8, 2], [5, 5]]}
    result = MODEL.solve({**BASE, "periods": 2, "demand": record}).result
    assert result["quantities"] == [8, 4]
    assert not result["within_limit"]
    assert (result["check"]["method"], result["check"]["upper"]) == ("in_sample", None)


def test_free_boxes_are_not_hoarded():
    result = MODEL.solve(
        {**BASE, "unit_cost": 0, "holding_cost": 0, "shortage_cost": 0, "scenarios": 200}
    ).result
    assert result["risk"] <= 0.02 and sum(result["quantities"]) < 200


def test_noise_is_not_sold_at_prices_that_end_demand():
    pricing = {"curve": {"kind": "exponential", "scale": 200, "sensitivity": 0.1}, "high": 1e6}
    problem = {**BASE, "demand": {"kind": "uniform", "low": -2, "high": 3}, "scenarios": 200}
    assert MODEL.solve({**problem, "pricing": pricing}).result["prices"] == pytest.approx([15] * 5, abs=0.3)


def test_a_decision_tops_up_to_the_risk_limit():
    policy = MODEL.solve({**BASE, "scenarios": 500})
    quantities = policy.result["quantities"]
    assert MODEL.decide(policy, {}) == {
        "quantity": quantities[0],
        "risk": policy.result["risk"],
        "top_up": 0,
        "to_order": quantities,
    }
    last = MODEL.decide(policy, {"period": 4, "stock": 1})
    assert last["risk"] == pytest.approx(stats.poisson.sf(1 + quantities[4], 20))
    assert last["to_order"] == [stats.poisson.ppf(0.98, 20) - 1] == [quantities[4] + last["top_up"]]
    done = MODEL.decide(policy, {"period": 4, "stock": 1, "ordered": [0] * 4 + last["to_order"]})
    assert done["to_order"] == [0] and done["risk"] <= 0.02
    with pytest.raises(ModelError, match="ordered: has 1 entries"):
        MODEL.decide(policy, {"ordered": [1]})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"limit": 22}, "limit: is too low: .* may still be 0.4"),
        ({"demand": {"kind": "scenarios", "paths": [[1, 2]]}}, "demand.paths: need 5 periods"),
        ({"demand": {"kind": "scenarios", "paths": [[1] * 5]}, "scenarios": 50}, "scenarios: applies only"),
        ({"scenarios": 100_000, "risk": 0.5}, "scenarios: too large"),
        ({"pricing": {"curve": PRICED["pricing"]["curve"]}}, "pricing: needs `prices`"),
        ({"pricing": {**PRICED["pricing"], "low": 41}}, "pricing.high: is below low"),
        ({"pricing": {**PRICED["pricing"], "prices": [[20], [21]]}}, "pricing.prices: give one list"),
        ({"pricing": {**PRICED["pricing"], "prices": [5]}}, "pricing.prices: has none"),
    ],
)
def test_bad_problems_are_refused(change, message):
    with pytest.raises(ModelError, match=message):
        MODEL.solve({**BASE, **change})
