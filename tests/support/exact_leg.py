"""An exact program of one leg that sells whole orders, which may cancel whole. It uses no engine code.

The state is the number of orders held of each size. A tick brings at most one request or cancellation.
Every order held cancels at the same rate, so its age need not be in the state. Only cargo that shows up
pays, and each container in excess at departure costs `roll_cost`.
"""

from dataclasses import dataclass

import numpy as np

EVENT_CHANCE = 0.25  # the most in one tick, which keeps requests close to a Poisson stream


@dataclass(frozen=True)
class Leg:
    capacity: int
    load: float  # demand that would show up, over capacity
    cancel_share: float  # of an order booked at the opening; later ones have less time to cancel
    sizes: tuple[int, ...]  # of orders; each size brings the same number of containers
    fares: tuple[float, ...] = (900.0, 500.0, 300.0)
    shares: tuple[float, ...] = (0.25, 0.3, 0.45)  # of the demand, by fare
    roll_cost: float = 1200.0
    max_overbooking: float = 0.25

    def pace(self, time):
        """By fare, its requests at a time over their mean: cheap cargo books early and dear cargo late."""
        return 1 + np.multiply.outer(np.linspace(1, -1, len(self.fares)), 2 * time - 1)

    def show(self, time):
        """The chance that an order held at a time, from 0 to 1, shows up."""
        return (1 - self.cancel_share) ** (1 - time)


def expected_margin(leg, bid=None, expected_must_fit=True):
    """From an empty ship: the optimum, or the worth of taking each fare that reaches its bid.

    `bid(time, low, high)` is the price of a container of an order that takes space from `high` to `low`.
    """
    sizes, fares = np.array(leg.sizes), np.array(leg.fares)[:, None, None]
    most = int(leg.capacity * (1 + leg.max_overbooking)) if leg.cancel_share else leg.capacity
    grid = np.indices(most // sizes + 1)
    possible = np.tensordot(sizes, grid, 1) <= most
    held = grid[:, possible]  # [size, state]
    booked, state = sizes @ held, np.where(possible, possible.cumsum().reshape(possible.shape) - 1, 0)
    more = np.array([np.roll(state, -1, axis)[possible] for axis in range(len(sizes))])
    fewer = np.array([np.roll(state, 1, axis)[possible] for axis in range(len(sizes))])

    hazard = -np.log1p(-leg.cancel_share)
    orders = leg.load * leg.capacity * np.outer(leg.shares, 1 / sizes / len(sizes))  # [fare, size]
    busiest = 2 * orders.sum() / leg.show(0) + hazard * most / sizes.min()
    ticks = max(int(busiest / EVENT_CHANCE), 400)
    size, count = sizes[:, None], np.arange(most + 1)
    value = -leg.roll_cost * np.maximum(booked - leg.capacity, 0)
    for tick in range(ticks - 1, -1, -1):
        time = (tick + 0.5) / ticks
        show = leg.show(time)
        left = leg.capacity - show * count
        fits = (count + size <= most) & (size <= leg.capacity)
        if expected_must_fit:
            fits &= show * size <= left + 1e-9
        gain = fares * show * size + (value[more] - value)  # [fare, size, state]
        if bid is None:
            gain = np.maximum(gain, 0) * fits[:, booked]
        else:
            gain *= (fits & (fares >= bid(time, left - show * size, left))).take(booked, axis=2)
        cancelled = (held * (value[fewer] - value)).sum(axis=0)
        asking = orders * leg.pace(time)[:, None] / show
        value = value + (asking.ravel() @ gain.reshape(orders.size, -1) + hazard * cancelled) / ticks
    return value[0]
