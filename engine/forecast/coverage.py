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
QUIET_REQUESTS = 20  # are due in a span that is long enough for chance not to make it quiet
STRAY_SHARE = 0.001  # of the ready dates at each end, which may be typing errors
STRAY_DATES = 2  # and so may these many more, if they stand a week apart from the rest
FILLED_SHARE = 1 / 3  # of the usual requests; with fewer, the service was only being tried beside the export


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
    curve = np.bincount(np.minimum(ready - asked, MAX_LEAD_DAYS), shipments.counts_as, MAX_LEAD_DAYS + 1)
    curve, usual = curve / curve.sum(), _usual_pace(asked, shipments.counts_as)
    held = _held_by_export(shipments, asked, ready, days, usual * curve)
    leads = np.arange(MAX_LEAD_DAYS + 1)
    visible = held[np.minimum(np.arange(days)[:, None] + leads, days - 1), leads] @ curve
    recorded = _recorded_days(shipments, asked, usual, visible)
    recorded[(now - start) // DAY] *= max(now % DAY / DAY, 1e-3)
    asked_day = np.arange(days)[:, None] - leads
    seen = np.where(held & (asked_day >= 0), recorded[np.maximum(asked_day, 0)], 0.0)
    inside = (ready < days) & (ready - asked <= MAX_LEAD_DAYS)
    inside[inside] = seen[ready[inside], (ready - asked)[inside]] > 0
    _require(int(inside.sum()), int(np.count_nonzero(recorded)))
    return Coverage(first_week, recorded, seen), shipments.where(inside)


def _usual_pace(asked: Ints, counts_as: Floats) -> float:
    """Requests a day around the median request, which long gaps do not lower."""
    nearby = np.convolve(np.bincount(asked, counts_as), np.ones(MIN_DAYS))[asked + MIN_DAYS // 2]
    return float(np.median(nearby)) / MIN_DAYS


def _held_by_export(shipments: Shipments, asked: Ints, ready: Ints, days: int, usual: Floats) -> Flags:
    """[ready day, lead]. An export is often cut by ready date, and says nothing of the days beyond its ends.

    `usual` is a day's requests by lead.
    """
    ready_day, asked_day = np.arange(days)[:, None], np.arange(days)[:, None] - np.arange(MAX_LEAD_DAYS + 1)
    exported, live = ~shipments.live, shipments.live
    if not exported.any():
        return np.ones(asked_day.shape, bool)
    dates, until = np.sort(ready[exported]), asked[exported].max()
    first, last = _true_end(dates), -_true_end(-dates[::-1])
    cut = (asked_day <= until) & ((ready_day < first) | (ready_day > last))
    if live.any():
        # The service's own records hold what the export left out, from their first request on.
        since = asked[live].min()
        filled = cut & (asked_day >= since) & (ready_day > last)
        found = shipments.counts_as[(since <= asked) & (asked <= until) & (ready > last)].sum()
        if found >= FILLED_SHARE * (filled @ usual).sum():
            cut &= ~filled
    return np.asarray(~cut)


def _true_end(days: Ints) -> int:
    """The first of these sorted days, past the few that may be typing errors."""
    few = int(STRAY_SHARE * len(days))
    gaps = np.flatnonzero(np.diff(days[few : few + STRAY_DATES + 1]) > 7)
    return int(days[few + gaps.max(initial=-1) + 1])


def _recorded_days(shipments: Shipments, asked: Ints, usual: float, visible: Floats) -> Floats:
    """`visible` is the share of each day's requests that could be among the shipments."""
    first, last, live = int(asked.min()), int(asked.max()), shipments.live
    counts, expected = np.bincount(asked - first, shipments.counts_as), usual * visible[first : last + 1]
    span = max(7, round(QUIET_REQUESTS / usual))
    recorded = np.zeros(len(visible))
    recorded[first : last + 1] = 1
    if len(counts) >= span:
        found, due = (np.convolve(daily, np.ones(span), "valid") for daily in (counts, expected))
        quiet = (found < QUIET_SHARE * due) & (due >= QUIET_REQUESTS / 2)
        recorded[first : last + 1] = np.convolve(quiet, np.ones(span)) == 0
    if live.any() and not live.all():
        recorded[asked[~live].max() + 1 : asked[live].min()] = 0  # between the export and going live
    return np.asarray(recorded * (visible > 0))


def _require(requests: int, days: int) -> None:
    if requests < MIN_REQUESTS or days < MIN_DAYS:
        found = f"{requests} over {days} days"
        raise TooLittleHistory(
            f"A forecast needs {MIN_REQUESTS} requests over {MIN_DAYS} days; the records hold {found}."
        )
