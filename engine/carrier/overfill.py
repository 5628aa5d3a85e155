"""Legs that hold more than their limit."""

import numpy as np

from engine.base.arrays import Floats
from engine.carrier.position import Position
from engine.carrier.rollovers import TOLERANCE


def free_space(position: Position, firm: bool = False) -> Floats:
    """What is left under each limit, by [(expected, booked), leg, resource]. `firm` allows no overbooking."""
    network = position.network
    most_booked = network.capacity if firm else network.most_booked
    return np.stack([network.capacity - position.expected, most_booked - position.booked])


def excess(position: Position, now: int, firm: bool = False) -> dict[int, Floats]:
    """The TEU, tonnes and plugs too many on each overfilled leg that has yet to sail."""
    over = np.maximum(-free_space(position, firm).min(axis=0), 0)
    legs = np.flatnonzero((over > TOLERANCE).any(axis=1) & (position.network.departure > now))
    return {leg: over[leg] for leg in legs.tolist()}
