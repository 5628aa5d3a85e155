"""How advice differs from a decision, and how a week differs from its plan."""

import pytest

from engine.results.advice import difference
from engine.results.variance import Week, split


@pytest.mark.parametrize(
    ("taken", "reason", "kind"),
    [
        (True, None, "agreed"),
        (False, "no_space", "agreed"),
        (False, None, "take"),
        (True, "below_floor", "refuse"),
        (True, "below_minimum", "refuse"),
        (True, "no_equipment", "impossible"),
    ],
)
def test_a_refusal_for_price_is_told_from_one_for_room(taken, reason, kind):
    assert difference(taken, reason) == kind


def test_a_week_splits_into_volume_rate_and_cost():
    """Planned: 100 at 1,000 less 300. Carried: 110 at 950 less 320."""
    assert split(Week(110, 104_500, 69_300), Week(100, 100_000, 70_000)) == pytest.approx(
        (7000, -5500, -2200)
    )
    assert split(Week(0, 0, -40), Week(100, 100_000, 70_000)) == (-70_000, 0, -40)
    assert split(Week(2, 900, 400), Week(0, 0, -50)) == (400, 0, 50)
