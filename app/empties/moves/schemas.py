"""Moves of empties as callers send and see them."""

from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.kit.schemas import MAX_CONTAINERS, Amount, Code, ItineraryId, Label, Moment, Strict, Text

Boxes = Annotated[int, Field(ge=0, le=MAX_CONTAINERS)]
Cited = Annotated[
    Code | None,
    Field(description="A planned item's handle. The order is refused if any was placed since it was listed."),
]
Handle = Annotated[
    str | None, Field(description="The handle of the plan's item that this is, or carries out.")
]
_SAVING = "The value that the boxes gain, less their cost, before the price of space."


class QuayCount(Strict):
    """What was counted at the call that loads a move, as a decision gives it."""

    empty: int | None = Field(None, ge=0, le=10_000_000, description="Recorded in the `stock` table.")
    counted_at: Moment | None = Field(None, description="Of `empty`. By default, now.")
    free_teu: Amount | None = Field(
        None, description="On leaving. The move must fit this, and not the ledger."
    )
    free_tonnes: Amount | None = None


class ShownTerms(Strict):
    """What the caller was shown. The order is refused with `not_as_shown` if any of it no longer holds."""

    ledger_seq: int = Field(
        ge=0, le=2**62, description="The last event seen. No order of its like may have been placed since."
    )
    planned: Boxes | None = Field(None, description="The containers of the item that the handle names.")
    box_cost: float | None = Field(None, allow_inf_nan=False)
    departure: Moment | None = Field(None, description="UTC without an offset, like `arrival`.")
    arrival: Moment | None = None


class MoveOrder(Strict):
    load_call: Text | None = None
    discharge_call: Text | None = Field(None, description="A later call of the same vessel.")
    itinerary: ItineraryId | None = Field(None, description="In place of the calls; it may change vessel.")
    origin: Code | None = Field(None, description="With `destination` and no calls, it orders a haul.")
    destination: Code | None = None
    departure: Moment | None = Field(
        None, description="Of a haul; local to the origin without an offset. By default, now."
    )
    equipment: Code
    containers: int = Field(ge=1, le=MAX_CONTAINERS)
    reference: Label = Field(None, description="The caller's own number.")
    planned: Cited = None
    quay: QuayCount | None = None
    shown: ShownTerms | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        ways = [{"load_call", "discharge_call"}, {"itinerary"}, {"origin", "destination"}]
        if {name for way in ways for name in way if getattr(self, name) is not None} not in ways:
            raise ValueError(
                "give either the calls of loading and discharge, or a sailing, "
                "or a haul's origin and destination"
            )
        if self.departure is not None and self.origin is None:
            raise ValueError("only a haul takes a departure time")
        if self.quay is not None and self.origin is not None:
            raise ValueError("a haul takes no count at the quay")
        return self

    def fingerprint(self) -> dict[str, Any]:
        """Without the later fields that are unused, so that a retry from before an upgrade matches."""
        later = ("origin", "destination", "departure", "planned", "quay", "shown")
        return self.model_dump(exclude={name for name in later if getattr(self, name) is None})


class Completion(Strict):
    containers: Boxes | None = Field(None, description="How many were loaded. By default, as ordered.")


class AtCall(Strict):
    """Counts made at the quay, after what is booked and ordered. By default, the ledger's."""

    call: Text
    stock: dict[Code, Boxes] | None = Field(
        None, description="Empties on hand, by equipment.", max_length=200
    )
    free_teu: Amount | None = Field(None, description="On leaving this call.")
    free_tonnes: Amount | None = None


class Move(BaseModel):
    id: str | None = Field(description="Null for a planned move.")
    version: int | None
    status: str = Field(description="`planned`, `ordered`, `completed`, `cancelled` or `disrupted`.")
    mode: str = Field("sailing", description="`sailing` or `haul`. The list is open.")
    origin: str
    destination: str
    equipment: str
    containers: int = Field(description="Planned and not yet ordered; or ordered; or the actual count.")
    ordered: int
    itinerary: str = Field(description="Empty for a haul, as are the calls and the vessel.")
    load_call: str
    discharge_call: str
    vessel: str = Field(description="The first, if there are several.")
    departure: datetime
    arrival: datetime
    cost: float = Field(description="Lifts and leg costs, or the haul's `cost`.")
    saving: float | None = Field(description=_SAVING)
    planned: Handle = None
    reference: str | None
    created_at: datetime | None


class StockTarget(BaseModel):
    stock: float = Field(description="Expected at its lowest, once the advised boxes are loaded.")
    target: float


class Load(BaseModel):
    model_config = ConfigDict(title="LoadAdvice")  # a generated client names its classes by their titles

    equipment: str
    containers: int = Field(description="To order now, beyond those already ordered.")
    planned: int
    ordered: int
    destination: str
    discharge_call: str
    saving: float | None = Field(description=_SAVING)
    limited_by: str | None = Field(description="`stock` or `space`, if either cut what is wanted.")
    reason: str | None = Field(
        description="`as_planned`, `destination_short`, `destination_full`, `origin_surplus`, `spare_space`."
    )
    at_origin: StockTarget | None = Field(description="Its target is the least that more boxes may leave.")
    at_destination: StockTarget | None
    order: dict[str, Any] | None = Field(description="A body for POST /v1/moves.")


class Discharge(BaseModel):
    equipment: str
    containers: int = Field(description="Aboard, or ordered aboard.")
    planned: int = Field(description="More that are planned to load at a call still ahead.")
    origin: str
    load_call: str


class Lifts(BaseModel):
    call: str
    vessel: str
    location: str
    departure: datetime
    load: list[Load]
    discharge: list[Discharge]
    plan: str
