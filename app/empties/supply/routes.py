"""/v1/supply-orders."""

from operator import itemgetter

from fastapi import APIRouter, Request, Response

import db.supply
from app.core.context import Ctx
from app.core.keys.auth import Planner, Staff
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.empties.moves.routes import Confirm
from app.empties.supply import service
from app.empties.supply.schemas import SupplyOrder, SupplyRequest
from app.kit import etags
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import declared, not_found
from app.kit.responses import json_response

router = APIRouter(prefix="/v1/supply-orders", tags=["Empties"])


@router.post("", status_code=201, response_model=SupplyOrder, responses=declared(409))
async def order_supply(
    planner: Planner, context: Ctx, request: Request, body: SupplyRequest, key: IdempotencyKey = None
) -> Response:
    """Lease boxes or repair damaged ones, which join the stock; or hand spare ones back to their lessor."""
    once = Idempotency.of(request, key, None, body.model_dump())
    order = await context.ledger.write(lambda txn: service.order(txn, body), planner, once)
    return json_response(order, 201, {"Location": f"/v1/supply-orders/{order['id']}"})


@router.get("", response_model=Page[SupplyOrder], responses=ALSO_CSV)
async def list_supply_orders(
    _: Staff,
    context: Ctx,
    page: Paging,
    status: str | None = None,
    kind: str | None = None,
    location: str | None = None,
    equipment: str | None = None,
) -> Response:
    """Newest first."""
    before, limit = page.after(int), page.limit + 1
    equal = {"status": status, "kind": kind, "location": location, "equipment": equipment}
    rows = await context.query(lambda connection: db.supply.newest_first(connection, before, limit, **equal))
    return page.respond(rows, itemgetter("number"), service.show, list(SupplyOrder.model_fields))


@router.get("/{id}", response_model=SupplyOrder, responses=declared(404))
async def read_supply_order(_: Staff, context: Ctx, request: Request, id: str) -> Response:
    row = await context.query(lambda connection: db.supply.get(connection, id))
    if row is None:
        raise not_found("supply order", id)
    return etags.respond(request, service.show(row))


@router.post("/{id}/cancel", response_model=SupplyOrder, responses=declared(404, 409))
async def cancel_supply_order(
    planner: Planner,
    context: Ctx,
    request: Request,
    id: str,
    confirm: Confirm = False,
    key: IdempotencyKey = None,
) -> Response:
    """Undoes the change in stock, and frees the week's limit or the damaged boxes."""
    once = Idempotency.of(request, key, None)
    return json_response(
        await context.ledger.write(lambda txn: service.cancel(txn, id, confirm), planner, once)
    )
