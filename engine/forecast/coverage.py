"""Which requests the records could hold, so that a gap in them is not taken for a lack of demand."""

from dataclasses import dataclass

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.base.clock import DAY, week_of, week_start
from engine.forecast.requests import Shipments
from engine.forecast.result import WEEKS_AHEAD, TooLittleHistory

MIN_DAYS = 28
MIN_REQUESTS = 30
MAX_LEAD_DAYS = 182
QUIET_SHARE = 0.1  # of the usual number of requests; a week with fewer was not recorded
STRAY_SHARE = 0.001  # of the ready dates at each end, which may be typing errors


@dataclass(frozen=True)
class Coverage:
    """A grid of whole weeks from `first_week` to the end of the forecast."""

    first_week: int
    recorded: Floats  # [day]: the share of the day whose requests are on record
    seen: Floats  # [ready day, lead in days]: the same, for the requests of that cell

    @property
    def weeks(self) -> int:
        return len(self.recorded) // 7

    @property
    def last_recorded(self) -> int:
        """The end of the last day on record."""
        return week_start(self.first_week) + (int(np.flatnonzero(self.recorded)[-1]) + 1) * DAY

    def day(self, time: Ints) -> Ints:
        return (time - week_start(self.first_week)) // DAY


def cover(shipments: Shipments, now: int) -> tuple[Coverage, Shipments]:
    """The cells on record, and the shipments that lie in them. Raises TooLittleHistory."""
    if len(shipments) < MIN_REQUESTS:
        _require(len(shipments), len(np.unique(shipments.requested // DAY)))
    first_week = week_of(int(shipments.requested.min()))
    start, days = week_start(first_week), 7 * (week_of(now) + WEEKS_AHEAD - first_week)
    asked, ready = (shipments.requested - start) // DAY, (shipments.ready - start) // DAY
    recorded = _recorded_days(asked, shipments.live, days)
    today = (now - start) // DAY
    recorded[today] *= max(now % DAY / DAY, 1e-3)
    on_record = recorded[asked] > 0
    _require(int(on_record.sum()), int(np.count_nonzero(recorded)))

    # An export is often cut by ready date, so it says nothing of the days beyond its first and last.
    ready_day, asked_day = np.arange(days)[:, None], np.arange(days)[:, None] - np.arange(MAX_LEAD_DAYS + 1)
    seen = np.where(asked_day >= 0, recorded[np.maximum(asked_day, 0)], 0.0)
    if (exported := on_record & ~shipments.live).any():
        first = np.quantile(ready[exported], STRAY_SHARE, method="lower")
        last = np.quantile(ready[exported], 1 - STRAY_SHARE, method="higher")
        seen[(asked_day <= asked[exported].max()) & ((ready_day < first) | (ready_day > last))] = 0
    inside = (ready < days) & (ready - asked <= MAX_LEAD_DAYS)
    inside[inside] = seen[ready[inside], (ready - asked)[inside]] > 0
    _require(int(inside.sum()), int(np.count_nonzero(recorded)))
    return Coverage(first_week, recorded, seen), shipments.where(inside)


def _recorded_days(asked: Ints, live: Flags, days: int) -> Floats:
    first, last = int(asked.min()), int(asked.max())
    counts = np.bincount(asked - first)
    # The pace around the median request, which long gaps do not lower.
    nearby = np.convolve(counts, np.ones(MIN_DAYS))[asked - first + MIN_DAYS // 2]
    usual = float(np.median(nearby)) / MIN_DAYS
    span = max(7, round(20 / usual))  # long enough that chance does not make it quiet
    recorded = np.zeros(days)
    recorded[first : last + 1] = 1
    if len(counts) >= span:
        quiet = np.convolve(counts, np.ones(span), "valid") < QUIET_SHARE * usual * span
        recorded[first : last + 1] = np.convolve(quiet, np.ones(span)) == 0
    if live.any() and not live.all():
        recorded[asked[~live].max() + 1 : asked[live].min()] = 0  # between the export and going live
    return recorded


def _require(requests: int, days: int) -> None:
    if requests < MIN_REQUESTS or days < MIN_DAYS:
        found = f"{requests} over {days} days"
        raise TooLittleHistory(
            f"A forecast needs {MIN_REQUESTS} requests over {MIN_DAYS} days; the records hold {found}."
        )
