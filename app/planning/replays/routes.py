"""/v1/replays. A replay is a job, and its result is the comparison."""

from operator import itemgetter
from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from sqlalchemy import Connection
from starlette.concurrency import run_in_threadpool

import db.jobs
from app.core.context import Ctx
from app.core.jobs.queue import enqueue
from app.core.jobs.schemas import Job, show_job
from app.core.keys.auth import Planner, Reader
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.ledger.txn import Txn
from app.kit import etags
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import not_found
from app.kit.responses import json_response
from app.planning.replays.schemas import Replay, ReplayRequest, as_parameters, show_replay

router = APIRouter(prefix="/v1/replays", tags=["replays"])


@router.post("", summary="Compare policies on the stored tables", status_code=202, response_model=Job)
async def request_replay(
    planner: Planner,
    context: Ctx,
    request: Request,
    body: ReplayRequest | None = None,
    key: IdempotencyKey = None,
) -> Response:
    """Queues a job, whose id is the replay's. It changes nothing in the ledger."""
    parameters = as_parameters(body or ReplayRequest())

    def write(txn: Txn) -> dict[str, Any]:
        return show_job(enqueue(txn.connection, "replay", parameters, txn.now, planner.name))

    job = await context.ledger.write(write, planner, Idempotency.of(request, key, None, parameters))
    return json_response(job, 202, {"Location": f"/v1/jobs/{job['id']}"})


@router.get("", summary="List replays, newest first", response_model=Page[Replay], responses=ALSO_CSV)
async def list_replays(
    _: Reader,
    context: Ctx,
    page: Paging,
    status: Literal["queued", "running", "succeeded", "failed"] | None = None,
) -> Response:
    before = page.after(int)

    def answer(connection: Connection) -> Response:
        rows = db.jobs.page(connection, page.limit + 1, before, "replay", status)
        return page.respond(rows, itemgetter("number"), show_replay, list(Replay.model_fields))

    return await context.page(page, answer)


@router.get("/{id}", summary="Read a replay", response_model=Replay)
async def get_replay(_: Reader, context: Ctx, request: Request, id: str) -> Response:
    job = await context.query(lambda connection: db.jobs.get(connection, id))
    if job is None or job["kind"] != "replay":
        raise not_found("replay", id)
    return etags.respond(request, await run_in_threadpool(show_replay, job))
