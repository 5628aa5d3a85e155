"""A week of some services as a `tariff` problem, in TEU. The rest of the network costs what the plan says."""

from collections import defaultdict
from typing import Annotated

import numpy as np
from pydantic import Field

from engine.base.arrays import Floats
from engine.base.clock import WEEK
from engine.carrier.demand import volume_factor
from engine.carrier.network import TEU, sum_over_legs
from engine.carrier.search import Rides
from engine.desk.live import Live
from engine.desk.values import per_depot, steady_bids
from engine.models.errors import ModelError
from engine.models.schema import Name, Strict
from engine.models.tariff.problem import TariffProblem
from engine.pricing.tariffs import Curves, ladders_of
from engine.sources.advice import Advice, Book, Price, Remit
from engine.sources.source import Basis, Built, Json, Source

LEAVES_OUT = (
    "what is already booked, and how one week differs from the next",
    "chance",
    "tonnes and plugs",
    "how its prices change the value of boxes and of other services' legs",
)


class TariffSource(Strict):
    services: Annotated[list[Name], Field(min_length=1, max_length=100)]
    max_change: Annotated[float, Field(ge=0, le=10)] | None = None
    """The most that a price may differ from `demand`'s rate, as a share."""
    weeks: Annotated[int, Field(ge=1, le=53)] = 4
    """How long its prices hold if they are adopted, from when it is built."""


def build(request: TariffSource, live: Live) -> Built:
    network, curves = live.network, Curves(live.position, live.now, 1, live.now)
    names = {
        leg: f"{call.service[:40]} {call.location[:28]}-{network.calls[leg + 1].location[:28]}"
        for leg, call in enumerate(network.calls)
        if network.is_leg[leg] and call.service and call.service in request.services
    }
    capacity = _weekly_teu(live, curves, names)
    for index, service in enumerate(request.services):
        if not any(network.calls[leg].service == service and name in capacity for leg, name in names.items()):
            raise ModelError(f"no leg of {service!r} sails in the coming weeks", f"services.{index}")
    ours = [leg for leg, name in names.items() if name in capacity]
    low, high = curves.bounds(request.max_change)
    ladders, products = ladders_of(curves, low, high), {}
    for index, (rides, cost) in enumerate(_routes(live, curves, ours)):
        legs = [names[leg] for a, b in rides.tolist() for leg in range(a, b) if names.get(leg) in capacity]
        if legs:
            sensitivity = max(float(curves.sensitivity[index, 0]), 1e-12)
            rate = curves.rate[index, 0]
            scale = curves.containers[index, 0] * volume_factor(0.0, rate, sensitivity * rate)
            products[index] = {
                "name": "{}-{} {} {}".format(*curves.products[index]),
                "legs": list(dict.fromkeys(legs)),
                "demand": {"kind": "exponential", "scale": float(scale), "sensitivity": sensitivity},
                "cost": round(cost - float(curves.besides[index]), 2),
                "size": float(curves.markets.size[curves.market[index], TEU]),
                "min_price": float(low[index]),
                "max_price": float(high[index]),
                "current_price": float(curves.listed[index, 0]),
            }
    if not products:
        raise ModelError("no cargo is forecast for these services", "services")
    ordered = (
        [products[index]["name"] for index in members.tolist() if index in products] for members in ladders
    )
    problem = {
        "legs": [{"name": name, "capacity": round(max(teu, 0.0), 2)} for name, teu in capacity.items()],
        "products": list(products.values()),
        "ladders": [{"products": members} for members in ordered if len(members) > 1],
    }
    largest = products[max(products, key=lambda index: curves.containers[index, 0])]["name"]
    lanes = {product["name"]: curves.products[index] for index, product in products.items()}
    return Built(problem, {"largest": largest, "products": lanes})


def state(basis: Basis[TariffSource, TariffProblem], given: Json, live: Live) -> Json:
    return {"product": basis.anchor["largest"]}


def advise(basis: Basis[TariffSource, TariffProblem], state: Json, action: Json, live: Live) -> list[Advice]:
    return [_request(basis, state, action, live)] if action["decision"] == "accept" else []


def remit(basis: Basis[TariffSource, TariffProblem], state: Json, action: Json, live: Live) -> Remit:
    return Remit(LEAVES_OUT, [_request(basis, state, action, live)])


def prices(basis: Basis[TariffSource, TariffProblem], state: Json, action: Json, live: Live) -> list[Price]:
    """Every product's, whichever the state names: they fit the legs only together."""
    period = basis.built_at, basis.built_at + basis.request.weeks * WEEK
    products = basis.anchor["products"]
    return [Price(tuple(products[name]), rate, *period) for name, rate in basis.result["prices"].items()]


def _request(basis: Basis[TariffSource, TariffProblem], state: Json, action: Json, live: Live) -> Book:
    origin, destination, equipment, cargo_class = basis.anchor["products"][state["product"]]
    containers = state.get("containers", 1)
    charges = live.network.prices.charges.spread((origin, destination, equipment), live.now, containers)
    rate = round(action["price"] + charges.total, 2)
    return Book(origin, destination, cargo_class, equipment, containers, rate)


def _weekly_teu(live: Live, curves: Curves, names: dict[int, str]) -> dict[str, float]:
    """Each leg's space in an average week, less the allotments and the empties that the plan puts on it."""
    network, (start, stop), plan = live.network, curves.window, live.desk.plan
    empties = dict(zip(plan.calls.tolist(), plan.leg_empties[:, TEU].tolist(), strict=True))
    teu: dict[str, float] = defaultdict(float)
    for leg, name in names.items():
        if start <= network.departure[leg] < stop:
            free = float(network.extra.own[leg, TEU]) - empties.get(network.calls[leg].call, 0.0)
            teu[name] += free * WEEK / (stop - start)
    for promise in curves.promises:
        for leg in network.legs_of(promise.hold.itinerary):
            if names.get(leg) in teu:
                teu[names[leg]] -= network.terms.size(promise.hold)[TEU] * (1 - promise.hold.cancel_share)
    return dict(teu)


def _routes(live: Live, curves: Curves, ours: list[int]) -> list[tuple[Rides, float]]:
    """Each product's cheapest route at the plan's steady prices, and its cost without our legs' TEU."""
    network, markets, plan = live.network, curves.markets, live.desk.plan
    market, rides = markets.sailings(curves.window[0], curves.window[1] - 1)
    value, bids = per_depot(plan.steady_box_value, plan, network), steady_bids(plan, network)
    origin, kind = markets.origin[market], markets.equipment[market]
    box = np.minimum(
        value[origin, kind] - value[markets.destination[market], kind], network.lease_cost[origin, kind]
    )

    def costs() -> Floats:
        slots = (sum_over_legs(rides, bids) * markets.size[market]).sum(axis=1)
        return np.asarray(network.handling_of(rides, kind) + box + slots)

    # Of equally cheap routes the shortest, so that cargo does not ride round a rotation.
    order = np.lexsort((sum_over_legs(rides, np.ones(len(bids))), costs().round(2), market))
    chosen = order[np.searchsorted(market[order], curves.market)]
    bids[ours, TEU] = 0
    return list(zip(rides[chosen], costs()[chosen].tolist(), strict=True))


SOURCE = Source(TariffSource, build, state, advise, remit, prices)
