"""The pilot's sum against the exact gain, on a leg small enough to try every stream."""

import random
from functools import cache
from itertools import product
from math import prod

import pytest

from engine.results.advice import compare
from engine.results.variance import Week, split

PERIODS, SLOTS = 6, 3


@pytest.mark.parametrize("seed", range(5))
def test_with_exact_floors_the_expected_sum_is_the_expected_gain(seed):
    rng = random.Random(seed)
    fares = [rng.uniform(100, 1000) for _ in range(3)]
    chance = dict(zip(fares, (0.5, 0.3, 0.2), strict=True))
    habit = {key: rng.random() < 0.7 for key in product(range(PERIODS), fares)}  # the carrier's own rule

    @cache
    def best(period, slots):
        if period == PERIODS or not slots:
            return 0.0
        keep, sell = best(period + 1, slots), best(period + 1, slots - 1)
        return sum(chance[fare] * max(keep, fare + sell) for fare in fares)

    earned = estimate = 0.0
    for stream in product(fares, repeat=PERIODS):
        weight, slots = prod(map(chance.get, stream)), SLOTS
        for period, fare in enumerate(stream):
            floor = best(period + 1, slots) - best(period + 1, slots - 1) if slots else None
            reason = "no_space" if floor is None else "below_floor" if fare < floor else None
            taken = slots > 0 and habit[period, fare]
            estimate += weight * compare(taken, reason, fare, floor, 1.0).gain
            earned, slots = earned + weight * fare * taken, slots - taken
    assert estimate == pytest.approx(best(0, SLOTS) - earned)
    assert estimate > 0


def test_a_minimum_rate_that_refuses_paying_cargo_is_a_loss():
    assert compare(True, "below_minimum", 400, 300, 0.5) == ("refuse", -50)


def test_a_week_splits_into_volume_rate_and_cost():
    """Planned: 100 at 1,000 less 300. Carried: 110 at 950 less 320."""
    assert split(Week(110, 104_500, 69_300), Week(100, 100_000, 70_000)) == pytest.approx(
        (7000, -5500, -2200)
    )
    assert split(Week(0, 0, -40), Week(100, 100_000, 70_000)) == (-70_000, 0, -40)
    assert split(Week(2, 900, 400), Week(0, 0, -50)) == (400, 0, 50)
