"""/v1/tariffs."""

from functools import partial
from operator import itemgetter
from typing import Any

from fastapi import APIRouter, Request, Response

import db.tariffs
from app.core.context import Context, Ctx
from app.core.jobs.queue import enqueue
from app.core.jobs.schemas import Job, show_job
from app.core.keys.auth import Planner, Reader, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.ledger.txn import Txn
from app.kit import etags
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import declared, not_found
from app.kit.responses import json_response
from app.planning.tariffs.changes import changes_since
from app.planning.tariffs.publishing import publish
from app.planning.tariffs.schemas import (
    ProposedRate,
    Tariff,
    TariffBrief,
    TariffChanges,
    TariffRequest,
    show_tariff,
)
from app.sales.orders.requests import start_time

router = APIRouter(prefix="/v1/tariffs", tags=["Tariffs"])


@router.post("", status_code=202, response_model=Job, responses=declared(409))
async def propose_tariff(
    request: Request,
    planner: Planner,
    context: Ctx,
    body: TariffRequest | None = None,
    key: IdempotencyKey = None,
) -> Response:
    """Queues a job, which `Location` names. Its `result.tariff` is the proposal's id. No price changes."""
    asked = body or TariffRequest()

    def write(txn: Txn) -> dict[str, Any]:
        start = asked.valid_from and start_time(asked.valid_from, None, txn.now, "valid_from")
        parameters = {"valid_from": start, "weeks": asked.weeks, "max_change": asked.max_change}
        return show_job(enqueue(txn.connection, "tariff", parameters, txn.now, planner.name))

    once = Idempotency.of(request, key, None, asked.model_dump(warnings=False))
    job = await context.ledger.write(write, planner, once)
    return json_response(job, 202, {"Location": f"/v1/jobs/{job['id']}"})


@router.get("", response_model=Page[TariffBrief], responses=ALSO_CSV)
async def list_tariffs(request: Request, _: Reader, context: Ctx, page: Paging) -> Response:
    """Proposals, newest first. The prices in force are in `/v1/tables/tariff`."""
    before = page.after(int)
    rows = await context.query(lambda connection: db.tariffs.newest_first(connection, before, page.limit + 1))
    show = partial(show_tariff, now=view_of(request).now)
    return page.respond(rows, itemgetter("seq"), show, list(TariffBrief.model_fields))


@router.get("/{id}", response_model=Tariff, responses=declared(404))
async def read_tariff(request: Request, id: str, _: Reader, context: Ctx) -> Response:
    """A proposal with its rates and its expected gain."""
    return etags.respond(request, show_tariff(await _fetch(context, id), view_of(request).now))


@router.get("/{id}/rates", response_model=Page[ProposedRate], responses=ALSO_CSV | declared(404))
async def list_tariff_rates(id: str, _: Reader, context: Ctx, page: Paging) -> Response:
    """A proposal's rates as a list, for a spreadsheet."""
    after = page.after(int) or 0
    rows = [row for row in enumerate((await _fetch(context, id))["rates"], 1) if row[0] > after]
    return page.respond(rows, itemgetter(0), itemgetter(1))


@router.get("/{id}/changes", response_model=TariffChanges, responses=declared(404))
async def read_tariff_changes(request: Request, id: str, _: Reader, context: Ctx) -> Response:
    """What has changed since it was proposed. The ETag serves as `If-Match` for publishing."""
    proposal, market = await _fetch(context, id), view_of(request).market
    shown, tag = await context.query(lambda connection: changes_since(connection, proposal, market))
    return etags.respond(request, shown, tag)


@router.post("/{id}/publish", response_model=TariffBrief, responses=declared(404, 409, 412))
async def publish_tariff(
    request: Request,
    id: str,
    planner: Planner,
    context: Ctx,
    key: IdempotencyKey = None,
    if_match: etags.IfMatch = None,
) -> Response:
    """Make the rates the list prices for the rest of their period. Publishing it again changes nothing."""
    once = Idempotency.of(request, key, None)
    return json_response(await context.ledger.write(lambda txn: publish(txn, id, if_match), planner, once))


async def _fetch(context: Context, proposal_id: str) -> dict[str, Any]:
    row = await context.query(lambda connection: db.tariffs.get(connection, proposal_id))
    if row is None:
        raise not_found("tariff", proposal_id)
    return row
