"""The leg program's control against the exact optimum, with whole orders, cancellations and overbooking.

`pytest -s` prints the shortfalls that docs/plan.md gives.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson

from engine.plan.leg_batches import solve_in_batches
from engine.plan.leg_program import CELLS, LegPrograms
from tests.support.exact_leg import Leg, expected_margin

STEPS = 40


def leg_program(leg):
    """Its bid prices as the desk reads them. A fare in a step is a product, with its own show chance."""
    demand = leg.load * leg.capacity * np.array(leg.shares)
    accepted = np.clip(leg.capacity - (demand.cumsum() - demand), 0, demand)  # by a linear program
    times = (np.arange(STEPS) + 0.5) / STEPS
    show, each, share = leg.show(times), np.mean(leg.sizes), leg.pace(times) / STEPS
    later = np.triu(np.ones((STEPS, STEPS)))
    programs = LegPrograms(
        first_product=np.array([0, len(demand) * STEPS]),
        fare=np.repeat(leg.fares, STEPS),
        volume=(demand[:, None] * share).ravel(),
        dispersion=np.tile(each * show, len(demand)),
        cancel_variance=(accepted[:, None] * share * each * (1 - show)).ravel(),
        curve=np.tile(np.arange(STEPS), len(demand)),
        requested=np.eye(STEPS),
        settled=later / later.sum(axis=1, keepdims=True),
        held_variance=np.zeros((1, STEPS)),
        steps=np.array([STEPS]),
        capacity=np.array([float(leg.capacity)]),
        roll_cost=np.array([leg.roll_cost]),
        offered=np.zeros(1),
        price=np.zeros(1),
        slice_of=np.arange(STEPS),
    )
    (span,), (table,) = solve_in_batches(programs, map)
    table = np.vstack([table, np.zeros(CELLS + 1)])  # at departure, space is worth nothing
    space = np.linspace(0, leg.capacity, 2001)
    place = CELLS * np.sqrt((space[1:] + space[:-1]) / 2 / span)
    worth = np.zeros((STEPS + 1, len(space)))
    bids = [np.interp(place, np.arange(CELLS + 1), row) for row in table]
    worth[:, 1:] = np.cumsum(bids, axis=1) * space[1]

    def mean_bid(time, low, high):
        step, late = divmod(time * STEPS, 1)
        now = (1 - late) * worth[int(step)] + late * worth[int(step) + 1]
        return (np.interp(high, space, now) - np.interp(low, space, now)) / (high - low)

    return mean_bid


def test_the_exact_program_matches_a_closed_form_when_all_is_accepted():
    """The orders of each size that show up are then Poisson. Ticks leave a little less variance."""
    leg = Leg(12, 1.0, 0.3, (1, 3), max_overbooking=4)
    counts = np.arange(60)
    chance = np.outer(poisson.pmf(counts, 6), poisson.pmf(counts, 2))
    rolled = (chance * np.maximum(np.add.outer(counts, 3 * counts) - 12, 0)).sum()
    freight = 12 * np.dot(leg.fares, leg.shares)
    margin = expected_margin(leg, lambda time, low, high: 0, expected_must_fit=False)
    assert (freight - margin) / leg.roll_cost == pytest.approx(rolled, rel=0.01)


def test_the_exact_optimum_of_one_slot_matches_a_closed_form():
    """The slot goes to the first dear request: the cheap fare is too low ever to be worth taking."""
    leg = Leg(1, 4.0, 0.0, (1,), fares=(1000.0, 1e-6), shares=(0.25, 0.75))
    assert expected_margin(leg) == pytest.approx(1000 * (1 - np.exp(-1)), rel=0.002)


# The last two are held against an optimum that may book more than is expected to fit, which the desk may not.
CASES = {
    "firm": (0.0, 1200.0, True),
    "cancelling": (0.3, 1200.0, True),
    "dear rolls": (0.3, 4000.0, True),
    "no limit": (0.3, 1200.0, False),
    "no limit, cheap rolls": (0.3, 500.0, False),
}
MOST_SHORTFALL_PERCENT = {
    (12, (1, 2, 5)): (0.45, 0.35, 2.2, 2.2, 7.6),
    (40, (1, 4)): (0.11, 0.08, 0.55, 0.5, 4.9),
    (40, (2, 15)): (1.0, 0.6, 1.9, 2.8, 7.6),
    (150, (2, 8)): (0.06, 0.05, 0.25, 0.25, 3.5),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("capacity", "sizes"), MOST_SHORTFALL_PERCENT)
def test_its_control_falls_little_short_of_the_exact_optimum(capacity, sizes, case):
    cancel_share, roll_cost, expected_must_fit = CASES[case]
    shortfalls = []
    for load in (1.0, 1.6, 3.0):
        leg = Leg(capacity, load, cancel_share, sizes, roll_cost=roll_cost)
        best = expected_margin(leg, expected_must_fit=expected_must_fit)
        shortfalls.append(100 * (1 - expected_margin(leg, leg_program(leg)) / best))
    print(f"\n{capacity} slots, orders of {sizes}, {case}: {max(shortfalls):.2f}%")
    assert min(shortfalls) > 0
    assert max(shortfalls) < MOST_SHORTFALL_PERCENT[capacity, sizes][list(CASES).index(case)]


def test_its_control_earns_more_than_the_best_that_never_overbooks():
    leg = Leg(40, 1.6, 0.3, (1, 4))
    assert expected_margin(leg, leg_program(leg)) > expected_margin(replace(leg, max_overbooking=0))
