"""/v1/jobs."""

from operator import itemgetter
from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from sqlalchemy import Connection

import db.jobs
from app.core.context import Ctx
from app.core.jobs.queue import failure
from app.core.jobs.schemas import Job, show_job
from app.core.keys.auth import Planner, Reader
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.ledger.txn import Txn
from app.kit import etags
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import not_found
from app.kit.responses import json_response
from app.kit.schemas import Code

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])


@router.get("", summary="List jobs, newest first", response_model=Page[Job], responses=ALSO_CSV)
async def list_jobs(
    _: Reader,
    context: Ctx,
    page: Paging,
    kind: Code | None = None,
    status: Literal["queued", "running", "succeeded", "failed"] | None = None,
) -> Response:
    before = page.after(int)

    def answer(connection: Connection) -> Response:
        rows = db.jobs.page(connection, page.limit + 1, before, kind, status)
        return page.respond(rows, itemgetter("number"), show_job, list(Job.model_fields))

    return await context.page(page, answer)


@router.get("/{id}", summary="Follow a job", response_model=Job)
async def get_job(_: Reader, context: Ctx, request: Request, id: str) -> Response:
    job = await context.query(lambda connection: db.jobs.get(connection, id))
    if job is None:
        raise not_found("job", id)
    return etags.respond(request, show_job(job))


@router.post("/{id}/cancel", summary="Cancel a job", response_model=Job)
async def cancel_job(
    planner: Planner, context: Ctx, request: Request, id: str, key: IdempotencyKey = None
) -> Response:
    """It fails with the code `cancelled`, and stores nothing more. One that has ended stays as it is."""

    def write(txn: Txn) -> dict[str, Any]:
        db.jobs.cancel(txn.connection, id, failure("cancelled", f"{planner.name} cancelled it."), txn.now)
        job = db.jobs.get(txn.connection, id)
        if job is None:
            raise not_found("job", id)
        return show_job(job)

    return json_response(await context.ledger.write(write, planner, Idempotency.of(request, key, None)))
