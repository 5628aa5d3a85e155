"""The four kinds of disruption, and what one did."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.kit.schemas import Code, Note, Strict, Text
from app.kit.validation import label
from app.operations.tables.schemas import Effects
from app.sales.orders.schemas import Itinerary
from engine.base.words import a, spoken

Capacity = Annotated[float, Field(ge=0, le=1e6)]

_TAKEN_BY = {
    "hours": "delay",
    "recover_hours": "delay",
    "arrived": "delay",
    **dict.fromkeys(("teu", "tonnes", "plugs"), "smaller_vessel"),
}


class DisruptionRequest(Strict):
    """Name the first call by `call`, or a whole voyage by `vessel` and `voyage`."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"kind": "delay", "call": "SHA-1", "hours": 36}]}
    )

    kind: Literal["delay", "omitted_call", "blank_sailing", "smaller_vessel"]
    call: Text | None = None
    vessel: Code | None = None
    voyage: Code | None = None
    through: Text | None = Field(
        default=None,
        description="The last call concerned. By default, a delay runs on to the end of the schedule, an "
        "omission is of one call, and the others run to the end of the voyage.",
    )
    hours: float | None = Field(default=None, gt=0, le=24 * 90, description="A delay's length.")
    recover_hours: float | None = Field(
        default=None, ge=0, le=24 * 90, description="Made up on each later leg, up to half its time at sea."
    )
    arrived: bool | None = Field(default=None, description="It is in port, so only its departure is delayed.")
    teu: Capacity | None = Field(
        default=None, description="The smaller vessel's capacity; so are the next two."
    )
    tonnes: Capacity | None = None
    plugs: int | None = Field(default=None, ge=0, le=10**6)
    note: Note = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        for name, kind in _TAKEN_BY.items():
            if getattr(self, name) is not None and kind != self.kind:
                raise ValueError(f"the {label(name)} is given, which only {a(spoken(kind))} has")
        named = self.call is not None, self.vessel is not None, self.voyage is not None
        if self.kind == "omitted_call" and named != (True, False, False):
            raise ValueError("an omitted call is named by the call alone, with no vessel or voyage")
        if named not in ((True, False, False), (False, True, True)):
            raise ValueError("give either a call, or both a vessel and a voyage")
        if self.kind == "delay" and self.hours is None:
            raise ValueError("a delay needs its hours")
        if self.kind == "smaller_vessel" and (self.teu, self.tonnes, self.plugs) == (None, None, None):
            raise ValueError("a smaller vessel needs its TEU, tonnes or plugs")
        return self


class DisruptedCall(BaseModel):
    """As it was scheduled before."""

    call: str
    voyage: str | None
    location: str
    arrival: str
    departure: str


class BookingInBrief(BaseModel):
    id: str
    status: str
    customer: str | None
    reference: str | None
    origin: str
    destination: str
    containers: int
    freight: float = Field(description="In the home currency.")
    itinerary: Itinerary | None = Field(description="As it was promised.")
    afloat: bool


class BookingHit(BookingInBrief):
    effect: str = Field(description="The name of the worst list that it is in, such as `disrupted`.")


class WaitingBooking(BookingInBrief):
    cause: str


class WaitingTotal(BaseModel):
    bookings: int
    containers: int
    freight: float


class WaitingLeg(BaseModel):
    id: str
    vessel: str
    voyage: str | None
    origin: str
    destination: str
    departure: str
    over_capacity: dict[str, float] = Field(description="The `teu`, `tonnes` and `plugs` booked past it.")
    over_limit: dict[str, float] | None = Field(
        description="Null if it should fit after cancellations. Only a `firm` roll plan then relieves it."
    )


class Waiting(BaseModel):
    total: WaitingTotal = Field(description="Of the bookings that are disrupted or miss a connection.")
    bookings: list[WaitingBooking] = Field(description="The 500 of those with the most freight.")
    legs: list[WaitingLeg] = Field(description="Those booked past capacity, by departure.")


class Disruption(Effects):
    id: str | None = Field(description="Null in a dry run.")
    kind: str
    vessel: str
    calls: list[str] = Field(description="The calls that it changed or removed.")
    note: str | None
    recorded_at: str
    first_call: DisruptedCall | None = Field(default=None, description="Null in an older one, like the next.")
    asked: dict[str, float | bool] | None = Field(default=None, description="Its hours, or its capacity.")
    bookings: list[BookingHit] | None = Field(default=None, description="Only in a dry run: the first 500.")
    preview: str | None = Field(default=None, description="Only in a dry run. Send it as `as_previewed`.")
