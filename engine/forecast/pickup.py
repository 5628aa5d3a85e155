"""Pickup forecasts: what is still to come is what came at the same leads before, whatever is in hand."""

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.forecast.coverage import MAX_LEAD_DAYS, Coverage
from engine.forecast.pooling import sums
from engine.forecast.requests import Shipments
from engine.forecast.result import WEEKS_AHEAD
from engine.forecast.smoothing import YEAR_WEEKS

HALF_LIVES_WEEKS = (1.5, 13)
LAST_YEAR_SPREAD_WEEKS = 2.0
LAST_YEAR_SEEN = 0.5  # with less of last year's weeks on record, the recent pace stands in


class Pickup:
    """Requests by class, lead, and the week in which they were made, counted back from today."""

    def __init__(self, shipments: Shipments, coverage: Coverage) -> None:
        leads, self._today = np.arange(MAX_LEAD_DAYS + 1), coverage.today
        asked, ages = coverage.day(shipments.requested), self._today // 7 + 2
        shape = (len(shipments.classes), ages, len(leads))
        place = (shipments.cargo_class, self._age(asked), coverage.day(shipments.ready) - asked)
        cell = np.ravel_multi_index(place, shape)
        self._counts = sums(cell, shipments.counts_as, int(np.prod(shape))).reshape(shape)
        day = np.arange(self._today + 1)
        ready = day[:, None] + leads
        seen = np.where(ready < len(coverage.seen), coverage.seen[ready % len(coverage.seen), leads], 0)
        self._days = sums(self._age(day), seen, ages)

    def _age(self, asked_day: Ints) -> Ints:
        """Today is in week 0, and each seven days before it make one more."""
        return (self._today - asked_day + 6) // 7

    def paces(self, weeks_back: int) -> Floats:
        """[method, class, ready week from then, lead]: requests a week, by what was known so long ago."""
        first = weeks_back + 1 if weeks_back else 0
        counts, days = self._counts[:, first:], self._days[first:]
        age = np.maximum(np.arange(first, first + len(days)) - weeks_back, 1)
        recent = [
            7 * (weight @ counts) / np.maximum(weight @ days, 1e-300)
            for weight in (0.5 ** (age / half_life) for half_life in HALF_LIVES_WEEKS)
        ]
        # Seasons follow the ready date, so last year's requests are found by lead from there.
        ready = (np.arange(MAX_LEAD_DAYS + 1) + 3.5 + self._today % 7) / 7 - age[:, None]
        apart = np.arange(WEEKS_AHEAD)[:, None, None] + 0.5 - YEAR_WEEKS - ready
        near = np.exp(-0.5 * np.minimum((apart / LAST_YEAR_SPREAD_WEEKS) ** 2, 50))
        seen = np.einsum("wal,al->wl", near, days) / 7
        last_year = np.einsum("wal,cal->cwl", near, counts) / np.maximum(seen, 1e-9)
        whole = LAST_YEAR_SPREAD_WEEKS * np.sqrt(2 * np.pi)
        last_year = np.where(seen >= LAST_YEAR_SEEN * whole, last_year, np.mean(recent, axis=0)[:, None])
        return np.stack(np.broadcast_arrays(*(pace[:, None] for pace in recent), last_year))
