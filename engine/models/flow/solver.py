"""Solve, decide and simulate for the steady week."""

from __future__ import annotations

from typing import Any

import numpy as np

from engine.base.statistics import compare
from engine.models.charts import line_chart
from engine.models.flow.deployment import deploy
from engine.models.flow.graph import Graph
from engine.models.flow.problem import Cargo, FlowProblem
from engine.models.flow.week import Flows, Prices, Week
from engine.models.model import Solution
from engine.models.policy import Policy


def solve(problem: FlowProblem) -> Solution:
    week = Week(problem)
    value = week.solve()
    flows, prices = week.flows(), week.prices
    # Solved afresh, because a dual overstates one more slot whenever several legs fill together.
    one_more = [max(week.solve(week.capacity + slot) - value, 0) for slot in np.eye(len(week.capacity))]
    names = [service.name for service in problem.services]
    services = [
        {
            "name": name,
            "capacity_value": _tidy(one_more[index]),
            "legs": _legs(week.graph, index, flows, prices),
        }
        for index, name in enumerate(names)
    ]
    result = {
        "value": value,
        "containers": {
            "carried": _tidy(flows.carried.sum()),
            "rejected": _tidy((week.containers - flows.carried).sum()),
            "leased": _tidy(flows.leased.sum()),
        },
        "carried": _tidy(flows.carried),
        "services": services,
        **({"boxes": _boxes(week, flows, prices)} if problem.balanced else {}),
        **({"deployment": deploy(problem, week)} if problem.vessels else {}),
        "charts": [line_chart("One more slot", "Service", "Worth a week", names, {"worth": one_more})],
    }
    return result, {"slot": prices.slot, "box": prices.box, "lease": prices.lease}


def decide(policy: Policy[FlowProblem], cargo: Cargo) -> dict[str, Any]:
    """The floor for one more container every week, on its cheapest route."""
    problem, graph, prices = policy.problem, policy.derived(Graph), Prices(**policy.arrays)
    problem.check_cargo(cargo, graph.codes)
    origin, destination = graph.port_index[cargo.origin], graph.port_index[cargo.destination]
    kind = graph.equipment.index(cargo.equipment)
    slot_cost = graph.slots[kind] * prices.slot
    cost, trees = graph.cheapest(slot_cost, np.array([origin]))
    if np.isinf(cost[0, destination]):
        return {"decision": "reject", "reason": "no_route", "rides": [], "economics": None}
    route = graph.route(trees[0], destination)
    own = prices.box[origin, kind] - prices.box[destination, kind]
    economics = {
        "handling_cost": graph.handling_cost[[origin, destination]].sum() + route.cost,
        "slot_cost": slot_cost[list(route.legs)].sum(),
        "box_cost": min(own, prices.lease[origin]),
    }
    credit = problem.reject_cost_of(cargo)
    floor = _tidy(sum(economics.values()) - credit)
    return {
        "decision": "accept" if cargo.rate >= floor else "reject",
        "reason": None if cargo.rate >= floor else "below_floor",
        "rides": [
            {"service": problem.services[service].name, "origin": start, "destination": end}
            for service, start, end in graph.rides(route.legs)
        ],
        "economics": {
            **{key: _tidy(part) for key, part in economics.items()},
            "credit": credit,
            "floor": floor,
        },
    }


def simulate(policy: Policy[FlowProblem], runs: int, seed: int) -> dict[str, Any]:
    """Weeks of Poisson demand, each routed afresh, beside taking no more of a demand than was planned."""
    week, rng = Week(policy.problem), np.random.default_rng(seed)
    quota, earned = np.array(policy.result["carried"]), np.empty((2, runs))
    for run in range(runs):
        asked = rng.poisson(week.containers)
        taken = np.minimum(asked, quota)
        earned[0, run] = week.solve(containers=asked)
        earned[1, run] = week.solve(containers=taken) - week.reject_cost @ (asked - taken)
    return compare(earned[0], "fixed_quotas", earned[1], policy.result["value"])


def _legs(graph: Graph, service: int, flows: Flows, prices: Prices) -> list[dict[str, Any]]:
    return [
        {
            "origin": graph.codes[graph.port[leg]],
            "destination": graph.codes[graph.port[graph.following[leg]]],
            "laden": _tidy(flows.laden_slots[leg]),
            "empty": _tidy(flows.empty_slots[leg]),
            "bid_price": _tidy(prices.slot[leg]),
        }
        for leg in np.flatnonzero(graph.service == service)
    ]


def _boxes(week: Week, flows: Flows, prices: Prices) -> list[dict[str, Any]]:
    """Only differences of box values mean anything, so the lowest of each type is shown as zero."""
    ports = np.unique(week.graph.port)
    return [
        {
            "port": week.graph.codes[port],
            "equipment": week.graph.equipment[kind],
            "value": _tidy(prices.box[port, kind] - prices.box[ports, kind].min()),
            "empties_loaded": _tidy(flows.empties_loaded[port, kind]),
        }
        for port in ports
        for kind in np.unique(week.kind)
    ]


def _tidy(figure: Any) -> Any:
    """Without the solver's noise, or a minus sign on zero."""
    return np.round(figure, 4) + 0.0
