"""A plan as callers see it."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from app.kit.schemas import Strict
from app.kit.settings import MAX_HORIZON_WEEKS, Settings
from app.kit.times import iso


class PlanRequest(Strict):
    model_config = ConfigDict(json_schema_extra={"examples": [{"horizon_weeks": 8}]})

    horizon_weeks: int | None = Field(
        default=None, ge=1, le=MAX_HORIZON_WEEKS, description="The default is HEADHAUL_HORIZON_WEEKS."
    )
    draft: bool = Field(default=False, description="Store the plan without switching to it.")
    cold: bool = Field(default=False, description="Solve from nothing, and not from the plan that serves.")


class Plan(BaseModel):
    id: str
    active: bool = Field(description="Whether this is the plan that serves.")
    draft: bool = Field(description="Whether it was made as a draft, and has yet to serve.")
    stale: bool = Field(description="Whether it is older than HEADHAUL_STALE_AFTER_HOURS.")
    made_at: datetime
    horizon_weeks: int
    ledger_seq: int = Field(description="The last event that the plan took into account.")
    job: str | None = Field(description="The job that made it; null if a command did.")
    size_bytes: int
    summary: dict[str, Any]


class PlanWarning(BaseModel):
    code: str = Field(
        description="`other_network`, `stale`, `tables_changed` or `market_moved`. The list is open."
    )
    detail: str


class Standing(BaseModel):
    """It bars nothing: any plan that can be read can be switched to."""

    horizon_end: datetime
    coming_legs: int = Field(description="Today's legs that leave from now to the plan's `horizon_end`.")
    unknown_legs: int = Field(description="Those of them that the plan did not know.")
    new_locations: list[str]
    removed_locations: list[str]
    tables_changed: list[str] = Field(description="Since it was made, of the tables that a plan reads.")
    market_move: float = Field(description="Since it was made, up and down both counted; 0.1 is 10%.")
    warnings: list[PlanWarning] = Field(description="The gravest first.")


def show_plan(settings: Settings, now: int, plan: dict[str, Any]) -> dict[str, Any]:
    return {
        "id": plan["id"],
        "active": bool(plan["active"]),
        "draft": plan["draft"],
        "stale": settings.is_stale(plan["made_at"], now),
        "made_at": iso(plan["made_at"]),
        **{name: plan[name] for name in ("horizon_weeks", "ledger_seq", "job", "size_bytes", "summary")},
    }
