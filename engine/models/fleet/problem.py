"""The problem file and the live state of the `fleet` model."""

from __future__ import annotations

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.models.curves import ConstantElasticity, Curve
from engine.models.errors import ModelError, check_size
from engine.models.schema import (
    Amount,
    Name,
    PerPeriod,
    Strict,
    check_periods,
    check_unique,
    index_of,
)

MAX_VEHICLES = 20_000
MAX_PRICES = 250_000  # lanes x periods
MAX_SLOPES = 10_000_000  # periods x locations x longest transit x vehicles
MAX_WORK = 500_000_000_000  # arcs looked at, over all sample paths
_CALL_WORK = 5_000  # what starting one path costs, in arcs

Vehicles = Annotated[int, Field(ge=0, le=MAX_VEHICLES)]
Inbound = Annotated[list[Vehicles], Field(max_length=60)]
Period = Annotated[int, Field(ge=1, le=400)]
Method = Literal["perturbation", "value", "difference"]


class Location(Strict):
    name: Name
    vehicles: Vehicles = 0
    inbound: Inbound = Field(default_factory=list)
    """Vehicles under way that come free here in the second period, the third, and so on."""


class Lane(Strict):
    origin: Name
    destination: Name
    transit: Annotated[int, Field(ge=1, le=60)] = 1
    """Periods until the vehicle is free again."""
    cost: PerPeriod[Amount] = 0.0
    """Per loaded move."""
    empty_cost: PerPeriod[Amount] | None = None
    """Per empty move. Without it no vehicle runs empty here."""
    demand: Curve | None = None
    """The mean number of loads in a period. Without it the lane is for empties alone."""
    min_price: Amount = 0.0
    max_price: Amount | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max_price is not None and self.max_price < self.min_price:
            raise ModelError("is below min_price", "max_price")
        if isinstance(self.demand, ConstantElasticity):
            if self.demand.elasticity <= 1:
                raise ModelError("must be above 1, or a higher price always pays", "demand.elasticity")
            if self.min_price == 0:
                raise ModelError("must be above 0, as this demand has no limit near 0", "min_price")
        return self


class Search(Strict):
    derivatives: Method = "value"
    """How the profit of one load more or fewer is found."""
    first_paths: Annotated[int, Field(ge=1, le=100_000)] = 300
    """Sample paths that teach the first dispatch policy."""
    rounds: Annotated[int, Field(ge=0, le=10_000)] = 60
    """The most rounds of price steps followed by policy improvement."""
    price_steps: Annotated[int, Field(ge=1, le=1000)] = 2
    """In each round."""
    paths_per_step: Annotated[int, Field(ge=1, le=1000)] = 10
    policy_paths: Annotated[int, Field(ge=0, le=10_000)] = 20
    """Sample paths that improve the dispatch policy in each round."""
    step: Annotated[float, Field(gt=0, le=1)] = 0.05
    """A first step moves a price by about a third of this share."""
    test_every: Annotated[int, Field(ge=1, le=1000)] = 5
    """Rounds between tests against the best prices so far."""
    test_paths: Annotated[int, Field(ge=2, le=10_000)] = 100
    patience: Annotated[int, Field(ge=1, le=1000)] = 3
    """The search stops after this many tests in a row find no gain."""


class FleetProblem(Strict):
    periods: Period
    locations: Annotated[list[Location], Field(min_length=1, max_length=200)]
    lanes: Annotated[list[Lane], Field(min_length=1, max_length=20_000)]
    pricing: Literal["period", "interval", "uniform"] = "period"
    """For how long a lane's price holds."""
    intervals: Annotated[list[Period], Field(min_length=1, max_length=400)] | None = None
    """With `pricing` interval: the number of periods in each."""
    search: Search = Search()

    @property
    def fleet_size(self) -> int:
        return sum(place.vehicles + sum(place.inbound) for place in self.locations)

    @property
    def lags(self) -> int:
        """The most periods for which a vehicle is away."""
        away = max(len(place.inbound) for place in self.locations) + 1
        return max(away, *(lane.transit for lane in self.lanes))

    @property
    def interval_lengths(self) -> np.ndarray:
        return np.array(
            self.intervals or ([1] * self.periods if self.pricing == "period" else [self.periods])
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [place.name for place in self.locations]
        check_unique(names, "locations")
        for index, lane in enumerate(self.lanes):
            index_of(lane.origin, names, f"lanes.{index}.origin")
            index_of(lane.destination, names, f"lanes.{index}.destination")
        check_unique((f"{lane.origin} to {lane.destination}" for lane in self.lanes), "lanes")
        check_periods(self, self.periods)
        if all(lane.demand is None for lane in self.lanes):
            raise ModelError("none has a demand, so there is nothing to price", "lanes")
        if not self.fleet_size:
            raise ModelError("none has a vehicle", "locations")
        if (self.pricing == "interval") != (self.intervals is not None):
            raise ModelError("must be given with pricing 'interval', and only then", "intervals")
        if self.interval_lengths.sum() != self.periods:
            raise ModelError(f"add up to {self.interval_lengths.sum()}, not {self.periods}", "intervals")
        self._check_size()
        return self

    def _check_size(self) -> None:
        places, prices, search = len(self.locations), len(self.lanes) * self.periods, self.search
        lots = "count vehicles in lots, or use longer periods"
        check_size("the fleet", self.fleet_size, MAX_VEHICLES, "count vehicles in lots", "locations")
        check_size("lanes x periods", prices, MAX_PRICES, "use longer periods", "lanes")
        slopes = self.periods * places * self.lags * self.fleet_size
        check_size("periods x locations x longest transit x vehicles", slopes, MAX_SLOPES, lots, "periods")

        reruns = prices if search.derivatives == "difference" else 0
        each_round = search.price_steps * search.paths_per_step * (1 + reruns) + 2 * search.policy_paths
        paths = search.first_paths + search.rounds * (each_round + 2 * search.test_paths // search.test_every)
        path_work = _CALL_WORK + self.periods * places * (10 * self.lags * self.fleet_size + places**2)
        mend = "use fewer rounds or paths" + (", or other derivatives" if reruns else "")
        check_size("the search's work", paths * path_work, MAX_WORK, mend, "search")


class Loads(Strict):
    origin: Name
    destination: Name
    loads: Annotated[int, Field(ge=0, le=10**6)]
    price: Amount | None = None
    """What each pays, if not the policy's price."""


class FleetState(Strict):
    period: Annotated[int, Field(ge=0)] = 0
    vehicles: dict[Name, Vehicles]
    """Free now, by location."""
    inbound: dict[Name, Inbound] = Field(default_factory=dict)
    """Under way: those that come free at the location next period, the one after, and so on."""
    loads: Annotated[list[Loads], Field(max_length=20_000)] = Field(default_factory=list)
    """On offer now, by lane."""
