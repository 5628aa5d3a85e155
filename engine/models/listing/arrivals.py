"""How an audience and a buy share turn into sales.

Values are kept at the points of `levels`, last period's sales. Counted sales are whole, so those points
are all the states there are. Otherwise values between them are interpolated.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri
from scipy.stats import binom, poisson

from engine.models.listing.problem import Counted, ListingProblem, Noisy

_LEVELS = 401
_MEANS = 2001
_QUANTILES = 48

# From an audience and a buy share: the expected sales, and the expected value of what follows.
LaterValue = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]


def _sales_that_fill_the_cap(problem: ListingProblem) -> float:
    with np.errstate(over="ignore"):
        sales = np.float64(problem.audience_cap / problem.growth) ** (1 / problem.growth_exponent)
    return max(float(sales), 1e-100)  # rounded to 0, any sales would count as none


class CountedSales:
    """Each shipper buys alone, so sales are Poisson or binomial too, and only their mean matters."""

    def __init__(self, problem: ListingProblem, kind: str) -> None:
        cap = problem.audience_cap
        self._trials = int(cap) if kind == "binomial" else None
        most = self._trials or cap + 8 * np.sqrt(cap) + 30
        self.levels = np.arange(np.ceil(min(most, _sales_that_fill_the_cap(problem))) + 1)
        self._means = cap * np.linspace(0, 1, _MEANS) ** 2
        self._above = self._law(self._means[:, None]).sf(self.levels[:-1])

    def _law(self, mean: np.ndarray) -> poisson:
        return binom(self._trials, np.minimum(mean / self._trials, 1)) if self._trials else poisson(mean)

    def outlook(self, values: np.ndarray) -> LaterValue:
        by_mean = values[0] + self._above @ np.diff(values)
        return lambda audience, share: (mean := audience * share, np.interp(mean, self._means, by_mean))

    def draw(self, audience: np.ndarray, share: np.ndarray, uniform: np.ndarray) -> np.ndarray:
        mean = audience * share
        return np.where(mean > 0, self._law(np.maximum(mean, 1e-300)).ppf(uniform), 0.0)


class ShareOfArrivals:
    """Sales are the buy share of those who come (the paper's equation 4.8)."""

    def __init__(self, problem: ListingProblem, additive_sd: float = 0, multiplicative_sd: float = 0) -> None:
        self._additive, self._multiplicative, self._scores = additive_sd, multiplicative_sd, np.zeros(1)
        if additive_sd or multiplicative_sd:
            scores = ndtri((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
            self._scores = scores / scores.std()
        most = self._arrivals(np.array(problem.audience_cap), self._scores[-1])
        # Closer near zero, where the value is steepest.
        self.levels = min(float(most), _sales_that_fill_the_cap(problem)) * np.linspace(0, 1, _LEVELS) ** 2

    def _arrivals(self, audience: np.ndarray, score: np.ndarray) -> np.ndarray:
        return np.maximum(audience + score * np.hypot(self._additive, self._multiplicative * audience), 0)

    def outlook(self, values: np.ndarray) -> LaterValue:
        def expected(audience: np.ndarray, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            sales = share[..., None] * self._arrivals(audience[..., None], self._scores)
            return sales.mean(axis=-1), np.interp(sales, self.levels, values).mean(axis=-1)

        return expected

    def draw(self, audience: np.ndarray, share: np.ndarray, uniform: np.ndarray) -> np.ndarray:
        return share * self._arrivals(audience, ndtri(uniform))


def sales_of(problem: ListingProblem) -> CountedSales | ShareOfArrivals:
    arrivals = problem.arrivals
    if isinstance(arrivals, Counted):
        return CountedSales(problem, arrivals.kind)
    if isinstance(arrivals, Noisy):
        return ShareOfArrivals(problem, arrivals.additive_sd, arrivals.multiplicative_sd)
    return ShareOfArrivals(problem)
