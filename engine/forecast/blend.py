"""Mixes the fitted volumes with pickup, by the weights that would have done best at earlier dates.

The fit reads what is in hand as a sign of the rest. Where requests come in clumps, or earlier in one season
than another, that misleads, and pickup does better (Bates and Granger, 1969, on combining forecasts).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from engine.base.arrays import Floats, Ints
from engine.forecast.coverage import MAX_LEAD_DAYS, Coverage
from engine.forecast.curves import leads_to_come
from engine.forecast.pickup import Pickup
from engine.forecast.pooling import sums
from engine.forecast.requests import Shipments
from engine.forecast.result import WEEKS_AHEAD

WEEKS_BACK = range(2, 27, 2)
LEAST_WEEKS = 4  # on record before a date that is tried
SCORED_WEEKS = 12
COMPLETE = 0.9  # of what was to come must be on record for a week to be scored
EVEN_PULL = 0.05  # toward equal weights, as a share of the best method's squared error


class Blend(NamedTuple):
    factor: Floats  # [class, week ahead]: on the fitted pace
    weights: Floats  # of the fit, and then of each pickup
    error: float  # the standard deviation of the log of what came over the mix, beyond chance


def blend(
    shipments: Shipments,
    coverage: Coverage,
    curves: Floats,
    pace: Floats,
    refit: Callable[[int], Floats],
) -> Blend:
    """`pace` is the fit's requests by [class, week]. `refit` gives it from those made before a day."""
    pickup, week = Pickup(shipments, coverage), coverage.today // 7
    asked, ready_week = coverage.day(shipments.requested), coverage.day(shipments.ready) // 7
    to_come = leads_to_come(7.0 * np.arange(WEEKS_AHEAD) - coverage.today % 7)
    share = curves @ to_come.T

    def forecasts(pace: Floats, back: int) -> Floats:
        """[method, class, week ahead]: the requests still to come."""
        fitted = pace[:, week - back : week - back + WEEKS_AHEAD] * share
        return np.concatenate([fitted[None], (pickup.paces(back) * to_come).sum(axis=-1)])

    tried, came = [], []
    for back in WEEKS_BACK:
        day = coverage.today - 7 * back
        if np.count_nonzero(coverage.recorded[: max(day, 0)]) < 7 * LEAST_WEEKS:
            break
        weeks = week - back + np.arange(SCORED_WEEKS)
        seen = _seen_since(coverage, curves, day, weeks)
        scored = (seen >= COMPLETE * share[:, :SCORED_WEEKS]) & (seen > 0)
        if scored.any():
            later = asked >= day
            cell = shipments.cargo_class[later] * coverage.weeks + ready_week[later]
            actual = sums(cell, shipments.counts_as[later], pace.size).reshape(pace.shape)[:, weeks]
            due = forecasts(refit(day), back)[:, :, :SCORED_WEEKS]
            tried.append(due[:, scored] * seen[scored] / share[:, :SCORED_WEEKS][scored])
            came.append(actual[scored])
    now = forecasts(pace, 0)
    weights, error = _weigh(np.hstack(tried), np.hstack(came)) if tried else (np.eye(len(now))[0], 0.0)
    return Blend((np.tensordot(weights, now, 1) + 1e-6) / (now[0] + 1e-6), weights, error)


def _seen_since(coverage: Coverage, curves: Floats, day: int, weeks: Ints) -> Floats:
    """[class, week]: the share of these weeks' requests that was made from this day on, and is on record."""
    days = (7 * weeks[:, None] + np.arange(7)).ravel()
    seen = coverage.seen[days] * (days[:, None] - np.arange(MAX_LEAD_DAYS + 1) >= day)
    return np.asarray((curves @ seen.T).reshape(len(curves), -1, 7).mean(axis=2))


def _weigh(tried: Floats, came: Floats) -> tuple[Floats, float]:
    """Weights that add up to 1, by least squares on errors in units of chance. And the error that is left."""
    errors = (tried - came) / np.sqrt(np.median(tried, axis=0) + 1)
    errors /= max(float(np.linalg.norm(errors, axis=1).min()), 1e-9)
    rows = np.vstack([errors.T, np.sqrt(EVEN_PULL) * np.eye(len(tried)), np.ones(len(tried))])
    # The errors have no target but 0, so the last row sets only the scale of the answer.
    weights = nnls(rows, np.eye(1, len(rows), len(rows) - 1)[0])[0]
    weights /= weights.sum()
    mixed = weights @ tried
    excess = ((came - mixed) ** 2 - mixed).sum() / max(float(mixed @ mixed), 1e-9)
    return weights, float(np.sqrt(np.log1p(max(excess, 0))))
