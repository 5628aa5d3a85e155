"""What following the desk's advice would have earned, where a carrier decided otherwise.

Let V be the value of following the advice from some position on. Accepting an order is then worth
show x (freight - floor) more than refusing it, since the floor is the order's costs plus the fall in V.
Along the positions that the carrier's own decisions lead through, the changes in V cancel, and so

    E[profit by the advice] - E[profit by the carrier] = E[sum of (advice's worth - decision's worth)].

This is the performance difference identity. It is exact if the floors are, and it needs no replay: cargo
that a full ship had to turn away later is already in the floors of the cargo that filled it.
"""

from typing import Literal, NamedTuple

# agreed: both took it, or neither. refuse, take: what the advice was, against the carrier's decision.
# impossible: the carrier took what the tables say cannot sail, so the floors put no value on it.
Difference = Literal["agreed", "refuse", "take", "impossible"]

_FOR_PRICE = ("below_floor", "below_minimum")


class Comparison(NamedTuple):
    difference: Difference
    gain: float


def compare(taken: bool, reason: str | None, freight: float, floor: float | None, show: float) -> Comparison:
    """`reason` is the advice's for refusing, if it did, and `floor` is that of its best itinerary."""
    if taken == (reason is None):
        return Comparison("agreed", 0.0)
    if floor is None or (taken and reason not in _FOR_PRICE):
        return Comparison("impossible", 0.0)
    worth = show * (freight - floor)
    return Comparison("refuse", -worth) if taken else Comparison("take", worth)
