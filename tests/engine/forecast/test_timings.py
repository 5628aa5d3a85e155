from itertools import pairwise

import numpy as np
import pytest

from engine.base.clock import DAY
from engine.carrier.tables import Timing
from engine.forecast.timings import Arrival, Count, Return, fit_timings


def counts_of_a_depot(seed, mean_days, deviation_days, lost=0.0, weeks=40):
    """Two ships a week. Each box takes its own time, and a count comes every two to six days."""
    random = np.random.default_rng(seed)
    due = [(int(day * DAY), int(random.integers(10, 90))) for day in np.arange(0, 7 * weeks, 3.5)]
    booked = np.repeat(*np.array(due).T)
    back = booked + random.normal(mean_days, deviation_days, len(booked)) * DAY
    times = (np.cumsum(random.uniform(2, 6, weeks)) * DAY).astype(int).tolist()

    def between(moments, start, end):
        return int(((moments > start) & (moments <= end)).sum())

    return [
        Count("A", *span, between(back, *span) - between(booked, *span) + random.normal(0, lost), due)
        for span in pairwise(times)
    ]


def test_records_that_agree_with_the_tables_teach_nothing():
    assert fit_timings() == ()
    assert fit_timings([Arrival("A", 0)] * 9, [Return("B", 0)], counts_of_a_depot(0, 0, 0)) == ()


def test_few_observations_are_drawn_toward_zero():
    """Four of each weigh as much as the prior. The squares about their means are 4 and 12, over 8."""
    arrivals = [Arrival("A", days) for days in (1, 3, 1, 3)]
    returns = [Return("A", days) for days in (4, 4, 4, 8)]
    assert fit_timings(arrivals, returns) == (Timing("A", 1.0, 2.5, 1.41),)
    (many,) = fit_timings(arrivals * 500, returns * 500)
    assert (many.late_days, many.slow_days, many.spread_days) == pytest.approx((2, 5, 2), abs=0.02)


def test_one_stray_box_does_not_slow_a_depot():
    assert fit_timings(returns=[Return("A", 0)] * 95 + [Return("A", 3650)])[0].slow_days == 0.28


@pytest.mark.parametrize(
    ("seed", "mean_days", "deviation_days"), [(0, 3, 1), (1, 8, 2), (2, -2, 1), (3, 5, 4)]
)
def test_counts_give_the_delay_of_simulated_boxes(seed, mean_days, deviation_days):
    """39 counts keep 39 / 43 of the truth."""
    (timing,) = fit_timings(counts=counts_of_a_depot(seed, mean_days, deviation_days, lost=2))
    assert timing.slow_days == pytest.approx(mean_days * 39 / 43, abs=0.6)
    assert timing.spread_days == pytest.approx(deviation_days, rel=0.2)


@pytest.mark.parametrize("seed", range(4))
def test_miscounts_are_not_taken_for_a_delay(seed):
    timings = fit_timings(counts=counts_of_a_depot(seed, 0, 0, lost=15))
    assert sum(abs(row.slow_days) for row in timings) <= 0.25


def test_a_count_with_no_returns_near_it_says_nothing():
    assert fit_timings(counts=[Count("A", 0, DAY, -30, []), Count("A", 0, DAY, -30, [(99 * DAY, 50)])]) == ()
