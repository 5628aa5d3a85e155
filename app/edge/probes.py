"""Probes for a process manager, load balancer or monitor. They take no key."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel

from app.core.context import Ctx
from app.edge.metrics import families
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
    plan = ServingPlan(id=view.plan_id, stale=context.settings.is_stale(view.plan.made_at, view.now))
    return Readiness(status="ready", plan=plan)


@router.get("/metrics", summary="Counts and gauges for Prometheus", response_class=PlainTextResponse)
async def report_metrics(request: Request, context: Ctx) -> Response:
    """Requests are added up over the processes of this server. It answers while the database is down."""
    traffic = families.of_traffic(request.app.state.traffic.totals())
    text = families.as_text([*traffic, *await families.of_service(context)])
    return Response(text, media_type=families.MEDIA_TYPE)
