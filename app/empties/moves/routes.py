"""/v1/moves."""

from collections.abc import Iterator
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

import db.ledger
import db.moves
from app.core.context import Ctx
from app.core.keys.auth import Planner, Staff, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.preview import Previewed, view_under
from app.core.riders import itineraries_at
from app.core.spelling import respelt_body, respelt_fields
from app.empties.moves import at_call, planned, service
from app.empties.moves.once import order_once
from app.empties.moves.schemas import AtCall, Completion, Lifts, Move, MoveOrder
from app.kit import etags
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import declared, not_found
from app.kit.responses import json_response
from engine.base.clock import DAY
from engine.carrier.holds import Hold

router = APIRouter(prefix="/v1/moves", tags=["Empties"])

Confirm = Annotated[bool, Query(description="Cancel although the boxes are promised to others.")]
Again = Annotated[bool, Query(description="Order although it repeats the order of a planned item.")]
ORDERED, PLANNED, CLOSED = range(3)  # the parts of the list, in order

Listed = db.moves.Move | planned.PlannedMove


@router.get("", response_model=Page[Move], responses=ALSO_CSV)
async def list_moves(
    request: Request,
    principal: Staff,
    context: Ctx,
    page: Paging,
    status: str | None = None,
    origin: str | None = None,
    destination: str | None = None,
    equipment: str | None = None,
    plan: Previewed = None,
) -> Response:
    """Ordered moves, newest first; then planned ones by departure; then the rest, newest first."""
    after = page.after(int, int, str) or (-1, 0, "")
    equal = {"status": status, "origin": origin, "destination": destination, "equipment": equipment}
    equal = respelt_fields(view_of(request).network, equal)

    def listed(connection: Connection) -> Iterator[Listed]:
        for part in range(max(after[0], ORDERED), CLOSED + 1):
            if part == PLANNED:
                yield from sorted(to_order, key=key)
            else:
                before = min(-after[1], 2**62) if part == after[0] else None
                yield from db.moves.newest_first(connection, part == ORDERED, before, page.limit + 1, **equal)

    def key(row: Listed) -> tuple[int, int, str]:
        if isinstance(row, planned.PlannedMove):
            return PLANNED, row.planned_for, f"{row.itinerary} {row.equipment} {row.origin} {row.destination}"
        return ORDERED if row.status == "ordered" else CLOSED, -row.number, ""

    def show(row: Listed) -> dict[str, Any]:
        if isinstance(row, planned.PlannedMove):
            return planned.show_planned(network, row)
        return service.show(network, row)

    previewed = await view_under(request, principal, plan) if plan else None
    view, ordered = await planned.view_with_orders(context, previewed)
    network = view.network
    to_order = [
        row
        for row in (planned.planned_moves(view, ordered) if status in (None, "planned") else ())
        if key(row) > after and all(value in (None, getattr(row, name)) for name, value in equal.items())
    ]
    columns = list(Move.model_fields)
    return await context.page(page, lambda connection: page.respond(listed(connection), key, show, columns))


@router.post("", status_code=201, response_model=Move, responses=declared(409))
async def order_move(
    planner: Planner,
    context: Ctx,
    request: Request,
    body: MoveOrder,
    confirm: Again = False,
    key: IdempotencyKey = None,
) -> Response:
    """Takes the slots and the boxes together, or neither. A haul takes boxes, and its `weekly_limit`."""
    body = respelt_body(view_of(request).network, body)
    once = Idempotency.of(request, key, None, body.fingerprint())
    move = await context.ledger.write(lambda txn: order_once(txn, body, confirm), planner, once)
    return json_response(move, 201, {"Location": f"/v1/moves/{move['id']}", "ETag": etags.of(move)})


@router.post("/decisions", response_model=Lifts)
async def decide_lifts(_: Staff, context: Ctx, request: Request, body: AtCall) -> Response:
    """The empties to load and discharge at a call, given stock and free space now. Stores nothing."""
    body = respelt_body(view_of(request).network, body)
    network = view_of(request).network
    rows = await context.query(
        lambda connection: db.moves.on_itineraries(connection, itineraries_at(connection, network, body.call))
    )
    recent = []
    if counted := body.stock:
        since = (await context.ledger.read()).now - DAY
        held = await context.query(lambda connection: db.ledger.holds_from(connection, counted, since))
        recent = [Hold.stored(row) for row in held]
    view, ordered = await planned.view_with_orders(context)
    return json_response(at_call.lifts_at(view, body, ordered, planned.by_ride(view.network, rows), recent))


@router.get("/{id}", response_model=Move, responses=declared(404))
async def read_move(_: Staff, context: Ctx, request: Request, id: str) -> Response:
    row = await context.query(lambda connection: db.moves.get(connection, id))
    if row is None:
        raise not_found("move", id)
    move = service.show((await context.ledger.read()).network, row)
    return etags.respond(request, move)


@router.post("/{id}/cancel", response_model=Move, responses=declared(404, 409, 412))
async def cancel_move(
    planner: Planner,
    context: Ctx,
    request: Request,
    id: str,
    confirm: Confirm = False,
    key: IdempotencyKey = None,
    if_match: etags.IfMatch = None,
) -> Response:
    """Gives back the slots and the boxes, until the vessel leaves. A haul's, until they are counted."""
    once = Idempotency.of(request, key, None)
    move = await context.ledger.write(lambda txn: service.cancel(txn, id, confirm, if_match), planner, once)
    return json_response(move, 200, {"ETag": etags.of(move)})


@router.post("/{id}/complete", response_model=Move, responses=declared(404, 409, 412))
async def complete_move(
    planner: Planner,
    context: Ctx,
    request: Request,
    id: str,
    body: Completion | None = None,
    key: IdempotencyKey = None,
    if_match: etags.IfMatch = None,
) -> Response:
    """Records how many were loaded. The rest stay at the origin."""
    count = body.containers if body else None
    once = Idempotency.of(request, key, None, count)
    move = await context.ledger.write(lambda txn: service.complete(txn, id, count, if_match), planner, once)
    return json_response(move, 200, {"ETag": etags.of(move)})
