"""Requests for a decision, and its answer."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from app.kit.problems import ProblemDocument
from app.kit.schemas import (
    MAX_CONTAINERS,
    AccountName,
    Amount,
    Code,
    Currency,
    CustomerName,
    Explanation,
    ItineraryId,
    Label,
    Moment,
    Strict,
    Text,
)

MAX_BATCH = 1_000
MAX_LINES = 50
MAX_EXPECTED = 1_000  # charges, or substitutes
MAX_EXPLAINED_LINES = 1_000  # of a batch: the most that fits takes up to 17 decisions a line

EXAMPLE: dict[str, Any] = {
    "origin": "CNSHA",
    "destination": "USLAX",
    "class": "standard",
    "customer": "ACME",
    "cargo": [{"equipment": "42G1", "containers": 3, "weight_t": 14, "rate": 4200}],
}

# Rounded before it is judged, so that the amount decided on is the amount stored.
Rate = Annotated[Amount, AfterValidator(lambda rate: round(rate, 4))]
Mode = Literal["decide", "record"]


class CargoLine(Strict):
    equipment: Code = Field(description="An equipment code, such as 42G1, or a trade name, such as 40HC.")
    containers: int = Field(ge=1, le=MAX_CONTAINERS)
    weight_t: float | None = Field(
        default=None, ge=0, le=1000, description="Tonnes of cargo per container, without tare."
    )
    rate: Rate | None = Field(
        default=None, description="Per container, with all charges; by default the list price."
    )
    shipper_owned: bool = Field(default=False, description="Takes slots, but no box from stock.")
    allow_substitutes: bool = Field(default=True, description="False: only a box of this very type will do.")
    non_operating: bool = Field(default=False, description="A reefer for dry cargo, which takes no plug.")


Cargo = Annotated[list[CargoLine], Field(min_length=1, max_length=MAX_LINES)]


class Override(Strict):
    """A planner's order to pass the floor. It never passes a leg's limit."""

    reason: Explanation


class ExpectedSubstitute(Strict):
    line: int = Field(ge=0, lt=MAX_LINES)
    equipment: Code
    containers: int = Field(ge=1, le=MAX_CONTAINERS)


class Expectation(Strict):
    """What the caller was shown. Only the fields that are given are compared, and null stands for none."""

    reason: Code | None = Field(default=None, description="Null: the request is accepted.")
    itinerary: ItineraryId | None = None
    vessels: Annotated[list[Text], Field(max_length=MAX_LINES)] | None = Field(
        default=None, description="Of its rides, in order."
    )
    departure: Moment | None = Field(default=None, description="UTC without an offset, like `arrival`.")
    arrival: Moment | None = None
    freight: float = Field(default=0.0, description="In the request's currency, like `charges`.")
    charges: Annotated[dict[Text, float], Field(max_length=MAX_EXPECTED)] | None = Field(
        default=None, description="What is `billed` under each name, over all lines."
    )
    substitutes: Annotated[list[ExpectedSubstitute], Field(max_length=MAX_EXPECTED)] | None = None
    contract: Code | None = None
    max_floor: float | None = Field(
        default=None, description="The floor may have fallen, but not risen past this. Not for an agent."
    )


class Enquiry(Strict):
    """What a request, an amendment and a request for a quote may all leave out."""

    ready: Moment | None = Field(
        default=None, description="A date or time, local to the origin without an offset. By default, now."
    )
    arrive_by: Moment | None = Field(
        default=None, description="A time, or a date to its end, local to the destination without an offset."
    )
    cargo_class: Code | None = Field(default=None, alias="class")
    itinerary: ItineraryId | None = Field(default=None, description="An id from an earlier answer.")
    customer: CustomerName = None
    reference: Label = Field(default=None, description="The caller's own number.")
    currency: Currency | None = Field(
        default=None, description="Of its rates and its answer. By default the home currency."
    )


class Terms(Enquiry):
    override: Override | None = None
    mode: Mode = Field(default="decide", description="`record` stores what was already agreed elsewhere.")
    refer: bool = Field(default=False, description="If it is outside the account's limits, ask a planner.")


class Shipment(Terms):
    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    origin: Code
    destination: Code
    cargo: Cargo
    account: AccountName | None = Field(default=None, description="By default, the key's account.")
    quote: Code | None = Field(default=None, description="A live quote's id, to book at its price.")
    contract: Code | None = Field(default=None, description="A contract's id, to book on its allotment.")
    refused: bool = Field(default=False, description="With `record`: the carrier turned this cargo away.")
    expect: Expectation | None = Field(
        default=None,
        description="If the answer would differ, it is 409 `answer_changed`, and nothing is stored.",
    )

    @field_validator("refused")
    @classmethod
    def _is_recorded(cls, refused: bool, info: ValidationInfo) -> bool:
        if refused and info.data.get("mode") != "record":
            raise ValueError("only a request that is recorded can have been refused")
        return refused

    @property
    def cites(self) -> bool:
        return self.quote is not None or self.contract is not None


class Shipments(Strict):
    model_config = ConfigDict(json_schema_extra={"examples": [{"requests": [EXAMPLE]}]})

    requests: list[Shipment] = Field(min_length=1, max_length=MAX_BATCH, fail_fast=True)


class Ride(BaseModel):
    vessel: str
    voyage: str | None
    origin: str
    destination: str
    departure: str
    arrival: str


class Itinerary(BaseModel):
    id: str
    departure: str
    arrival: str
    rides: list[Ride]


class LegNamed(BaseModel):
    id: str
    vessel: str
    origin: str
    destination: str
    departure: str


class LegCost(LegNamed):
    binds: str | None = Field(description="The dearest of teu, tonnes and plugs; null if all are free.")
    slot_cost: float
    slot_costs: dict[str, float] = Field(description="The same by resource.")
    extra_slots: float | None = Field(default=None, description="That the order makes the leg buy, if any.")
    extra_slot_cost: float | None = Field(default=None, description="Their price, a part of `slot_cost`.")


class FullLeg(LegNamed):
    binds: str = Field(description="What it lacks: teu, tonnes or plugs.")


class BoxCost(BaseModel):
    """Of one type in a line: box_cost is origin_value - destination_value + scarcity_cost + lease_cost."""

    line: int = Field(default=0, description="Its place in `cargo`.")
    equipment: str = Field(description="The type given.")
    own: int = Field(description="Boxes from stock.")
    leased: int
    origin_value: float
    destination_value: float
    scarcity_cost: float
    lease_cost: float
    box_cost: float


class Charge(BaseModel):
    charge: str = Field(description="Such as `origin_handling` or `reject_cost`. The list is open.")
    amount: float = Field(description="For the whole order. A credit is negative.")


class Remedy(BaseModel):
    """The nearest request that would be accepted now."""

    containers: list[int] = Field(description="For each cargo line. Leave out a line of 0.")
    rates: list[float | None] = Field(description="Per container. Null for a line of 0, and in a quote.")
    itinerary: Itinerary


class Shortage(BaseModel):
    of: str = Field(description="teu, tonnes, plugs, space, boxes, share or allotment. The list is open.")
    leg: LegNamed | None = Field(description="For teu, tonnes, plugs and share.")


class LineFit(BaseModel):
    line: int = Field(description="Its place in `cargo`.")
    equipment: str
    asked: int = Field(description="Containers; of an amendment that only adds some, those added.")
    fits: int = Field(description="The most of them, beside what fits of the lines before.")
    short: list[Shortage] = Field(description="What one more would need. Empty if all fit.")


class RefusalInWords(BaseModel):
    detail: str = Field(description="For a person: the leg or line, what is short, and how much fits.")
    mend: str
    lines: list[LineFit] = Field(description="Empty unless the order is too large.")
    itinerary: Itinerary | None = Field(description="The sailing on which that much fits.")


class Worded(BaseModel):
    refusal: RefusalInWords | None = Field(
        default=None, description="With `explain`, if the request is refused. An agent gets it too."
    )


class Explained(BaseModel):
    full_legs: list[FullLeg] | None = Field(default=None, description="With `explain`: why `no_space`.")
    would_pass: Remedy | None = Field(default=None, description="With `explain`, for a refusal.")


class Economics(BaseModel):
    """The floor of the whole order: handling_cost + slot_cost + box_cost - credit."""

    handling_cost: float
    slot_cost: float
    box_cost: float
    credit: float
    floor: float
    legs: list[LegCost] | None = Field(default=None, description="With `explain`, like the next two.")
    boxes: list[BoxCost] | None = None
    charges: list[Charge] | None = Field(
        default=None, description="With legs and boxes, they make the floor."
    )


class SubstituteGiven(BaseModel):
    line: int = Field(description="Its place in `cargo`.")
    equipment: str = Field(description="The type given in place of the one asked for.")
    containers: int


class Substituted(BaseModel):
    substitutes: list[SubstituteGiven] | None = Field(
        default=None, description="Only if there are any. All other containers get the type asked for."
    )


class Alternative(Substituted):
    itinerary: Itinerary
    rates: list[float] = Field(description="A price per container for each cargo line.")


class PlanUsed(BaseModel):
    id: str
    stale: bool
    basis: str = Field(description="`plan`, or `fallback` where the plan did not cover the request.")


class Verdict(Substituted):
    decision: Literal["accept", "reject"]
    reason: str | None = Field(
        description="below_floor, below_minimum, no_space, no_equipment, no_route, closed, past_cutoff, "
        "no_allotment, over_discount or over_share; or refused, for a recorded refusal. The list is open."
    )
    itinerary: Itinerary | None
    economics: Economics | None = Field(default=None, description="Never sent to an agent.")


class BilledCharge(BaseModel):
    charge: str = Field(description="`base_freight`, or a name from the `charges` table.")
    line: int | None = Field(description="Its place in `cargo`; null for a charge on the whole booking.")
    per: str = Field(description="container, teu or booking. The list is open.")
    quantity: float
    unit_price: float
    currency: str = Field(description="Of `unit_price` and `amount`.")
    amount: float
    billed: float = Field(description="The amount in the answer's currency. These add up to `freight`.")


class Exchange(BaseModel):
    home_currency: str = Field(description="Floors and `economics` are always in it.")
    rate: float = Field(description="The home currency paid for one unit of the answer's.")
    date: str


class Billed(BaseModel):
    charges: list[BilledCharge] | None = Field(
        default=None, description="Only if the carrier has charges or other currencies."
    )
    home_freight: float | None = Field(default=None, description="Only in another currency.")


class Decision(Billed, Worded, Explained, Verdict):
    currency: str
    freight: float
    alternatives: list[Alternative]
    plan: PlanUsed
    contract: str | None = Field(default=None, description="Only if the request cites or matches one.")
    exchange: Exchange | None = Field(default=None, description="Only in another currency.")


class Undecided(BaseModel):
    error: ProblemDocument


class Decisions(BaseModel):
    items: list[Decision | Undecided] = Field(description="In the order of the requests.")
