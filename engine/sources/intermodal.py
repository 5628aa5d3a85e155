"""Stored depots of one type of box as an `intermodal` problem, as if each lane left daily."""

import math
from bisect import bisect_left
from collections import defaultdict
from itertools import permutations
from typing import Annotated

import numpy as np
from pydantic import Field

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK
from engine.carrier.network import last_calls, sum_over_legs
from engine.carrier.orders import MAX_CONTAINERS
from engine.carrier.search import Rides
from engine.desk.lifts import move_hold
from engine.desk.live import Live
from engine.models.errors import ModelError, check_size
from engine.models.intermodal.inputs import MAX_BOXES
from engine.models.intermodal.problem import IntermodalProblem
from engine.models.schema import Name, Strict, check_unique
from engine.sources.advice import Advice, Move
from engine.sources.box_trips import (
    SAILINGS_WINDOW,
    booking_advice,
    check_codes,
    day_now,
    spare_boxes,
    trips,
)
from engine.sources.source import Basis, Built, Json, Source

MAX_DEPOTS = 50


class IntermodalSource(Strict):
    equipment: Name
    locations: Annotated[list[Name], Field(min_length=2, max_length=MAX_DEPOTS)] | None = None
    """By default, all that the type's cargo leaves or reaches. Cargo to or from others is left out."""
    days: Annotated[int, Field(ge=7, le=119)] = 56


def build(request: IntermodalSource, live: Live) -> Built:
    named, network, days = request.locations or [], live.network, request.days
    check_codes(live, request.equipment, {f"locations.{index}": code for index, code in enumerate(named)})
    check_unique(named, "locations")
    cargo = defaultdict(list)
    for trip in trips(live, request.equipment, days):
        if not named or {trip.origin, trip.destination} <= set(named):
            demand = {"kind": "poisson", "mean": trip.requests.round(4).tolist()}
            load = {"name": trip.cargo_class, "margin": trip.margin, "demand": demand}
            cargo[trip.origin, trip.destination].append(load)
    if not cargo:
        raise ModelError(f"no cargo in {request.equipment} is forecast between these locations", "equipment")
    codes = named or sorted({code for lane in cargo for code in lane})
    check_size("the number of depots", len(codes), MAX_DEPOTS, "name fewer", "locations")

    lanes: list[Json] = [
        _lane(live, request, a, b) | {"classes": cargo[a, b]} for a, b in permutations(codes, 2)
    ]
    lanes = [lane for lane in lanes if "transit_days" in lane]
    depots = []
    for code in codes:
        place = network.depots[code, request.equipment]
        terms = {
            "holding_cost": place.holding_cost,
            "lease_cost": place.lease_cost,
            "lease_limit": place.lease_limit,
        }
        back = max(round(1 / (1 + place.turn_days), 4), 0.01)
        depots.append({"name": code, **_boxes(live, code, request), **terms, "return_chance": back})
    lookahead = min(max(lane["transit_days"] for lane in lanes) + 14, 120)
    return Built(
        {"days": days, "lookahead_days": lookahead, "depots": depots, "lanes": lanes, "trial_runs": 0}, {}
    )


def state(basis: Basis[IntermodalSource, IntermodalProblem], given: Json, live: Live) -> Json:
    request, depots = basis.request, {}
    for depot in basis.problem.depots:
        check_codes(live, request.equipment, {"depots": depot.name})
        left = int(min(live.position.leasable(depot.name, request.equipment, live.now), MAX_BOXES))
        depots[depot.name] = {**_boxes(live, depot.name, request), "leases_left": left}
    return {"day": day_now(basis.built_at, request.days, live), "depots": depots}


def advise(
    basis: Basis[IntermodalSource, IntermodalProblem], state: Json, action: Json, live: Live
) -> list[Advice]:
    equipment = basis.request.equipment
    advice = [
        booking_advice(live, (load["origin"], load["destination"]), load["class"], equipment, load["accept"])
        for load in action["loads"]
        if load["accept"]
    ]
    return advice + [each for move in action["empties"] for each in _move(live, equipment, move)]


def _boxes(live: Live, code: str, request: IntermodalSource) -> Json:
    stock, due = spare_boxes(live, code, request.equipment, request.days)
    return {"stock": stock, "empties_due": np.trim_zeros(due, "b").tolist()}


def _sailings(
    live: Live, origin: str, destination: str, equipment: str, seconds: int
) -> tuple[Rides, Floats, Ints]:
    """A lane's open itineraries, with the lifts and carriage of one empty, and the time at sea."""
    network = live.network
    lane = network.location_index[origin] * len(network.locations) + network.location_index[destination]
    rides = network.itineraries[network.lane_start[lane] : network.lane_start[lane + 1]]
    first, closed = rides[:, 0, 0], sum_over_legs(rides, network.closed.astype(np.int64))
    rides = rides[
        (network.cutoff[first] > live.now) & (network.departure[first] < live.now + seconds) & (closed == 0)
    ]
    lift = network.empty_handling_cost[:, network.equipment_index[equipment]]
    lifts = (lift[network.location[rides]] * (rides >= 0)).sum(axis=(1, 2))
    at_sea = network.arrival[last_calls(rides)] - network.departure[rides[:, 0, 0]]
    return rides, lifts + sum_over_legs(rides, network.leg_cost), at_sea


def _lane(live: Live, request: IntermodalSource, origin: str, destination: str) -> Json:
    """Without `transit_days` if nothing sails."""
    rides, cost, at_sea = _sailings(live, origin, destination, request.equipment, SAILINGS_WINDOW + 1)
    if not len(rides):
        return {}
    network = live.network
    cheap = cost <= cost.min() + 1e-6
    usual = cheap & (at_sea < at_sea[cheap].min() + WEEK // 2)
    size = network.empty_size[network.equipment_index[request.equipment]]
    slots = (sum_over_legs(rides[usual], live.desk.values.flat_bid) @ size).mean()
    wait = min(SAILINGS_WINDOW / len(np.unique(rides[usual, 0, 0])), WEEK) / 2
    return {
        "origin": origin,
        "destination": destination,
        "transit_days": min(math.ceil((wait + at_sea[usual].min()) / DAY), 90),
        "empty_cost": round(float(cost.min() + slots), 2),
    }


def _move(live: Live, equipment: str, move: Json) -> list[Advice]:
    """On the first of the coming fortnight's cheapest sailings with room, as many of the empties as fit."""
    network, position = live.network, live.position
    rides, cost, _ = _sailings(live, move["origin"], move["destination"], equipment, 2 * WEEK)
    for sailing in np.lexsort((network.arrival[last_calls(rides)], cost)):
        itinerary = network.describe((a, b) for a, b in rides[sailing].tolist() if a >= 0)
        most = min(
            move["containers"],
            position.available(move["origin"], equipment, itinerary.departure),
            MAX_CONTAINERS,
        )

        def too_many(boxes: int, name: str = itinerary.id) -> bool:
            return not position.fits(move_hold(network, name, equipment, boxes, live.now))

        if boxes := bisect_left(range(1, most + 1), True, key=too_many):
            return [Move(itinerary.id, equipment, boxes)]
    return []


SOURCE = Source(IntermodalSource, build, state, advise)
