"""Solve and decide for a tariff."""

from __future__ import annotations

from typing import Any

import numpy as np

from engine.base.lp import SolverError
from engine.models.charts import MAX_POINTS, line_chart
from engine.models.errors import ModelError
from engine.models.model import Solution
from engine.models.policy import Policy
from engine.models.schema import index_of
from engine.models.tariff.problem import TariffProblem, TariffState, catalogue_of
from engine.models.tariff.response import best_prices
from engine.models.tariff.search import carry, search
from engine.models.tariff.simulation import BASELINE, trial

RUNS = 200


def solve(problem: TariffProblem) -> Solution:
    catalogue = catalogue_of(problem)
    current = best_prices(catalogue, catalogue.cost)
    for index, product in enumerate(problem.products):
        if product.current_price is not None:
            current[index] = product.current_price
    try:
        prices, bid_prices, bound = search(catalogue)
        value, volumes = carry(catalogue, prices)
        baseline = carry(catalogue, current)[0]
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
