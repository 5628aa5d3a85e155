"""The projection of empties as callers see it."""

import datetime

from pydantic import BaseModel, Field

_BOX_VALUE = "What taking one more empty would cost."
_CHANCE = "That the carrier's own boxes run out, if the plan's moves are made unchanged."
_LEASE_SAVING = "The margin of the cargo that those leases carry, less their cost."


class StockDay(BaseModel):
    """Forecasts are null without a plan, or past its horizon."""

    location: str
    equipment: str
    date: datetime.date = Field(description="In UTC.")
    committed: int = Field(description="At the day's end: the last count, plus the ledger since.")
    available: int = Field(description="What can leave at the day's start and break no later promise.")
    missing: int = Field(description="Promised boxes that are not there, at the day's lowest point.")
    expected: float | None = Field(description="At the day's end, with the plan's cargo and moves to come.")
    shortage: float | None = Field(description="Expected stock below zero, at the day's lowest point.")
    stockout_chance: float | None = Field(description=_CHANCE)
    box_value: float | None = Field(description=_BOX_VALUE)
    planned_in: float | None = Field(description="Empties that are planned to arrive, and not yet ordered.")
    planned_out: float | None
    planned_leases: float | None = Field(description="One-trip leases for cargo still to be booked.")
    lease_saving: float | None = Field(description=_LEASE_SAVING)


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
    shortage: float | None
    first_shortage: datetime.date | None = Field(description="The first day with a box missing or short.")
    stockout_chance: float | None = Field(description=f"{_CHANCE} On the worst day.")
    box_value: float | None = Field(description=_BOX_VALUE)
    planned_in: float | None
    planned_out: float | None
    planned_leases: float | None
    lease_saving: float | None = Field(description=_LEASE_SAVING)
