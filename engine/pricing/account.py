"""The account of a gain: money by part, service, lane and week. Contracts and scenarios both keep it."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.base.clock import DAY, WEEK
from engine.carrier.network import Network

# Costs are negative.
PARTS = (
    "freight",
    "handling",
    "leases",
    "empty_moves",
    "extra_slots",
    "holding",
    "rolling",
    "refusals",
    "safety_stock",
    "boxes",
    "later_cargo",
    "displaced",
)


class Entry(NamedTuple):
    """Each of the last three is None for money that has no such thing, as a depot's has no lane."""

    part: str
    service: str | None
    lane: tuple[str, str] | None
    week: int | None  # as numbered by `week_of`


class Account:
    def __init__(self) -> None:
        self.amounts: defaultdict[Entry, float] = defaultdict(float)

    @property
    def total(self) -> float:
        return sum(self.amounts.values(), 0.0)

    def enter(
        self,
        part: str,
        network: Network,
        amount: ArrayLike,
        *,
        call: ArrayLike = -1,
        last_call: ArrayLike = -1,
        lane: ArrayLike = -1,
        time: ArrayLike = -1,
    ) -> None:
        """Add amounts. A `call` gives their service and week, and with a `last_call` their lane too."""
        amounts, *keys = (each.ravel() for each in np.broadcast_arrays(amount, call, last_call, lane, time))
        first, last, lanes, times = (key[amounts != 0].astype(np.int64) for key in keys)
        places = list(network.locations)
        lanes = np.where(last >= 0, network.location[first] * len(places) + network.location[last], lanes)
        times = np.where(first >= 0, network.departure[first], times)
        weeks = np.where(times >= 0, (times + 3 * DAY) // WEEK, -1)
        groups, group = np.unique(np.stack([first, lanes, weeks], axis=1), axis=0, return_inverse=True)
        sums = np.bincount(group.ravel(), amounts[amounts != 0], len(groups))
        for (number, ends, week), money in zip(groups.tolist(), sums.tolist(), strict=True):
            entry = Entry(
                part,
                network.calls[number].service if number >= 0 else None,
                (places[ends // len(places)], places[ends % len(places)]) if ends >= 0 else None,
                week if week >= 0 else None,
            )
            self.amounts[entry] += money

    def add(self, other: "Account", weight: float = 1) -> None:
        for entry, money in other.amounts.items():
            self.amounts[entry] += weight * money

    def by(self, field: str) -> dict[Any, float]:
        """The total, split by a field of `Entry`."""
        sums: defaultdict[Any, float] = defaultdict(float)
        for entry, money in self.amounts.items():
            sums[getattr(entry, field)] += money
        return dict(sums)
