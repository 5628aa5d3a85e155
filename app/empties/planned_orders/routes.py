"""/v1/planned-orders."""

from fastapi import APIRouter, Request, Response

from app.core.context import Ctx
from app.core.keys.auth import Planner, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.spelling import respelt_body
from app.empties.planned_orders import service
from app.empties.planned_orders.schemas import PlannedOrders, PlannedOrdersPreview, PlannedOrdersRequest
from app.kit.problems import declared
from app.kit.responses import json_response

router = APIRouter(prefix="/v1/planned-orders", tags=["Empties"])


@router.post("", response_model=PlannedOrders, responses=declared(409))
async def order_planned(
    planner: Planner,
    context: Ctx,
    request: Request,
    body: PlannedOrdersRequest | None = None,
    key: IdempotencyKey = None,
) -> Response:
    """Orders the plan's moves and supply orders of the next 7 days, as far as the ledger allows them."""
    asked = _asked(request, body)
    once = Idempotency.of(request, key, None, asked.fingerprint())
    return json_response(await context.ledger.write(lambda txn: service.order(txn, asked), planner, once))


@router.post("/previews", response_model=PlannedOrdersPreview, responses=declared(409))
async def preview_planned(
    planner: Planner, context: Ctx, request: Request, body: PlannedOrdersRequest | None = None
) -> Response:
    """What the same request would order now, and at what cost. Stores nothing."""
    asked = _asked(request, body)
    return json_response(await context.ledger.write(lambda txn: service.preview(txn, asked), planner))


def _asked(request: Request, body: PlannedOrdersRequest | None) -> PlannedOrdersRequest:
    return respelt_body(view_of(request).network, body or PlannedOrdersRequest.model_validate({}))
