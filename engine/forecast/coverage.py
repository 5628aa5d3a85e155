"""Which requests the records could hold, so that a gap in them is not taken for a lack of demand."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.base.clock import DAY, week_of, week_start
from engine.base.words import counted
from engine.carrier.prices import Product
from engine.carrier.tables import Exclusion
from engine.forecast.exclusions import on_lane, share_kept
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
    today: int
    lane_holes: Sequence[Exclusion] = ()  # those of the whole network are in `seen`

    @property
    def weeks(self) -> int:
        return len(self.recorded) // 7

    @cached_property
    def seen_by_week(self) -> Floats:
        """[ready week, lead in days]"""
        return np.asarray(self.seen.reshape(self.weeks, 7, -1).mean(axis=1))

    def by_lanes(self, products: list[Product]) -> list[tuple[list[int], Floats]]:
        """The products that have holes of their own, in groups, each with its own `seen_by_week`."""
        groups: dict[tuple[Exclusion, ...], list[int]] = {}
        for index, product in enumerate(products):
            if holes := tuple(row for row in self.lane_holes if on_lane(row, *product[:2])):
                groups.setdefault(holes, []).append(index)
        start, cells = week_start(self.first_week), _cells(len(self.seen))
        return [
            (members, (self.seen * share_kept(holes, start, *cells)).reshape(self.weeks, 7, -1).mean(axis=1))
            for holes, members in groups.items()
        ]

    def without_holes(self, products: list[Product]) -> Flags:
        """By product: whether its lane has no holes of its own."""
        return np.array([not any(on_lane(row, *p[:2]) for row in self.lane_holes) for p in products], bool)

    @property
    def last_recorded(self) -> int:
        """The end of the last day on record."""
        return week_start(self.first_week) + (int(np.flatnonzero(self.recorded)[-1]) + 1) * DAY

    def day(self, time: Ints) -> Ints:
        return (time - week_start(self.first_week)) // DAY


def cover(shipments: Shipments, now: int, holes: Sequence[Exclusion] = ()) -> tuple[Coverage, Shipments]:
    """The cells on record, and the shipments that lie in them. Raises TooLittleHistory."""
    if len(shipments) < MIN_REQUESTS:
        _require(len(shipments), len(np.unique(shipments.requested // DAY)))
    first_week = week_of(int(shipments.requested.min()))
    start, days = week_start(first_week), 7 * (week_of(now) + WEEKS_AHEAD - first_week)
    asked, ready = (shipments.requested - start) // DAY, (shipments.ready - start) // DAY
    curve = np.bincount(np.minimum(ready - asked, MAX_LEAD_DAYS), shipments.counts_as, MAX_LEAD_DAYS + 1)
    curve, usual = curve / curve.sum(), _usual_pace(asked, shipments.counts_as)
    (ready_day, asked_day), today = _cells(days), (now - start) // DAY
    everywhere = [row for row in holes if not (row.origin or row.destination)]
    kept = share_kept(everywhere, start, ready_day, asked_day)
    held = kept * _held_by_export(shipments, asked, ready, kept * usual * curve)
    leads = np.arange(MAX_LEAD_DAYS + 1)
    visible = held[np.minimum(np.arange(days)[:, None] + leads, days - 1), leads] @ curve
    recorded = _recorded_days(shipments, asked, usual, visible)
    recorded[today] *= max(now % DAY / DAY, 1e-3)
    seen = np.where(asked_day >= 0, held * recorded[np.maximum(asked_day, 0)], 0.0)
    inside = (ready < days) & (ready - asked <= MAX_LEAD_DAYS)
    inside[inside] = seen[ready[inside], (ready - asked)[inside]] > 0
    _require(int(inside.sum()), int(np.count_nonzero(recorded)))
    lane_holes = [row for row in holes if row.origin or row.destination]
    return Coverage(first_week, recorded, seen, today, lane_holes), shipments.where(inside)


def _cells(days: int) -> tuple[Ints, Ints]:
    """The ready day and the day of the request, to be broadcast as [ready day, lead]."""
    ready_day = np.arange(days)[:, None]
    return ready_day, ready_day - np.arange(MAX_LEAD_DAYS + 1)


def _usual_pace(asked: Ints, counts_as: Floats) -> float:
    """Requests a day around the median request, which long gaps do not lower."""
    nearby = np.convolve(np.bincount(asked, counts_as), np.ones(MIN_DAYS))[asked + MIN_DAYS // 2]
    return float(np.median(nearby)) / MIN_DAYS


def _held_by_export(shipments: Shipments, asked: Ints, ready: Ints, usual: Floats) -> Flags:
    """[ready day, lead]. An export is often cut by ready date, and says nothing of the days beyond its ends.

    `usual` is the requests that each cell would hold.
    """
    ready_day, asked_day = _cells(len(usual))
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
        if found >= FILLED_SHARE * usual[filled].sum():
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
        found = f"{requests} over {counted(days, 'day')}"
        raise TooLittleHistory(
            f"A forecast needs {MIN_REQUESTS} requests over {MIN_DAYS} days; the records hold {found}."
        )
