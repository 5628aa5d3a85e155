"""The problem file and the live state of the `depot` model, and the problem as arrays."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from engine.models.distributions import Binomial, Independent, Normal, Poisson
from engine.models.errors import ModelError, check_size
from engine.models.pmf import Pmf
from engine.models.schema import (
    Amount,
    Count,
    Name,
    Number,
    PerPeriod,
    Strict,
    Whole,
    at,
    check_periods,
    check_unique,
    series,
)

_MEND = "use fewer periods or classes, or count boxes in larger units"


class LoadClass(Strict):
    name: Name
    margin: PerPeriod[Number]
    """Per accepted load."""
    lead: Annotated[int, Field(ge=0, le=1000)] = 0
    """The periods that an accepted load can wait for its box."""
    demand: Independent


class Target(Strict):
    """The stock wanted after the last period, and the cost of each box over or under it."""

    stock: Count
    surplus_cost: Amount = 0.0
    deficit_cost: Amount = 0.0


class DepotProblem(Strict):
    periods: Annotated[int, Field(ge=1, le=1000)]
    stock: Whole = 0
    """Boxes on hand less boxes owed, before the first period's supply."""
    holding_cost: PerPeriod[Amount] = 0.0
    supply: Independent
    scheduled: PerPeriod[Count] = 0
    """Boxes that are certain to arrive, on top of `supply`."""
    classes: Annotated[list[LoadClass], Field(min_length=1, max_length=500)]
    end_value: Number = 0.0
    """The worth of each box of net stock after the last period."""
    target: Target | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_unique((load.name for load in self.classes), "classes")
        check_periods(self, self.periods)
        check_size("periods x classes", self.periods * len(self.classes), 50_000, _MEND, "classes")
        depot_of(self)
        return self


class DepotState(Strict):
    period: Count = 0
    """Counted from 0."""
    stock: Whole
    """Boxes on hand less boxes owed, after this period's supply."""
    requests: dict[Name, Count] = Field(default_factory=dict)
    """This period's loads, by class."""


@dataclass(frozen=True, eq=False)
class Depot:
    """Tables by period, and by class where they have a second index."""

    stock: int
    supply: list[Pmf]
    sure: np.ndarray  # the smallest possible supply
    demand: list[list[Pmf]]
    margin: np.ndarray
    lead: np.ndarray  # by class alone
    holding_cost: np.ndarray
    end_value: float
    target: Target

    @property
    def periods(self) -> int:
        return len(self.supply)

    @cached_property
    def advance(self) -> np.ndarray:
        return advance_limits(self.sure, self.lead)

    @cached_property
    def richest_first(self) -> np.ndarray:
        """Of equal margins the shorter lead goes first, as it has the fewer boxes to draw on."""
        return np.lexsort((np.broadcast_to(self.lead, self.margin.shape), -self.margin))

    @cached_property
    def span(self) -> tuple[int, int]:
        """The least and the most net stock that is tabled. Above, value is linear: no demand gets there."""
        asked = [pmf for period in self.demand for pmf in period]
        # Bernstein's inequality, for a chance of e^-25.
        tail = 17 * max(pmf.high - pmf.mean for pmf in asked) + math.sqrt(50 * sum(p.variance for p in asked))
        most = min(sum(pmf.high for pmf in asked), math.ceil(sum(pmf.mean for pmf in asked) + tail))
        return min(self.stock, -int(self.advance.max())), most + self.target.stock + 2

    @cached_property
    def levels(self) -> np.ndarray:
        return np.arange(self.span[0], self.span[1] + 1)

    def closing_value(self, stock: np.ndarray) -> np.ndarray:
        over = stock - self.target.stock
        missed = np.where(over > 0, self.target.surplus_cost, -self.target.deficit_cost) * over
        return self.end_value * stock - missed


def advance_limits(sure: np.ndarray, lead: np.ndarray) -> np.ndarray:
    """By [period, class], how far net stock may fall below zero: the sure supply within the lead."""
    arrived = np.cumsum(sure)
    return arrived[np.minimum(np.arange(len(sure))[:, None] + lead, len(sure) - 1)] - arrived[:, None]


def pmfs_of(quantity: Independent, periods: int, field: str) -> list[Pmf]:
    """A distribution in each period, refused if it can be negative."""
    varies = any(isinstance(getattr(quantity, name), list) for name in type(quantity).model_fields)
    if varies and quantity.kind not in ("table", "samples"):
        pmfs = []
        for period in range(periods):
            pmfs.append(quantity.pmf(period))
            check_size("periods x range", periods * len(pmfs[-1].chances), 2_000_000, _MEND, field)
    else:
        pmfs = [quantity.pmf()] * periods
    if min(pmf.low for pmf in pmfs) < 0:
        raise ModelError("must not be able to fall below zero", field)
    return pmfs


def depot_of(problem: DepotProblem) -> Depot:
    periods = problem.periods
    scheduled = series(problem.scheduled, periods).astype(np.int64)
    supply = pmfs_of(problem.supply, periods, "supply")
    demand, terms = [], sum(len(pmf.chances) for pmf in supply)
    for index, load in enumerate(problem.classes):
        demand.append(pmfs_of(load.demand, periods, f"classes.{index}.demand"))
        terms += sum(pmf.high + 1 for pmf in demand[-1])
        check_size("the sum of the largest demands", terms, 5_000_000, _MEND, "classes")
    depot = Depot(
        stock=problem.stock,
        supply=[
            Pmf(pmf.low + more, pmf.chances) for pmf, more in zip(supply, scheduled.tolist(), strict=True)
        ],
        sure=scheduled + [_least(problem.supply, period, pmf) for period, pmf in enumerate(supply)],
        demand=[list(period) for period in zip(*demand, strict=True)],
        margin=np.stack([series(load.margin, periods) for load in problem.classes], axis=1),
        lead=np.array([load.lead for load in problem.classes]),
        holding_cost=series(problem.holding_cost, periods),
        end_value=problem.end_value,
        target=problem.target or Target(stock=0),
    )
    # The baseline that plans on mean supply books further ahead than the policy does.
    ahead = advance_limits(np.array([pmf.mean for pmf in depot.supply]), depot.lead).max()
    levels = depot.span[1] - min(depot.span[0], -math.ceil(ahead))
    check_size("periods x stock levels", periods * levels, 5_000_000, _MEND)
    check_size("stock levels x outcomes", terms * levels, 10**10, _MEND)
    return depot


def _least(supply: Independent, period: int, pmf: Pmf) -> int:
    """A table of chances has its far tails cut, but a promise may not rest on that."""
    if isinstance(supply, Poisson) or (isinstance(supply, Binomial) and at(supply.chance, period) < 1):
        return 0
    if isinstance(supply, Normal) and at(supply.sd, period) > 0:
        return max(supply.minimum or 0, 0)
    return pmf.low
