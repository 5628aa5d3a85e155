"""The problem file and the live state of the `network` model."""

from __future__ import annotations

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from engine.models.booking.decision import Request
from engine.models.booking.legwise import MAX_CELLS
from engine.models.booking.market import MAX_ENTRIES, Fare, Market, Slots, Steps
from engine.models.errors import check_size
from engine.models.schema import Name, Strict, check_periods, check_unique, index_of

MAX_WORK = 2_000_000_000  # steps x slots x products, over all legs


class Leg(Strict):
    name: Name
    capacity: Slots
    max_overbooking: Slots = 0
    """How many containers may be held beyond capacity."""


class Product(Fare):
    legs: Annotated[list[Name], Field(min_length=1, max_length=100)]
    """A container takes one slot on each."""


class NetworkProblem(Strict):
    steps: Steps
    """Until departure. Each has at most one request or one cancellation."""
    legs: Annotated[list[Leg], Field(min_length=1, max_length=500)]
    products: Annotated[list[Product], Field(min_length=1, max_length=5000)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_unique((leg.name for leg in self.legs), "legs")
        check_unique((product.name for product in self.products), "products")
        check_periods(self, self.steps)
        slots = {leg.name: leg.capacity + leg.max_overbooking + 1 for leg in self.legs}
        sailed = [slots.get(name, 0) for product in self.products for name in product.legs]
        mend = "count in lots of several containers, with fewer steps"
        check_size("steps x slots on all legs", self.steps * sum(slots.values()), MAX_CELLS, mend, "steps")
        check_size("steps x legs of all products", self.steps * len(sailed), MAX_ENTRIES, mend, "steps")
        check_size("steps x slots x products per leg", self.steps * sum(sailed), MAX_WORK, mend, "steps")
        market = market_of(self)
        market.check_held(market.booked, "products")
        market.check_one_event("products")
        return self


class NetworkState(Request):
    product: Name


def market_of(problem: NetworkProblem) -> Market:
    legs = {leg.name: (leg.capacity, leg.max_overbooking) for leg in problem.legs}
    names, uses = list(legs), np.zeros((len(legs), len(problem.products)))
    for index, product in enumerate(problem.products):
        field = f"products.{index}.legs"
        check_unique(product.legs, field)
        uses[[index_of(name, names, field) for name in product.legs], index] = 1
    return Market.build(problem.steps, legs, problem.products, uses)
