"""Record disruptions, list them, and say what they have left to settle."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection
from starlette.concurrency import run_in_threadpool

import db.ledger
from app.core.context import Ctx
from app.core.keys.auth import Planner, Staff, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.kit import etags
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.previews import AsPreviewed
from app.kit.problems import declared
from app.kit.responses import json_response
from app.operations.disruptions import service, waiting
from app.operations.disruptions.schemas import Disruption, DisruptionRequest, Waiting
from app.operations.tables.service import write_or_rehearse

router = APIRouter(prefix="/v1/disruptions", tags=["Disruptions"])


@router.post(
    "",
    status_code=201,
    response_model=Disruption,
    responses={200: {"model": Disruption, "description": "A dry run"}, **declared(409)},
)
async def record_disruption(
    request: Request,
    asked: DisruptionRequest,
    context: Ctx,
    planner: Planner,
    dry_run: Annotated[bool, Query(description="Report the effect, and change nothing.")] = False,
    key: IdempotencyKey = None,
    as_previewed: AsPreviewed = None,
) -> Response:
    """Change the schedule at once, and list what is affected. No booking is dropped, and none is rolled."""
    once = Idempotency.of(request, key, planner.account, asked.model_dump())
    answer = await run_in_threadpool(
        write_or_rehearse,
        context.ledger,
        lambda txn: service.record(txn, asked, dry_run, as_previewed),
        dry_run,
        planner,
        once,
    )
    return json_response(answer, 200 if dry_run else 201)


@router.get("/waiting", response_model=Waiting)
async def read_waiting(request: Request, _: Staff, context: Ctx) -> Response:
    """The bookings that are disrupted or miss a connection, and the legs that are booked past capacity."""
    view = view_of(request)
    network, now, legs = view.network, view.now, waiting.legs_json(view.position, view.now)
    bookings = await context.query(lambda connection: waiting.bookings_json(connection, network, now))
    return etags.respond(request, {**bookings, "legs": legs})


@router.get("", response_model=Page[Disruption], responses=ALSO_CSV)
async def list_disruptions(_: Staff, context: Ctx, listing: Paging, newest_first: bool = False) -> Response:
    """Disruptions as they were answered, oldest first."""
    after = listing.after(int) or 0

    def answer(connection: Connection) -> Response:
        limit = listing.limit + 1
        if newest_first:
            events = db.ledger.latest_of(connection, service.KIND, after, limit)
        else:
            events = db.ledger.feed(connection, after, limit, {"subject": service.SUBJECT}, [service.KIND])
        return listing.respond(
            events, lambda event: event["seq"], lambda event: event["data"], ("id", "kind", "vessel")
        )

    return await context.page(listing, answer)
