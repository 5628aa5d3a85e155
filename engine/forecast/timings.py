"""How late ships are at each location, and how slowly its boxes turn, from what was recorded.

Each mean and variance is drawn toward zero, as if `PRIOR` observations had agreed with the tables.

Counts show slow turns too. Let G(t) be the boxes that the ledger has back by time t, less those that really
are. A count at t that follows one at s then exceeds the committed stock by G(s) - G(t). With a normal delay,
G follows from the ledger's returns, and its mean and deviation are fitted by least squares over a grid.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from engine.base.clock import DAY
from engine.carrier.tables import Timing

PRIOR = 4
MOST_DAYS = 28  # one stray box, or a mistyped date, counts as no later than this
LAGS = np.array(sorted(np.arange(-7, 21.1, 0.25), key=abs))  # days; of equal fits, the first is taken
DEVIATIONS = np.array([0, 1, 2, 4.0])
TIE = 1e-3  # of the counts' sum of squares
REACH_S = 40 * DAY  # a return further than this from a count has no bearing on it


class Arrival(NamedTuple):
    """A call that was made. Those that were on time count too."""

    location: str
    late_days: float


class Return(NamedTuple):
    """The boxes of one booking, back empty."""

    location: str
    slow_days: float  # from the ship's arrival, less `turn_days`


class Count(NamedTuple):
    """A count of one type, beside what the ledger made of the one before."""

    location: str
    previous_at: int
    counted_at: int
    surplus: float  # the boxes found, less the committed stock net of the usual damage
    due: Sequence[tuple[int, float]]  # the time and boxes of the ledger's laden returns, at any time


class _Sample(NamedTuple):
    weight: float  # in observations
    mean: float
    variance: float = 0.0


def fit_timings(
    arrivals: Iterable[Arrival] = (), returns: Iterable[Return] = (), counts: Iterable[Count] = ()
) -> tuple[Timing, ...]:
    """For `Tables.timings`, by location. One that keeps to the tables has no row."""
    late, slow = defaultdict[str, list[_Sample]](list), defaultdict[str, list[_Sample]](list)
    counted = defaultdict[str, list[Count]](list)
    for samples, observations in ((late, arrivals), (slow, returns)):
        for location, days in observations:
            samples[location].append(_Sample(1, min(max(days, -MOST_DAYS), MOST_DAYS)))
    for count in counts:
        counted[count.location].append(count)
    for location, its_counts in counted.items():
        slow[location].append(_from_counts(its_counts))
    timings = []
    for location in sorted({*late, *slow}):
        ships, boxes = _shrunk(late[location]), _shrunk(slow[location])
        figures = ships.mean, boxes.mean, (ships.variance + boxes.variance) ** 0.5
        timings.append(Timing(location, *(round(days, 2) + 0.0 for days in figures)))
    return tuple(row for row in timings if row != Timing(row.location))


def _shrunk(samples: Sequence[_Sample]) -> _Sample:
    weights, means, variances = np.array(samples, float).reshape(-1, 3).T
    seen, total = float(weights.sum()), float(weights @ means)
    squares = float(weights @ (variances + (means - total / max(seen, 1e-9)) ** 2))
    return _Sample(seen, total / (seen + PRIOR), squares / (seen + PRIOR))


def _from_counts(counts: Sequence[Count]) -> _Sample:
    """Each count that a delay could show in weighs as much as the delay explains of all their surpluses."""
    telling = [(count.surplus, effect) for count in counts if np.ptp(effect := _effect(count)) >= 1]
    unexplained = sum(surplus**2 for surplus, _ in telling)
    if not unexplained:
        return _Sample(len(telling), 0.0)
    misfit = np.sum([(surplus - effect) ** 2 for surplus, effect in telling], axis=0) / unexplained
    deviation, lag = np.argwhere(misfit <= misfit.min() + TIE)[0]
    return _Sample(len(telling) * max(1 - misfit[deviation, lag], 0), LAGS[lag], DEVIATIONS[deviation] ** 2)


def _effect(count: Count) -> np.ndarray:
    """By [deviation, lag]: the surplus that such a delay would give."""
    times, boxes = np.array(count.due, float).reshape(-1, 2).T

    def outstanding(time: int) -> np.ndarray:
        near = abs(time - times) < REACH_S
        days = (time + 0.5 - times[near]) / DAY
        back = ndtr((days - LAGS[:, None]) / np.maximum(DEVIATIONS, 1e-9)[:, None, None])
        return np.asarray(((days > 0) - back) @ boxes[near])

    return np.asarray(outstanding(count.previous_at) - outstanding(count.counted_at))
