"""The `restock` model against its cases, an exhaustive search and the balancing rule written out."""

import itertools
import json
import math
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from engine import ModelError, get_model
from engine.base.statistics import share_interval
from engine.models.restock import exact
from engine.models.restock.balance import balanced_levels
from engine.models.restock.depot import Depot
from engine.models.restock.sampled import Forecaster
from engine.models.restock.simulation import trial

MODEL = get_model("restock")
CASES = sorted((Path(__file__).parents[2] / "cases" / "restock").glob("*.json"))
BASE = {
    "periods": 6,
    "lead": 1,
    "discount": 0.99,
    "service_level": 0.95,
    "holding_cost": 1,
    "shortage_cost": 12,
    "repair_cost": 10,
    "lease_cost": 25,
    "damaged": 3,
    "demand": {"kind": "poisson", "mean": 6},
    "returns": {"kind": "poisson", "mean": 2},
    "return_share": 0.3,
}
MARKOV = {
    "kind": "markov",
    "states": [{"kind": "poisson", "mean": 2}, {"kind": "uniform", "low": 6, "high": 14}],
    "transitions": [[0.7, 0.3], [0.4, 0.6]],
}
WALK = {"kind": "autoregressive", "mean": 5, "coefficients": [1], "sd": 1.2}
LONG_MEMORY = {"kind": "autoregressive", "mean": 6, "coefficients": [0.4, 0.2, 0.2, 0.1], "sd": 4}


def small_problem(seed):
    """Three periods, with costs that may rise or fall, and demand that may be negative."""
    rng = np.random.default_rng(seed)

    def table(low, high):
        values = rng.choice(np.arange(low, high), 2, replace=False).tolist()
        return {"kind": "table", "values": values, "probabilities": rng.dirichlet([2, 2]).tolist()}

    def cost(low, high):
        return rng.uniform(low, high, 3).tolist() if seed % 2 else float(rng.uniform(low, high))

    states = [table(-2 if seed % 3 == 0 else 0, 4) for _ in range(2)]
    return {
        "periods": 3,
        "lead": int(rng.integers(2)),
        "discount": float(rng.uniform(0.8, 1)),
        "service_level": float(rng.uniform(0.05, 0.95)),
        "holding_cost": cost(0.2, 2),
        "shortage_cost": cost(0, 20),
        "repair_cost": None if seed % 7 == 0 else cost(0, 7),
        "lease_cost": cost(4, 14),
        "position": int(rng.integers(-2, 4)),
        "damaged": int(rng.integers(5)),
        "demand": {"kind": "markov", "states": states, "transitions": rng.dirichlet([1, 1], 2).tolist()},
        "returns": table(0, 3),
        "return_share": float(rng.choice([0, 0.4])),
    }


class ByHand:
    """A small problem, with every path and every order spelled out."""

    def __init__(self, problem):
        self.problem, self.lead = problem, problem["lead"]
        self.paths, self.value = cache(self._paths), cache(self._value)

    def cost(self, name, period):
        figure = self.problem[f"{name}_cost"]
        figure = self.problem["lease_cost"] if figure is None else figure
        return np.broadcast_to(figure, 3)[period] * self.problem["discount"] ** period if period < 3 else 0

    def branches(self, state):
        demand, returns = self.problem["demand"], self.problem["returns"]
        for (drawn, p), (after, q), (back, r) in itertools.product(
            zip(demand["states"][state]["values"], demand["states"][state]["probabilities"], strict=True),
            enumerate(demand["transitions"][state]),
            zip(returns["values"], returns["probabilities"], strict=True),
        ):
            yield drawn, after, back + round(self.problem["return_share"] * max(drawn, 0)), p * q * r

    def _paths(self, state, periods):
        """The chance of each total demand over so many periods."""
        if not periods:
            return {0: 1.0}
        totals = {}
        for drawn, after, _, chance in self.branches(state):
            for rest, weight in self.paths(after, periods - 1).items():
                totals[drawn + rest] = totals.get(drawn + rest, 0) + chance * weight
        return totals

    def required(self, state):
        totals = self.paths(state, self.lead + 1)
        level = self.problem["service_level"]
        return min(y for y in totals if sum(p for d, p in totals.items() if d <= y) >= level)

    def expected(self, state, periods, level, sign):
        return sum(p * max(sign * (level - d), 0) for d, p in self.paths(state, periods).items())

    def outcome(self, period, state, position, damaged, repair, lease, rule=None):
        level = position + repair + lease
        total = self.cost("repair", period) * repair + self.cost("lease", period) * lease
        total += self.cost("holding", period) * self.expected(state, self.lead + 1, level, 1)
        total += self.cost("shortage", period) * self.expected(state, self.lead + 1, level, -1)
        return total + sum(
            chance * self.value(period + 1, after, level - drawn, damaged - repair + back, rule)
            for drawn, after, back, chance in self.branches(state)
        )

    def _value(self, period, state, position, damaged, rule=None):
        if period == 3:
            return 0.0
        if rule:
            return self.outcome(
                period, state, position, damaged, *rule(period, state, position, damaged), rule
            )
        repairable = 0 if self.problem["repair_cost"] is None else damaged
        return min(
            self.outcome(period, state, position, damaged, repair, level - position - repair)
            for level in range(
                max(position, self.required(state)), max(position, 3 * (3 - period + self.lead)) + 1
            )
            for repair in range(min(repairable, level - position) + 1)
        )

    def balance(self, period, state, position, damaged):
        """Equation 3.23, after the cheapest order cost is moved into holding and shortage."""
        cheap = [min(self.cost("repair", t), self.cost("lease", t)) for t in range(4)]
        premium = [self.cost("lease", t) - cheap[t] for t in range(4)]
        holding = [max(self.cost("holding", t) + cheap[t] - cheap[t + 1], 0) for t in range(3)]
        shortage = max(self.cost("shortage", period) - cheap[period] + cheap[period + 1], 0)

        def held(start, known, level):
            return sum(
                holding[t] * self.expected(known, t - start + self.lead + 1, level, 1)
                for t in range(start, 3)
            )

        def overage(level):
            return held(period, state, level) + premium[period] * max(level - position - damaged, 0)

        def underage(level):
            total = shortage * self.expected(state, self.lead + 1, level, -1)
            for drawn, after, back, chance in self.branches(state):
                left, forced = level - drawn, max(self.required(after) - level + drawn, 0)
                total += chance * (held(period + 1, after, left + forced) - held(period + 1, after, left))
                spare = max(damaged - level + position, 0) + back
                total += chance * premium[period + 1] * max(forced - spare, 0)
            return total

        start = max(position, self.required(state))
        level = min(
            range(start, start + 14), key=lambda y: round(abs(overage(y) - overage(start) - underage(y)), 9)
        )
        repairs = self.problem["repair_cost"] is not None and premium[period] > 0
        repair = min(damaged, level - position) * repairs
        return repair, level - position - repair


@pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)
def test_case_is_met_and_balancing_is_close(path):
    case = json.loads(path.read_text())
    result = MODEL.solve(case["problem"]).result
    assert result["cost"] == pytest.approx(case["expect"]["cost"], rel=case["tolerance"])
    assert 0.005 < result["balancing"]["gap"] < 0.015


@pytest.mark.parametrize("seed", range(24))
def test_costs_and_orders_match_exhaustive_search(seed):
    problem = small_problem(seed)
    policy, hand = MODEL.solve(problem), ByHand(problem)
    start = 0, 0, problem["position"], problem["damaged"]
    assert policy.result["cost"] == pytest.approx(hand.value(*start), rel=1e-9)
    assert policy.result["balancing"]["cost"] == pytest.approx(hand.value(*start, hand.balance), rel=1e-9)
    for state in itertools.product((1, 2), (0, 1), (0, 2, 15), (0, 2, 9)):
        action = MODEL.decide(
            policy, dict(zip(("period", "market_state", "position", "damaged"), state, strict=True))
        )
        assert 0 <= action["repair"] <= state[3] and action["lease"] >= 0
        assert action["required_position"] == hand.required(state[1]) <= action["position_after"]
        assert hand.outcome(*state, action["repair"], action["lease"]) == pytest.approx(hand.value(*state))


@pytest.mark.parametrize(("service_level", "share"), [(0.5, 0.8), (0.99, 0.99)])
def test_one_period_is_a_newsvendor_with_a_floor(service_level, share):
    """A lease at 3, holding 1 and shortage 19 give the ratio (19 - 3) / 20."""
    problem = {"periods": 1, "lead": 2, "holding_cost": 1, "shortage_cost": 19, "lease_cost": 3}
    order = MODEL.solve({**problem, "service_level": service_level, "demand": BASE["demand"]}).result["order"]
    assert (order["repair"], order["lease"]) == (0, stats.poisson.ppf(share, 18))
    assert order["shortage_chance"] == pytest.approx(stats.poisson.sf(order["lease"], 18))


def test_damaged_boxes_wait_only_for_a_dearer_lease():
    problem = {**BASE, "discount": 1}
    assert MODEL.solve(problem).result["order"]["repair"] == 3
    dearer = {**problem, "holding_cost": 30, "lease_cost": [25] + [40] * 5}
    assert MODEL.solve(dearer).result["order"]["repair"] == 0


def test_it_stocks_up_before_leases_get_dear():
    problem = {"periods": 10, "service_level": 1, "holding_cost": 1, "shortage_cost": 0}
    result = MODEL.solve(
        {**problem, "lease_cost": [1] + [50] * 9, "demand": {"kind": "constant", "value": 7}}
    ).result
    assert result["order"]["lease"] == 70
    assert result["cost"] == pytest.approx(70 + 7 * 45)


@pytest.mark.parametrize("demand", [BASE["demand"], MARKOV, WALK], ids=lambda demand: demand["kind"])
def test_simulation_confirms_both_costs_the_bound_and_the_service_level(demand):
    policy = MODEL.solve({**BASE, "demand": demand})
    result, balanced = policy.result, trial(Depot(policy.problem), "balancing", None, 4000, seed=1)
    assert 0.93 * result["cost"] < balanced["bound"] <= result["cost"]
    for simulated, cost in ((result["simulated"], result["cost"]), (balanced, result["balancing"]["cost"])):
        assert abs(simulated["mean"] - cost) < 2 * simulated["half_width"]
        assert min(simulated["service"]) > 0.95 - 3 * math.sqrt(0.95 * 0.05 / simulated["runs"])


@pytest.mark.parametrize(("means", "method"), [([60] * 6, "myopic"), ([4, 4, 0, 0, 0, 0], "balancing")])
def test_without_the_exact_program_the_cheaper_rule_answers(means, method, monkeypatch):
    """A myopic order overlooks that demand is about to end."""
    problem = {**BASE, "lead": 0, "service_level": 0.5, "demand": {"kind": "poisson", "mean": means}}
    optimum = MODEL.solve(problem).result["cost"]
    monkeypatch.setattr(exact, "MAX_CELLS", 0)
    policy = MODEL.solve(problem)
    assert "cost" not in policy.result
    assert policy.result["method"] == MODEL.decide(policy, {})["method"] == method
    assert policy.result["bound"] <= optimum and policy.result["simulated"]["mean"] < 1.1 * optimum


def test_a_long_memory_is_forecast_by_sampling_and_keeps_the_service_level():
    policy = MODEL.solve(
        {**BASE, "periods": 4, "shortage_cost": 0, "service_level": 0.8, "demand": LONG_MEMORY}
    )
    assert policy.result["method"] != "exact"
    simulated = policy.result["simulated"]
    for share in simulated["service"]:
        assert share_interval(round(share * simulated["runs"]), simulated["runs"], 0.99)[1] > 0.8
    drawn = policy.problem.demand.sample(np.random.default_rng(0), 50_000, 2).sum(axis=1)
    assert policy.result["order"]["required_position"] - np.quantile(drawn, 0.8) in (0, 1)
    calm, busy = (MODEL.decide(policy, {"period": 1, "deviations": past}) for past in ([0], [10, 10]))
    # Two periods ahead, the deviations add 6 and 6.4 boxes.
    assert busy["required_position"] - calm["required_position"] in (12, 13)


def test_sampled_forecasts_agree_with_the_chain():
    problem = MODEL.parse({**BASE, "demand": {**WALK, "mean": 20, "sd": 3}})
    depot, forecaster = Depot(problem), Forecaster(problem, problem.demand)
    position, damaged = np.array([0, 30, 45]), np.array([60, 5, 0])
    for period, past in ((0, 0.0), (2, -5.0), (5, 4.0)):
        chained, sampled = depot.situation(period, [past]), forecaster.outlook(period, np.array([past]))
        assert chained.state is not None
        assert 0 <= sampled.required - chained.outlook.required <= 1
        levels = [balanced_levels(o, 15, position, damaged) for o in (chained.outlook, sampled)]
        assert np.abs(levels[0] - levels[1]).max() <= 1


def test_states_far_outside_the_tables_are_answered():
    policy = MODEL.solve(BASE)
    usual = MODEL.decide(policy, {"position": 0, "damaged": 0})
    backlog = MODEL.decide(policy, {"position": -5000, "damaged": 0})
    assert backlog["lease"] == usual["lease"] + 5000
    heap = MODEL.decide(policy, {"position": 0, "damaged": 10**6})
    assert heap["lease"] == 0 and heap["repair"] >= heap["required_position"]
    assert MODEL.decide(policy, {"position": 10**6})["position_after"] == 10**6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"demand": {"kind": "scenarios", "paths": [[1] * 7]}}, "demand: scenarios do not say"),
        ({"returns": {"kind": "uniform", "low": -1, "high": 2}}, "returns: can be negative"),
        ({"repair_cost": [1, 2]}, "repair_cost: has 2 entries"),
        ({"demand": {"kind": "poisson", "mean": 400_000}}, "demand: too large"),
        ({"demand": WALK, "service_level": 1}, "service_level: can be at most"),
    ],
)
def test_bad_problems_are_refused(change, message):
    with pytest.raises(ModelError, match=message):
        MODEL.parse({**BASE, **change})


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"period": 6, "market_state": 0}, "period: must be below 6"),
        ({"period": 1}, "market_state: is required"),
        ({"market_state": 2}, "market_state: must be below 2"),
        ({"deviations": [1]}, "deviations: does not apply"),
    ],
)
def test_bad_states_are_refused(state, message):
    with pytest.raises(ModelError, match=message):
        MODEL.decide(MODEL.solve({**BASE, "demand": MARKOV}), state)
