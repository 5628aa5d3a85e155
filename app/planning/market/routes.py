"""/v1/market."""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from heapq import nlargest
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

from app.core.context import Ctx
from app.core.keys.auth import Planner, Reader, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.market.replan import assumed_by
from app.core.spelling import respelt, respelt_body
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import declared
from app.kit.responses import json_response
from app.planning.market.prices import rewrite
from app.planning.market.schemas import (
    PRODUCT_COLUMNS,
    MarketLane,
    NewPrices,
    PricesWritten,
    show_lane,
    show_product,
)
from engine.carrier.network import Network
from engine.forecast.market import report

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
    network, market, plan_id, now = view.network, view.market, view.plan_id, view.now
    asked = zip(PRODUCT_COLUMNS, (origin, destination, equipment, cargo_class), strict=True)
    wanted = [respelt(network, name, code) for name, code in asked]

    def matches(price: report.Price) -> bool:
        named = all(code in (None, own) for code, own in zip(wanted, price.product, strict=True))
        return named and left_behind in (None, price.left_behind)

    def answer(connection: Connection) -> Response:
        assumed = assumed_by(connection, plan_id) if plan_id else []
        kept = None
        if largest:
            today = report.prices_today(network.terms, market.rates if market else None, now, market)
            kept = _largest(network, filter(matches, today), largest, bool(left_behind))
        lanes = report.lanes(network, market, assumed, now, matches if kept is None else kept.__contains__)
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


def _largest(network: Network, prices: Iterable[report.Price], count: int, by_gap: bool) -> set[report.Price]:
    """The prices of the lanes with the most money in a week. Ranking is far cheaper than a lane's figures."""
    lanes: defaultdict[tuple[str, str], list[report.Price]] = defaultdict(list)
    for price in prices:
        if network.locations.keys() >= set(price.product[:2]):
            lanes[price.product[:2]].append(price)

    def weekly(price: report.Price) -> float:
        amount = abs(price.market_rate - (price.list_price or 0.0)) if by_gap else price.market_rate
        return amount * price.teu / network.terms.equipment[price.product[2]].teu

    ranked = nlargest(count, lanes.values(), key=lambda own: sum(map(weekly, own)))
    return {price for own in ranked for price in own}


@router.post("/prices", response_model=PricesWritten, responses=declared(409))
async def write_prices(
    request: Request, asked: NewPrices, planner: Planner, context: Ctx, key: IdempotencyKey = None
) -> Response:
    """Change written prices from now on, each in the `tariff` or `demand` row that it comes from."""
    prices = [respelt_body(view_of(request).network, line) for line in asked.prices]
    once = Idempotency.of(request, key, None, asked.model_dump(warnings=False))
    return json_response(await context.ledger.write(lambda txn: rewrite(txn, prices), planner, once))
