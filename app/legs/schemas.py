"""A leg as it is shown."""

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
    booked: Load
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


class LegDetail(Leg):
    bid_curve: list[Bid]
    booking_curve: list[BookedOnDay]
