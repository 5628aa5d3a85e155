"""A stored lane as a `listing` problem. A period is a week, and a shipper wants one container."""

from typing import Annotated

from pydantic import Field

from engine.base.clock import WEEK
from engine.base.words import counted
from engine.carrier.orders import Line, Offer, Order, OrderError
from engine.desk.live import Live
from engine.models.errors import ModelError
from engine.models.listing.problem import MAX_COUNTED_AUDIENCE, ListingProblem
from engine.models.schema import Name, Positive, Strict, index_of
from engine.sources.advice import Advice, Book, Price, Remit
from engine.sources.lane_demand import lane_demand
from engine.sources.source import Basis, Built, Json, Source

LEAVES_OUT = (
    "how the floor moves as ships fill and boxes run short",
    "shippers who do not come through the marketplace, though they pay the same list price",
)


class ListingSource(Strict):
    origin: Name
    destination: Name
    equipment: Name
    cargo_class: Name = Field(alias="class")
    audience: Positive
    """Shippers who see the listing in a week, of whom the demand table's containers buy at its rate."""
    audience_cap: Positive
    """Those who would see it at the top of the marketplace."""
    growth_exponent: Annotated[float, Field(gt=0, le=1)] = 0.8
    periods: Annotated[int, Field(ge=1, le=260)] = 26
    rate_swing: Annotated[float, Field(ge=0, le=0.9)] = 0.25
    """The share by which the price may differ from the market's rate."""


def build(request: ListingSource, live: Live) -> Built:
    network, lane = live.network, (request.origin, request.destination, request.equipment)
    ready = _ready(request, live)
    demand = lane_demand(network, lane, [request.cargo_class], ready)
    if demand is None:
        raise ModelError("the demand table has no containers for this lane, equipment and class", "origin")
    if demand.containers > request.audience:
        raise ModelError(
            f"is below the {counted(round(demand.containers, 2), 'container')} that it buys in a week",
            "audience",
        )
    offer = _cheapest_sailing(request, live, ready)
    if offer is None:
        raise ModelError("no coming sailing can take a container on this lane", "origin")
    floor = offer.floors[0] - _charges(request, live, ready)  # the model's prices are base freight
    low, high = demand.rate_range(request.rate_swing)
    if floor > high:
        raise ModelError(f"the floor, {floor:.2f}, is above the highest price, {high:.2f}", "rate_swing")
    scale, sensitivity = demand.curve(demand.containers / request.audience)
    is_small = request.audience_cap <= MAX_COUNTED_AUDIENCE
    problem = {
        **request.model_dump(include={"periods", "audience", "audience_cap", "growth_exponent"}),
        # At the table's rate, today's audience renews itself.
        "growth": request.audience / demand.containers**request.growth_exponent,
        "cost": floor,
        "demand": {"kind": "exponential", "scale": scale, "sensitivity": sensitivity},
        "min_price": max(low, floor),
        "max_price": high,
        "arrivals": {"kind": "poisson" if is_small else "fixed"},
    }
    return Built(problem, {})


def state(basis: Basis[ListingSource, ListingProblem], given: Json, live: Live) -> Json:
    """Only the marketplace knows its sales, so without the caller's figure the audience is the source's."""
    period = max(live.now - basis.built_at, 0) // WEEK
    if period >= basis.problem.periods and "period" not in given:
        raise ModelError("the policy's weeks have all passed; solve it again")
    return {"period": period} | ({} if "sales" in given else {"audience": basis.request.audience})


def advise(
    basis: Basis[ListingSource, ListingProblem], state: Json, action: Json, live: Live
) -> list[Advice]:
    """The booking of one container at the listed price, unless the live floor has risen above it."""
    request = basis.request
    offer = _cheapest_sailing(request, live, _ready(request, live))
    if offer is None:
        return []
    rate = round(action["price"] + _charges(request, live, offer.itinerary.departure), 2)
    if rate < offer.floors[0]:
        return []
    lane, sailing = (request.origin, request.destination), offer.itinerary
    return [Book(*lane, request.cargo_class, request.equipment, 1, rate, sailing.departure, sailing.id)]


def remit(basis: Basis[ListingSource, ListingProblem], state: Json, action: Json, live: Live) -> Remit:
    return Remit(LEAVES_OUT)


def prices(basis: Basis[ListingSource, ListingProblem], state: Json, action: Json, live: Live) -> list[Price]:
    """A tariff goes by ready time, so the price lasts until the cargo of the week's last shipper is ready."""
    request, start = basis.request, basis.built_at + state["period"] * WEEK
    lead_s = _ready(request, live) - live.now
    product = request.origin, request.destination, request.equipment, request.cargo_class
    return [Price(product, action["price"], start, start + WEEK + lead_s)]


def _charges(request: ListingSource, live: Live, ready: int) -> float:
    lane = request.origin, request.destination, request.equipment
    return live.network.prices.charges.spread(lane, ready, 1).total


def _ready(request: ListingSource, live: Live) -> int:
    """When the cargo of a shipper who buys now is usually ready."""
    demand = live.network.demand
    place = index_of(request.cargo_class, list(demand.class_index), "class")
    return live.now + round(demand.before_ready.mean_s[place])


def _cheapest_sailing(request: ListingSource, live: Live, ready: int) -> Offer | None:
    order = Order(
        request.origin, request.destination, ready, [Line(request.equipment, 1)], request.cargo_class
    )
    try:
        return min(live.desk.offers(order, live.now), key=lambda offer: offer.floors[0], default=None)
    except OrderError as error:
        raise ModelError(error.detail) from error


SOURCE = Source(ListingSource, build, state, advise, remit, prices)
