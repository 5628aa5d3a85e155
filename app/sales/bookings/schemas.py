"""Amendments, filters, and a booking as it is shown."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from app.kit.schemas import Code
from app.sales.orders.schemas import (
    Cargo,
    CargoLine,
    Decision,
    Economics,
    Itinerary,
    Override,
    PlanUsed,
    Terms,
    Verdict,
)


class Amendment(Terms):
    """Fields left out stay as they are. Null clears `arrive_by`, `itinerary`, `customer` or `reference`."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"cargo": [{"equipment": "42G1", "containers": 2}]}]}
    )

    origin: Code | None = None
    destination: Code | None = None
    cargo: Cargo | None = Field(
        default=None,
        description="The whole new list. A line without a rate keeps an agreed one.",
    )


class BookedLine(CargoLine):
    model_config = ConfigDict(extra="ignore")

    leased: int = Field(default=0, description="Boxes leased for the trip. Never sent to an agent.")


class Increase(BaseModel):
    """The containers that the last increase added."""

    freight: float
    economics: Economics | None


class AmendedRate(BaseModel):
    equipment: str
    action: str = Field(description="kept, repriced, or named by the amendment. The list is open.")
    basis: str = Field(description="agreed, list or contract. The list is open.")
    was: float | None = Field(description="Null for a line that replaces none.")
    rate: float


class Booking(Decision):
    id: str
    version: int
    status: str = Field(
        description="confirmed, rejected, referred, cancelled, disrupted, no_show, shipped or delivered. "
        "The list is open."
    )
    mode: str
    account: str | None
    customer: str | None
    reference: str | None
    origin: str
    destination: str
    ready: str
    arrive_by: str | None
    cargo_class: Annotated[str, Field(alias="class")]
    cargo: list[BookedLine]
    containers: int
    quote: str | None
    contract: str | None
    plan: PlanUsed | None = Field(description="Null if it was open at go-live.")  # type: ignore[assignment]
    advice: Verdict | None = Field(default=None, description="What a recorded booking would have been told.")
    override: Override | None = None
    amendment: Increase | None = None
    amended_rates: list[AmendedRate] | None = Field(
        default=None, description="For each cargo line, what the last amendment did to its rate."
    )
    referral: str | None = Field(default=None, description="Its id, if the booking was referred when new.")
    disruption: str | None = Field(description="Why the booking lost its itinerary.")
    afloat: bool = Field(description="Whether it was disrupted after it had sailed.")
    rolled: dict[str, str] | None = Field(description="Its last roll: the `roll_plan`, `from` and `cause`.")
    split_from: str | None = Field(description="The booking that a roll plan took it from.")
    actuals: list[dict[str, str]] = Field(description="What was recorded, each with its `kind` and `at`.")
    requested_at: str
    updated_at: str
    cancelled_at: str | None
    fee: float = Field(default=0.0, description="What the whole booking owes for cancelling or not showing.")


class AmendedBooking(Booking):
    preview: str | None = Field(default=None, description="Only in a dry run. Send it as `as_previewed`.")


class CountedLine(BaseModel):
    equipment: str
    containers: int


class BookingEvent(BaseModel):
    """A change, and the booking just after it."""

    seq: int
    time: str
    kind: str
    actor: str | None
    version: int
    status: str
    containers: int
    freight: float
    itinerary: str | None
    sailing: Itinerary | None = Field(description="At the times that it had when it was chosen.")
    cargo: list[CountedLine]
    cargo_class: Annotated[str, Field(alias="class")]
    customer: str | None
    reference: str | None
    cause: str | None = Field(description="Why it was disrupted, while it is.")


class BookingWithTrail(Booking):
    events: list[BookingEvent]


class ReferredLine(BaseModel):
    equipment: str
    containers: int
    rate: float
    list_price: float | None = Field(description="All in. The discount is measured from it.")


class Referral(BaseModel):
    """The request as it was judged when it was referred. Of an increase, that is the added containers."""

    id: str
    status: str = Field(description="waiting, approved, declined, withdrawn or lapsed. The list is open.")
    reason: str = Field(description="over_discount or over_share. The list is open.")
    account: str
    booking: str
    customer: str | None = Field(default=None, description="The booking's, when it was referred.")
    origin: str
    destination: str
    cargo_class: Annotated[str, Field(alias="class")]
    itinerary: Itinerary
    currency: str = Field(description="The home currency.")
    freight: float
    cargo: list[ReferredLine]
    max_discount: float | None
    share: float | None = Field(description="The most of any leg that the account would hold.")
    max_share: float | None
    economics: Economics | None = Field(default=None, description="Never sent to an agent.")
    amendment: dict[str, Any] | None = Field(description="As it was sent. Null for a new booking.")
    referred_by: str
    referred_at: str
    closed_by: str | None
    closed_at: str | None
    note: str | None
    cutoff: str | None = Field(
        default=None,
        description="Only in a read of a waiting one: its sailing's cut-off, or null if that is gone.",
    )
