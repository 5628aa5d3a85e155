"""Fits again at earlier dates, on what was known then, and scores the weeks that followed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import week_of, week_start
from engine.carrier.tables import Exclusion
from engine.forecast.coverage import Coverage, cover
from engine.forecast.curves import fit_curves, share_seen
from engine.forecast.requests import Shipments
from engine.forecast.result import TooLittleHistory
from engine.forecast.volume import by_week, fit_volume

ORIGINS = 3
WEEKS = 4  # scored after each origin, and averaged by the naive forecasts
COMPLETE = 0.95  # of a week's requests must be on record for it to be scored


def backtest(
    shipments: Shipments, coverage: Coverage, seen: Floats, holes: Sequence[Exclusion]
) -> dict[str, Any] | None:
    """Absolute error over actual containers, by product and week. None if the records are too short.

    The shipments are in order of time.
    """
    actual = by_week(shipments, coverage, shipments.containers * shipments.counts_as)
    mix = np.bincount(shipments.cargo_class, minlength=len(seen)) / len(shipments)
    complete = np.flatnonzero(mix @ seen >= COMPLETE)
    complete = complete[complete < week_of(coverage.last_recorded) - coverage.first_week]
    whole = coverage.without_holes(shipments.products)
    actual = actual[whole]
    errors, bias, total, scored = np.zeros(3), 0.0, 0.0, 0
    for origin in (complete.max(initial=-1) + 1 - WEEKS * np.arange(1, ORIGINS + 1)).tolist():
        weeks = np.intersect1d(complete, origin + np.arange(WEEKS))
        if origin < WEEKS or not len(weeks):
            continue
        try:
            forecasts = _forecasts(shipments, coverage.first_week + origin, holes)[:, whole][
                :, :, weeks - origin
            ]
        except TooLittleHistory:
            continue
        errors += np.abs(forecasts - actual[:, weeks]).sum(axis=(1, 2))
        bias += (forecasts[0] - actual[:, weeks]).sum()
        total += actual[:, weeks].sum()
        scored += len(weeks)
    if not total:
        return None
    shares = zip(("error", "naive_error", "pickup_error", "bias"), (*errors, bias), strict=True)
    return {"weeks": scored, **{name: round(float(value / total), 4) for name, value in shares}}


def _forecasts(shipments: Shipments, week: int, holes: Sequence[Exclusion]) -> Floats:
    """[fit | naive | pickup, product, week from this one], as of its Monday."""
    then = week_start(week)
    coverage, known = cover(shipments.where(slice(np.searchsorted(shipments.requested, then))), then, holes)
    curves = fit_curves(known, coverage)
    volume, seen = fit_volume(known, coverage, curves), share_seen(curves, coverage)[known.product_class]
    requested = by_week(known, coverage, known.containers * known.counts_as)
    origin = week - coverage.first_week
    past, coming = slice(max(origin - WEEKS, 0), origin), slice(origin, origin + WEEKS)
    weeks_seen = np.maximum(seen[:, past].sum(axis=1, keepdims=True), 1)
    naive = np.repeat(requested[:, past].sum(axis=1, keepdims=True) / weeks_seen, WEEKS, axis=1)
    in_hand, unseen = requested[:, coming], 1 - seen[:, coming]
    return np.stack([in_hand + unseen * volume.containers[:, coming], naive, in_hand + unseen * naive])
