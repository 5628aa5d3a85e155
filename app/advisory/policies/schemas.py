"""Policies as callers send and see them."""

from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, Field, model_validator

import db.policies
from app.core.jobs.schemas import JobError
from app.kit.schemas import Strict
from app.kit.times import iso, iso_or_none


class PolicyRequest(Strict):
    problem: dict[str, Any] | None = Field(None, description="A problem file, as for `headhaul solve`.")
    source: dict[str, Any] | None = Field(None, description="The stored data to build the problem from.")

    @model_validator(mode="after")
    def _one(self) -> Self:
        if (self.problem is None) == (self.source is None):
            raise ValueError("give either `problem` or `source`")
        return self


class PolicyQuestion(Strict):
    state: dict[str, Any] = Field({}, description="With a source, fields left out come from the ledger.")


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


class Policy(PolicyBrief):
    problem: dict[str, Any] | None
    result: dict[str, Any] | None = Field(description="Its `charts` hold the thresholds, ready to draw.")
    anchor: dict[str, Any] | None = Field(description="How a source's problem maps to calls and times.")


class PolicyAdvice(BaseModel):
    path: str = Field(description="Where to POST the body.")
    body: dict[str, Any]


class PolicyDecision(BaseModel):
    model: str
    name: str
    version: int
    state: dict[str, Any] = Field(description="The state that was used.")
    action: dict[str, Any]
    advice: list[PolicyAdvice] = Field(description="Empty without a source, or with nothing to do.")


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
