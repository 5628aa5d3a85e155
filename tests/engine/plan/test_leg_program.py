import numpy as np
import pytest

from engine.plan.leg_batches import solve_in_batches
from engine.plan.leg_program import CELLS, LegPrograms


def bids(capacity, fares, volumes, steps=40, offered=0, price=0.0):
    """The program's bid for each slot of a leg whose single requests come evenly, by step."""
    programs = LegPrograms(
        first_product=np.array([0, len(fares)]),
        fare=np.array(fares),
        volume=volumes,
        dispersion=np.ones(len(fares)),
        cancel_variance=np.zeros(len(fares)),
        curve=np.zeros(len(fares), np.int64),
        requested=np.full((1, steps), 1 / steps),
        settled=np.zeros((1, steps)),
        held_variance=np.zeros((1, steps)),
        steps=np.array([steps]),
        capacity=np.array([float(capacity)]),
        roll_cost=np.array([max(2.0 * max(fares), price)]),
        offered=np.array([float(offered)]),
        price=np.array([price]),
        slice_of=np.arange(steps),
    )
    span, bid = solve_in_batches(programs, map)
    nodes = span[0] * np.linspace(0, 1, CELLS + 1) ** 2
    return np.array([np.interp(np.arange(capacity) + 0.5, nodes, row) for row in bid[0]])


def revenue(capacity, fares, volumes, control=None, ticks=8000, offered=0, price=0.0):
    """One request at most per tick: the exact optimum, or the exact worth of a control."""
    value = price * (np.minimum(np.arange(capacity + 1), offered) - offered)
    for tick in range(ticks - 1, -1, -1):
        bid = marginal = np.diff(value)
        if control is not None:  # between two steps, as the desk reads it
            step, late = divmod(tick * len(control) / ticks, 1)
            after = control[int(step) + 1] if step + 1 < len(control) else 0
            bid = (1 - late) * control[int(step)] + late * after
            bid = np.maximum(bid, price * (np.arange(capacity) < offered))
        value[1:] += sum(
            volume / ticks * (fare - marginal) * (fare >= bid)
            for fare, volume in zip(fares, volumes, strict=True)
        )
    return value


@pytest.mark.parametrize("capacity", [12, 80, 500])
def test_its_control_earns_nearly_the_exact_optimum(capacity):
    fares, volumes = [900.0, 500.0, 300.0], np.array([0.4, 0.5, 0.7]) * capacity
    best, control = revenue(capacity, fares, volumes), bids(capacity, fares, volumes)
    assert revenue(capacity, fares, volumes, control)[-1] > 0.997 * best[-1]
    assert control[0].sum() == pytest.approx(best[-1], rel=0.03)


@pytest.mark.parametrize("price", [100.0, 400.0, 700.0, 50_000.0])
@pytest.mark.parametrize(("own", "offered"), [(12, 5), (80, 40), (60, 95), (500, 20)])
def test_with_slots_to_buy_its_control_earns_nearly_the_exact_optimum(own, offered, price):
    leg = own + offered, [900.0, 500.0, 300.0], np.array([0.4, 0.5, 0.7]) * own
    offer = {"offered": offered, "price": price, "ticks": 4000}
    control = bids(*leg, offered=offered, price=price)
    assert revenue(*leg, control, **offer)[-1] > 0.995 * revenue(*leg, **offer)[-1]


@pytest.mark.parametrize("seed", range(5))
def test_a_slot_is_worth_more_with_more_time_and_never_more_than_the_best_fare(seed):
    chance = np.random.default_rng(seed)
    fares = np.sort(chance.uniform(50, 1000, 5))[::-1]
    control = bids(200, fares, chance.uniform(5, 120, 5))
    assert (np.diff(control, axis=0) <= 0.005 * fares[0]).all()
    assert control.max() <= fares[0] * 1.001
