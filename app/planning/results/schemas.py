"""Results, overrides and the pilot's report, as they are shown."""

import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from app.kit.lists import Page
from app.kit.schemas import Moment, Strict

By = Literal["week", "service", "voyage", "lane", "class", "customer", "account"]


class Figures(BaseModel):
    """Income and costs are both positive amounts, in the home currency."""

    containers: int = Field(description="Confirmed, shipped or delivered.")
    teu: float
    freight: float
    fees: float = Field(description="Owed by customers who cancelled or did not show.")
    handling: float
    leases: float = Field(
        description="Boxes leased for a booking, and leased or handed back by supply orders."
    )
    repairs: float
    empty_moves: float
    extra_slots: float = Field(description="Bought for what is booked, by the leg's departure.")
    rolling: float = Field(description="The class's `roll_cost`, and the extra handling of the new way.")
    refusals: float = Field(description="The class's `reject_cost`.")
    margin: float = Field(description="Freight and fees, less all the costs above.")
    slot_cost: float = Field(description="What the cargo's slots were worth when it was booked.")
    box_cost: float = Field(description="The fall in its boxes' value, then. Negative if they gained.")
    net_margin: float = Field(description="Margin after the slots and boxes used. It ranks customers fairly.")
    show_rate: float | None = Field(description="Of the containers booked, the share that still sails.")
    quotes: int = Field(description="Priced, and since used or expired. By the cargo's ready time.")
    quotes_won: int
    load_factor: float | None = Field(
        description="Laden over own and bought TEU; by week, service or voyage."
    )


class Expected(BaseModel):
    plan: str = Field(description="The plan that served as the week began.")
    containers: float
    freight: float
    margin: float


class Variance(BaseModel):
    """These add up to the week's margin less the expected one."""

    volume: float
    rate: float
    cost: float


class Result(Figures):
    """Only the keys of `by` are sent. A key is null for what has none, as an empty move has no customer."""

    week: datetime.date | None = Field(default=None, description="Its Monday, in UTC.")
    service: str | None = None
    voyage: str | None = None
    vessel: str | None = Field(default=None, description="With `voyage`.")
    lane: str | None = Field(default=None, description="ORIGIN-DESTINATION.")
    origin: str | None = Field(default=None, description="With `lane`, as is `destination`.")
    destination: str | None = None
    cargo_class: Annotated[str | None, Field(alias="class")] = None
    customer: str | None = None
    account: str | None = None
    expected: Expected | None = Field(default=None, description="For a whole week that a plan foresaw.")
    variance: Variance | None = None


class KeyOverrides(BaseModel):
    key: str | None = Field(description="The name of the planner's key.")
    overrides: int
    containers: int
    cost: float


class Results(Page[Result]):
    currency: str
    total: Figures = Field(description="Of all the pages.")
    overrides: list[KeyOverrides] = Field(description="What overrides cost, by key, the dearest first.")


class OverrideCost(BaseModel):
    booking: str
    reference: str | None
    customer: str | None
    status: str
    key: str | None
    time: datetime.datetime
    reason: str
    containers: int
    freight: float
    floor: float
    cost: float = Field(description="The floor less the freight, for as much of the cargo as still sails.")


class Difference(BaseModel):
    booking: str
    reference: str | None
    customer: str | None
    origin: str
    destination: str
    cargo_class: Annotated[str, Field(alias="class")]
    requested_at: datetime.datetime
    containers: int
    freight: float
    floor: float | None
    advice: str = Field(description="refuse, take or impossible, as in `differences`.")
    reason: str | None = Field(description="Why the advice was to refuse.")
    gap: float | None = Field(description="Freight less floor, when it was judged. Gaps add up to no gain.")


class AdviceTally(BaseModel):
    requests: int
    containers: int
    freight: float


class Differences(BaseModel):
    agreed: AdviceTally
    refuse: AdviceTally = Field(description="The carrier took it, and the advice was that it did not pay.")
    take: AdviceTally = Field(description="The carrier refused it, and the advice was to take it.")
    impossible: AdviceTally = Field(description="The carrier took it, and by the tables it could not sail.")


class EstimateRequest(Strict):
    start: Moment | None = Field(default=None, alias="from", description="Cargo that is ready from then on.")
    to: Moment | None = Field(default=None, description="And before then, or before now if that is earlier.")


class Replayed(BaseModel):
    """The pilot's cargo in one replay."""

    containers: int
    rolled: int
    margin: float = Field(description="Before the cost of empties and extra slots.")


class Estimate(BaseModel):
    start: Annotated[
        datetime.datetime, Field(alias="from", description="With `to`: the cargo's ready times.")
    ]
    to: datetime.datetime
    requests: int = Field(description="Those that were replayed.")
    gain: float = Field(description="How much more following Headhaul would have earned.")
    gain_low: float | None = Field(
        default=None, description="Less 2% of the carrier's margin, by which simulated estimates ran high."
    )
    gain_share: float | None = Field(description="Of the margin in the carrier's replay.")
    parts: dict[str, float] = Field(description="Of `gain`, as a replay's `money`. A saving is positive.")
    carrier: Replayed
    headhaul: Replayed
    method: str
    limits: list[str]


class Pilot(Page[Difference]):
    currency: str
    requests: int = Field(description="Those that were recorded, refusals included.")
    refusals: int
    margin: float = Field(description="What the recorded cargo earned, before the cost of empties.")
    differences: Differences
    estimate: Estimate | None = Field(description="The latest. It has its own period.")
    note: str | None = Field(description="Why there is no estimate, or what became of a later one.")


def columns(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]
