"""Solve, decide and simulate for a two-port shuttle."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from engine.base.statistics import compare, estimate
from engine.models.errors import ModelError
from engine.models.model import Solution
from engine.models.policy import Policy
from engine.models.schema import index_of
from engine.models.shuttle import report
from engine.models.shuttle.axes import choose_axes
from engine.models.shuttle.bound import best_weight, regrets
from engine.models.shuttle.exact import solve_exact
from engine.models.shuttle.inputs import PortState, ShuttleState
from engine.models.shuttle.problem import ShuttleProblem
from engine.models.shuttle.reduced import solve_reduced
from engine.models.shuttle.rule import Rule, Situation
from engine.models.shuttle.simulation import opening, profits
from engine.models.shuttle.trade import Trade

BASELINE = "separate pricing and repositioning"
_RUNS = 4000
_BOUND_PERIODS = 2000  # over all the bound's paths


def solve(problem: ShuttleProblem) -> Solution:
    trade = Trade(problem)
    axes = choose_axes(trade)
    rule, baseline = solve_reduced(axes), solve_reduced(axes, separate=True)
    value = solve_exact(trade)

    outcomes = profits(trade, rule, _RUNS, seed=0)
    paths = min(max(_BOUND_PERIODS // trade.periods, 10), 200)
    weight = best_weight(trade, rule, max(paths // 4, 3), seed=1)
    earned, regret = estimate(outcomes), estimate(regrets(trade, rule, paths, 2, (weight,))[0])
    relaxed, half_width = earned.mean + regret.mean, math.hypot(earned.half_width, regret.half_width)
    bound = relaxed + half_width if value is None else value

    result = {
        **({} if value is None else {"value": value}),
        "bound": bound,
        "simulated": compare(outcomes, BASELINE, profits(trade, baseline, _RUNS, seed=0), bound),
        "gap": (bound - earned.mean) / max(abs(bound), 1e-9),
        "relaxation": {"mean": relaxed, "half_width": half_width, "runs": paths, "charge_weight": weight},
        "decision": report.decision(trade, rule, 0, opening(trade), (None, None)),
        **report.tables(trade, rule),
    }
    return result, rule.arrays("rule") | baseline.arrays("baseline")


def decide(policy: Policy[ShuttleProblem], state: ShuttleState) -> dict[str, Any]:
    trade = policy.derived(Trade)
    if state.period >= trade.periods:
        raise ModelError(f"must be below {trade.periods}, the number of periods", "period")
    first, second = ports = _ports(policy.problem, state)
    now = Situation(
        np.array([[port.on_hand] for port in ports], float),
        np.array([[port.on_hand + sum(port.inbound)] for port in ports], float),
        np.array([[port.booked] for port in ports], float),
        np.array([_market(trade, state)]),
    )
    rule = Rule.stored(policy.arrays, "rule")
    return report.decision(trade, rule, state.period, now, (first.max_empties, second.max_empties))


def simulate(policy: Policy[ShuttleProblem], runs: int, seed: int) -> dict[str, Any]:
    trade = policy.derived(Trade)
    own, separate = (
        profits(trade, Rule.stored(policy.arrays, name), runs, seed) for name in ("rule", "baseline")
    )
    return compare(own, BASELINE, separate, policy.result["bound"])


def _ports(problem: ShuttleProblem, state: ShuttleState) -> list[PortState]:
    for name in state.ports:
        index_of(name, [port.name for port in problem.ports], "ports")
    for port in problem.ports:
        if state.period and port.name not in state.ports:
            raise ModelError("is required after period 0", f"ports.{port.name}")
    return [
        state.ports.get(port.name)
        or PortState(on_hand=port.on_hand, inbound=port.inbound, booked=port.booked)
        for port in problem.ports
    ]


def _market(trade: Trade, state: ShuttleState) -> int:
    count = len(trade.markets)
    if state.market is None:
        if state.period and count > 1:
            raise ModelError("is required after period 0", "market")
        return trade.first_market
    if state.market >= count:
        raise ModelError(f"must be below {count}, the number of market states", "market")
    return state.market
