"""A policy in the carrier's own terms: its scope, its charts, its advice, and what a source can name."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

from app.advisory.policies.schemas import PolicyBrief, PolicyDecision

NAMES = Field(description="Of the locations that have one, by code.")


class CoveredLane(BaseModel):
    origin: str
    destination: str


class CoveredSailing(CoveredLane):
    id: str
    vessel: str
    service: str | None
    voyage: str | None
    departure: datetime


class PolicyScope(BaseModel):
    services: list[str]
    sailings: list[CoveredSailing] = Field(description="Those that are still in the live schedule.")
    lanes: list[CoveredLane] = Field(description="For `leg` and `network`, those of the main flows.")
    depots: list[str]
    equipment: list[str]
    cargo_class: str | None = Field(alias="class", description="If it covers only one.")
    start: datetime | None = Field(description="Null if a shuttle's voyage has left the schedule.")
    end: datetime | None
    slot_teu: float | None = Field(description="The TEU that the model counts as one slot.")
    lot: int = Field(description="The containers that the model counts as one.")
    names: dict[str, str] = NAMES


class TrialMean(BaseModel):
    mean: float
    half_width: float = Field(description="Of the 95% interval.")


class PolicyTrial(BaseModel):
    measure: str = Field(description="`margin` or `cost`, over all its periods; for `tariff`, a week.")
    runs: int
    policy: TrialMean
    baseline_name: str
    baseline: TrialMean
    gain: TrialMean = Field(description="Positive if the policy earns more, or costs less.")


class PolicySummary(PolicyBrief):
    tag: str = Field(description="For If-Match, to put or delete this policy.")
    newer: PolicyBrief | None = Field(description="The newest version, if it waits or has failed.")
    scope: PolicyScope | None = Field(description="Null until it is solved, and without a source.")
    trial: PolicyTrial | None
    weekly_margin: float | None = Field(description="What a steady week earns. Only `flow` has one.")
    charts: list[dict[str, Any]] = Field(
        description="As the result's, in dates, TEU and containers. An axis may have a `unit`: "
        "`time`, `money` or `share`. A chart may have a `note`, and a line the `rate` of its cargo."
    )


class AdvisedOrder(BaseModel):
    kind: str = Field(description="`move`, `haul`, `lease` or `repair`. The list is open.")
    origin: str = Field(description="For a supply order, its location.")
    destination: str | None
    equipment: str
    containers: int
    time: datetime = Field(description="When the boxes leave or, for a supply order, are ready.")
    vessels: list[str]
    cost: float | None = Field(description="Of all its boxes. Null if the tables give no price.")
    plan_value: float | None


class JudgedFlow(CoveredLane):
    """The model's answer to one more request. Money is per container."""

    equipment: str
    cargo_class: str | None = Field(alias="class")
    departure: datetime | None
    takes: str = Field(description="`all`, `some` or `none` of its range of rates.")
    reason: str | None
    rate: float | None = Field(description="The lowest freight that the model expects. Null for `depot`.")
    top_rate: float | None = Field(description="The highest.")
    floor: float | None = Field(description="The least freight that it would take.")


class PolicyBriefing(PolicyDecision):
    orders: list[AdvisedOrder] = Field(description="What adopting would order.")
    flows: list[JudgedFlow] = Field(description="For `leg`, `network`, `depot` and `flow`.")
    names: dict[str, str] = NAMES


class ServiceChoice(BaseModel):
    service: str
    ports: list[str]


class LaneChoice(CoveredLane):
    equipment: str
    classes: list[str]


class DepotChoice(BaseModel):
    location: str
    equipment: str
    leases: bool


class SourceChoices(BaseModel):
    ports: list[str] = Field(description="Those that a leg still open to bookings leaves.")
    past_cutoff: list[str] = Field(description="The legs that have yet to leave, but take no bookings.")
    services: list[ServiceChoice]
    lanes: list[LaneChoice] = Field(description="Those with demand.")
    depots: list[DepotChoice] = Field(description="Those that demand leaves or reaches.")
    names: dict[str, str] = NAMES
