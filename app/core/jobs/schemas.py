"""A job as callers see it."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field

import db.jobs
from app.kit.times import iso, iso_or_none


class Progress(BaseModel):
    stage: str
    share: float = Field(description="From 0 to 1.")


class JobError(BaseModel):
    code: str
    detail: str
    mend: str | None
    hint: str | None = Field(default=None, description="For a programmer, as in a problem document.")


class Job(BaseModel):
    id: str
    kind: str
    status: str = Field(description="`queued`, `running`, `succeeded` or `failed`. The list is open.")
    parameters: dict[str, Any]
    actor: str | None = Field(description="The name of the key that asked; null for the nightly plan.")
    attempts: int
    progress: Progress | None
    result: dict[str, Any] | None = Field(description="For a plan, `plan` is its id.")
    error: JobError | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


def show_job(job: db.jobs.Job) -> dict[str, Any]:
    return {
        **{name: job[name] for name in ("id", "kind", "status", "parameters", "actor", "attempts")},
        "progress": None if job["stage"] is None else {"stage": job["stage"], "share": job["share"]},
        "result": job["result"],
        "error": job["error"],
        "created_at": iso(job["created_at"]),
        "started_at": iso_or_none(job["started_at"]),
        "finished_at": iso_or_none(job["finished_at"]),
    }
