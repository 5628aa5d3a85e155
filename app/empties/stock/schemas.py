"""The projection of empties as callers see it."""

import datetime

from pydantic import BaseModel, Field

_BOX_VALUE = "What taking one more empty would cost."
_CHANCE = "That the carrier's own boxes run out, if the plan's orders are placed unchanged."
_UNAIDED_CHANCE = "That they run out if nothing more is ordered. It is 1 where a promised box is missing."
_SHORTAGE_DOC = "The boxes short at the day's lowest point, as a mean over the outcomes of `stockout_chance`."
_SUPPLY = "Lasting leases and repairs, less off-hires, that are planned and not yet ordered."
_SHORT_BY = "The boxes short if nothing more is ordered"
_LEASE_SAVING = "The margin of the cargo that those leases carry, less their cost."


class StockDay(BaseModel):
    """Forecasts are null without a plan, or past its horizon."""

    location: str
    equipment: str
    date: datetime.date = Field(description="In UTC.")
    committed: int = Field(description="At the day's end: the last count, plus the ledger since.")
    available: int = Field(description="What can leave at the day's start and break no later promise.")
    missing: int = Field(description="Promised boxes that are not there, at the day's lowest point.")
    expected: float | None = Field(description="At the day's end, with the plan's cargo and orders to come.")
    shortage: float | None = Field(description=_SHORTAGE_DOC)
    stockout_chance: float | None = Field(description=_CHANCE)
    box_value: float | None = Field(description=_BOX_VALUE)
    planned_in: float | None = Field(description="Empties that are planned to arrive, and not yet ordered.")
    planned_out: float | None
    planned_leases: float | None = Field(description="One-trip leases for cargo still to be booked.")
    lease_saving: float | None = Field(description=_LEASE_SAVING)
    planned_supply: float | None = Field(description=_SUPPLY)
    unaided: float | None = Field(description="Expected at the day's end, if nothing more is ordered.")
    short_by: int = Field(description=f"{_SHORT_BY}, at the day's lowest point.")
    unaided_chance: float | None = Field(description=_UNAIDED_CHANCE)


class Depot(BaseModel):
    """One type of box at one location. Totals and extremes are over the days asked for."""

    location: str
    equipment: str
    name: str | None
    latitude: float | None
    longitude: float | None
    counted_at: datetime.datetime | None
    committed: int = Field(description="Now.")
    available: int
    damaged: int = Field(description="Not yet ordered for repair.")
    missing: int
    lowest_expected: float | None
    safety_stock: float | None
    service_level: float | None
    shortage: float | None = Field(description=f"{_SHORTAGE_DOC} On the worst day.")
    first_shortage: datetime.date | None = Field(
        description="The first day with a box missing, or a `stockout_chance` of a half or more."
    )
    stockout_chance: float | None = Field(description=f"{_CHANCE} On the worst day.")
    box_value: float | None = Field(description=_BOX_VALUE)
    planned_in: float | None
    planned_out: float | None
    planned_leases: float | None
    lease_saving: float | None = Field(description=_LEASE_SAVING)
    planned_supply: float | None = Field(description=_SUPPLY)
    lowest_unaided: float | None
    runs_short: datetime.date | None = Field(description="The first day short, if nothing more is ordered.")
    first_short_by: int = Field(description=f"{_SHORT_BY}, on that day.")
    short_by: int = Field(description=f"{_SHORT_BY}, on the worst day.")
    unaided_chance: float | None = Field(description=f"{_UNAIDED_CHANCE} On the worst day.")
    runs_short_as_planned: datetime.date | None = Field(
        description="The first day with a `stockout_chance` of a half or more."
    )
    short_by_as_planned: int = Field(description="The boxes then short, on the worst day.")
    first_missing: datetime.date | None = Field(description="The first day with a promised box `missing`.")
    outlook: str = Field(
        description="The first to hold of `boxes_missing`, `short_as_planned`, `covered_by_plan`, `enough`."
    )


class LocationTiming(BaseModel):
    """What the latest fit learnt, drawn toward zero where it saw little."""

    location: str
    late_days: float = Field(description="How late ships arrive, beyond what the schedule showed in time.")
    slow_days: float = Field(description="How much longer than `turn_days` laden boxes take to come back.")
    spread_days: float = Field(description="The standard deviation of the two together.")
    arrivals: int = Field(description="The calls that it was learnt from, like the next two.")
    returns: int
    counts: int
