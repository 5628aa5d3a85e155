"""/v1/clock."""

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from app.core.context import Ctx
from app.core.keys.auth import Planner
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.ledger.txn import Txn
from app.kit import times
from app.kit.problems import Problem, declared
from app.kit.responses import json_response
from app.kit.schemas import Moment, Strict
from engine.base.words import when

router = APIRouter(prefix="/v1/clock", tags=["Overview"])


class ClockMove(Strict):
    model_config = ConfigDict(json_schema_extra={"examples": [{"now": "2027-01-11T00:00Z"}]})

    now: Moment = Field(description="A date or time, in UTC without an offset.")


class Clock(BaseModel):
    now: str


@router.put("", response_model=Clock, responses=declared(409))
async def move_clock(
    request: Request, asked: ClockMove, planner: Planner, context: Ctx, key: IdempotencyKey = None
) -> Response:
    """Move a fixed clock forward, in every process. Only while `HEADHAUL_NOW` is set."""
    if context.settings.fixed_now is None:
        hint = "For a back-test, start every process with HEADHAUL_NOW, on a database of its own."
        raise Problem(
            409,
            "clock_not_fixed",
            "The service runs on the real time.",
            mend="Only a back-test has a clock that can be moved.",
            hint=hint,
        )
    to = times.parse(asked.now)

    def write(txn: Txn) -> dict[str, str]:
        if to < txn.now:
            detail = f"It is already {when(txn.now)}, and the clock only moves forward."
            mend = "To start again, restore an earlier backup."
            raise Problem(409, "clock_backwards", detail, "now", mend)
        if to > txn.now:
            txn.move_clock(to)
        return {"now": times.iso(to)}

    return json_response(await context.ledger.write(write, planner, Idempotency.of(request, key, None, to)))
