"""The problem file and the live state of the `tariff` model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from engine.models.curves import ConstantElasticity, Curve
from engine.models.errors import ModelError
from engine.models.schema import Amount, Count, Name, Number, Strict, check_periods, check_unique, index_of


class Leg(Strict):
    name: Name
    capacity: Amount


class Product(Strict):
    name: Name
    legs: Annotated[list[Name], Field(min_length=1, max_length=100)]
    demand: Curve
    cost: Number = 0
    """Per container. Negative where the box is worth more at the destination than handling costs."""
    size: Annotated[float, Field(ge=1e-3, le=1e6)] = 1
    """What a container takes of each leg's capacity."""
    min_price: Amount = 0
    max_price: Amount | None = None
    current_price: Amount | None = None
    """The baseline. By default, the best price if space were free."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max_price is not None and self.max_price < self.min_price:
            raise ModelError("is below `min_price`", "max_price")
        if (
            self.max_price is None
            and isinstance(self.demand, ConstantElasticity)
            and self.demand.elasticity <= 1
        ):
            raise ModelError("is required when elasticity is 1 or less, as dearer always pays", "max_price")
        return self


class Ladder(Strict):
    products: Annotated[list[Name], Field(min_length=2, max_length=20)]
    """The cheapest first."""
    step: Amount = 0
    """Each is at least this much dearer than the one before."""


class TariffProblem(Strict):
    legs: Annotated[list[Leg], Field(min_length=1, max_length=1000)]
    products: Annotated[list[Product], Field(min_length=1, max_length=5000)]
    ladders: Annotated[list[Ladder], Field(max_length=2500)] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_unique((leg.name for leg in self.legs), "legs")
        check_unique((product.name for product in self.products), "products")
        check_unique((name for ladder in self.ladders for name in ladder.products), "ladders")
        check_periods(self, 1)
        catalogue_of(self)
        return self


class TariffState(Strict):
    product: Name
    containers: Annotated[int, Field(ge=1, le=10**9)] = 1
    sold: dict[Name, Count] = Field(default_factory=dict)
    """Containers so far, by product."""


@dataclass(frozen=True)
class Catalogue:
    """The problem as arrays by product. Products outside any ladder are groups of one."""

    names: list[str]
    curves: list[Curve]
    capacity: np.ndarray
    uses: np.ndarray  # [leg, product]
    cost: np.ndarray
    low: np.ndarray  # this and the next: tightened by the ladders
    high: np.ndarray
    most: np.ndarray  # the containers that fit if nothing else is sold
    group: np.ndarray
    ladders: list[tuple[np.ndarray, np.ndarray]]  # members, and the least that each is above the first

    def demand(self, prices: np.ndarray) -> np.ndarray:
        return np.array([curve.volume_at(price) for curve, price in zip(self.curves, prices, strict=True)])


def catalogue_of(problem: TariffProblem) -> Catalogue:
    products, legs = problem.products, [leg.name for leg in problem.legs]
    names, capacity = (
        [product.name for product in products],
        np.array([leg.capacity for leg in problem.legs], float),
    )
    uses, most = np.zeros((len(legs), len(products))), np.zeros(len(products))
    for index, product in enumerate(products):
        field = f"products.{index}.legs"
        check_unique(product.legs, field)
        sailed = [index_of(name, legs, field) for name in product.legs]
        uses[sailed, index], most[index] = product.size, capacity[sailed].min() / product.size
    low = np.array([product.min_price for product in products], float)
    high = np.array(
        [np.inf if product.max_price is None else product.max_price for product in products], float
    )
    group, ladders = np.arange(len(products)), []
    for index, ladder in enumerate(problem.ladders):
        members = np.array([index_of(name, names, f"ladders.{index}.products") for name in ladder.products])
        group[members] = members[0]
        ladders.append((members, ladder.step * np.arange(len(members))))
    low, high = tightened(low, high, ladders)
    for index, (members, _) in enumerate(ladders):
        if (low[members] > high[members] + 1e-9).any():
            raise ModelError("no prices keep both this order and the products' bounds", f"ladders.{index}")
    cost, curves = np.array([product.cost for product in products], float), [p.demand for p in products]
    return Catalogue(names, curves, capacity, uses, cost, low, np.maximum(high, low), most, group, ladders)


def tightened(
    low: np.ndarray, high: np.ndarray, ladders: list[tuple[np.ndarray, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    """Price bounds, with each passed along its ladder."""
    low, high = low.copy(), high.copy()
    for members, above in ladders:
        low[members] = np.maximum.accumulate(low[members] - above) + above
        high[members] = np.minimum.accumulate((high[members] - above)[::-1])[::-1] + above
    return low, high
