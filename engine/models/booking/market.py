"""A booking problem as arrays.

Revenue is counted net of the refunds to be expected: a booking earns its rate times its chance of
showing. No policy can change that chance, so values differ from cash ones only by `Market.refunds`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from engine.models.errors import ModelError, check_size
from engine.models.schema import Amount, Chance, Count, Name, PerPeriod, Strict, series

MAX_ENTRIES = 5_000_000  # steps x products
TIE = 1e-9  # a rate within this share of its floor is accepted

Steps = Annotated[int, Field(ge=1, le=200_000)]
Slots = Annotated[int, Field(ge=0, le=100_000)]


class Fare(Strict):
    name: Name
    rate: Amount
    """Freight per container, refunded in full on cancellation."""
    arrival: PerPeriod[Chance]
    """The chance of a request in a step."""
    cancel: PerPeriod[Annotated[float, Field(ge=0, lt=1)]] = 0.0
    """The chance, for each container held, that it is cancelled in a step."""
    roll_cost: Amount = 0.0
    """Paid, besides the lost rate, for each container left behind."""
    booked: Count = 0
    """Containers held at the start."""


@dataclass(frozen=True, eq=False)
class Market:
    leg_names: list[str]
    names: list[str]
    capacity: np.ndarray  # [leg]
    limit: np.ndarray  # [leg] the most that may be held
    uses: np.ndarray  # [leg, product] 0 or 1
    rate: np.ndarray  # [product]
    roll_loss: np.ndarray  # [product] rate and roll cost together
    booked: np.ndarray  # [product]
    arrival: np.ndarray  # [step, product]
    cancel: np.ndarray  # [step, product]

    @staticmethod
    def build(
        steps: int, legs: dict[str, tuple[int, int]], fares: Sequence[Fare], uses: np.ndarray
    ) -> Market:
        """`legs` gives each leg's capacity and its allowance for overbooking."""
        check_size("steps x products", steps * len(fares), MAX_ENTRIES, "use fewer steps", "steps")
        capacity, overbooking = np.array(list(legs.values()), dtype=np.int64).T
        return Market(
            leg_names=list(legs),
            names=[fare.name for fare in fares],
            capacity=capacity,
            limit=capacity + overbooking,
            uses=uses.astype(np.int64),
            rate=np.array([fare.rate for fare in fares], dtype=float),
            roll_loss=np.array([fare.rate + fare.roll_cost for fare in fares], dtype=float),
            booked=np.array([fare.booked for fare in fares], dtype=np.int64),
            arrival=np.column_stack([series(fare.arrival, steps) for fare in fares]),
            cancel=np.column_stack([series(fare.cancel, steps) for fare in fares]),
        )

    @property
    def steps(self) -> int:
        return len(self.arrival)

    @cached_property
    def survival(self) -> np.ndarray:
        """[step, product]: the chance that a container held before that step is there at departure."""
        return survival_of(self.cancel)

    @cached_property
    def demand(self) -> np.ndarray:
        """[step, product]: the requests expected from that step on that would show."""
        return np.cumsum((self.arrival * self.survival[1:])[::-1], axis=0)[::-1]

    @cached_property
    def refunds(self) -> float:
        """What is expected to be paid back on the containers booked at the start."""
        return float((self.booked * self.rate) @ (1 - self.survival[0]))

    @cached_property
    def cancels(self) -> bool:
        return bool(self.cancel.any())

    @cached_property
    def cancels_alike(self) -> bool:
        return bool((self.cancel == self.cancel[:, :1]).all())

    @cached_property
    def may_roll(self) -> bool:
        return bool((self.limit > self.capacity).any())

    def check_held(self, held: np.ndarray, field: str) -> None:
        for name, load, limit in zip(self.leg_names, self.uses @ held, self.limit, strict=True):
            if load > limit:
                raise ModelError(
                    f"{load} containers are held on {name}, but capacity and max_overbooking allow {limit}",
                    field,
                )

    def check_one_event(self, field: str) -> None:
        """Refuse chances that could add up to more than 1 in a step, however the legs are filled."""
        cancelling = np.zeros(self.steps)
        if self.cancels:
            shared, alone = np.zeros(self.steps), np.zeros(self.steps)
            leg_counts = self.uses.sum(axis=0)
            for row, limit in zip(self.uses > 0, self.limit, strict=True):
                shared += limit * (self.cancel[:, row] / leg_counts[row]).max(axis=1, initial=0)
                alone = np.maximum(alone, limit * self.cancel[:, row].max(axis=1, initial=0))
            cancelling = np.maximum(shared, alone)
        total = self.arrival.sum(axis=1) + cancelling
        step = int(total.argmax())
        if total[step] > 1 + 1e-9:
            raise ModelError(
                f"the chances of a request or, when full, a cancellation add up to {total[step]:.6g} in step "
                f"{step}, but a step has at most one event; use more steps with smaller chances",
                field,
            )


def survival_of(cancel: np.ndarray) -> np.ndarray:
    """Chances of lasting until departure, with a last row of ones. Never 0, since floors divide by them."""
    survival = np.ones((len(cancel) + 1, *cancel.shape[1:]))
    survival[:-1] = np.cumprod((1 - cancel)[::-1], axis=0)[::-1]
    return np.maximum(survival, 1e-100)


def clears(rate: np.ndarray | float, floor: np.ndarray | float) -> np.ndarray:
    return np.less_equal(floor, rate * (1 + TIE))
