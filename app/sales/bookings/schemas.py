"""Amendments, filters, and a booking as it is shown."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from app.kit.schemas import Code
from app.sales.orders.schemas import Cargo, CargoLine, Decision, Economics, Override, PlanUsed, Terms, Verdict


class Amendment(Terms):
    """Fields left out stay as they are. Null clears `arrive_by`, `itinerary`, `customer` or `reference`."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"cargo": [{"equipment": "42G1", "containers": 2}]}]}
    )

    origin: Code | None = None
    destination: Code | None = None
    cargo: Cargo | None = Field(
        default=None, description="The whole new list. A line without a rate or weight keeps the booked one."
    )


class BookedLine(CargoLine):
    model_config = ConfigDict(extra="ignore")

    leased: int = Field(default=0, description="Boxes leased for the trip. Never sent to an agent.")


class Increase(BaseModel):
    """The containers that the last increase added."""

    freight: float
    economics: Economics | None


class Booking(Decision):
    id: str
    version: int
    status: str = Field(
        description="confirmed, rejected, cancelled, disrupted, no_show, shipped or delivered. "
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
    disruption: str | None = Field(description="Why the booking lost its itinerary.")
    afloat: bool = Field(description="Whether it was disrupted after it had sailed.")
    rolled: dict[str, str] | None = Field(description="Its last roll: the `roll_plan`, `from` and `cause`.")
    split_from: str | None = Field(description="The booking that a roll plan took it from.")
    actuals: list[dict[str, str]] = Field(description="What was recorded, each with its `kind` and `at`.")
    requested_at: str
    updated_at: str
    cancelled_at: str | None
    fee: float = Field(default=0.0, description="What the whole booking owes for cancelling or not showing.")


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


class BookingWithTrail(Booking):
    events: list[BookingEvent]
