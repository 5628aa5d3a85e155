"""Why a floor is what it is, and why an order does not fit. Legs are numbered as in the network."""

from collections.abc import Sequence
from typing import NamedTuple


class LegCost(NamedTuple):
    leg: int
    slot_costs: Sequence[float]  # by resource
    extra_slots: float  # this and the next: what it adds to the leg's purchase, a part of its slot cost
    extra_slot_cost: float


class BoxCost(NamedTuple):
    """Of a type in a line: origin_value - destination_value + scarcity_cost + lease_cost = box_cost."""

    line: int
    equipment: str
    own: int
    leased: int
    origin_value: float
    destination_value: float  # less the damage expected
    scarcity_cost: float
    lease_cost: float
    box_cost: float


class Charge(NamedTuple):
    charge: str
    amount: float  # negative for a credit


class Explanation(NamedTuple):
    """The legs, boxes and charges add up to the floor, if there is one. Money is for the whole order."""

    legs: Sequence[LegCost] = ()
    boxes: Sequence[BoxCost] = ()
    charges: Sequence[Charge] = ()
    min_rates: Sequence[float] = ()  # by line
    full: Sequence[tuple[int, int]] = ()  # each leg and resource that lacks the room
