"""A contract's terms, the signed contract, and its valuation."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from app.kit.schemas import MAX_CONTAINERS, Code, Moment, Strict, Text
from app.sales.orders.schemas import Itinerary, Rate

MAX_WEEKS = 106

Utilisation = Annotated[float, Field(ge=0.01, le=1, description="The share expected to be shipped.")]

_EXAMPLE: dict[str, Any] = {
    "origin": "CNSHA",
    "destination": "USLAX",
    "equipment": "42G1",
    "containers": 10,
    "weeks": 12,
}


class ContractTerms(Strict):
    origin: Code
    destination: Code
    equipment: Code
    containers: int = Field(ge=1, le=MAX_CONTAINERS, description="On one sailing in each week.")
    weeks: int = Field(ge=1, le=MAX_WEEKS)
    start: Moment | None = Field(
        default=None,
        description="When the first week begins, local to the origin without an offset. "
        "By default, `release_hours` from now.",
    )
    weight_t: float | None = Field(default=None, ge=0, le=1000, description="Cargo per container.")
    cargo_class: Code | None = Field(default=None, alias="class")
    service: Text | None = Field(default=None, description="Only sailings that start on this service.")
    release_hours: float = Field(
        default=72, ge=0, le=24 * 90, description="Unused space is released this long before departure."
    )


class ValuationRequest(ContractTerms):
    model_config = ConfigDict(json_schema_extra={"examples": [{**_EXAMPLE, "rate": 3000}]})

    rate: Rate | None = Field(default=None, description="A rate on offer, to get its `expected_gain`.")
    utilisation: Utilisation = 1


class ContractRequest(ContractTerms):
    model_config = ConfigDict(json_schema_extra={"examples": [{**_EXAMPLE, "rate": 3000, "account": "acme"}]})

    rate: Rate = Field(description="Freight per container.")
    account: Text = Field(description="Who may book on it.")
    customer: Text | None = None
    reference: Text | None = Field(default=None, description="The caller's own number.")


class Allotment(BaseModel):
    id: str
    week: int = Field(description="Of the contract, from 1. A week without a sailing has no allotment.")
    itinerary: Itinerary
    status: str = Field(description="held, released or disrupted. The list is open.")
    release_at: str | None
    booked: int
    available: int


class Contract(BaseModel):
    id: str
    status: str = Field(description="active, expired or ended. The list is open.")
    account: str
    customer: str | None
    reference: str | None
    origin: str
    destination: str
    cargo_class: Annotated[str, Field(alias="class")]
    equipment: str
    containers: int
    weight_t: float
    rate: float
    currency: str
    service: str | None
    start: str
    weeks: int
    release_hours: float
    signed_at: str
    ended_at: str | None
    allotments: list[Allotment]
