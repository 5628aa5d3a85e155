"""Record what happened to a booking, and say what can still be done with it."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response

import db.bookings
import db.referrals
from app.core.context import Ctx
from app.core.keys.auth import Allow, AnyRole, Principal, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.spelling import respelt_body
from app.kit import etags
from app.kit.etags import IfMatch
from app.kit.problems import declared
from app.kit.responses import json_response
from app.operations.actuals import service
from app.operations.actuals.actions import actions_json
from app.operations.actuals.schemas import Actual, BookingActions
from app.sales.bookings.answers import booking_json, etag
from app.sales.bookings.schemas import Booking
from app.sales.orders.requests import visible

router = APIRouter(prefix="/v1/bookings", tags=["Bookings"])


@router.get("/{id}/actions", response_model=BookingActions, responses=declared(404))
async def read_actions(request: Request, id: str, principal: AnyRole, context: Ctx) -> Response:
    """What this key can still do with a booking, and why it cannot do the rest."""
    booking, referral = await context.query(
        lambda connection: (db.bookings.get(connection, id), db.referrals.waiting_for(connection, id))
    )
    booking, waiting = visible("booking", booking, id, principal), referral.id if referral else None
    return etags.respond(request, actions_json(view_of(request), booking, principal, waiting))


@router.post("/{id}/actuals", response_model=Booking, responses=declared(404, 409, 412))
async def record_actual(
    request: Request,
    id: str,
    actual: Actual,
    principal: Annotated[Principal, Depends(Allow("system", "planner"))],
    context: Ctx,
    key: IdempotencyKey = None,
    if_match: IfMatch = None,
) -> Response:
    """Record a no-show, short shipment, departure or delivery. Recording it again changes nothing."""
    actual = respelt_body(view_of(request).network, actual)
    once = Idempotency.of(request, key, principal.account, actual.model_dump(warnings=False))
    answer = await context.ledger.write(
        lambda txn: booking_json(service.record(txn, id, actual, principal, if_match), txn.network),
        principal,
        once,
    )
    return json_response(answer, headers={"ETag": etag(answer)})
