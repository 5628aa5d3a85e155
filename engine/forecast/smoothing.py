"""Trend, season and wandering of many weekly counts at once, each trusted as far as the counts bear it out.

A series has counts with mean `offset * exp(shape)`, and variance `dispersion * mean + shock * mean ** 2`.
Its shape is a sum of Gaussian processes over the weeks, one of each kind below. The series share those kinds'
variances and the shock, which are estimated by Schall's (1991) iteration for generalised linear mixed models.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints

YEAR_WEEKS = 365.25 / 7
SEASON_NEEDS_WEEKS = 48
HARMONICS = 8
TREND_DAMPING = 0.95  # a week, beyond the records
# Wandering is a mix of levels that keep these shares of a departure from one week to the next.
MEMORIES = (0.6, 0.85, 0.97)
# The largest series set the variances: so many that series x weeks cubed is this, within these bounds.
SAMPLE_WORK, SAMPLED_SERIES = 2e7, (16, 250)
ROUNDS, STEPS = 14, 4  # with the variances free, and then held

LEVEL, TREND, ANNUAL, FINE_SEASON = range(4)  # then each of MEMORIES, and last the shock
_FIRST_GUESS = np.array([3.0, 0.1, 0.08, 0.03, 0.04, 0.08, 0.08, 0.05]) ** 2
_GUESS_WEIGHT = 0.3  # in effects; it keeps a variance sane where one short series is all there is


@lru_cache(maxsize=2)
def patterns(weeks: int, last: int, *, seasonal: bool) -> Floats:
    """[kind, week, week]: covariances at a variance of 1, on a grid whose records end with week `last`."""
    since = np.arange(weeks, dtype=float) - last
    apart = np.abs(since[:, None] - since)
    damped = (1 - TREND_DAMPING ** np.maximum(since, 0)) / (1 - TREND_DAMPING)
    trend = (np.minimum(since, 0) + damped) / YEAR_WEEKS
    lags = np.arange(weeks) * 2 * np.pi / YEAR_WEEKS
    fine = sum((2 / harmonic) ** 2 * np.cos(harmonic * lags) for harmonic in range(2, HARMONICS + 1))
    seasons = [seasonal * np.take(wave, apart.astype(np.int64)) for wave in (np.cos(lags), fine)]
    return np.stack([np.ones_like(apart), np.outer(trend, trend), *seasons, *(m**apart for m in MEMORIES)])


class Smoothed(NamedTuple):
    shape: Floats  # [series, week]
    variances: Floats  # [kind]
    parts: Floats  # [kind, week]: of the largest series' shape
    error: Floats  # [week]: the variance of the log of a week's pace, for the typical request of the sample

    @property
    def shock(self) -> float:
        """The variance of a week's own factor about 1."""
        return float(self.variances[-1])


def smooth(
    counts: Floats,
    offset: Floats,
    kinds: Floats,
    dispersion: Floats | float = 1.0,
    variances: Floats | None = None,
) -> Smoothed:
    """`counts` and `offset` are [series, week]. A week with no offset is unobserved.

    `kinds` are from `patterns`. The variances are estimated unless they are given.
    """
    observed, weeks = offset.any(axis=0), offset.shape[1]
    noise = np.broadcast_to(dispersion, weeks)[observed]
    counts, offset, reach = counts[:, observed], offset[:, observed], kinds[:, observed]
    among, eye = np.ascontiguousarray(reach[:, :, observed]), np.eye(len(noise))
    level = np.log((counts.sum(axis=1) + 0.5) / (offset.sum(axis=1) + 0.5))
    shape = np.repeat(level[:, None], weeks, axis=1)

    def system(rows: Ints, variances: Floats) -> tuple[Floats, Floats, Floats]:
        """The counts as a regression, scaled by the root of each week's weight so that none divides by 0."""
        now = shape[rows][:, observed]
        mean = np.maximum(offset[rows] * np.exp(now), 1e-12)
        root = np.sqrt(mean / (noise + variances[-1] * mean))
        matrix = root[:, :, None] * np.tensordot(variances[:-1], among, 1) * root[:, None, :] + eye
        return root, matrix, root * (now + (counts[rows] - mean) / mean)

    def move(rows: Ints, pull: Floats, variances: Floats) -> None:
        change = pull @ np.tensordot(variances[:-1], reach, 1) - shape[rows]
        # Scoring overshoots where a count is many times its mean.
        shape[rows] += change / np.maximum(np.abs(change).max(axis=1, keepdims=True), 1)

    by_size = np.argsort(-counts.sum(axis=1), kind="stable")
    sample, rest = np.split(by_size, [int(np.clip(SAMPLE_WORK / len(noise) ** 3, *SAMPLED_SERIES))])
    free, known = (ROUNDS, _FIRST_GUESS) if variances is None else (0, variances)
    stride, last_step = np.ones(len(known)), np.zeros(len(known))
    for turn in range(free + 1 if free else STEPS):
        root, matrix, response = system(sample, known)
        inverse = np.linalg.inv(matrix)
        pull = root * (inverse @ response[:, :, None])[:, :, 0]
        precision = root[:, :, None] * inverse * root[:, None, :]
        move(sample, pull, known)
        if turn < free:
            step = np.log(_revised(known, among, pull.T @ pull, precision.sum(axis=0)) / known)
            # Kinds that look alike trade variance slowly, so a step grows while it keeps its direction.
            stride, last_step = np.where(step * last_step > 0, np.minimum(1.5 * stride, 4), 1.0), step
            known = known * np.exp(np.clip(stride * step, -1.5, 1.5))
    parts = known[:-1, None] * (pull[0] @ reach)

    share = (counts[sample].sum(axis=1) + 1e-9) / (counts[sample].sum() + 1e-9 * len(sample))
    with_shock = np.tensordot(known[:-1], reach, 1) + known[-1] * np.eye(weeks)[observed]
    before = known[:-1] @ np.diagonal(kinds, axis1=1, axis2=2) + known[-1]
    error = before - ((np.tensordot(share, precision, 1) @ with_shock) * with_shock).sum(axis=0)

    for start in range(0, len(rest), 200):
        rows = rest[start : start + 200]
        for _ in range(STEPS):
            root, matrix, response = system(rows, known)
            move(rows, root * np.linalg.solve(matrix, response[:, :, None])[:, :, 0], known)
    return Smoothed(shape, known, parts, np.maximum(error, 0))


def _revised(variances: Floats, among: Floats, pulls: Floats, precision: Floats) -> Floats:
    """Each kind's squared effects, over the number of them that the counts have told."""
    spread, freedom = (
        np.append(np.tensordot(among, matrix, 2), np.trace(matrix)) for matrix in (pulls, precision)
    )
    revised = (variances**2 * spread + _GUESS_WEIGHT * _FIRST_GUESS) / (variances * freedom + _GUESS_WEIGHT)
    revised[LEVEL] = _FIRST_GUESS[LEVEL]
    return np.asarray(np.minimum(revised, _FIRST_GUESS[LEVEL]))
