"""Probes for a process manager or load balancer. They take no key."""

from fastapi import APIRouter
from pydantic import BaseModel

from app.context import Ctx
from app.kit import problems

router = APIRouter(tags=["probes"])


class Health(BaseModel):
    status: str


class ServingPlan(BaseModel):
    id: str
    stale: bool


class Readiness(Health):
    plan: ServingPlan


@router.get("/healthz", summary="Whether the process answers")
async def check_health() -> Health:
    return Health(status="ok")


@router.get("/readyz", summary="Whether bookings can be decided", responses=problems.declared(503))
async def check_readiness(context: Ctx) -> Readiness:
    """The database answers and a plan is loaded. A stale plan still serves, so it is reported with 200."""
    view = await context.ledger.read()
    if view.plan is None or view.plan_id is None:
        raise problems.no_plan()
    plan = ServingPlan(id=view.plan_id, stale=context.settings.is_stale(view.plan.made_at))
    return Readiness(status="ready", plan=plan)
