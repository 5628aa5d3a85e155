"""The fields of an `intermodal` problem and of its live state."""

from __future__ import annotations

from itertools import accumulate, pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.models.distributions import Independent
from engine.models.errors import ModelError, check_size
from engine.models.schema import Name, PerPeriod, Strict, check_periods, check_unique, index_of

MAX_BOXES = 100_000
MAX_STREAM_DAYS = 250_000
Boxes = Annotated[int, Field(ge=0, le=MAX_BOXES)]
Cost = Annotated[float, Field(ge=0, le=1e9)]
Days = Annotated[int, Field(ge=1, le=366)]
Arrivals = Annotated[list[Boxes], Field(max_length=366)]


class Boxed(Strict):
    unloading: Boxes = 0
    """Boxes at consignees, yet to come back."""
    laden_due: Arrivals = Field(default_factory=list)
    """Boxes on their way here, by day of arrival, tomorrow first."""
    empties_due: Arrivals = Field(default_factory=list)


class Depot(Boxed):
    name: Name
    stock: Boxes
    """Empties on hand today."""
    holding_cost: Cost = 0.0
    """Per box and night."""
    return_chance: Annotated[float, Field(ge=0.01, le=1)] = 1.0
    """That a laden box is back empty on its day of arrival, and again on each later day."""
    lease_cost: Cost | None = None
    """A box for one trip. Null: none can be had."""
    lease_limit: Boxes | None = None
    """In a cycle. Null: no limit."""


class LoadClass(Strict):
    name: Name
    margin: PerPeriod[Annotated[float, Field(ge=-1e9, le=1e9)]]
    """One way: freight and avoided rejection cost, less the cost of carriage."""
    lead: Annotated[int, Field(ge=0, le=14)] = 0
    """The days that an accepted load can wait for an empty that is already on its way."""
    demand: Independent


class Lane(Strict):
    origin: Name
    destination: Name
    transit_days: Annotated[int, Field(ge=1, le=90)]
    empty_cost: Cost | None = None
    """To move one empty. Null: empties cannot go this way."""
    empty_limit: PerPeriod[Boxes] = MAX_BOXES
    """Empties a day."""
    classes: list[LoadClass] = Field(default_factory=list, max_length=20)


class Targets(Strict):
    """The settings of the rival that steers by stock targets."""

    safety_days: Annotated[float, Field(ge=0, le=100)] = 0.0
    """Days of a depot's demand added to its planned stock."""
    deficit_cost: Cost = 0.0
    """Per box under the target at the end of a cycle."""
    surplus_cost: Cost = 0.0
    move_share: Annotated[float, Field(ge=0, le=10)] = 1.0
    """Of the planned empties, the share that is sent."""


class IntermodalInputs(Strict):
    days: Days
    cycle_days: Annotated[int, Field(ge=1, le=31)] = 7
    """The central plan is solved this often."""
    lookahead_days: Annotated[int, Field(ge=2, le=120)] = 14
    """How far each depot's program looks."""
    lot: Annotated[int, Field(ge=1, le=10_000)] = 1
    """Containers to a box of the problem and its result. A decision's state and action count containers."""
    depots: Annotated[list[Depot], Field(min_length=2, max_length=100)]
    lanes: Annotated[list[Lane], Field(min_length=1, max_length=3000)]
    targets: Targets | None = None
    """Null: they are tuned by simulation."""
    trial_runs: Annotated[int, Field(ge=0, le=1000)] | None = None
    """Of the comparison in the result. Null: 20 if that takes only seconds, else none."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        names = [depot.name for depot in self.depots]
        check_unique(names, "depots")
        check_unique((f"{lane.origin} to {lane.destination}" for lane in self.lanes), "lanes")
        check_periods(self, self.days)
        for number, lane in enumerate(self.lanes):
            origin = index_of(lane.origin, names, f"lanes.{number}.origin")
            if index_of(lane.destination, names, f"lanes.{number}.destination") == origin:
                raise ModelError("is the same as the origin", f"lanes.{number}.destination")
            if lane.transit_days >= self.lookahead_days:
                raise ModelError("must be below lookahead_days", f"lanes.{number}.transit_days")
            check_unique((load.name for load in lane.classes), f"lanes.{number}.classes")
        if not any(lane.classes for lane in self.lanes):
            raise ModelError("none has a class of loads", "lanes")
        if self.trial_runs == 1:
            raise ModelError("must be 0, or at least 2 for an interval", "trial_runs")
        streams = sum(len(lane.classes) + 1 for lane in self.lanes)
        check_size(
            "days x (lanes + classes)", self.days * streams, MAX_STREAM_DAYS, "use fewer days or classes"
        )
        return self


class DepotNow(Boxed):
    stock: Annotated[int, Field(ge=-MAX_BOXES, le=MAX_BOXES)]
    """Empties on hand today, less those owed to loads already accepted."""
    leases_left: Boxes | None = None
    """In this cycle. Null: the whole limit."""

    def in_lots(self, lot: int) -> Self:
        """Part of a lot counts once later arrivals fill it."""
        running = [boxes // lot for boxes in accumulate([self.stock, *self.empties_due])]
        laden = [boxes // lot for boxes in accumulate([self.unloading, *self.laden_due])]
        counts = {
            "stock": running[0],
            "empties_due": [later - earlier for earlier, later in pairwise(running)],
            "unloading": laden[0],
            "laden_due": [later - earlier for earlier, later in pairwise(laden)],
            "leases_left": self.leases_left and self.leases_left // lot,
        }
        return self.model_copy(update=counts)


class Request(Strict):
    origin: Name
    destination: Name
    load_class: Name = Field(alias="class")
    containers: Boxes


class IntermodalState(Strict):
    day: Annotated[int, Field(ge=0, le=365)] = 0
    depots: dict[Name, DepotNow] = Field(default_factory=dict)
    """On day 0, a depot that is left out is as in the problem."""
    requests: list[Request] = Field(default_factory=list, max_length=60_000)
    """The day's loads. If the field is left out, the day has its mean demand."""
