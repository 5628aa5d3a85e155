"""Record what happened to a booking."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response

from app.core.context import Ctx
from app.core.keys.auth import Allow, Principal, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.spelling import respelt_body
from app.kit.etags import IfMatch
from app.kit.problems import declared
from app.kit.responses import json_response
from app.operations.actuals import service
from app.operations.actuals.schemas import Actual
from app.sales.bookings.answers import booking_json, etag
from app.sales.bookings.schemas import Booking

router = APIRouter(prefix="/v1/bookings", tags=["Bookings"])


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
