"""The exact program, the reduced model, the simulation and the bound against independent answers."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from benchmarks.shuttle import TABLE_5, ocean, stationary
from engine.base.statistics import estimate
from engine.models.shuttle.axes import choose_axes
from engine.models.shuttle.bound import WEIGHTS, _charges, regrets
from engine.models.shuttle.exact import solve_exact
from engine.models.shuttle.expectation import joint_chances
from engine.models.shuttle.reduced import solve_reduced
from engine.models.shuttle.simulation import opening, profits, sail
from tests.support.shuttles import SHUTTLE, brute_force, coin, markov, random_shuttle, reduced, reduced_value

CASES = sorted((Path(__file__).parents[3] / "cases" / "shuttle").glob("*.json"))
BOOM = markov(coin(0, 2), coin(-1, 0, 0.7))
KINDS = {
    "plain": lambda seed, **size: random_shuttle(seed, **size),
    "alike": lambda seed, **size: random_shuttle(seed, **size) | {"correlation": 1},
    "opposed": lambda seed, **size: random_shuttle(seed, **size) | {"correlation": -1},
    "markov": lambda seed, **size: random_shuttle(seed, noise=BOOM, **size),
    "drained": lambda seed, **size: random_shuttle(seed, outside=coin(-1, 0, 1), **size),
}


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_case_is_met_between_the_policy_and_the_bound(path):
    case = json.loads(path.read_text())
    result = SHUTTLE.solve(case["problem"]).result
    value, policy, relaxed = result["value"], result["simulated"], result["relaxation"]
    assert value == pytest.approx(case["expect"]["value"], abs=1e-4)
    assert 0.99 * value < policy["mean"] < value + policy["half_width"]
    assert value < relaxed["mean"] < 1.01 * value
    assert policy["gain"]["mean"] > policy["gain"]["half_width"]


@pytest.mark.parametrize(("setting", "published"), TABLE_5.items())
def test_policy_earns_what_table_5_publishes(setting, published):
    assert profits(*reduced(stationary(*setting)), 4000, 0).mean() == pytest.approx(published, rel=0.01)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("transit", "inland"), [(1, (0, 0)), (2, (0, 0)), (1, (1, 0)), (1, (0, 1))])
def test_exact_program_matches_brute_force(kind, transit, inland):
    problem = KINDS[kind](len(kind) + 10 * transit + inland[0], transit=transit, inland=inland)
    assert solve_exact(reduced(problem)[0]) == pytest.approx(brute_force(problem), abs=1e-9)


def test_exact_program_widens_until_a_huge_shipload_fits():
    """All 60 boxes are at A, and each one sent to B saves a lease of 4 for 0.3."""
    problem = random_shuttle(0, periods=1)
    problem["empty_cost"] = [0.3]
    problem["ports"][0] |= {"on_hand": 60}
    problem["ports"][1] |= {"on_hand": -30, "lease_cost": [4, 4]}
    assert solve_exact(reduced(problem)[0]) == pytest.approx(brute_force(problem, 70), abs=1e-9)
    assert solve_exact(reduced(problem)[0], work=1e4) is None


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_with_transit_1_the_reduced_model_is_exact_and_simulation_agrees(kind, seed):
    problem = KINDS[kind](seed, periods=5, choices=4)
    problem["correlation"] = problem.get("correlation", 0.4 * seed)
    trade, rule = reduced(problem)
    value, simulated = solve_exact(trade), estimate(profits(trade, rule, 3000, seed))
    assert rule.worth(trade, 0, opening(trade))[0] == pytest.approx(value, abs=1e-8)
    assert abs(simulated.mean - value) < 2 * simulated.half_width


@pytest.mark.parametrize("outside", [coin(-2, 1), markov(coin(0, 2), coin(-1, 0))], ids=["chance", "markov"])
def test_random_outside_flows_match_brute_force(outside):
    problem = random_shuttle(3, outside=outside)
    trade, rule = reduced(problem)
    value, simulated = brute_force(problem), estimate(profits(trade, rule, 3000, 0))
    assert reduced_value(problem) == pytest.approx(value, abs=1e-8)
    assert abs(simulated.mean - value) < 2 * simulated.half_width
    assert solve_exact(trade) is None


def test_inland_time_acts_as_transit():
    inland, at_sea = random_shuttle(1, 1, 6, inland=(2, 2)), random_shuttle(1, 3, 6)
    assert np.array_equal(profits(*reduced(inland), 50, 0), profits(*reduced(at_sea), 50, 0))


def test_baseline_is_the_optimum_with_rates_held_at_the_best_margin():
    """(14 - v - 0.5) v peaks at 7 and (12 - v - 0.5) v at 6, among whole volumes."""
    problem = stationary(13, (14, 12), 0.25, transit=1)
    trade = reduced(problem)[0]
    separate = solve_reduced(choose_axes(trade), separate=True)
    for port, volume in zip(problem["ports"], (7, 6), strict=True):
        port["volume_range"] = [volume, volume]
    assert separate.worth(trade, 0, opening(trade))[0] == pytest.approx(solve_exact(reduced(problem)[0]))


@pytest.mark.parametrize(
    ("transit", "periods", "noise"), [(3, 3, coin(-1, 1)), (4, 4, coin(-1, 1)), (2, 2, BOOM)]
)
def test_bound_is_above_the_optimum_and_the_policy_below(transit, periods, noise):
    problem = random_shuttle(transit, transit, periods, noise=noise)
    problem["ports"][1] |= {"volume_range": [2, 2], "noise": coin(0, 0, 1)}
    result, optimum = SHUTTLE.solve(problem).result, brute_force(problem, most_empties=3)
    policy, relaxed = result["simulated"], result["relaxation"]
    assert policy["mean"] - 2 * policy["half_width"] < optimum < relaxed["mean"] + relaxed["half_width"]
    assert relaxed["mean"] < 1.03 * optimum
    assert ("value" in result) == (transit == 2)


@pytest.mark.parametrize("seed", range(4))
def test_without_chance_the_bound_is_the_optimum(seed):
    lags = {"transit": 1 + seed % 2, "inland": (seed // 2, 0)}
    problem = random_shuttle(seed, periods=3, noise=coin(1, 0, 1), outside=coin(1, 0, 1), **lags)
    trade, rule = reduced(problem)
    bounds = profits(trade, rule, 2, 0) + regrets(trade, rule, 2, 0, WEIGHTS)
    assert bounds == pytest.approx(np.full((3, 2), brute_force(problem, most_empties=5)), abs=1e-6)


def test_the_charge_has_mean_zero_and_tightens_the_bound():
    trade, rule = reduced(json.loads(CASES[1].read_text())["problem"])
    rng = np.random.default_rng(0)
    charges = _charges(trade, rule, list(sail(trade, rule, 300, rng)), rng)
    assert (np.abs(charges.mean(axis=-1)) <= 4 * charges.std(axis=-1) / np.sqrt(300) + 1e-9).all()
    free, charged = regrets(trade, rule, 60, 0, (0.0, 1.0))
    assert min(free.min(), charged.min()) > -1e-6
    assert charged.mean() < free.mean() / 2


def test_thin_axes_lose_little_against_fine_ones():
    problem = stationary(130, (14, 12), 0.25, transit=1) | {"periods": 2}
    for port in problem["ports"]:
        port |= {"booked": 60, "volume_range": [40, 80], "noise": {"kind": "uniform", "low": -15, "high": 15}}
        port["demand"] |= {"intercept": 11 * port["demand"]["intercept"], "slope": 20}
    problem["ports"][0]["lease_cost"] = 3
    (trade, fine), (_, thin) = reduced(problem), reduced(problem, work=1)
    assert len(thin.positions) < len(fine.positions) / 2
    assert profits(trade, thin, 500, 0).mean() == pytest.approx(profits(trade, fine, 500, 0).mean(), rel=5e-4)


def test_at_thousands_of_boxes_the_policy_is_close_to_the_bound():
    outside = {"kind": "normal", "mean": -40, "sd": 60, "minimum": None}
    trade, rule = reduced(ocean(1, 4, outside=outside) | {"correlation": 0.5}, work=1)
    simulated = estimate(profits(trade, rule, 2000, 0))
    assert rule.worth(trade, 0, opening(trade))[0] == pytest.approx(simulated.mean, rel=2e-3)
    assert 0 < regrets(trade, rule, 20, 1, (1.0,)).mean() < 2e-3 * simulated.mean


@pytest.mark.parametrize("correlation", [-0.95, -0.3, 0.6, 0.99])
def test_copula_matches_scipy(correlation):
    joint = joint_chances(np.array([0.2, 0.3, 0.5]), np.array([0.7, 0.3]), correlation)
    pair = multivariate_normal(cov=[[1, correlation], [correlation, 1]], seed=0)
    assert joint[:2, 0].cumsum() == pytest.approx(pair.cdf(norm.ppf([[0.2, 0.7], [0.5, 0.7]])), abs=2e-5)
    assert joint.sum(axis=1) == pytest.approx([0.2, 0.3, 0.5], abs=1e-12)
