"""What a roll plan is asked for, and what it proposes."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from app.kit.schemas import Code, Moment, Strict, Text
from app.operations.tables.schemas import OverfilledLeg
from app.sales.orders.schemas import Itinerary


class RollRequest(Strict):
    """By default it covers every disrupted booking, missed connection and overfilled leg."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"max_delay_days": 21}]})

    vessel: Code | None = Field(default=None, description="Only the trouble on this vessel.")
    leg: Text | None = Field(default=None, description="Only what is on this leg, if it is overfilled.")
    departure_to: Moment | None = Field(
        default=None, description="Only what was to leave before then, in UTC."
    )
    max_delay_days: float = Field(default=28, gt=0, le=120, description="How much later cargo may arrive.")
    split: bool = Field(default=True, description="Whether a booking may be divided among sailings.")
    firm: bool = Field(default=False, description="Count on no more cancellations, as just before loading.")


class RolledLine(BaseModel):
    equipment: str
    containers: int
    in_place_of: str | None = Field(default=None, description="The type asked for, if this is a substitute.")


class RollPart(BaseModel):
    action: str = Field(description="`stay`, `roll`, or `unplaced` if no sailing has room.")
    booking: str | None = Field(description="The part's booking. Null for a new one, until it is applied.")
    containers: int
    cargo: list[RolledLine]
    itinerary: Itinerary | None
    delay_days: float | None = Field(description="Of its arrival.")
    cost: float


class Roll(BaseModel):
    booking: str
    reference: str | None
    account: str | None
    customer: str | None
    contract: str | None
    cancel_rate: float = Field(
        description="The customer's, drawn toward the class's where it has few bookings."
    )
    cause: str
    was: Itinerary | None = Field(default=None, description="As it was promised. Null in an older plan.")
    parts: list[RollPart]


class Cut(BaseModel):
    id: str
    kind: str = Field(description="`move` or `allotment`.")
    containers: int = Field(description="How many it loses.")
    left: int


class RollPlan(BaseModel):
    id: str
    status: str = Field(description="`proposed` or `applied`.")
    created_at: str
    applied_at: str | None
    optimal: bool = Field(description="False if the search ran out of time. The plan fits all the same.")
    currency: str
    cost: float = Field(description="Of the rolls, and the freight at risk on what is unplaced.")
    extra_slot_cost: float = Field(default=0, description="The change in what legs pay for extra slots.")
    containers_rolled: int
    containers_unplaced: int
    rolls: list[Roll]
    cuts: list[Cut] = Field(description="Ordered empties and unused allotments that give way.")
    still_overfilled: list[OverfilledLeg] = Field(description="By boxes that are already aboard.")
    asked: dict[str, Any] | None = Field(default=None, description="The request. Null in an older plan.")


class CheckedRollPlan(RollPlan):
    stale: str | None = Field(default=None, description="With `check`: why it can no longer be applied.")
