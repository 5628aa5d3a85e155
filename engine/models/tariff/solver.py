"""Solves for prices by column generation: the legs' duals price space, and each ladder answers them."""

from __future__ import annotations

from typing import Any

import numpy as np

from engine.lp import Program, SolverError
from engine.models.charts import MAX_POINTS, line_chart
from engine.models.errors import ModelError
from engine.models.model import Solution
from engine.models.policy import Policy
from engine.models.schema import index_of
from engine.models.tariff.problem import Catalogue, TariffProblem, TariffState, catalogue_of
from engine.models.tariff.response import best_prices, sales
from engine.models.tariff.simulation import BASELINE, trial

GAP = 1e-8
MAX_ROUNDS = 200
RUNS = 200


def solve(problem: TariffProblem) -> Solution:
    catalogue = catalogue_of(problem)
    current = best_prices(catalogue, catalogue.cost)
    for index, product in enumerate(problem.products):
        if product.current_price is not None:
            current[index] = product.current_price
    try:
        candidates, bid_prices, bound = _optimise(catalogue)
        outcomes = [(*_carry(catalogue, prices), prices) for prices in candidates]
        value, volumes, prices = max(outcomes, key=lambda outcome: outcome[0])
        baseline = _carry(catalogue, current)[0]
    except SolverError as error:
        raise ModelError(f"{error}; check the scale of the problem's figures") from error
    bound, demand, names = max(bound, value), catalogue.demand(prices), catalogue.names
    floors = catalogue.cost + bid_prices @ catalogue.uses
    # Only a product that its price cannot hold back is rationed.
    limits = np.where(demand - volumes > 1e-3 * demand + 1e-6, volumes, np.inf)
    arrays = {"prices": prices, "floors": floors, "limits": limits, "current": current}
    legs = [leg.name for leg in problem.legs]
    largest = np.sort(np.argsort(-volumes, kind="stable")[:MAX_POINTS])
    lines = {"Price": prices[largest], "Floor": floors[largest], "Baseline": current[largest]}
    result = {
        "value": value,
        "bound": bound,
        "baseline": {"name": BASELINE, "value": baseline},
        "gain": value - baseline,
        "prices": dict(zip(names, prices, strict=True)),
        "volumes": dict(zip(names, volumes, strict=True)),
        "limits": {name: limit for name, limit in zip(names, limits, strict=True) if limit < np.inf},
        "loads": dict(zip(legs, catalogue.uses @ volumes, strict=True)),
        "bid_prices": dict(zip(legs, bid_prices, strict=True)),
        "simulated": trial(catalogue, arrays, bound, RUNS, 0),
        "charts": [
            line_chart("Prices", "Product", "Per container", np.array(names)[largest], lines),
            line_chart("Bid prices", "Leg", "Per unit of capacity", legs, {"Bid price": bid_prices}),
        ],
    }
    return result, arrays


def decide(policy: Policy[TariffProblem], state: TariffState) -> dict[str, Any]:
    catalogue = policy.derived(catalogue_of)
    product, sold = index_of(state.product, catalogue.names, "product"), np.zeros(len(catalogue.names))
    for name, containers in state.sold.items():
        sold[index_of(name, catalogue.names, "sold")] = containers
    sold[product] += state.containers
    sailed, reason = catalogue.uses[:, product] > 0, None
    if (catalogue.uses[sailed] @ sold > catalogue.capacity[sailed] + 1e-9).any():
        reason = "no_space"
    elif sold[product] > np.round(policy.arrays["limits"][product]):
        reason = "rationed"
    return {
        "decision": "reject" if reason else "accept",
        "reason": reason,
        "price": policy.arrays["prices"][product],
        "floor": policy.arrays["floors"][product],
    }


def _optimise(catalogue: Catalogue) -> tuple[list[np.ndarray], np.ndarray, float]:
    """Tariffs worth trying, the bid prices, and the least Lagrangian bound that was met."""
    count, group = len(catalogue.names), catalogue.group
    leg, user = np.nonzero(catalogue.uses)
    bids, earned = np.zeros(len(catalogue.capacity)), np.full(count, -np.inf)  # `earned` is by group
    rounds: list[tuple[np.ndarray, np.ndarray]] = []  # the prices offered, and each group's column or -1
    bound, value, x = np.inf, 0.0, np.zeros(0)
    program = Program()
    space, mix = program.rows(-np.inf, catalogue.capacity), program.rows(-np.inf, np.ones(count))
    for _ in range(MAX_ROUNDS):
        cost = catalogue.cost + bids @ catalogue.uses
        prices = best_prices(catalogue, cost)
        volumes = sales(catalogue, prices, cost)
        surplus = np.bincount(group, (prices - cost) * volumes, count)
        if (relaxed := float(bids @ catalogue.capacity + surplus.sum())) < bound:
            bound, best_bids, response = relaxed, bids, prices
        better = (surplus > 0) & (surplus > earned + GAP * bound / count / 2)
        if bound - value <= GAP * bound or not better.any():
            break
        columns = np.full(count, -1)
        columns[better] = program.columns(
            np.bincount(group, (prices - catalogue.cost) * volumes, count)[better]
        )
        program.entries(mix[better], columns[better], 1)
        new = better[group[user]]
        program.entries(
            space[leg[new]], columns[group[user[new]]], (catalogue.uses[leg, user] * volumes[user])[new]
        )
        rounds.append((prices, columns))
        solution = program.solve()
        value, x = solution.value, solution.x
        bids, earned = np.maximum(solution.duals[space], 0), solution.duals[mix]
    # A blend of tariffs keeps the bounds and the ladders, since each of them does.
    total, weight = np.zeros(count), np.zeros(count)
    for prices, columns in rounds:
        share = np.append(x, 0)[columns[group]]
        total, weight = total + share * prices, weight + share
    blend = np.where(weight > 1e-12, total / np.maximum(weight, 1e-12), response)
    return [np.clip(blend, catalogue.low, catalogue.high), response], best_bids, bound


def _carry(catalogue: Catalogue, prices: np.ndarray) -> tuple[float, np.ndarray]:
    """The best margin at fixed prices, and the containers carried: Maragos's program 9.15."""
    program = Program()
    space = program.rows(-np.inf, catalogue.capacity)
    carried = program.columns(prices - catalogue.cost, np.minimum(catalogue.demand(prices), catalogue.most))
    leg, user = np.nonzero(catalogue.uses)
    program.entries(space[leg], carried[user], catalogue.uses[leg, user])
    solution = program.solve()
    return solution.value, solution.x
