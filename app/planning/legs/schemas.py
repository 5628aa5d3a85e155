"""A leg as it is shown."""

from typing import Annotated

from pydantic import BaseModel, Field


class Load(BaseModel):
    """Null is no limit."""

    teu: float | None
    tonnes: float | None
    plugs: float | None


class BidPrice(BaseModel):
    """The margin that one more unit would displace now."""

    teu: float | None
    tonne: float | None
    plug: float | None


class BookedAs(BaseModel):
    cargo: Load
    empties: Load
    allotments: Load = Field(description="Held for contracts, and not yet booked.")


class SlotOffer(BaseModel):
    offered: float = Field(description="TEU that can be bought. They are part of `capacity`.")
    price: float = Field(description="Of each.")
    needed: float = Field(description="For what is expected to show.")


class Leg(BaseModel):
    id: str = Field(description="The call that the leg leaves.")
    vessel: str
    service: str | None
    voyage: str | None
    origin: str
    destination: str
    departure: str
    arrival: str
    closed: bool
    capacity: Load
    extra_slots: SlotOffer | None = Field(default=None, description="Null if none can be bought.")
    booked: Load = Field(description="Cargo, empties and allotments together.")
    booked_as: BookedAs | None = Field(default=None, description="Null long after the leg has sailed.")
    over: Load = Field(description="What is booked beyond capacity.")
    excess: Load = Field(description="What is booked beyond the limit, and so is expected not to fit.")
    expected: Load = Field(description="What is booked, less expected cancellations.")
    limit: Load = Field(description="The most that may be booked now.")
    fill: float = Field(description="Booked over capacity, in the tightest of TEU, tonnes and plugs.")
    bid_price: BidPrice | None = Field(description="Null without a plan, and once the leg has sailed.")
    basis: str | None = Field(description="`plan`, or `fallback` where the plan did not cover the leg.")


class Bid(BaseModel):
    remaining_teu: float
    bid_per_teu: float | None


class BookedOnDay(BaseModel):
    date: str
    teu: float = Field(description="Booked at the end of that day, UTC.")


class Foreseen(BaseModel):
    time: str
    teu: float = Field(description="Net of cancellations.")


class OpenClass(BaseModel):
    """The decision on one container at the list price, on an itinerary over the leg."""

    origin: str
    destination: str
    equipment: str
    cargo_class: Annotated[str, Field(alias="class")]
    itinerary: str
    departure: str = Field(description="From the origin.")
    rate: float
    floor: float | None
    open: bool
    reason: str | None


class WeakLoad(BaseModel):
    forecast_fill: float
    usual_fill: float = Field(description="The median forecast of this leg of the service.")


class LegDetail(Leg):
    origin_name: str | None
    destination_name: str | None
    weak: WeakLoad | None = Field(description="Null unless the overview lists it as weak.")
    bid_curve: list[Bid]
    booking_curve: list[BookedOnDay]
    cargo_curve: list[BookedOnDay] = Field(description="The same, without empties and allotments.")
    planned_curve: list[Foreseen] = Field(description="From the plan's making to departure.")
    classes: list[OpenClass] = Field(description="For the ten largest flows, direct ones first.")


class LegInWeek(BaseModel):
    id: str
    vessel: str
    week: int = Field(description="An index into `weeks`.")
    fill: float
    forecast_fill: float | None = Field(description="In TEU, at departure. Null outside the plan.")
    bid_per_teu: float | None


class LegRow(BaseModel):
    service: str = Field(description="The vessel's name, where the schedule names no service.")
    origin: str
    destination: str
    legs: list[LegInWeek]


class LegWeeks(BaseModel):
    weeks: list[str] = Field(description="Mondays, in UTC.")
    rows: list[LegRow] = Field(description="By service, those with the largest vessels first.")
    names: dict[str, str] = Field(description="Of the locations that have one, by code.")
    weak: list[str] = Field(description="The legs that the overview lists as weak.")
