"""Policies as callers send and see them."""

from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, Field, model_validator

import db.policies
from app.core.jobs.schemas import JobError
from app.empties.moves.schemas import Move
from app.empties.supply.schemas import SupplyOrder
from app.kit.schemas import Strict
from app.kit.times import iso, iso_or_none


class PolicyRequest(Strict):
    problem: dict[str, Any] | None = Field(None, description="A problem file, as for `headhaul solve`.")
    source: dict[str, Any] | None = Field(None, description="The stored data to build the problem from.")

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.problem is None) == (self.source is None):
            raise ValueError("give either a problem of its own or a source in the tables")
        return self


class PolicyQuestion(Strict):
    state: dict[str, Any] = Field(
        default={}, description="With a source, fields left out come from the ledger."
    )


class AdoptionRequest(PolicyQuestion):
    token: str | None = Field(
        default=None,
        min_length=1,
        max_length=100,
        description="A decision's. If the advice is no longer that one, nothing is done.",
    )


class PolicyBrief(BaseModel):
    model: str
    name: str
    version: int
    status: str = Field(description="`queued`, `running`, `solved` or `failed`. The list is open.")
    source: dict[str, Any] | None
    job: str | None
    error: JobError | None
    requested_at: datetime
    solved_at: datetime | None


class ListedPolicy(PolicyBrief):
    newest_status: str = Field(description="Of its newest version, which may wait or have failed.")


class Policy(PolicyBrief):
    problem: dict[str, Any] | None
    result: dict[str, Any] | None = Field(description="Its `charts` hold the thresholds, ready to draw.")
    anchor: dict[str, Any] | None = Field(description="How a source's problem maps to calls and times.")


class PolicyAdvice(BaseModel):
    path: str = Field(description="Where to POST the body.")
    body: dict[str, Any]
    plan_value: float | None = Field(
        None, description="What it adds at the plan's values. Null without a plan."
    )


class PolicyPrice(BaseModel):
    """Rates are base freight per container. The plan's figures are null if no sailing has room."""

    origin: str
    destination: str
    equipment: str
    cargo_class: str = Field(alias="class")
    rate: float
    valid_from: datetime = Field(description="With `valid_to`, the cargo's ready times.")
    valid_to: datetime
    current_rate: float | None
    floor: float | None = Field(description="The plan's, for one container in the middle of the period.")
    plan_rate: float | None = Field(description="The rate that earns most over that floor.")
    plan_value: float | None = Field(description="What `rate` adds over the period, against `current_rate`.")


class PolicyDifference(BaseModel):
    kind: str = Field(
        description="`booking`, `move`, `haul`, `lease`, `repair` or `price`. The list is open."
    )
    origin: str = Field(description="For a supply order, its location.")
    destination: str | None
    equipment: str
    cargo_class: str | None = Field(alias="class")
    model: float = Field(description="The containers advised, or for a price the rate.")
    plan: float = Field(description="The plan's figure for the same.")


class PolicyDecision(BaseModel):
    model: str
    name: str
    version: int
    state: dict[str, Any] = Field(description="The state that was used.")
    action: dict[str, Any]
    advice: list[PolicyAdvice] = Field(description="Empty without a source, or with nothing to do.")
    prices: list[PolicyPrice] = Field([], description="The list prices that adopting would change.")
    differences: list[PolicyDifference] = Field([], description="Where the plan would do otherwise.")
    leaves_out: list[str] = Field([], description="What the plan knows and the model does not.")
    token: str | None = Field(None, description="Send it to `adopt`, to carry out this advice and no other.")
    adopted_at: datetime | None = Field(
        None, description="When the orders for this state were placed, if so."
    )


class PolicyAdoption(BaseModel):
    model: str
    name: str
    version: int
    token: str
    moves: list[Move]
    supply_orders: list[SupplyOrder]
    prices: list[PolicyPrice]
    plan_value: float | None = Field(description="The sum over all three. Null without a plan.")
    repeated: bool = Field(description="The token was adopted before. This is that answer; nothing was done.")


class ModelBrief(BaseModel):
    model: str
    summary: str
    has_source: bool


class ModelDetail(ModelBrief):
    example: dict[str, Any]
    example_state: dict[str, Any]
    problem_schema: dict[str, Any]
    state_schema: dict[str, Any]
    source_schema: dict[str, Any] | None


def show_brief(row: db.policies.Row) -> dict[str, Any]:
    return {
        **{key: row[key] for key in ("model", "name", "version", "status", "source", "job", "error")},
        "requested_at": iso(row["requested_at"]),
        "solved_at": iso_or_none(row["solved_at"]),
    }
