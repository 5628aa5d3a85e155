"""The best sequence from a set of prices when nothing is random (Jiang, section 4.3).

A label is the audience and the revenue that some sequence has reached. More of either is never worse, so
each period keeps only the labels that no other beats on both. The audience is never rounded.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from engine.models.listing.problem import ListingProblem

MAX_WORK = 30_000_000  # periods x labels x prices
MAX_LABELS = 50_000
_ROUNDING = 1e-12  # the same prices in another order reach the same audience, but for this
_LONGEST_CYCLE = 60


@dataclass(frozen=True, eq=False)
class Sequence:
    value: float
    prices: np.ndarray
    audiences: np.ndarray  # at the start of each period
    exact: bool  # false if labels had to be thinned


def best_sequence(problem: ListingProblem, audience: float, periods: int) -> Sequence:
    prices, shares = _worth_offering(problem)
    margins = (prices - problem.cost) * shares
    choices, exact = _best_without_cap(problem, margins, shares, audience, periods), True
    if choices is None:
        _, choices, exact = _search(problem, margins, shares, audience, periods, optimistic=False)
    audiences = _audiences(problem, audience, shares[choices])
    return Sequence(float(audiences @ margins[choices]), prices[choices], audiences, exact)


def upper_bound(problem: ListingProblem) -> float:
    """For when labels had to be thinned: those that merge take the best audience and the best revenue."""
    prices, shares = _worth_offering(problem)
    margins = (prices - problem.cost) * shares
    return _search(problem, margins, shares, problem.audience, problem.periods, optimistic=True)[0]


def _worth_offering(problem: ListingProblem) -> tuple[np.ndarray, np.ndarray]:
    """Without the prices that another beats both on margin now and on sales."""
    prices, shares = np.array([(offer.price, offer.buy_share) for offer in problem.prices or ()]).T
    kept = _frontier(shares, (prices - problem.cost) * shares)
    return prices[kept], shares[kept]


def _frontier(sizes: np.ndarray, earned: np.ndarray) -> np.ndarray:
    """The indices that none beats on both, by falling size and so by rising earnings."""
    order = np.argsort(-sizes, kind="stable")
    record = np.maximum.accumulate(earned[order])
    kept = order[np.append(True, record[1:] > record[:-1])]
    return kept[np.append(sizes[kept[1:]] < sizes[kept[:-1]] * (1 - _ROUNDING), True)]


def _audiences(problem: ListingProblem, audience: float, shares: np.ndarray) -> np.ndarray:
    audiences = np.full(len(shares), audience)
    for period, share in enumerate(shares[:-1]):
        audiences[period + 1] = problem.audience_after(audiences[period] * share)
    return audiences


def _best_without_cap(
    problem: ListingProblem, margins: np.ndarray, shares: np.ndarray, audience: float, periods: int
) -> np.ndarray | None:
    """Without a cap, value is proportional to the audience. That optimum stands if it stays under it."""
    if problem.growth_exponent != 1:
        return None
    choices, per_shipper = np.empty(periods, int), 0.0
    for period in reversed(range(periods)):
        values = margins + problem.growth * shares * per_shipper
        choices[period], per_shipper = values.argmax(), values.max()
        if per_shipper > 1e200:
            return None
    sales = _audiences(problem, audience, shares[choices]) * shares[choices]
    return choices if (problem.growth * sales[:-1] <= problem.audience_cap).all() else None


def _search(
    problem: ListingProblem,
    margins: np.ndarray,
    shares: np.ndarray,
    audience: float,
    periods: int,
    optimistic: bool,
) -> tuple[float, np.ndarray, bool]:
    most = min(MAX_LABELS, MAX_WORK // (periods * len(shares)))
    audiences, earned, trail, exact = np.array([audience]), np.zeros(1), [], True
    for _ in range(periods):
        width = len(audiences)
        earned = (earned + np.outer(margins, audiences)).ravel()
        audiences = problem.audience_after(np.outer(shares, audiences).ravel())
        kept = sizes = _frontier(audiences, earned)
        if len(kept) > most:
            exact, band = False, (audiences[kept] / audiences[kept[0]] * (most - 1)).astype(int)
            firsts = np.flatnonzero(np.append(True, band[1:] != band[:-1]))
            sizes = kept[firsts]
            kept = kept[np.append(firsts[1:], len(kept)) - 1] if optimistic else sizes
        audiences, earned = audiences[sizes], earned[kept]
        trail.append((kept.astype(np.int32), width))
    choices, label = np.empty(periods, int), len(earned) - 1
    for period, (kept, width) in reversed(list(enumerate(trail))):
        choices[period], label = divmod(int(kept[label]), width)
    return float(earned[-1]), choices, exact


def cycle_of(sequence: Sequence, audience_cap: float) -> list[float]:
    """The most frequent repeating run of prices, in its lexicographically largest rotation; [] if none.

    Runs from the cap to the cap can come in any order, so they are counted wherever they fall. Where none
    recurs, runs that repeat back to back are counted.
    """
    prices = tuple(sequence.prices.tolist())
    at_cap = np.flatnonzero(sequence.audiences >= audience_cap * (1 - _ROUNDING))
    runs = Counter(prices[start:end] for start, end in pairwise(at_cap))
    if max(runs.values(), default=0) < 2:
        runs = Counter(
            _largest_rotation(prices[start : start + length])
            for length in range(1, _LONGEST_CYCLE + 1)
            for start in range(len(prices) - 2 * length + 1)
            if prices[start : start + length] == prices[start + length : start + 2 * length]
        )
    return list(_largest_rotation(runs.most_common(1)[0][0])) if runs else []


def _largest_rotation(run: tuple[float, ...]) -> tuple[float, ...]:
    return max(run[turn:] + run[:turn] for turn in range(len(run)))
