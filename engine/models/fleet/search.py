"""Improve prices and the dispatch policy in turn (the paper's algorithms 1 and 2)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from engine.models.fleet.demand import Arrivals
from engine.models.fleet.derivatives import Derivatives, price_derivatives
from engine.models.fleet.deterministic import Deterministic
from engine.models.fleet.dispatch import follow
from engine.models.fleet.network import Network
from engine.models.fleet.problem import Search
from engine.models.fleet.values import Values

# Apart from every seed that a simulation is likely to be given, so that none reports on paths learnt from.
_SEED = 2**40


@dataclass(frozen=True, eq=False)
class Candidate:
    prices: np.ndarray  # by period and lane
    values: Values


@dataclass(frozen=True, eq=False)
class SearchedPrices:
    best: Candidate
    baseline: Candidate  # the first prices, with a policy taught on as many paths
    rounds: int
    improvements: int
    converged: bool


class PriceSteps:
    """Normalised steps that shrink each time a price turns (Kesten's rule), one price to an interval."""

    def __init__(self, network: Network, prices: np.ndarray, lengths: np.ndarray, step: float) -> None:
        demand = network.demand
        self._lengths, self._starts = lengths, np.cumsum(lengths) - lengths
        self._low, self._high = demand.low[self._starts], np.maximum.reduceat(demand.high, self._starts)
        self._prices = self._mean(prices, demand.volume_at(prices) + 1e-12)
        with_free_vehicles = demand.best_price(network.costs[:, : prices.shape[1]])
        self._scale = step * np.maximum.reduceat(np.maximum(with_free_vehicles, prices), self._starts)
        self._turns, self._direction = np.zeros((2, *self._prices.shape))
        self._total, self._taken = np.zeros_like(self._prices), 0

    def _sum(self, by_period: np.ndarray) -> np.ndarray:
        return np.add.reduceat(by_period, self._starts)

    def _mean(self, prices: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.clip(self._sum(prices * weights) / self._sum(weights), self._low, self._high)

    @property
    def prices(self) -> np.ndarray:
        return np.repeat(self._prices, self._lengths, axis=0)

    def averaged(self) -> np.ndarray:
        """The mean of the prices since this was last asked for, in which the steps' noise cancels."""
        mean = np.clip(self._total / self._taken, self._low, self._high)
        self._total, self._taken = np.zeros_like(mean), 0
        return np.repeat(mean, self._lengths, axis=0)

    def take(self, found: Derivatives) -> None:
        left = self._sum(found.left)
        # With no load in the sample the right derivative is 0, and the price could only ever fall.
        right = np.where(self._sum(found.loads) > 0, self._sum(found.right), left)
        rise = np.where((left < 0) & (-left > right), left, np.maximum(right, 0))
        size = np.maximum(np.abs(left) + np.abs(right), 1e-300)
        moved = np.clip(
            self._prices + self._scale * 2 / (3 + self._turns) * rise / size, self._low, self._high
        )
        direction = np.sign(moved - self._prices)
        self._turns += direction * self._direction < 0
        self._prices, self._direction = moved, np.where(direction == 0, self._direction, direction)
        self._total, self._taken = self._total + moved, self._taken + 1


def improve(network: Network, start: Deterministic, lengths: np.ndarray, search: Search) -> SearchedPrices:
    rng = np.random.default_rng(_SEED)
    steps, values = PriceSteps(network, start.prices, lengths, search.step), Values.flat(network, start.worth)
    values.learn(network, steps.prices, search.first_paths, rng)
    best = baseline = Candidate(steps.prices, values.copy())
    rounds = improvements = failures = 0
    while rounds < search.rounds and failures < search.patience:
        rounds += 1
        for _ in range(search.price_steps):
            sample = search.derivatives, search.paths_per_step, rng
            steps.take(price_derivatives(network, steps.prices, values.slopes, *sample))
        values.learn(network, steps.prices, search.policy_paths, rng)
        if rounds % search.test_every and rounds < search.rounds:
            continue
        prices, test = steps.averaged(), (search.test_paths, _SEED + rounds)
        ours = profits_of(network, prices, values.slopes, *test)
        if is_gain(ours - profits_of(network, best.prices, best.values.slopes, *test)):
            best, improvements, failures = Candidate(prices, values.copy()), improvements + 1, 0
        else:
            failures += 1
    # Otherwise longer learning would pass for better prices.
    baseline.values.learn(network, baseline.prices, best.values.paths - baseline.values.paths, rng)
    return SearchedPrices(best, baseline, rounds, improvements, failures >= search.patience)


def is_gain(differences: np.ndarray) -> bool:
    """The one-sided paired t-test at 5%."""
    error = differences.std(ddof=1) / np.sqrt(len(differences))
    return bool(differences.mean() > stdtrit(len(differences) - 1, 0.95) * error)


def profits_of(network: Network, prices: np.ndarray, slopes: np.ndarray, runs: int, seed: int) -> np.ndarray:
    """The profit of each run. Any prices see the same random numbers under the same seed."""
    rng, profits = np.random.default_rng(seed), network.profits(prices)
    arrivals = Arrivals(network.demand.volume_at(prices))
    paths = (follow(network.arcs, profits, arrivals.draw(rng), slopes, network.start) for _ in range(runs))
    return np.array([path.earned.sum() for path in paths])
