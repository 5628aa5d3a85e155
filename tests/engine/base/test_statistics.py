import math

import numpy as np
import pytest
from scipy import stats

from engine.base.statistics import estimate, paired_difference, share_interval


def test_half_width_uses_students_t():
    found = estimate([1, 2, 3])
    assert (found.mean, found.half_width, found.runs) == pytest.approx((2, 4.302653 / math.sqrt(3), 3))


def test_pairing_removes_the_shared_noise():
    rng = np.random.default_rng(0)
    first = rng.normal(0, 100, 30)
    second = first - 1 + rng.normal(0, 0.1, 30)
    found = paired_difference(first, second)
    interval = stats.ttest_rel(first, second).confidence_interval()
    assert (found.mean - found.half_width, found.mean + found.half_width) == pytest.approx(interval)


@pytest.mark.parametrize("hits", [0, 3, 40])
def test_share_interval_is_exact(hits):
    assert share_interval(hits, 40) == pytest.approx(stats.binomtest(hits, 40).proportion_ci())


def test_unusable_samples_are_refused():
    for sample, cause in [([1], "at least 2"), ([1, math.nan], "finite")]:
        with pytest.raises(ValueError, match=cause):
            estimate(sample)
    with pytest.raises(ValueError, match="one to one"):
        paired_difference([1, 2], [1])
