"""A tariff under Poisson demand, where requests are taken as they come until a leg or a limit is full."""

from __future__ import annotations

from typing import Any

import numpy as np

from engine.base.statistics import compare
from engine.models.policy import Policy
from engine.models.tariff.problem import Catalogue, TariffProblem, catalogue_of

BASELINE = "current prices"
SLICES = 24  # of the selling period; within each, products take turns in a random order
BLOCK = 2_000  # runs at a time


def simulate(policy: Policy[TariffProblem], runs: int, seed: int) -> dict[str, Any]:
    return trial(policy.derived(catalogue_of), policy.arrays, policy.result["bound"], runs, seed)


def trial(
    catalogue: Catalogue, arrays: dict[str, np.ndarray], bound: float, runs: int, seed: int
) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    prices = np.stack([arrays["prices"], arrays["current"]])
    limits = np.stack([np.round(arrays["limits"]), np.where(prices[1] > catalogue.cost, np.inf, 0)])
    blocks = [
        _margins(catalogue, prices, limits, min(BLOCK, runs - done), random) for done in range(0, runs, BLOCK)
    ]
    ours, baseline = np.hstack(blocks)
    return compare(ours, BASELINE, baseline, bound)


def _margins(
    catalogue: Catalogue, prices: np.ndarray, limits: np.ndarray, runs: int, random: np.random.Generator
) -> np.ndarray:
    """The margin of each of two tariffs in each run."""
    means = np.minimum([catalogue.demand(tariff) / SLICES for tariff in prices], 1e12)
    free = np.tile(catalogue.capacity[:, None, None], (1, 2, runs))
    allowed = np.repeat(limits.T[:, :, None], runs, axis=2)
    sailed = [np.flatnonzero(column) for column in catalogue.uses.T]
    margins = np.zeros((2, runs))
    for _ in range(SLICES):
        for product in random.permutation(len(sailed)):
            legs, mean = sailed[product], means[:, product]
            # Customers who pay the higher price come under both tariffs.
            asked = random.poisson(mean.min(), runs) + np.outer(
                mean > mean.min(), random.poisson(np.ptp(mean), runs)
            )
            size = catalogue.uses[legs[0], product]
            taken = np.minimum(np.minimum(asked, allowed[product]), (free[legs].min(axis=0) + 1e-9) // size)
            free[legs] -= size * taken
            allowed[product] -= taken
            margins += (prices[:, product, None] - catalogue.cost[product]) * taken
    return margins
