"""The fleet model as a whole: its bound, its prices, its decisions and its refusals."""

import copy
import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog, minimize
from scipy.stats import poisson, ttest_1samp

from engine import ModelError, get_model
from engine.models.fleet.derivatives import Derivatives
from engine.models.fleet.deterministic import solve_deterministic
from engine.models.fleet.network import network_of
from engine.models.fleet.search import PriceSteps, is_gain

MODEL = get_model("fleet")
CASES = sorted((Path(__file__).parents[2] / "cases" / "fleet").glob("*.json"))
CURVES = [
    {"kind": "linear", "intercept": [9, 0, 4], "slope": 0.5},
    {"kind": "exponential", "scale": 12, "sensitivity": [0.2, 0.1, 0.3]},
    {"kind": "logit", "market": 5, "midpoint": 12, "sensitivity": 0.4},
    {"kind": "power", "intercept": 6, "choke_price": 20, "exponent": 2.5},
    {"kind": "constant_elasticity", "volume": 2, "price": 9, "elasticity": 2.2},
    {"kind": "constant_elasticity", "volume": 1, "price": 7, "elasticity": 1.4},
]


@cache
def solved():
    return MODEL.solve(MODEL.example)


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_case_is_met_and_our_prices_beat_the_deterministic_ones(path):
    case = json.loads(path.read_text())
    result = MODEL.solve(case["problem"]).result
    for key, expected in case["expect"].items():
        assert result[key] == pytest.approx(expected, rel=case["tolerance"])
    simulated = result["simulated"]
    assert simulated["gain"]["mean"] > simulated["gain"]["half_width"]
    assert simulated["mean"] < result["bound"]


def random_problem(seed):
    rng = np.random.default_rng(seed)
    lanes = [
        {
            "origin": origin,
            "destination": destination,
            "transit": int(rng.integers(1, 3)),
            "cost": rng.uniform(0, 4, 3).tolist(),
            "empty_cost": rng.uniform(0, 4) if rng.random() < 0.6 else None,
            "demand": CURVES[rng.integers(len(CURVES))],
            "min_price": rng.uniform(0.5, 9),
            "max_price": rng.uniform(9, 25) if rng.random() < 0.4 else None,
        }
        for origin, destination in ("AB", "AC", "BA", "BC", "CA", "CC")
    ]
    most = rng.choice([2, 8, 60])
    locations = [{"name": "A", "vehicles": int(rng.integers(1, most))}, {"name": "B", "inbound": [2]}]
    return MODEL.parse({"periods": 3, "locations": [*locations, {"name": "C"}], "lanes": lanes})


def bound_on_a_price_grid(problem):
    """The linear program that may mix 400 prices on each lane: just under the true bound."""
    row = {(place.name, t): 3 * index + t for index, place in enumerate(problem.locations) for t in range(3)}
    supply = np.append(np.zeros(9), np.ones(3 * len(problem.lanes)))
    for place in problem.locations:
        for t, count in enumerate([place.vehicles, *place.inbound]):
            supply[row[place.name, t]] = count

    def moves(origin, destination, t, transit, vehicles):
        block = np.zeros((len(supply), len(vehicles)))
        block[row[origin, t]] += vehicles
        if t + transit < 3:
            block[row[destination, t + transit]] -= vehicles
        return block

    blocks = [(moves(name, name, t, 1, [1]), [0]) for name, t in row]
    for index, lane in enumerate(problem.lanes):
        prices = np.geomspace(lane.min_price, lane.max_price or 3000, 400)
        for t in range(3):
            volumes = lane.demand.volume_at(prices, t)
            block = moves(lane.origin, lane.destination, t, lane.transit, volumes)
            block[9 + 3 * index + t] = 1
            blocks.append((block, (prices - lane.cost[t]) * volumes))
            if lane.empty_cost is not None:
                blocks.append(
                    (moves(lane.origin, lane.destination, t, lane.transit, [1]), [-lane.empty_cost])
                )
    matrix, profit = map(np.hstack, zip(*blocks, strict=True))
    return -linprog(-profit, A_ub=matrix, b_ub=supply, options={"presolve": False}).fun


@pytest.mark.parametrize("seed", range(15))
def test_bound_matches_a_linear_program_for_every_curve_limit_and_transit(seed):
    problem = random_problem(seed)
    below = bound_on_a_price_grid(problem)
    assert below * (1 - 1e-7) <= solve_deterministic(network_of(problem)).bound <= below * 1.001


@pytest.mark.parametrize("method", ["perturbation", "value", "difference"])
def test_prices_reach_the_optimum_of_an_exact_dynamic_program(method):
    """Three vehicles leave A for good, so the state is how many are left."""
    intercepts = [9, 5]

    def exact(prices):
        value = np.zeros(4)
        for price, intercept in zip(prices[::-1], intercepts[::-1], strict=True):
            chances = poisson.pmf(np.arange(40), max(intercept - 0.5 * price, 0))
            best = [np.maximum.accumulate((price - 2) * np.arange(n + 1) + value[n::-1]) for n in range(4)]
            value = np.array([chances @ best[n][np.minimum(np.arange(40), n)] for n in range(4)])
        return value[3]

    demand = {"kind": "linear", "intercept": intercepts, "slope": 0.5}
    result = MODEL.solve(
        {
            "periods": 2,
            "locations": [{"name": "A", "vehicles": 3}, {"name": "B"}],
            "lanes": [{"origin": "A", "destination": "B", "cost": 2, "demand": demand}],
            "search": {"derivatives": method, "test_paths": 600, "test_every": 20, "rounds": 40, "step": 0.3},
        }
    ).result
    optimum = -minimize(lambda prices: -exact(prices), [12, 7], method="Nelder-Mead").fun
    lane = result["lanes"][0]
    assert exact(lane["deterministic_prices"]) < 0.96 * optimum
    assert exact(lane["prices"]) > 0.99 * optimum


@pytest.mark.parametrize(
    ("pricing", "lengths"),
    [({"pricing": "uniform"}, [6]), ({"pricing": "interval", "intervals": [4, 2]}, [4, 2])],
)
def test_prices_hold_for_their_interval_and_within_their_limits(pricing, lengths):
    problem = copy.deepcopy(MODEL.example)
    problem["lanes"][0]["max_price"], problem["lanes"][2]["min_price"] = 1500, 1200
    policy = MODEL.solve({**problem, **pricing})
    listed = np.array([lane["prices"] for lane in policy.result["lanes"]]).T
    assert (policy.arrays["prices"] == np.repeat(listed, lengths, axis=0)).all()
    assert (listed[:, 0].max(), listed[:, 2].min()) == pytest.approx((1500, 1200))


def test_a_step_shrinks_only_when_the_price_turns():
    problem = MODEL.parse(MODEL.example)
    network = network_of(problem)
    steps = PriceSteps(network, solve_deterministic(network).prices, problem.interval_lengths, 0.1)
    moves = []
    for sign in (1, 1, -1, 1, 1):
        before, slope = steps.prices, np.full((6, 6), 7.0 * sign)
        steps.take(Derivatives(slope, slope, np.ones((6, 6))))
        moves.append((steps.prices - before)[0, 0])
    assert np.array(moves) / moves[0] / 3 == pytest.approx([1 / 3, 1 / 3, -1 / 3, 1 / 4, 1 / 5])


def test_the_stopping_test_is_the_one_sided_t_test():
    samples = np.random.default_rng(0).normal(0.5, 1, (200, 8))
    expected = ttest_1samp(samples, 0, axis=1, alternative="greater").pvalue < 0.05
    assert [is_gain(row) for row in samples] == expected.tolist()
    assert not is_gain(np.zeros(5))


def test_the_search_stops_by_its_test_or_its_limit():
    assert solved().result["search"]["converged"]
    result = MODEL.solve({**MODEL.example, "search": {"rounds": 0}}).result
    assert result["search"] == {"rounds": 0, "improvements": 0, "converged": False}
    assert result["simulated"]["gain"]["mean"] == 0


def test_empties_go_where_loads_will_be_and_a_cheap_load_is_declined():
    surge = {"kind": "linear", "intercept": [0, 6], "slope": 0.01}
    policy = MODEL.solve(
        {
            "periods": 2,
            "locations": [{"name": "A", "vehicles": 3}, {"name": "B"}, {"name": "C"}],
            "lanes": [
                {"origin": "A", "destination": "B", "empty_cost": 10},
                {"origin": "A", "destination": "C", "demand": {"kind": "linear", "intercept": 1, "slope": 1}},
                {"origin": "B", "destination": "A", "demand": surge},
            ],
        }
    )

    def decide(price):
        offer = {"origin": "A", "destination": "C", "loads": 2, "price": price}
        return MODEL.decide(policy, {"vehicles": {"A": 3, "C": 1}, "loads": [offer]})

    assert decide(5) == {
        "loads": [{"origin": "A", "destination": "C", "cover": 0, "decline": 2, "price": 5}],
        "empties": [{"origin": "A", "destination": "B", "vehicles": 3}],
        "waiting": {"C": 1},
        "profit": -30,
    }
    assert (decide(900)["loads"][0]["cover"], decide(900)["profit"]) == (2, 1790)
    # Three are worth sending at 10 each, so two on their way leave room for one.
    policy.arrays["slopes"][1] = 0
    policy.arrays["slopes"][1, 1, :3] = 50
    assert MODEL.decide(policy, {"vehicles": {"A": 3}, "inbound": {"B": [2]}})["empties"][0]["vehicles"] == 1


def test_a_decision_places_every_vehicle_of_a_fleet_that_has_grown():
    answer = MODEL.decide(solved(), {**MODEL.example_state, "vehicles": {"LAX": 300, "CHI": 5}})
    moved = sum(row["cover"] for row in answer["loads"]) + sum(row["vehicles"] for row in answer["empties"])
    assert moved + sum(answer["waiting"].values()) == 305


def with_lane(**fields):
    return {"lanes": [{**MODEL.example["lanes"][0], **fields}]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (with_lane(origin="NYC"), "lanes.0.origin: 'NYC' is unknown"),
        (with_lane(min_price=9, max_price=8), "lanes.0.max_price: is below"),
        (with_lane(cost=[1, 2]), "lanes.0.cost: has 2 entries"),
        (with_lane(empty_cost=[1, 2]), "lanes.0.empty_cost: has 2 entries"),
        (with_lane(demand=None), "nothing to price"),
        (with_lane(demand=CURVES[4]), "lanes.0.min_price: must be above 0"),
        (with_lane(demand={**CURVES[4], "elasticity": 0.8}), "elasticity: must be above 1"),
        ({"lanes": MODEL.example["lanes"][:1] * 2}, "'LAX to DFW' is given 2 times"),
        ({"locations": [{"name": name} for name in ("LAX", "DFW", "CHI")]}, "none has a vehicle"),
        ({"intervals": [3, 3]}, "intervals: must be given with"),
        ({"pricing": "interval", "intervals": [3, 2]}, "add up to 5, not 6"),
        ({"search": {"rounds": 10_000, "price_steps": 1000, "paths_per_step": 1000}}, "search: too large"),
    ],
)
def test_a_bad_problem_is_refused_with_its_cause(change, message):
    with pytest.raises(ModelError, match=message):
        MODEL.parse({**MODEL.example, **change})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"period": 6}, "period: must be below 6"),
        ({"vehicles": {"NYC": 1}}, "vehicles: 'NYC' is unknown"),
        ({"inbound": {"NYC": [1]}}, "inbound: 'NYC' is unknown"),
        ({"loads": [{"origin": "LAX", "destination": "LAX", "loads": 1}]}, "loads.0: no lane"),
        ({"loads": MODEL.example_state["loads"][:1] * 2}, "given 2 times"),
    ],
)
def test_a_bad_state_is_refused_with_its_cause(change, message):
    with pytest.raises(ModelError, match=message):
        MODEL.decide(solved(), {**MODEL.example_state, **change})
