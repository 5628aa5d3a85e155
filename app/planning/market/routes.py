"""/v1/market."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

from app.core.context import Ctx
from app.core.keys.auth import Planner, Reader, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.spelling import respelt, respelt_body
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import declared
from app.kit.responses import json_response
from app.planning.market.listing import Wanted, lanes_of
from app.planning.market.prices import rewrite
from app.planning.market.schemas import (
    PRODUCT_COLUMNS,
    MarketLane,
    NewPrices,
    PricesWritten,
    show_lane,
    show_product,
)

router = APIRouter(prefix="/v1/market", tags=["Market"])


@router.get("", response_model=Page[MarketLane], responses=ALSO_CSV)
async def list_market(
    request: Request,
    _principal: Reader,
    context: Ctx,
    listing: Paging,
    origin: str | None = None,
    destination: str | None = None,
    equipment: str | None = None,
    cargo_class: Annotated[str | None, Query(alias="class")] = None,
    left_behind: Annotated[bool | None, Query(description="Only the products that are, or are not.")] = None,
    largest: Annotated[
        int | None,
        Query(
            ge=1, description="Only this many lanes: by weekly freight, or by the gap on it if `left_behind`."
        ),
    ] = None,
) -> Response:
    """By lane: where the market is, how it has moved and how it answers a price, beside the list prices."""
    after = listing.after(*[str] * (4 if listing.as_csv else 2)) or ()
    await context.market_watch.keep_up(view_of(request), eager=True)
    view = await context.ledger.read()
    network = view.network
    asked = zip(PRODUCT_COLUMNS, (origin, destination, equipment, cargo_class), strict=True)
    wanted = Wanted(tuple(respelt(network, name, code) for name, code in asked), left_behind, largest)

    def answer(connection: Connection) -> Response:
        now, lanes = lanes_of(connection, view, wanted)
        if not listing.as_csv:
            show = partial(show_lane, network.terms, now)
            return listing.respond([lane for lane in lanes if lane[:2] > after], lambda x: x[:2], show)
        return listing.respond(
            [product for lane in lanes for product in lane.products if product[0].product > after],
            key=lambda row: row[0].product,
            show=lambda row: (
                dict(zip(PRODUCT_COLUMNS, row[0].product, strict=True))
                | show_product(network.terms, now, *row)
            ),
            columns=PRODUCT_COLUMNS,
        )

    return await context.query(answer)


@router.post("/prices", response_model=PricesWritten, responses=declared(409))
async def write_prices(
    request: Request, asked: NewPrices, planner: Planner, context: Ctx, key: IdempotencyKey = None
) -> Response:
    """Change written prices from now on, each in the `tariff` or `demand` row that it comes from."""
    prices = [respelt_body(view_of(request).network, line) for line in asked.prices]
    once = Idempotency.of(request, key, None, asked.model_dump(warnings=False))
    return json_response(await context.ledger.write(lambda txn: rewrite(txn, prices), planner, once))
