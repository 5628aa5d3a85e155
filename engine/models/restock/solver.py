"""Solve, decide and simulate for one depot's repairs and leases."""

from __future__ import annotations

from typing import Any

import numpy as np

from engine.models.charts import grid_chart, line_chart, spread
from engine.models.model import Solution
from engine.models.policy import Policy
from engine.models.restock.chain import known_at_start
from engine.models.restock.depot import Depot, Rule, Situation
from engine.models.restock.exact import Thresholds, solve_exact
from engine.models.restock.problem import RestockProblem, RestockState
from engine.models.restock.simulation import trial
from engine.models.schema import series


def solve(problem: RestockProblem) -> Solution:
    depot = Depot(problem)
    start = depot.situation(0, known_at_start(problem))
    exact = solve_exact(problem, depot.steps, depot.outlooks) if depot.steps else None
    runs = 4000 if depot.steps else max(20, 5000 // problem.periods)
    rule: Rule
    if exact:
        rule = exact.thresholds
        simulated = trial(depot, rule, float(exact.cost[start.state]), runs, seed=0)
        balancing = {"cost": exact.balancing_cost[start.state], "half_width": 0.0}
    else:
        # Balancing buys part of next period's needs early, which is dear where demand is large and steady.
        balanced, myopic = (trial(depot, name, None, runs, seed=0) for name in ("balancing", "myopic"))
        rule, simulated = ("myopic", myopic) if myopic["mean"] < balanced["mean"] else ("balancing", balanced)
        balancing = {"cost": balanced["mean"], "half_width": balanced["half_width"]}
    bound = simulated["bound"]
    result = {
        **({"cost": bound} if exact else {}),
        "method": "exact" if exact else rule,
        "balancing": {**balancing, "gap": max(balancing["cost"] / bound - 1, 0.0) if bound > 1e-9 else None},
        "bound": bound,
        "order": _order(depot, start, problem.position, problem.damaged, rule),
        "simulated": simulated,
        "charts": _charts(depot, start, rule, simulated),
    }
    return result, exact.thresholds.arrays() if exact else {}


def decide(policy: Policy[RestockProblem], state: RestockState) -> dict[str, Any]:
    problem = policy.problem
    known = state.known(problem.demand, problem.periods)
    depot = policy.derived(Depot)
    position = problem.position if state.position is None else state.position
    damaged = problem.damaged if state.damaged is None else state.damaged
    now = depot.situation(state.period, known)
    return _order(depot, now, position, damaged, _rule(policy))


def simulate(policy: Policy[RestockProblem], runs: int, seed: int) -> dict[str, Any]:
    return trial(policy.derived(Depot), _rule(policy), policy.result.get("cost"), runs, seed)


def _rule(policy: Policy[RestockProblem]) -> Rule:
    return Thresholds.stored(policy.arrays) or policy.result["method"]


def _order(depot: Depot, now: Situation, position: int, damaged: int, rule: Rule) -> dict[str, Any]:
    (repair,), (lease,), (exact,) = depot.orders(now, np.array([position]), np.array([damaged]), rule)
    after, short = position + repair + lease, now.outlook.short
    place = min(after - now.outlook.required, len(short) - 1)
    return {
        "repair": repair,
        "lease": lease,
        "position_after": after,
        "required_position": now.outlook.required,
        # One more box ends a box of shortage exactly when there is a shortage.
        "shortage_chance": round(short[place] - short[min(place + 1, len(short) - 1)], 10),
        "method": "exact" if exact else rule if isinstance(rule, str) else "balancing",
    }


def _charts(depot: Depot, start: Situation, rule: Rule, simulated: dict[str, Any]) -> list[dict[str, Any]]:
    problem, required = depot.problem, start.outlook.required
    reach = max(8, round(abs(start.outlook.mean) / (problem.lead + 1) + abs(required - start.outlook.mean)))
    positions, counts = required - reach + spread(3 * reach // 2 + 1, 40), spread(reach + 1, 40)
    across, down = np.meshgrid(positions, counts)
    orders = depot.orders(start, across.ravel(), down.ravel(), rule)[:2]
    periods = np.arange(problem.periods)
    boxes = {
        "position": simulated["positions"],
        "repairs": simulated["repairs"],
        "leases": simulated["leases"],
    }
    service = {"simulated": simulated["service"], "promised": series(problem.service_level, problem.periods)}
    return [
        *(
            grid_chart(
                title, "Position", "Damaged boxes", "Boxes", positions, counts, table.reshape(down.shape)
            )
            for title, table in zip(("Repair now", "Lease now"), orders, strict=True)
        ),
        line_chart("Expected orders and position", "Period", "Boxes", periods, boxes),
        line_chart("Service level", "Period", "Chance of no shortage", periods, service),
    ]
