"""A contract's terms, an amendment, the signed contract, and its valuation."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from app.kit.schemas import MAX_CONTAINERS, AccountName, Code, CustomerName, Label, Moment, Strict, Text
from app.kit.validation import label
from app.sales.orders.schemas import Itinerary, Rate

MAX_WEEKS = 106
MAX_RATES = 2_000
MAX_CHARGES = 50

_EXAMPLE: dict[str, Any] = {
    "origin": "CNSHA",
    "destination": "USLAX",
    "equipment": "42G1",
    "containers": 10,
    "weeks": 12,
}


class RateRow(Strict):
    """A code, a group or nothing in each of the first three. The most specific row in force wins."""

    origin: Code | None = None
    destination: Code | None = None
    equipment: Code | None = None
    valid_from: Moment | None = Field(default=None, description="For sailings that leave from then on.")
    rate: Rate


Utilisation = Annotated[float, Field(ge=0.01, le=1, description="The share expected to be shipped.")]
Containers = Annotated[int, Field(ge=1, le=MAX_CONTAINERS, description="In each week, of any of its types.")]
Teu = Annotated[float, Field(ge=1, le=MAX_CONTAINERS, description="In each week, instead of `containers`.")]
Weeks = Annotated[int, Field(ge=1, le=MAX_WEEKS, description="The term. It may run past the schedule.")]
RateRows = Annotated[list[RateRow], Field(max_length=MAX_RATES, description="By lane, type and date.")]
Floating = Annotated[
    list[Text], Field(max_length=MAX_CHARGES, description="Charges that are added at their level of the day.")
]
Minimum = Annotated[float, Field(gt=0, le=1e9, description="What the customer promises over the term.")]


class ContractTerms(Strict):
    origin: Code = Field(description="A location, or a group of them.")
    destination: Code = Field(description="A location, or a group of them.")
    equipment: Code = Field(description="A type, or a group of them.")
    containers: Containers | None = None
    teu: Teu | None = None
    weeks: Weeks
    start: Moment | None = Field(
        default=None,
        description="When the first week begins, local to the first origin without an offset. "
        "By default, `release_hours` from now.",
    )
    weight_t: float | None = Field(default=None, ge=0, le=1000, description="Cargo per container.")
    cargo_class: Code | None = Field(default=None, alias="class")
    service: Text | None = Field(default=None, description="Only sailings that start on this service.")
    release_hours: float = Field(
        default=72, ge=0, le=24 * 90, description="Unused space is released this long before departure."
    )
    rate: Rate | None = Field(default=None, description="Freight per container, where `rates` has none.")
    rates: RateRows = Field(default=[])
    floating_charges: Floating = Field(default=[])
    utilisation: Utilisation = 1

    @model_validator(mode="after")
    def _has_one_quantity(self) -> Self:
        if (self.containers is None) == (self.teu is None):
            raise ValueError("give the weekly allotment in either containers or TEU")
        return self


class ValuationRequest(ContractTerms):
    """With a `rate` or `rates`, the result has their `expected_gain`."""

    model_config = ConfigDict(json_schema_extra={"examples": [{**_EXAMPLE, "rate": 3000}]})


class ContractRequest(ContractTerms):
    model_config = ConfigDict(json_schema_extra={"examples": [{**_EXAMPLE, "rate": 3000, "account": "acme"}]})

    account: AccountName = Field(description="Who may book on it.")
    customer: CustomerName = None
    reference: Label = Field(default=None, description="The caller's own number.")
    minimum_teu: Minimum | None = None
    match: bool = Field(default=False, description="The account's requests find it without its id.")
    in_demand: bool = Field(default=False, description="The `demand` table includes its cargo.")
    valuation: Code | None = Field(default=None, description="A valuation's job. Sign only what it valued.")


class ContractAmendment(Strict):
    """What is left out stays. Null clears `customer`, `reference` or `minimum_teu`."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"rate": 3200, "weeks": 26}]})

    origin: Code | None = Field(default=None, description="It must keep the ports that the contract has.")
    destination: Code | None = None
    equipment: Code | None = None
    cargo_class: Code | None = Field(default=None, alias="class", description="For new bookings.")
    containers: Containers | None = None
    teu: Teu | None = None
    weeks: Weeks | None = None
    rate: Rate | None = Field(default=None, description="For new bookings, where `rates` has none.")
    rates: RateRows | None = Field(default=None, description="Replaces all the rows.")
    floating_charges: Floating | None = None
    utilisation: Utilisation | None = None
    customer: CustomerName = None
    reference: Label = None
    minimum_teu: Minimum | None = None
    match: bool | None = None
    in_demand: bool | None = None

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        if self.containers is not None and self.teu is not None:
            raise ValueError("give the weekly allotment in either containers or TEU")
        for name in sorted(self.model_fields_set - {"customer", "reference", "minimum_teu"}):
            if getattr(self, name) is None:
                raise ValueError(f"the {label(name.removeprefix('cargo_'))} cannot be cleared, only changed")
        return self


class Allotment(BaseModel):
    id: str
    week: int = Field(description="Of the contract, from 1. A week without a sailing has no allotment.")
    itinerary: Itinerary = Field(description="Of its first lane.")
    itineraries: list[Itinerary] = Field(description="One for each lane that can still be booked.")
    status: str = Field(description="held, released or disrupted. The list is open.")
    release_at: str | None = Field(description="Of its last load port.")
    booked: int
    available: int = Field(description="Containers of its smallest type.")
    booked_teu: float
    available_teu: float


class AgreedRate(BaseModel):
    origin: str | None
    destination: str | None
    equipment: str | None
    valid_from: str | None
    rate: float


class MinimumProgress(BaseModel):
    booked_teu: float = Field(description="Of all its standing bookings, sailed or not.")
    shipped_teu: float
    due_teu: float | None = Field(description="The minimum's share of the weeks that have passed.")
    remaining_teu: float | None = Field(description="Still to be booked to reach the minimum.")
    utilisation: float = Field(description="The share of an allotment that the plan expects to be used.")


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
    origins: list[str]
    destinations: list[str]
    equipment_types: list[str]
    containers: int = Field(description="With `teu`, as many of its smallest type as fit.")
    teu: float | None
    weight_t: float
    rate: float = Field(description="If it was signed with `rates` alone, the lowest of them.")
    rates: list[AgreedRate]
    floating_charges: list[str]
    currency: str
    service: str | None
    start: str
    weeks: int
    release_hours: float
    minimum_teu: float | None
    utilisation: float
    match: bool
    in_demand: bool
    signed_at: str
    ended_at: str | None
    progress: MinimumProgress
    pending_weeks: list[int] = Field(description="Weeks to come that have no sailing with room yet.")
    allotments: list[Allotment]
