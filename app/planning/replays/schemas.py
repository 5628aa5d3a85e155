"""A replay as callers ask for it and see it."""

from datetime import datetime
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

import db.jobs
from app.core.jobs.schemas import Job, show_job
from app.kit.schemas import Code, Moment, Strict
from engine.replay.policies import BOUND, POLICIES
from engine.replay.verdict import verdict

NAMES = (*POLICIES, BOUND)


class ReplayRequest(Strict):
    model_config = ConfigDict(json_schema_extra={"examples": [{"weeks": 4, "seeds": 3}]})

    weeks: int = Field(default=16, ge=1, le=104, description="How long demand lasts.")
    seeds: int = Field(default=5, ge=1, le=100, description="How many streams of requests to draw.")
    start: Moment | None = Field(default=None, description="Now, or the schedule's first call if later.")
    policies: list[Code] | None = Field(
        default=None,
        min_length=1,
        description=f"Any of {', '.join(NAMES)}. The first is compared with the rest.",
    )
    replan_days: float = Field(default=7, ge=0.5, le=365, description="The days between plans.")
    demand_level: float = Field(default=1, gt=0, le=5, description="True demand over the forecast.")
    lane_error: float = Field(
        default=0, ge=0, le=1, description="Each lane's true demand is off by up to this share."
    )
    price_sensitive: bool = Field(default=False, description="Customers walk away from a price too high.")
    moving_market: bool = Field(
        default=False, description="Drawn rates and volumes move each week, and an index reports it."
    )
    at_sea: bool | None = Field(
        default=None,
        description="Open with boxes at sea and with consignees. By default only if requests are drawn.",
    )
    late_days: float = Field(
        default=0, ge=0, le=30, description="The mean delay with which a ship's boxes land."
    )
    turn_spread: float = Field(
        default=0, ge=0, le=2, description="The standard deviation of a turn time, over `turn_days`."
    )
    history: bool = Field(default=False, description="Replay the `history` table, once, and draw nothing.")
    contracts: bool = Field(default=False, description="Also hold and ship the running contracts.")

    def opens_at_sea(self, from_file: bool) -> bool:
        """Recorded requests come with their own past, of which the steady week may know nothing."""
        return not (from_file or self.history) if self.at_sea is None else self.at_sea

    @model_validator(mode="after")
    def _counts_cargo_once(self) -> Self:
        if self.history and self.contracts:
            raise ValueError("history is replayed as it came, so today's contracts have no part")
        return self

    @field_validator("policies")
    @classmethod
    def _known(cls, names: list[str] | None) -> list[str] | None:
        for name in names or ():
            if name not in NAMES:
                raise ValueError(f"there is no policy {name!r}; choose from {', '.join(NAMES)}")
        return names and list(dict.fromkeys(names))


class Interval(BaseModel):
    mean: float
    half_width: float | None = Field(description="Of the 95% interval; null after a single run.")
    runs: list[float] = Field(description="Seed by seed.")


class PolicyResult(BaseModel):
    """Means over the seeds. Volumes are in containers."""

    profit: Interval
    share_of_hindsight: float | None
    money: dict[str, float] = Field(description="The parts of profit; costs are negative.")
    load_factor: float
    acceptance: dict[str, float] = Field(description="By class.")
    carried: float
    rolled: float
    empty_moves: float
    leases: float = Field(description="For one trip.")
    lasting_leases: float = 0
    repaired: float = 0
    off_hired: float = 0
    hauled: float = 0
    substituted: float = 0
    stock_outs: dict[str, float] = Field(description="By location: containers that found no box in stock.")


class Comparison(BaseModel):
    start: datetime
    weeks: int
    seeds: int
    replan_days: float
    horizon_weeks: int
    demand_level: float
    lane_error: float
    price_sensitive: bool
    moving_market: bool = False
    at_sea: bool = False
    late_days: float = 0
    turn_spread: float = 0
    requests: str = Field(description="`drawn` or `recorded`.")
    contract_containers: int = Field(default=0, description="What each run must carry on contracts.")
    currency: str
    policies: dict[str, PolicyResult]
    differences: dict[str, Interval] = Field(description="The first policy's profit less each other's.")


class ReplayVerdict(BaseModel):
    leader: str = Field(description="The policy with the highest mean profit, the bound aside.")
    clear: bool = Field(description="Whether its gain over every other is above that gain's 95% interval.")
    level_with: list[str] = Field(description="Those that it cannot be told apart from.")
    rival: str = Field(description="The best of those, or else the runner-up.")
    gain: float = Field(description="Over the rival, seed by seed.")
    half_width: float | None = Field(description="Of the 95% interval; null after a single run.")


class Replay(Job):
    result: Comparison | None  # type: ignore[assignment]
    verdict: ReplayVerdict | None = Field(None, description="Null until two policies have been compared.")


def show_replay(job: db.jobs.Job) -> dict[str, Any]:
    policies = (job["result"] or {}).get("policies", {})
    return show_job(job) | {"verdict": verdict({name: p["profit"]["runs"] for name, p in policies.items()})}


def as_parameters(request: ReplayRequest) -> dict[str, Any]:
    """What a job stores."""
    start = {"start": request.start.isoformat()} if request.start else {}
    return request.model_dump(exclude_none=True, exclude={"start"}) | start
