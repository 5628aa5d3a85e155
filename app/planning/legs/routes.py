"""Capacity, fill, limit and bid prices of each leg."""

from functools import partial
from itertools import chain, islice
from operator import itemgetter
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection
from starlette.concurrency import run_in_threadpool

from app.core.context import Ctx
from app.core.keys.auth import Staff
from app.core.preview import Previewed, view_under
from app.core.snapshot.past import recent_from
from app.core.spelling import respelt
from app.kit import etags, times
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import declared, not_found
from app.kit.schemas import Moment
from app.kit.settings import MAX_HORIZON_WEEKS
from app.planning.legs import outlook, service
from app.planning.legs.listing import Wanted, around, earlier_legs, recent_legs
from app.planning.legs.schemas import Leg, LegDetail, LegWeeks
from engine.base.clock import NEVER
from engine.desk.trial_orders import trial_orders

router = APIRouter(prefix="/v1", tags=["Legs"])


@router.get("/legs", response_model=Page[Leg], responses=ALSO_CSV)
async def list_legs(
    request: Request,
    principal: Staff,
    context: Ctx,
    listing: Paging,
    vessel: str | None = None,
    service_name: Annotated[str | None, Query(alias="service")] = None,
    voyage: str | None = None,
    origin: str | None = None,
    destination: str | None = None,
    departure_from: Moment | None = None,
    departure_to: Moment | None = None,
    min_fill: Annotated[float | None, Query(ge=0, allow_inf_nan=False, description="1 is full.")] = None,
    plan: Previewed = None,
) -> Response:
    """Legs by departure. Times are UTC without an offset; `_from` is included and `_to` is not."""
    view, after = await view_under(request, principal, plan), listing.after(int, str)
    network, now = view.network, view.now
    origin, destination = (respelt(network, "location", code) for code in (origin, destination))
    named = {"vessel": respelt(network, "vessel", vessel), "service": service_name, "voyage": voyage}
    wanted = Wanted(
        call={name: value for name, value in (named | {"location": origin}).items() if value is not None},
        destination=destination,
        min_fill=min_fill,
        start=0 if departure_from is None else times.parse(departure_from),
        stop=NEVER if departure_to is None else times.parse(departure_to),
        after=after,
    )
    columns = ("id", "vessel", "service", "voyage", "origin", "destination", "departure", "arrival")
    coming = list(islice(recent_legs(view.live, wanted), listing.limit + 1))
    if wanted.first_departure >= recent_from(now):
        return listing.respond(coming, itemgetter(0), itemgetter(1), columns)

    def answer(connection: Connection) -> Response:
        legs = chain(earlier_legs(connection, network, wanted, now), coming)
        return listing.respond(legs, itemgetter(0), itemgetter(1), columns)

    return await context.page(listing, answer)


@router.get("/leg-weeks", response_model=LegWeeks)
async def read_leg_weeks(
    request: Request,
    principal: Staff,
    context: Ctx,
    weeks: Annotated[
        int | None,
        Query(ge=1, le=MAX_HORIZON_WEEKS, description="This one included. By default, the horizon."),
    ] = None,
    plan: Previewed = None,
) -> Response:
    """Every coming leg in brief, by service, pair of ports and week."""
    view = await view_under(request, principal, plan)
    horizon_weeks = context.settings.horizon_weeks
    return etags.respond(request, outlook.leg_weeks(view.live, weeks or horizon_weeks, horizon_weeks))


# A call's id is the carrier's own text, and may hold a slash.
@router.get("/legs/{id:path}", response_model=LegDetail, responses=declared(404))
async def read_leg(
    request: Request, id: str, principal: Staff, context: Ctx, plan: Previewed = None
) -> Response:
    """One leg, with its bid price at each level of fill, its bookings by day and its open classes."""
    view = await view_under(request, principal, plan)
    live, leg = view.live, view.network.call_index.get(id)
    if leg is None or live.network.calls[leg].departure < recent_from(live.now):
        then = await context.query(partial(around, network=live.network, name=id, now=live.now))
        if then is None:
            raise not_found("leg", id)
        live, leg = then, then.network.call_index.get(id)
    network = live.network
    if leg is None or not network.is_leg[leg]:
        raise not_found("leg", id)
    answer = service.leg_json(live, leg)
    for end in ("origin", "destination"):
        place = network.locations.get(answer[end])
        answer[f"{end}_name"] = place and place.name
    answer["weak"] = outlook.weakness(live, leg, context.settings.horizon_weeks)
    answer["bid_curve"] = service.bid_curve(live, leg)
    answer["planned_curve"] = outlook.planned_curve(live, leg)
    answer["classes"] = []
    if service.is_priced(live, leg):  # the search reads every itinerary, so bookings must not wait for it
        orders = await run_in_threadpool(trial_orders, network, leg, view.now)
        answer["classes"] = outlook.open_classes(view, orders)
    answer |= await context.query(lambda db: service.booking_curves(db, network, leg))
    return etags.respond(request, answer)
