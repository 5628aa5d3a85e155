"""Exact arithmetic on distributions over whole numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

TAIL = 1e-13  # the chance below which an unbounded tail is cut


@dataclass(frozen=True, eq=False)
class Pmf:
    """The chances of `low`, `low` + 1, ..., `high`. Both ends have a positive chance."""

    low: int
    chances: np.ndarray

    @staticmethod
    def of(values: ArrayLike, weights: ArrayLike) -> Pmf:
        """From whole values in any order, repeats allowed, and weights in any scale."""
        whole, mass = np.asarray(values, dtype=np.int64), np.asarray(weights, dtype=float)
        whole, mass = whole[mass > 0], mass[mass > 0]
        low = int(whole.min())
        return Pmf(low, np.bincount(whole - low, mass) / mass.sum())

    @property
    def high(self) -> int:
        return self.low + len(self.chances) - 1

    @property
    def values(self) -> np.ndarray:
        return np.arange(self.low, self.high + 1)

    @property
    def mean(self) -> float:
        return float(self.values @ self.chances)

    @property
    def variance(self) -> float:
        return float((self.values - self.mean) ** 2 @ self.chances)

    def cdf(self, value: ArrayLike) -> np.ndarray:
        """The chance of at most `value`."""
        below = np.concatenate(([0.0], np.cumsum(self.chances)))
        return below[np.searchsorted(self.values, value, side="right")]

    def quantile(self, share: float) -> int:
        """The smallest value that is not exceeded with a chance of at least `share`."""
        # The allowance keeps 0.7 + 0.1 from falling short of 0.8.
        return min(self.high, self.low + int(np.searchsorted(np.cumsum(self.chances), share - 1e-12)))

    def plus(self, other: Pmf) -> Pmf:
        """The sum of two independent draws."""
        return Pmf.of(
            np.arange(self.low + other.low, self.high + other.high + 1),
            np.convolve(self.chances, other.chances),
        )

    def draw(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> np.ndarray:
        """Draws by inversion, so that one seed gives comparable draws from similar distributions."""
        return self.low + np.searchsorted(np.cumsum(self.chances)[:-1], rng.random(size), side="right")
