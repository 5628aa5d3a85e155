"""How the desk's advice stood against what a carrier decided."""

from typing import Literal

# agreed: both took it, or neither. refuse, take: what the advice was, against the carrier's decision.
# impossible: the carrier took what the tables say cannot sail, so it has no floor.
Difference = Literal["agreed", "refuse", "take", "impossible"]

_FOR_PRICE = ("below_floor", "below_minimum")


def difference(taken: bool, reason: str | None) -> Difference:
    """`reason` is the advice's for refusing, if it did."""
    if taken == (reason is None):
        return "agreed"
    if not taken:
        return "take"
    return "refuse" if reason in _FOR_PRICE else "impossible"
