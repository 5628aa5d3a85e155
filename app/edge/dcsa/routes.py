"""Bookings and schedules in the formats of the Digital Container Shipping Association."""

import hashlib
import json
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.core.context import Ctx
from app.core.keys.auth import AnyRole, Booker, Planner, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.edge.dcsa import bookings, schedules
from app.edge.dcsa.booking_schemas import BookingOptions, CreateBooking, DcsaBooking, DcsaDecision
from app.edge.dcsa.charges import with_dcsa_charges
from app.edge.dcsa.schedule_schemas import ScheduleOptions, ScheduleReport, ServiceSchedule
from app.edge.dcsa.shipments import translate
from app.kit.etags import IfMatch
from app.kit.problems import declared
from app.kit.responses import json_response
from app.operations.tables.service import version_tag, write_or_rehearse
from app.sales.bookings.answers import etag
from app.sales.orders.answers import decision_json, shown_to
from app.sales.orders.requests import account_for

router = APIRouter(prefix="/v1/dcsa", tags=["DCSA"])

Options = Annotated[BookingOptions, Query()]


@router.post("/decisions", response_model=DcsaDecision, responses=declared(409))
async def decide_dcsa_booking(
    request: Request, body: CreateBooking, options: Options, principal: AnyRole, ctx: Ctx
) -> Response:
    """Say whether to take a Booking 2.0 request. Nothing is stored or reserved."""
    account, view = account_for(principal, options.account), view_of(request)
    translation, now = translate(body, options, view.network, view.now), view.now
    with bookings.in_dcsa_terms(translation):
        priced = await ctx.query(
            lambda connection: bookings.price(connection, body, translation, account, view.network, now)
        )
        view = await ctx.ledger.read()  # no older than the quote or contract just read
        shipment, decision = bookings.choose(translation, priced, view.desk, principal, view.now)
    answer = decision_json(decision, view, ctx.settings)
    answer = bookings.itemise(
        answer, shipment, decision, priced.deal, view.network, options.currency, view.now
    )
    answer = shown_to(principal, with_dcsa_charges(answer, body))
    return json_response(answer | bookings.reading_json(translation, priced))


@router.post("/bookings", status_code=201, response_model=DcsaBooking, responses=declared(409))
async def create_dcsa_booking(
    request: Request,
    body: CreateBooking,
    options: Options,
    principal: Booker,
    ctx: Ctx,
    key: IdempotencyKey = None,
) -> Response:
    """Decide a Booking 2.0 request and reserve its slots and boxes. A rejected one answers 201 too."""
    account = account_for(principal, options.account)
    booking, besides = await ctx.ledger.write(
        lambda txn: list(bookings.book(txn, body, options, account, principal, ctx.settings)),
        principal,
        await _once(request, key, account),
    )
    headers = {"ETag": etag(booking), "Location": f"/v1/bookings/{booking['id']}"}
    return json_response(shown_to(principal, booking) | besides, 201, headers)


@router.post("/schedules", response_model=ScheduleReport, responses=declared(409, 412))
async def load_dcsa_schedules(
    request: Request,
    services: list[ServiceSchedule],
    options: Annotated[ScheduleOptions, Query()],
    planner: Planner,
    ctx: Ctx,
    if_match: IfMatch = None,
    key: IdempotencyKey = None,
) -> Response:
    """Add, retime and remove calls from an Operational Vessel Schedules 3.0 response, all or nothing."""
    report = await run_in_threadpool(
        write_or_rehearse,
        ctx.ledger,
        lambda txn: schedules.load(txn, services, options, if_match),
        options.dry_run,
        planner,
        await _once(request, key, planner.account),
    )
    tag = version_tag("schedule", report["tables"]["schedule"]["version"])
    return json_response(report, headers={"ETag": tag})


async def _once(request: Request, key: str | None, account: str | None) -> Idempotency | None:
    """The fields that are not used count too: two bookings may differ in those alone."""
    if key is None:
        return None
    text = json.dumps(await request.json(), sort_keys=True)
    return Idempotency.of(request, key, account, hashlib.sha256(text.encode()).hexdigest())
