"""What seeing all of a period's demand is worth beyond thresholds, where the value is not concave.

That happens with different leads. The best acceptance still takes the richest loads first, but where to stop
depends on the demand of every class at once.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import isotonic_regression

from engine.base.kernels import kernel
from engine.models.depot.problem import Depot
from engine.models.pmf import Pmf

WORK = 400_000_000  # steps of the kernel for a whole problem, about half a second
MOST_OUTCOMES, LEAST_OUTCOMES = 200_000, 8


def foresight_gain(
    depot: Depot, period: int, ending: np.ndarray, thresholds: np.ndarray
) -> tuple[np.ndarray, bool]:
    """The expected gain by stock level, and whether every outcome was counted rather than sampled."""
    gain, lowest = np.zeros(len(ending)), depot.levels[0]
    first = -int(depot.advance[period].max()) - lowest
    slopes = np.diff(ending[first:])
    below_envelope = np.cumsum(isotonic_regression(slopes, increasing=False).x - slopes)
    dents = np.flatnonzero(below_envelope > 1e-9 * (1 + np.abs(ending).max()))
    if not len(dents):
        return gain, True

    top = first + int(dents[-1]) + 2  # the value is concave from here up
    order = depot.richest_first[period]
    demand = [depot.demand[period][load] for load in order]
    usual = sum(pmf.mean for pmf in demand)
    steps = (top - first + usual) * (len(demand) + min(top - first, usual))
    affordable = min(max(int(WORK / depot.periods / steps), LEAST_OUTCOMES), MOST_OUTCOMES)
    exact = math.prod(int(np.count_nonzero(pmf.chances)) for pmf in demand) <= affordable
    asked, weights = _every_outcome(demand) if exact else _sampled(demand, min(affordable, 5000), period)
    limits = -depot.advance[period, order] - lowest
    stops = np.maximum(thresholds[order] - lowest, limits)
    _add_gains(ending, depot.margin[period, order], limits, stops, top, asked, weights, gain)
    return gain, exact


def _every_outcome(demand: list[Pmf]) -> tuple[np.ndarray, np.ndarray]:
    asked, weights = np.empty((1, 0), np.int64), np.ones(1)
    for pmf in demand:
        values = pmf.values[pmf.chances > 0]
        asked = np.column_stack([np.repeat(asked, len(values), axis=0), np.tile(values, len(asked))])
        weights = np.outer(weights, pmf.chances[pmf.chances > 0]).ravel()
    return asked, weights


def _sampled(demand: list[Pmf], count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    return np.stack([pmf.draw(rng, count) for pmf in demand], axis=1), np.full(count, 1 / count)


@kernel
def _add_gains(
    ending: np.ndarray,
    margins: np.ndarray,
    limits: np.ndarray,
    stops: np.ndarray,
    top: int,
    asked: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    for outcome in range(len(asked)):
        wanted = asked[outcome]
        for start in range(limits.min(), min(top + wanted.sum() + 1, len(ending))):
            stock, earned = start, 0.0
            for load in range(len(margins)):
                taken = max(min(wanted[load], stock - stops[load]), 0)
                stock, earned = stock - taken, earned + taken * margins[load]
            plain = earned + ending[stock]
            best = max(plain, ending[start])
            stock, earned = start, 0.0
            for load in range(len(margins)):
                taken = max(min(wanted[load], stock - limits[load]), 0)
                for left in range(stock - taken, min(stock, top) + 1):
                    best = max(best, earned + (stock - left) * margins[load] + ending[left])
                stock, earned = stock - taken, earned + taken * margins[load]
            out[start] += weights[outcome] * (best - plain)
