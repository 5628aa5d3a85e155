"""Solve, decide and simulate for one depot's repairs and leases."""

from __future__ import annotations

from typing import Any

import numpy as np

from engine.models.charts import grid_chart, line_chart, spread
from engine.models.model import Solution
from engine.models.policy import Policy
from engine.models.restock.chain import known_at_start
from engine.models.restock.depot import Depot, Situation
from engine.models.restock.exact import Thresholds, solve_exact
from engine.models.restock.problem import RestockProblem, RestockState
from engine.models.restock.simulation import trial
from engine.models.schema import series


def solve(problem: RestockProblem) -> Solution:
    depot = Depot(problem)
    start = depot.situation(0, known_at_start(problem))
    exact = solve_exact(problem, depot.steps, depot.outlooks) if depot.steps else None
    thresholds, optimum = (exact.thresholds, float(exact.cost[start.state])) if exact else (None, None)
    runs = 4000 if depot.steps else max(20, 5000 // problem.periods)
    simulated = trial(depot, thresholds, optimum, runs, seed=0)
    balancing = {"cost": simulated["mean"], "half_width": simulated["half_width"]}
    if exact:
        balancing = {"cost": exact.balancing_cost[start.state], "half_width": 0.0}
    bound = simulated["bound"]
    result = {
        **({"cost": optimum} if exact else {}),
        "method": "exact" if exact else "balancing",
        "balancing": {**balancing, "gap": max(balancing["cost"] / bound - 1, 0.0) if bound > 1e-9 else None},
        "bound": bound,
        "order": _order(depot, start, problem.position, problem.damaged, thresholds),
        "simulated": simulated,
        "charts": _charts(depot, start, thresholds, simulated),
    }
    return result, thresholds.arrays() if thresholds else {}


def decide(policy: Policy[RestockProblem], state: RestockState) -> dict[str, Any]:
    problem = policy.problem
    known = state.known(problem.demand, problem.periods)
    depot = policy.derived(Depot)
    position = problem.position if state.position is None else state.position
    damaged = problem.damaged if state.damaged is None else state.damaged
    now = depot.situation(state.period, known)
    return _order(depot, now, position, damaged, Thresholds.stored(policy.arrays))


def simulate(policy: Policy[RestockProblem], runs: int, seed: int) -> dict[str, Any]:
    return trial(
        policy.derived(Depot), Thresholds.stored(policy.arrays), policy.result.get("cost"), runs, seed
    )


def _order(
    depot: Depot, now: Situation, position: int, damaged: int, thresholds: Thresholds | None
) -> dict[str, Any]:
    (repair,), (lease,), (exact,) = depot.orders(now, np.array([position]), np.array([damaged]), thresholds)
    after, short = position + repair + lease, now.outlook.short
    place = min(after - now.outlook.required, len(short) - 1)
    return {
        "repair": repair,
        "lease": lease,
        "position_after": after,
        "required_position": now.outlook.required,
        # One more box ends a box of shortage exactly when there is a shortage.
        "shortage_chance": short[place] - short[min(place + 1, len(short) - 1)],
        "method": "exact" if exact else "balancing",
    }


def _charts(
    depot: Depot, start: Situation, thresholds: Thresholds | None, simulated: dict[str, Any]
) -> list[dict[str, Any]]:
    problem, required = depot.problem, start.outlook.required
    reach = max(8, round(abs(start.outlook.mean) / (problem.lead + 1) + abs(required - start.outlook.mean)))
    positions, counts = required - reach + spread(3 * reach // 2 + 1, 40), spread(reach + 1, 40)
    across, down = np.meshgrid(positions, counts)
    orders = depot.orders(start, across.ravel(), down.ravel(), thresholds)[:2]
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
