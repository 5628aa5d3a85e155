"""Capacity, fill, limit and bid prices of each leg."""

from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.core.context import Ctx
from app.core.keys.auth import Staff
from app.core.preview import Previewed, view_under
from app.core.spelling import respelt
from app.kit import etags, times
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import declared, not_found
from app.kit.schemas import Moment
from app.kit.settings import MAX_HORIZON_WEEKS
from app.planning.legs import outlook, service
from app.planning.legs.schemas import Leg, LegDetail, LegWeeks
from engine.desk.trial_orders import trial_orders

router = APIRouter(prefix="/v1", tags=["Legs"])


@router.get("/legs", response_model=Page[Leg], responses=ALSO_CSV)
async def list_legs(
    request: Request,
    principal: Staff,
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
    network, calls = view.network, view.network.calls
    origin, destination = (respelt(network, "location", code) for code in (origin, destination))
    vessel = respelt(network, "vessel", vessel)
    wanted = network.is_leg.copy()
    if departure_from is not None:
        wanted &= network.departure >= times.parse(departure_from)
    if departure_to is not None:
        wanted &= network.departure < times.parse(departure_to)

    def key(leg: int) -> tuple[int, str]:
        return calls[leg].departure, calls[leg].call

    def matches(leg: int) -> bool:
        call = calls[leg]
        return (
            vessel in (None, call.vessel)
            and service_name in (None, call.service)
            and voyage in (None, call.voyage)
            and origin in (None, call.location)
            and destination in (None, calls[leg + 1].location)
            and (after is None or key(leg) > after)
            and (min_fill is None or service.fill(view, leg) >= min_fill)
        )

    legs = list(islice(filter(matches, sorted(wanted.nonzero()[0].tolist(), key=key)), listing.limit + 1))
    columns = ("id", "vessel", "service", "voyage", "origin", "destination", "departure", "arrival")
    return listing.respond(legs, key, lambda leg: service.leg_json(view, leg), columns)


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
    return etags.respond(request, outlook.leg_weeks(view.live, weeks or context.settings.horizon_weeks))


# A call's id is the carrier's own text, and may hold a slash.
@router.get("/legs/{id:path}", response_model=LegDetail, responses=declared(404))
async def read_leg(
    request: Request, id: str, principal: Staff, context: Ctx, plan: Previewed = None
) -> Response:
    """One leg, with its bid price at each level of fill, its bookings by day and its open classes."""
    view = await view_under(request, principal, plan)
    network = view.network
    leg = network.call_index.get(id)
    if leg is None or not network.is_leg[leg]:
        raise not_found("leg", id)
    answer = service.leg_json(view, leg)
    answer["bid_curve"] = service.bid_curve(view, leg)
    answer["planned_curve"] = outlook.planned_curve(view.live, leg)
    answer["classes"] = []
    if service.is_priced(view, leg):  # the search reads every itinerary, so bookings must not wait for it
        orders = await run_in_threadpool(trial_orders, network, leg, view.now)
        answer["classes"] = outlook.open_classes(view, orders)
    answer["booking_curve"] = await context.query(lambda db: service.booking_curve(db, network, leg))
    return etags.respond(request, answer)
