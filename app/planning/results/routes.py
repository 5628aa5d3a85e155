"""/v1/results."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from sqlalchemy import Connection

import db.earnings
from app.core.context import Ctx
from app.core.jobs.queue import enqueue
from app.core.jobs.schemas import Job, show_job
from app.core.keys.auth import Planner, Reader, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.ledger.txn import Txn
from app.kit import times
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import Problem
from app.kit.responses import json_response
from app.kit.schemas import Moment
from app.planning.results import pilot, report
from app.planning.results.schemas import (
    By,
    Difference,
    EstimateRequest,
    OverrideCost,
    Pilot,
    Results,
    columns,
)
from db.tallies import Period

router = APIRouter(prefix="/v1/results", tags=["Results"])


async def _period(
    start: Annotated[Moment | None, Query(alias="from", description="First departures from then on.")] = None,
    to: Annotated[
        Moment | None, Query(description="And before then. Both are UTC without an offset.")
    ] = None,
) -> Period:
    first, last = (None if moment is None else times.parse(moment) for moment in (start, to))
    if first is not None and last is not None and last < first:
        raise Problem(422, "invalid_request", "The period ends before it starts.", "to", "Give a later end.")
    return first, last


Departing = Annotated[Period, Depends(_period)]


@router.get("", response_model=Results, responses=ALSO_CSV)
async def list_results(
    request: Request, _: Reader, context: Ctx, listing: Paging, period: Departing, by: By = "week"
) -> Response:
    """What cargo earned, by its first departure. Recorded bookings count."""
    view, skipped = view_of(request), max(listing.after(int) or 0, 0)
    network, now = view.network, view.now

    def answer(connection: Connection) -> Response:
        found = report.results(connection, network, by, period, now)
        rows = list(enumerate(found.pop("items"), 1))[skipped:]
        more = {"currency": context.settings.currency, **found}
        return listing.respond(rows, lambda row: row[0], lambda row: row[1], report.columns(by), beside=more)

    return await context.query(answer)


@router.get("/overrides", response_model=Page[OverrideCost], responses=ALSO_CSV)
async def list_overrides(
    _: Reader,
    context: Ctx,
    listing: Paging,
    period: Departing,
    key: Annotated[str | None, Query(description="The name of a planner's key.")] = None,
) -> Response:
    """Each override of the floor, with its key, its reason and what it cost."""
    skipped = max(listing.after(int) or 0, 0)
    found = await context.query(lambda connection: report.overrides(connection, period))
    rows = list(enumerate((entry for entry in found if key in (None, entry["key"])), 1))[skipped:]
    return listing.respond(rows, lambda row: row[0], lambda row: row[1], columns(OverrideCost))


@router.get("/pilot", response_model=Pilot, responses=ALSO_CSV)
async def read_pilot(_: Reader, context: Ctx, listing: Paging, period: Departing) -> Response:
    """For recorded bookings: where the advice differed, and the latest estimate of the gain."""
    after = listing.after(int) or 0

    def answer(connection: Connection) -> Response:
        rows = db.earnings.differing(connection, period, after, listing.limit + 1)
        more = {"currency": context.settings.currency, **pilot.report(connection, period)}
        more |= pilot.latest_estimate(connection)
        return listing.respond(
            rows, lambda row: row.seq, pilot.difference_json, columns(Difference), beside=more
        )

    return await context.page(listing, answer)


@router.post("/pilot", summary="Estimate a pilot's gain", status_code=202, response_model=Job)
async def request_estimate(
    planner: Planner,
    context: Ctx,
    request: Request,
    body: EstimateRequest | None = None,
    key: IdempotencyKey = None,
) -> Response:
    """Queues a job that replays the recorded requests. It changes nothing in the ledger."""
    period = await _period(body.start, body.to) if body else (None, None)
    parameters = dict(zip(("from", "to"), map(times.iso_or_none, period), strict=True))

    def write(txn: Txn) -> dict[str, Any]:
        return show_job(enqueue(txn.connection, "pilot", parameters, txn.now, planner.name))

    job = await context.ledger.write(write, planner, Idempotency.of(request, key, None, parameters))
    return json_response(job, 202, {"Location": f"/v1/jobs/{job['id']}"})
