"""/v1/plans."""

from functools import partial
from operator import itemgetter
from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy import Connection

import db.plans
from app.core.context import Ctx
from app.core.jobs.queue import enqueue
from app.core.jobs.schemas import Job, show_job
from app.core.keys.auth import Planner, Reader, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.ledger.txn import Txn
from app.core.preview import load_plan
from app.kit import etags, problems
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.responses import json_response
from app.planning.plans import service
from app.planning.plans.schemas import Plan, PlanRequest, Standing, show_plan
from app.planning.plans.standing import standing

router = APIRouter(prefix="/v1/plans", tags=["plans"])


@router.post("", summary="Ask for a new plan", status_code=202, response_model=Job)
async def request_plan(
    planner: Planner,
    context: Ctx,
    request: Request,
    body: PlanRequest | None = None,
    key: IdempotencyKey = None,
) -> Response:
    """Queues a job, which `Location` names. Unless it is a draft, the plan serves once the job succeeds."""
    parameters = body.model_dump(exclude_defaults=True) if body else {}

    def write(txn: Txn) -> dict[str, Any]:
        return show_job(enqueue(txn.connection, "plan", parameters, txn.now, planner.name))

    job = await context.ledger.write(write, planner, Idempotency.of(request, key, None, parameters))
    return json_response(job, 202, {"Location": f"/v1/jobs/{job['id']}"})


@router.get("", summary="List plans, newest first", response_model=Page[Plan], responses=ALSO_CSV)
async def list_plans(_: Reader, context: Ctx, request: Request, page: Paging) -> Response:
    before = page.after(int)
    rows = await context.query(lambda connection: db.plans.newest_first(connection, before, page.limit + 1))
    show = partial(show_plan, context.settings, view_of(request).now)
    return page.respond(rows, itemgetter("number"), show, list(Plan.model_fields))


@router.get("/current", summary="Read the plan that serves", response_model=Plan)
async def get_current_plan(_: Reader, context: Ctx, request: Request) -> Response:
    plan = await context.query(db.plans.current)
    if plan is None:
        raise problems.no_plan()
    return etags.respond(request, show_plan(context.settings, view_of(request).now, plan))


@router.get("/{id}", summary="Read a plan", response_model=Plan)
async def get_plan(_: Reader, context: Ctx, request: Request, id: str) -> Response:
    plan = await context.query(lambda connection: db.plans.get(connection, id))
    if plan is None:
        raise problems.not_found("plan", id)
    return etags.respond(request, show_plan(context.settings, view_of(request).now, plan))


@router.get("/{id}/standing", response_model=Standing, responses=problems.declared(404, 409))
async def read_standing(_: Reader, context: Ctx, request: Request, id: str) -> Response:
    """How well a plan fits today's network, tables and market. Read it before switching to the plan."""
    view = view_of(request)
    network, market, now = view.network, view.market, view.now
    serving = view.plan if view.plan_id == id else None

    def answer(connection: Connection) -> dict[str, Any]:
        plan, row = serving or load_plan(connection, id), db.plans.get(connection, id)
        if row is None:
            raise problems.not_found("plan", id)
        return standing(connection, context.settings, row, plan, network, market, now)

    return etags.respond(request, await context.query(answer))


@router.post("/{id}/activate", summary="Switch to a stored plan", response_model=Plan)
async def activate_plan(
    planner: Planner,
    context: Ctx,
    request: Request,
    id: str,
    key: IdempotencyKey = None,
    if_match: etags.IfMatch = None,
) -> Response:
    """Puts a draft live, or rolls back or forward. `If-Match` takes the ETag of `/v1/plans/current`."""

    def write(txn: Txn) -> dict[str, Any]:
        serving = db.plans.current(txn.connection)
        etags.require_match(if_match, etags.of(serving and show_plan(context.settings, txn.now, serving)))
        return show_plan(context.settings, txn.now, service.activate(txn, id))

    await context.query(lambda connection: load_plan(connection, id))  # slow, so not under the ledger's lock
    return json_response(await context.ledger.write(write, planner, Idempotency.of(request, key, None)))
