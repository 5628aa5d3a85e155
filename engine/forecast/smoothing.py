"""Trend, season and drift of many weekly counts at once, each trusted as far as the counts bear it out.

A series has counts with mean `offset * exp(terms @ effects)`, and variance `mean + shock * mean ** 2`.
Its effects are normal about zero, with one variance for each kind of term. The series share those variances
and the shock, which are estimated by Schall's (1991) iteration for generalised linear mixed models.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints

YEAR_WEEKS = 365.25 / 7
SEASON_NEEDS_WEEKS = 48
HARMONICS = 8
DRIFT_WEEKS = 4
TREND_DAMPING = 0.98  # a week, beyond the records
SAMPLED_SERIES = 200  # the largest ones set the variances

LEVEL, TREND, ANNUAL, FINE_SEASON, DRIFT = range(5)
_FIRST_GUESS = np.array([3.0, 0.15, 0.08, 0.03, 0.01]) ** 2
_GUESS_WEIGHT = 0.3  # in effects; it keeps a variance sane where one short series is all there is


@dataclass(frozen=True)
class Regressors:
    values: Floats  # [week, term]
    kind: Ints

    @classmethod
    def over(cls, weeks: int, first: int, last: int) -> "Regressors":
        """For a grid of weeks, of which `first` to `last` are on record."""
        since = np.arange(weeks, dtype=float) - last
        damped = (1 - TREND_DAMPING ** np.maximum(since, 0)) / (1 - TREND_DAMPING)
        columns = [(LEVEL, np.ones(weeks)), (TREND, (np.minimum(since, 0) + damped) / YEAR_WEEKS)]
        for harmonic in range(1, HARMONICS + 1) if last - first + 1 >= SEASON_NEEDS_WEEKS else ():
            angle = 2 * np.pi * harmonic * since / YEAR_WEEKS
            kind, size = (ANNUAL, 1.0) if harmonic == 1 else (FINE_SEASON, 2 / harmonic)
            columns += [(kind, size * np.cos(angle)), (kind, size * np.sin(angle))]
        # The steps of a random walk, counted back from today's level.
        for back in range(0, last - first, DRIFT_WEEKS):
            columns.append((DRIFT, np.clip(-(since + back) / DRIFT_WEEKS, 0, 1)))
        return cls(np.stack([values for _, values in columns], axis=1), np.array([k for k, _ in columns]))


class Smoothed(NamedTuple):
    effects: Floats  # [series, term]
    shock: float  # the variance of a week's own factor about 1


def smooth(counts: Floats, offset: Floats, terms: Regressors) -> Smoothed:
    """`counts` and `offset` are [series, week]. A week with no offset is unobserved."""
    observed = offset.any(axis=0)
    counts, offset, design = counts[:, observed], offset[:, observed], terms.values[observed]
    squares = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    variances, shock, size = _FIRST_GUESS, 0.01, len(terms.kind)
    effects = np.zeros((len(counts), size))
    effects[:, LEVEL] = np.log((counts.sum(axis=1) + 0.5) / (offset.sum(axis=1) + 0.5))

    def step(rows: Ints) -> tuple[Floats, Floats]:
        """One step of Fisher scoring. Gives the means before it, and the effects' precision."""
        mean = offset[rows] * np.exp(effects[rows] @ design.T)
        damping, prior = 1 / (1 + shock * mean), 1 / variances[terms.kind]
        precision = ((mean * damping) @ squares).reshape(-1, size, size) + np.diag(prior)
        score = ((counts[rows] - mean) * damping) @ design - prior * effects[rows]
        change = np.linalg.solve(precision, score[:, :, None])[:, :, 0]
        # Scoring overshoots where a count is many times its mean.
        effects[rows] += change / np.maximum(np.abs(change @ design.T).max(axis=1, keepdims=True), 1)
        return mean, precision

    by_size = np.argsort(-counts.sum(axis=1), kind="stable")
    sample, rest = by_size[:SAMPLED_SERIES], by_size[SAMPLED_SERIES:]
    for _ in range(25):
        mean, precision = step(sample)
        covariance = np.linalg.inv(precision)
        learnt = 1 - np.diagonal(covariance, axis1=1, axis2=2) / variances[terms.kind]
        spread = np.bincount(terms.kind, (effects[sample] ** 2).sum(axis=0), len(variances))
        freedom = np.bincount(terms.kind, learnt.sum(axis=0), len(variances))
        variances = (spread + _GUESS_WEIGHT * _FIRST_GUESS) / (freedom + _GUESS_WEIGHT)
        variances[LEVEL] = _FIRST_GUESS[LEVEL]
        weight = mean / (1 + shock * mean)
        leverage = weight * (covariance.reshape(len(sample), -1) @ squares.T)
        residual = (counts[sample] - mean) / (1 + shock * mean)
        ratio = (residual**2).sum() / max((weight * (1 - leverage)).sum(), 1e-9)
        shock = float(np.clip(shock * ratio**1.5, 1e-6, 4.0))
    for start in range(0, len(rest), 1000):
        for _ in range(5):
            step(rest[start : start + 1000])
    return Smoothed(effects, shock)
