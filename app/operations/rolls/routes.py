"""Propose, read and apply roll plans."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection
from starlette.concurrency import run_in_threadpool

import db.rolls
from app.core.context import Ctx
from app.core.keys.auth import Planner, Staff, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.spelling import respelt_body
from app.kit import etags
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import declared, not_found
from app.kit.responses import json_response
from app.operations.rolls import applying, proposing
from app.operations.rolls.proposing import plan_json
from app.operations.rolls.schemas import CheckedRollPlan, RollPlan, RollRequest
from app.sales.orders.answers import Json

router = APIRouter(prefix="/v1/roll-plans", tags=["Disruptions"])


@router.post("", status_code=201, response_model=RollPlan, responses=declared(409))
async def propose_roll_plan(
    request: Request,
    context: Ctx,
    planner: Planner,
    asked: RollRequest | None = None,
    key: IdempotencyKey = None,
) -> Response:
    """Choose which bookings to move, and to which sailings, at least cost. This moves nothing yet."""
    asked = respelt_body(view_of(request).network, asked or RollRequest())
    body = asked.model_dump(exclude=None if asked.leg else {"leg"}, warnings=False)  # as stored keys have it
    once = Idempotency.of(request, key, planner.account, body)
    shown, steps = await run_in_threadpool(proposing.propose, context, asked)
    answer = await context.ledger.write(lambda txn: proposing.store(txn, shown, steps), planner, once)
    return json_response(answer, 201, {"Location": f"/v1/roll-plans/{answer['id']}"})


@router.get("", response_model=Page[RollPlan], responses=ALSO_CSV)
async def list_roll_plans(_: Staff, context: Ctx, listing: Paging, status: str | None = None) -> Response:
    """Roll plans, newest first."""
    before = listing.after(int)

    def answer(connection: Connection) -> Response:
        rows = db.rolls.newest_first(connection, before, listing.limit + 1, status)
        return listing.respond(rows, lambda row: row["seq"], plan_json, ("id", "status"))

    return await context.page(listing, answer)


@router.get("/{id}", response_model=CheckedRollPlan, responses=declared(404))
async def read_roll_plan(
    request: Request,
    id: str,
    _: Staff,
    context: Ctx,
    check: Annotated[bool, Query(description="Say in `stale` if it can no longer be applied.")] = False,
) -> Response:
    """One roll plan. Once it is applied, each part names its booking."""

    def answer(connection: Connection) -> Json:
        row = db.rolls.get(connection, id)
        if row is None:
            raise not_found("roll plan", id)
        if not check or row["status"] == "applied":
            return plan_json(row)
        stale = applying.why_stale(connection, context.ledger.view(connection), row["steps"])
        return {**plan_json(row), "stale": stale}

    return etags.respond(request, await context.query(answer))


@router.post("/{id}/apply", response_model=RollPlan, responses=declared(404, 409))
async def apply_roll_plan(
    request: Request, id: str, context: Ctx, planner: Planner, key: IdempotencyKey = None
) -> Response:
    """Make every move of the plan, or none: 409 `roll_plan_stale` if what it relied on has changed."""
    once = Idempotency.of(request, key, planner.account)
    return json_response(await context.ledger.write(lambda txn: applying.apply(txn, id), planner, once))
