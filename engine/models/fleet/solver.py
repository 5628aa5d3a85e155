"""Solve, decide and simulate for a fleet."""

from __future__ import annotations

from typing import Any

import numpy as np

from engine.base.statistics import compare
from engine.models.charts import line_chart
from engine.models.errors import ModelError, check_size
from engine.models.fleet.deterministic import solve_deterministic
from engine.models.fleet.dispatch import follow
from engine.models.fleet.network import Network, network_of
from engine.models.fleet.problem import MAX_VEHICLES, FleetProblem, FleetState
from engine.models.fleet.search import improve, profits_of
from engine.models.model import Solution
from engine.models.policy import Policy
from engine.models.schema import check_unique, index_of

_RUNS = 400


def solve(problem: FleetProblem) -> Solution:
    network, lengths = network_of(problem), problem.interval_lengths
    start = solve_deterministic(network)
    found = improve(network, start, lengths, problem.search)
    arrays = {
        "prices": found.best.prices,
        "slopes": found.best.values.slopes,
        "baseline_prices": found.baseline.prices,
        "baseline_slopes": found.baseline.values.slopes,
    }
    firsts = np.cumsum(lengths) - lengths
    result = {
        "bound": start.bound,
        "simulated": _compared(network, arrays, start.bound, _RUNS, 0),
        "lanes": [
            {
                "origin": lane.origin,
                "destination": lane.destination,
                "prices": found.best.prices[firsts, index],
                "deterministic_prices": found.baseline.prices[firsts, index],
            }
            for index, lane in enumerate(network.lanes)
        ],
        "search": {"rounds": found.rounds, "improvements": found.improvements, "converged": found.converged},
        "charts": _charts(network, found.best.prices, found.best.values.slopes),
    }
    return result, arrays


def simulate(policy: Policy[FleetProblem], runs: int, seed: int) -> dict[str, Any]:
    return _compared(policy.derived(network_of), policy.arrays, policy.result["bound"], runs, seed)


def _compared(
    network: Network, arrays: dict[str, np.ndarray], bound: float, runs: int, seed: int
) -> dict[str, Any]:
    ours = profits_of(network, arrays["prices"], arrays["slopes"], runs, seed)
    theirs = profits_of(network, arrays["baseline_prices"], arrays["baseline_slopes"], runs, seed)
    return compare(ours, "deterministic prices", theirs, bound)


def decide(policy: Policy[FleetProblem], state: FleetState) -> dict[str, Any]:
    network, period = policy.derived(network_of), state.period
    if period >= network.periods:
        raise ModelError(f"must be below {network.periods}; periods count from 0", "period")
    names, arcs, lanes = network.names, network.arcs, len(network.lanes)
    loads, prices = _offers(network, state, policy.arrays["prices"][period])
    vehicles, profits = _vehicles(network, state), network.profits(prices)[period:]
    slopes = policy.arrays["slopes"][period : period + 2].copy()
    # Those due when the longest move would end have no node yet, but they use up its first slopes.
    for node, count in enumerate(vehicles[-1], len(network.start) - len(names)):
        slopes[1, node] = slopes[1, node].take(count + np.arange(slopes.shape[2]), mode="clip")
    path = follow(arcs, profits, loads[None], slopes, vehicles[:-1].ravel())
    flow, first_empty = path.flows[0], lanes + len(names)

    def route(arc: np.intp) -> dict[str, Any]:
        return {"origin": names[arcs.tail[arc]], "destination": names[arcs.head[arc] % len(names)]}

    return {
        "loads": [
            {**route(arc), "cover": flow[arc], "decline": loads[arc] - flow[arc], "price": prices[arc]}
            for arc in np.flatnonzero(loads)
        ],
        "empties": [
            {**route(arc), "vehicles": flow[arc]} for arc in np.flatnonzero(flow) if arc >= first_empty
        ],
        "waiting": {name: count for name, count in zip(names, flow[lanes:], strict=False) if count},
        "profit": path.earned[0],
    }


def _offers(network: Network, state: FleetState, own_prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    check_unique((f"{offer.origin} to {offer.destination}" for offer in state.loads), "loads")
    number = {(lane.origin, lane.destination): index for index, lane in enumerate(network.lanes)}
    loads, prices = np.zeros(len(number), np.int64), own_prices.copy()
    for index, offer in enumerate(state.loads):
        lane = number.get((offer.origin, offer.destination))
        if lane is None:
            raise ModelError(
                f"no lane from {offer.origin} to {offer.destination} has demand", f"loads.{index}"
            )
        loads[lane] = offer.loads
        if offer.price is not None:
            prices[lane] = offer.price
    return loads, prices


def _vehicles(network: Network, state: FleetState) -> np.ndarray:
    """By periods until free, up to the longest transit, and location."""
    places = len(network.names)
    vehicles = np.zeros((len(network.start) // places + 1, places), np.int64)
    for name, count in state.vehicles.items():
        vehicles[0, index_of(name, network.names, "vehicles")] = count
    for name, counts in state.inbound.items():
        # A vehicle that comes free after every move begun now cannot change this decision.
        near = counts[: len(vehicles) - 1]
        vehicles[1 : len(near) + 1, index_of(name, network.names, "inbound")] = near
    check_size("the fleet", int(vehicles.sum()), MAX_VEHICLES, "count vehicles in lots", "vehicles")
    return vehicles


def _charts(network: Network, prices: np.ndarray, slopes: np.ndarray) -> list[dict[str, Any]]:
    revenue = (prices * network.demand.volume_at(prices)).sum(axis=0)
    by_lane = {
        f"{network.lanes[lane].origin} to {network.lanes[lane].destination}": prices[:, lane]
        for lane in np.argsort(-revenue, kind="stable")
    }
    period = network.periods // 2
    shown = min(slopes.shape[2] - 1, max(5, 3 * slopes.shape[2] // len(network.names)))
    dearest = np.argsort(-slopes[period, : len(network.names), 0], kind="stable")
    by_place = {network.names[place]: slopes[period, place, :shown] for place in dearest}
    title = f"Value of a vehicle in period {period}"
    return [
        line_chart("Prices", "Period", "Price per load", np.arange(network.periods), by_lane),
        line_chart(title, "Vehicles at the location", "Value of the last", np.arange(shown) + 1, by_place),
    ]
