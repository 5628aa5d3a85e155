"""/v1/order-book."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.core.context import Ctx
from app.core.keys.auth import Staff
from app.core.spelling import respelt
from app.empties.moves import ashore
from app.empties.moves.planned import view_with_orders
from app.empties.moves.service import require_depot
from app.empties.order_book import options, service
from app.empties.order_book.schemas import OrderBook, OrderOptions
from app.kit import etags
from app.kit.schemas import Code, Moment
from engine.carrier.supplies import Supply

router = APIRouter(prefix="/v1/order-book", tags=["Empties"])


@router.get("", response_model=OrderBook)
async def read_order_book(_: Staff, context: Ctx, request: Request) -> Response:
    """Moves and supply orders that are planned, open, or due since two weeks ago, and what each allows."""
    now = (await context.ledger.read()).now
    # Read first, so that `ledger_seq` claims no event that the lists lack.
    placed = await context.query(lambda connection: service.read_placed(connection, now))
    view, ordered = await view_with_orders(context)
    return etags.respond(request, service.order_book(view, ordered, placed))


@router.get("/options", response_model=OrderOptions)
async def list_order_options(
    _: Staff,
    context: Ctx,
    request: Request,
    location: Code,
    equipment: Code,
    destination: Code | None = None,
    due: Annotated[Moment | None, Query(description="Local without an offset. By default, now.")] = None,
) -> Response:
    """A depot's lease, repair and off-hire or, with `destination`, its haul and next sailings there."""
    view = await context.ledger.read()
    network = view.network
    location, destination = (respelt(network, "location", code) for code in (location, destination))
    equipment = respelt(network, "equipment", equipment)
    require_depot(network, location, equipment)
    require_depot(network, destination, None, "destination")
    view.position.advance(view.now)
    time = ashore.due_time(view, Supply("lease", location, equipment), due, "due")
    if destination is None:
        found = options.supplies(view, location, equipment, time)
    else:
        found = options.moves(view, location, destination, equipment, time) if destination != location else []
    return etags.respond(request, {"ledger_seq": view.seq, "options": found})
