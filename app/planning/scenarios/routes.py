"""/v1/scenarios. A scenario is a job: its parameters are what it tries, and its result is what it found."""

import json
from operator import itemgetter
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection
from starlette.concurrency import run_in_threadpool

import db.jobs
from app.core.context import Ctx
from app.core.jobs.queue import enqueue
from app.core.jobs.schemas import Job, show_job
from app.core.keys.auth import Planner, Reader, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.ledger.txn import Txn
from app.kit import etags
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.parameters import refuse_unknown_parameters
from app.kit.problems import declared
from app.kit.responses import json_response
from app.kit.schemas import Code
from app.operations.tables.routes import Confirm, DryRun
from app.operations.tables.service import Options
from app.planning.scenarios import service
from app.planning.scenarios.answers import difference, scenario_json
from app.planning.scenarios.schemas import (
    Applied,
    ListedScenario,
    Scenario,
    ScenarioComparison,
    ScenarioRequest,
)
from app.sales.orders.answers import Json

router = APIRouter(prefix="/v1/scenarios", tags=["scenarios"])


@router.post("", summary="Try changes on a copy of the live state", status_code=202, response_model=Job)
async def request_scenario(
    request: Request, asked: ScenarioRequest, planner: Planner, context: Ctx, key: IdempotencyKey = None
) -> Response:
    """Queues a job, whose id is the scenario's and whose `result` has the `gain`. Nothing is changed."""
    now, parameters = view_of(request).now, await request.json()
    home = context.settings.currency
    fault = await context.query(lambda connection: service.fault_in(connection, asked, parameters, now, home))

    def write(txn: Txn) -> Json:
        if fault:  # raised here, as a repeated request gets its first answer even if the tables have moved on
            raise fault
        return show_job(enqueue(txn.connection, service.KIND, parameters, txn.now, planner.name))

    once = Idempotency.of(request, key, None, json.dumps(parameters, sort_keys=True))
    job = await context.ledger.write(write, planner, once)
    return json_response(job, 202, {"Location": f"/v1/jobs/{job['id']}"})


@router.get(
    "", summary="List scenarios, newest first", response_model=Page[ListedScenario], responses=ALSO_CSV
)
async def list_scenarios(
    _: Reader,
    context: Ctx,
    page: Paging,
    status: Literal["queued", "running", "succeeded", "failed"] | None = None,
) -> Response:
    before, columns = page.after(int), list(ListedScenario.model_fields)

    def show(job: db.jobs.Job) -> Json:
        shown = scenario_json(job)
        return {name: shown[name] for name in columns}

    def answer(connection: Connection) -> Response:
        rows = db.jobs.page(connection, page.limit + 1, before, service.KIND, status)
        return page.respond(rows, itemgetter("number"), show, columns)

    return await context.page(page, answer)


@router.get("/{id}", summary="Read a scenario", response_model=Scenario, responses=declared(404))
async def get_scenario(_: Reader, context: Ctx, request: Request, id: str) -> Response:
    return etags.respond(request, scenario_json(await context.query(lambda c: service.stored(c, id))))


@router.get("/{id}/comparison", response_model=ScenarioComparison, responses=declared(404, 409))
async def compare_scenarios(
    _: Reader, context: Ctx, request: Request, id: str, against: Annotated[Code, Query(description="Its id.")]
) -> Response:
    """What this scenario gains over another, by part, service, lane and week."""

    def compare(connection: Connection) -> Json:
        return difference(*(service.finished(connection, each)["result"] for each in (id, against)))

    return etags.respond(request, await context.query(compare))


@router.post("/{id}/apply", response_model=Applied, responses=declared(404, 409))
async def apply_scenario(
    request: Request,
    id: str,
    planner: Planner,
    context: Ctx,
    dry_run: DryRun = False,
    confirm: Confirm = False,
    expect: Annotated[
        Code | None, Query(description="The `harm` of a dry run. Any other is refused.")
    ] = None,
    key: IdempotencyKey = None,
) -> Response:
    """Make its changes and disruptions, all or nothing: 409 `tables_changed` if any table has since changed.

    Its contracts are not signed.
    """
    refuse_unknown_parameters(request)
    once = Idempotency.of(request, key, planner.account)
    return json_response(
        await run_in_threadpool(service.apply, context, id, Options(confirm, dry_run), planner, once, expect)
    )
