"""/v1/supply-orders."""

from operator import itemgetter

from fastapi import APIRouter, Request, Response
from sqlalchemy import Connection

import db.supply
from app.core.context import Ctx
from app.core.keys.auth import Planner, Staff, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.preview import Previewed, view_under
from app.core.spelling import respelt_body, respelt_fields
from app.empties.moves.routes import Again, Confirm
from app.empties.supply import planned, service
from app.empties.supply.schemas import SupplyOrder, SupplyRequest
from app.kit import etags
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import declared, not_found
from app.kit.responses import json_response

router = APIRouter(prefix="/v1/supply-orders", tags=["Empties"])


@router.post("", status_code=201, response_model=SupplyOrder, responses=declared(409))
async def order_supply(
    planner: Planner,
    context: Ctx,
    request: Request,
    body: SupplyRequest,
    confirm: Again = False,
    key: IdempotencyKey = None,
) -> Response:
    """Lease boxes or repair damaged ones, which join the stock; or hand spare ones back to their lessor."""
    body = respelt_body(view_of(request).network, body)
    once = Idempotency.of(request, key, None, body.fingerprint())
    order = await context.ledger.write(lambda txn: planned.order_once(txn, body, confirm), planner, once)
    return json_response(order, 201, {"Location": f"/v1/supply-orders/{order['id']}"})


@router.get("", response_model=Page[SupplyOrder], responses=ALSO_CSV)
async def list_supply_orders(
    request: Request,
    principal: Staff,
    context: Ctx,
    page: Paging,
    status: str | None = None,
    kind: str | None = None,
    location: str | None = None,
    equipment: str | None = None,
    plan: Previewed = None,
) -> Response:
    """Newest first. Only `status=planned` lists what the plan still has to order, by when it is due."""
    equal = {"status": status, "kind": kind, "location": location, "equipment": equipment}
    equal = respelt_fields(view_of(request).network, equal)
    if status == "planned":
        key, after = (
            itemgetter("planned_for", "kind", "location", "equipment"),
            page.after(int, str, str, str),
        )
        found = [
            row
            for row in planned.planned_orders(await view_under(request, principal, plan))
            if all(value in (None, row[name]) for name, value in equal.items()) and key(row) > (after or ())
        ]
        return page.respond(sorted(found, key=key), key, service.show, list(SupplyOrder.model_fields))
    before, limit = page.after(int), page.limit + 1

    def answer(connection: Connection) -> Response:
        rows = db.supply.newest_first(connection, before, limit, **equal)
        return page.respond(rows, itemgetter("number"), service.show, list(SupplyOrder.model_fields))

    return await context.page(page, answer)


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
