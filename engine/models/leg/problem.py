"""The problem file and the live state of the `leg` model."""

from __future__ import annotations

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from engine.models.booking.decision import Request
from engine.models.booking.market import Fare, Market, Slots, Steps
from engine.models.schema import Name, Strict, check_periods, check_unique


class LegProblem(Strict):
    capacity: Slots
    max_overbooking: Slots = 0
    """How many containers may be held beyond capacity."""
    steps: Steps
    """Until departure. Each has at most one request or one cancellation."""
    classes: Annotated[list[Fare], Field(min_length=1, max_length=200)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_unique((fare.name for fare in self.classes), "classes")
        check_periods(self, self.steps)
        market = market_of(self)
        market.check_held(market.booked, "classes")
        market.check_one_event("classes")
        return self


class LegState(Request):
    fare_class: Name = Field(alias="class")


def market_of(problem: LegProblem) -> Market:
    legs = {"the leg": (problem.capacity, problem.max_overbooking)}
    return Market.build(problem.steps, legs, problem.classes, np.ones((1, len(problem.classes))))
