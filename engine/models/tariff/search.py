"""The search for the best tariff, with an upper bound that proves how good it is."""

from __future__ import annotations

from dataclasses import replace
from operator import attrgetter, itemgetter
from typing import NamedTuple

import numpy as np

from engine.base.lp import Program
from engine.models.tariff.problem import Catalogue, tightened
from engine.models.tariff.response import best_prices, sales

GAP = 1e-8
MAX_ROUNDS = 200
BRANCH_GAP = 1e-5
MAX_BRANCHES = 40
BRANCH_WORK = 2_000  # branches x products


class _Node(NamedTuple):
    """The outcome within some price bounds, and where to split them if it falls short of its bound."""

    catalogue: Catalogue
    bound: float
    bid_prices: np.ndarray
    value: float
    prices: np.ndarray
    split_product: int
    split_price: float


def search(catalogue: Catalogue) -> tuple[np.ndarray, np.ndarray, float]:
    """The prices, the bid prices and the bound.

    Without ladders the problem is concave in volumes, and one relaxation solves it. A ladder may do
    best by pricing a class out or by keeping it, with nothing good between: then prices are branched on.
    """
    best = _relax(catalogue)
    leaves = [best]
    for _ in range(min(MAX_BRANCHES, BRANCH_WORK // len(catalogue.names))):
        leaves.sort(key=attrgetter("bound"))
        if leaves[-1].bound <= best.value * (1 + BRANCH_GAP) + 1e-9:
            break
        node = leaves.pop()
        for side in range(2):
            bounds = np.stack([node.catalogue.low, node.catalogue.high])
            bounds[side, node.split_product] = node.split_price
            low, high = tightened(bounds[0], bounds[1], catalogue.ladders)
            leaves.append(_relax(replace(catalogue, low=low, high=np.maximum(high, low))))
            best = max(best, leaves[-1], key=attrgetter("value"))
    return best.prices, best.bid_prices, max(leaf.bound for leaf in leaves)


def _relax(catalogue: Catalogue) -> _Node:
    """Column generation: the legs' duals price space, and each ladder answers with its best tariff."""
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
    offered = np.array([response, *(prices for prices, _ in rounds)])
    shares = np.array([np.full(count, 1e-15), *(np.append(x, 0)[columns[group]] for _, columns in rounds)])
    blend = np.clip(np.average(offered, 0, shares), catalogue.low, catalogue.high)
    widest = int(np.argmax(np.average((offered - blend) ** 2, 0, shares)))
    value, prices = max(((carry(catalogue, p)[0], p) for p in (blend, response)), key=itemgetter(0))
    return _Node(catalogue, bound, best_bids, value, prices, widest, float(blend[widest]))


def carry(catalogue: Catalogue, prices: np.ndarray) -> tuple[float, np.ndarray]:
    """The best margin at fixed prices, and the containers carried: Maragos's program 9.15."""
    program = Program()
    space = program.rows(-np.inf, catalogue.capacity)
    carried = program.columns(prices - catalogue.cost, np.minimum(catalogue.demand(prices), catalogue.most))
    leg, user = np.nonzero(catalogue.uses)
    program.entries(space[leg], carried[user], catalogue.uses[leg, user])
    solution = program.solve()
    return solution.value, solution.x
