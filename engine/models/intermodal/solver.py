"""Solve, decide and simulate for a network of depots."""

from __future__ import annotations

from typing import Any

import numpy as np

from engine.models.charts import line_chart
from engine.models.errors import ModelError
from engine.models.intermodal.central import CentralPlan, plan_cycle, plan_flows
from engine.models.intermodal.controls import LATER_PASSES, ScarcityPrices, whole
from engine.models.intermodal.inputs import Depot, DepotNow, IntermodalState, Targets
from engine.models.intermodal.problem import IntermodalProblem
from engine.models.intermodal.simulation import trial, tune
from engine.models.intermodal.tables import Tables, Yards
from engine.models.model import Solution
from engine.models.policy import Policy
from engine.models.schema import index_of

_USUAL_RUNS = 20
_QUICK = 5e8  # days x steps, counting a depot's overhead as half a million
_TUNING_RUNS = 8  # at most; otherwise a quarter of the trial's


def solve(problem: IntermodalProblem) -> Solution:
    tables = Tables(problem)
    start = Yards.of(tables, 0, problem.depots)
    plan, bound = plan_cycle(tables, start), plan_flows(tables, start, tables.days).bound
    control = ScarcityPrices(tables, plan)
    orders = control.order(start, _usual_loads(tables, 0))
    prices = _prices(tables, control)
    days = np.arange(len(prices[tables.names[0]]))
    stocks = dict(zip(tables.names, plan.stock.round(2), strict=True))
    lots = f"of {problem.lot} boxes"
    one, many = ("box", "Empties") if problem.lot == 1 else (f"lot {lots}", f"Lots {lots}")
    result = {
        "bound": bound,
        "scarcity_prices": prices,
        "empties": _empties(tables, orders.sent),
        "central_plan": _first_cycle(tables, plan),
        "charts": [
            line_chart("Scarcity prices", "Day", f"Worth of one more {one}", days, prices),
            line_chart("Planned stock", "Day", many, np.arange(plan.stock.shape[1]), stocks),
        ],
    }
    runs = problem.trial_runs
    if runs is None:
        runs = _USUAL_RUNS * (tables.days * (tables.work + 5e5 * len(tables.names)) <= _QUICK)
    if runs:
        result["simulated"] = trial(
            tables, start, problem.targets or _tuned(tables, start, runs), bound, runs, 0
        )
    return result, control.arrays()


def decide(policy: Policy[IntermodalProblem], state: IntermodalState) -> dict[str, Any]:
    """In the first cycle the stored plan and prices stand, and each depot only values its live stock."""
    tables, lot = policy.derived(Tables), policy.problem.lot
    yards = Yards.of(tables, state.day, _depots_now(policy.problem, state))
    loads, asked = {key: load for load, key in enumerate(tables.keys)}, np.zeros(len(tables.keys), np.int64)
    for number, request in enumerate(state.requests):
        key = (request.origin, request.destination, request.load_class)
        if key not in loads:
            raise ModelError("no lane from {!r} to {!r} has a class {!r}".format(*key), f"requests.{number}")
        asked[loads[key]] += request.containers
    asked = -(-asked // lot) if "requests" in state.model_fields_set else _usual_loads(tables, state.day)
    if policy.arrays and state.day < tables.cycle_days:
        control = ScarcityPrices.stored(tables, policy.arrays, policy.result["bound"])
        orders = control.order(yards, asked, LATER_PASSES)
    else:  # the control plans again each cycle, and earlier releases stored no plan
        control = ScarcityPrices(tables, plan_cycle(tables, yards))
        orders = control.order(yards, asked)

    answers, own, leased = [], lot * orders.sent, lot * orders.leased
    for request in state.requests:
        load = loads[request.origin, request.destination, request.load_class]
        boxes = min(request.containers, own[load])
        hired = min(request.containers - boxes, leased[load])
        own[load], leased[load] = own[load] - boxes, leased[load] - hired
        answers.append({**request.model_dump(by_alias=True), "accept": boxes + hired, "leased": hired})
    return {
        "loads": answers,
        "empties": _empties(tables, lot * orders.sent),
        "scarcity_prices": _prices(tables, control, lot),
    }


def simulate(policy: Policy[IntermodalProblem], runs: int, seed: int) -> dict[str, Any]:
    tables, targets = policy.derived(Tables), policy.problem.targets
    start = Yards.of(tables, 0, policy.problem.depots)
    if "simulated" in policy.result:
        targets = Targets(**policy.result["simulated"]["baseline"]["targets"])
    return trial(tables, start, targets or _tuned(tables, start, runs), policy.result["bound"], runs, seed)


def _usual_loads(tables: Tables, day: int) -> np.ndarray:
    return whole(tables.volume[day, tables.loads]).astype(np.int64)


def _tuned(tables: Tables, start: Yards, runs: int) -> Targets:
    return tune(tables, start, min(max(runs // 4, 2), _TUNING_RUNS))


def _depots_now(problem: IntermodalProblem, state: IntermodalState) -> list[Depot | DepotNow]:
    names = [depot.name for depot in problem.depots]
    if state.day >= problem.days:
        raise ModelError(f"must be below {problem.days}, the number of days", "day")
    for name in state.depots:
        index_of(name, names, "depots")
    if state.day and (missing := [name for name in names if name not in state.depots]):
        raise ModelError(f"{missing[0]!r} is missing; after day 0 every depot is needed", "depots")
    live = {name: depot.in_lots(problem.lot) for name, depot in state.depots.items()}
    return [live.get(depot.name, depot) for depot in problem.depots]


def _prices(tables: Tables, control: ScarcityPrices, lot: int = 1) -> dict[str, np.ndarray]:
    return {
        name: (each.scarcity_prices() / lot).round(2)
        for name, each in zip(tables.names, control.outlooks, strict=True)
    }


def _empties(tables: Tables, sent: np.ndarray) -> list[dict[str, Any]]:
    return [
        {
            "origin": tables.names[tables.origin[stream]],
            "destination": tables.names[tables.destination[stream]],
            "containers": sent[stream],
        }
        for stream in np.flatnonzero(tables.is_move & (sent > 0))
    ]


def _first_cycle(tables: Tables, plan: CentralPlan) -> dict[str, Any]:
    days = min(tables.cycle_days, tables.days)
    leases = np.bincount(tables.origin[tables.loads], plan.leased[:days].sum(axis=0), len(tables.names))
    return {
        "empties": _empties(tables, plan.sent[:days].sum(axis=0).round(2)),
        "leases": dict(zip(tables.names, leases.round(2), strict=True)),
        "stock_targets": dict(zip(tables.names, plan.stock[:, days - 1].round(2), strict=True)),
    }
