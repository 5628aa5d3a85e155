"""/v1/stock."""

from itertools import islice
from operator import itemgetter
from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.core.context import Context, Ctx
from app.core.keys.auth import Staff, view_of
from app.core.snapshot.timings import read_learnt
from app.core.spelling import respelt
from app.empties.moves.planned import view_with_orders
from app.empties.moves.service import require_depot
from app.empties.stock.schemas import Depot, LocationTiming, StockDay
from app.empties.stock.service import Only, Stock
from app.kit.lists import ALSO_CSV, Page, Paging

router = APIRouter(prefix="/v1/stock", tags=["Empties"])

Days = Annotated[int | None, Query(ge=1, le=366, description="From today. By default, the plan's horizon.")]


@router.get("", response_model=Page[StockDay], responses=ALSO_CSV)
async def list_stock(
    _: Staff,
    context: Ctx,
    page: Paging,
    location: str | None = None,
    equipment: str | None = None,
    days: Days = None,
    only: Only | None = None,
) -> Response:
    """Committed and expected empties, and the value of one, by location, type and day."""
    after = page.after(str, str, str) or ("", "", "")
    network = view_of(page.request).network
    location, equipment = respelt(network, "location", location), respelt(network, "equipment", equipment)
    stock = await _stock(context, location, equipment, days)

    def key(cell: tuple[str, str, int]) -> tuple[str, str, str]:
        return cell[0], cell[1], stock.dates[cell[2]]

    depots = (depot for depot in stock.depots(location, equipment, only) if depot >= after[:2])
    cells = (cell for depot in depots for cell in stock.days(depot, only) if key(cell) > after)
    rows = list(islice(cells, page.limit + 1))
    return page.respond(rows, key, lambda cell: stock.day_json(*cell), list(StockDay.model_fields))


@router.get("/depots", response_model=Page[Depot], responses=ALSO_CSV)
async def list_depots(
    _: Staff,
    context: Ctx,
    page: Paging,
    location: str | None = None,
    equipment: str | None = None,
    days: Days = None,
    only: Only | None = None,
) -> Response:
    """The same in one row for each location and type. Under `only=runs_short`, the soonest comes first."""
    by_date = only == "runs_short"
    after = (page.after(str, str, str) if by_date else page.after(str, str)) or ()
    network = view_of(page.request).network
    location, equipment = respelt(network, "location", location), respelt(network, "equipment", equipment)
    stock = await _stock(context, location, equipment, days)

    def key(depot: tuple[str, str]) -> tuple[str, ...]:
        return (stock.runs_short(depot) or "", *depot) if by_date else depot

    depots = sorted(
        (depot for depot in stock.depots(location, equipment, only) if key(depot) > after), key=key
    )
    return page.respond(depots, key, stock.depot_json, list(Depot.model_fields))


@router.get("/timings", response_model=Page[LocationTiming], responses=ALSO_CSV)
async def list_timings(_: Staff, context: Ctx, page: Paging) -> Response:
    """How late ships are and how slowly boxes turn, at each location that does not keep to the tables."""
    after = page.after(str) or ""
    rows = [row for row in await context.query(read_learnt) if row["location"] > after]
    return page.respond(rows, itemgetter("location"), None, list(LocationTiming.model_fields))


async def _stock(context: Context, location: str | None, equipment: str | None, days: int | None) -> Stock:
    view, ordered = await view_with_orders(context)
    require_depot(view.network, location, equipment)
    return Stock(view, days or 7 * context.settings.horizon_weeks, ordered)
