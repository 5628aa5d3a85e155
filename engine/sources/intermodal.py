"""Stored depots of one type of box as an `intermodal` problem, as if each lane left daily."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import permutations
from typing import Annotated

import numpy as np
from pydantic import Field

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK
from engine.base.words import counted
from engine.carrier.network import last_calls, sum_over_legs
from engine.carrier.search import Rides
from engine.carrier.tables import Location
from engine.desk.live import Live
from engine.models.errors import ModelError, check_size
from engine.models.intermodal.inputs import MAX_BOXES, MAX_STREAM_DAYS, DepotNow
from engine.models.intermodal.problem import IntermodalProblem
from engine.models.schema import Name, Strict, check_unique
from engine.sources.advice import Advice, Book, Haul, Move, Remit
from engine.sources.box_trips import (
    SAILINGS_WINDOW,
    Trips,
    booking_advice,
    check_codes,
    day_now,
    spare_boxes,
    trips,
)
from engine.sources.fitting import movable
from engine.sources.hauls import cheaper_haul
from engine.sources.source import Basis, Built, Json, Source

MAX_DEPOTS = 50
USUAL_DAYS = 56
USUAL_STEPS = 1e9  # of one pass over the depots, which the default lot keeps within
LEAVES_OUT = (
    "the timetable: it takes every lane to leave daily",
    "the ships' space, beyond the plan's average price for it",
    "other types of box, and cargo to and from other locations",
    "what a box is worth after its last day",
)


class IntermodalSource(Strict):
    equipment: Name
    locations: Annotated[list[Name], Field(min_length=2, max_length=MAX_DEPOTS)] | None = None
    """By default, all that the type's cargo leaves or reaches. Cargo to or from others is left out."""
    days: Annotated[int, Field(ge=7, le=119)] | None = None
    """By default 56, or as many as the model's size allows."""
    lot: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """Containers that the model counts as one box. By default 1, or more on a large network."""


def build(request: IntermodalSource, live: Live) -> Built:
    named, network, days = request.locations or [], live.network, request.days or USUAL_DAYS
    check_codes(live, request.equipment, {f"locations.{index}": code for index, code in enumerate(named)})
    check_unique(named, "locations")
    cargo = defaultdict(list)
    for trip in trips(live, request.equipment, days):
        if not named or {trip.origin, trip.destination} <= set(named):
            cargo[trip.origin, trip.destination].append(trip)
    if not cargo:
        raise ModelError(f"no cargo in {request.equipment} is forecast between these locations", "equipment")
    codes = named or sorted({code for lane in cargo for code in lane})
    check_size("the number of depots", len(codes), MAX_DEPOTS, "name fewer", "locations")

    lanes, hauled = {}, {}
    for ends in permutations(codes, 2):
        lane = _lane(live, request, *ends)
        if haul := cheaper_haul(network, ends, lane.get("empty_cost", math.inf)):
            if not (lane and cargo[ends]):  # a lane has one transit, which is its loads' if it has any
                transit = min(max(math.ceil(haul.days), 1), 90)
                lane, cargo[ends] = {"origin": ends[0], "destination": ends[1], "transit_days": transit}, []
            lane["empty_cost"], hauled[ends] = haul.cost, haul.weekly_limit
        if lane:
            lanes[ends] = lane
    if request.days is None:
        days = max(min(days, MAX_STREAM_DAYS // sum(len(cargo[ends]) + 1 for ends in lanes)), 7)
    lookahead = min(max(lane["transit_days"] for lane in lanes.values()) + 14, 120)
    boxes = {code: _boxes(live, code, request.equipment, days) for code in codes}
    lot = request.lot or _usual_lot([t for ends in lanes for t in cargo[ends]], boxes, min(days, lookahead))
    for ends, lane in lanes.items():
        lane["empty_cost"] *= lot
        if hauled.get(ends, math.inf) < math.inf:
            lane["empty_limit"] = min(math.ceil(hauled[ends] / 7 / lot), MAX_BOXES)
        lane["classes"] = [_load_class(trip, days, lot) for trip in cargo[ends]]
    depots = [_depot(network.depots[code, request.equipment], boxes[code], lot) for code in codes]
    problem = {"days": days, "lookahead_days": lookahead, "lot": lot, "trial_runs": 0}
    return Built(
        {**problem, "depots": depots, "lanes": list(lanes.values())}, {"hauled": [*map(list, hauled)]}
    )


def state(basis: Basis[IntermodalSource, IntermodalProblem], given: Json, live: Live) -> Json:
    equipment, days, depots = basis.request.equipment, basis.problem.days, {}
    for depot in basis.problem.depots:
        check_codes(live, equipment, {"depots": depot.name})
        left = int(min(live.position.leasable(depot.name, equipment, live.now), MAX_BOXES))
        depots[depot.name] = {**_boxes(live, depot.name, equipment, days), "leases_left": left}
    return {"day": day_now(basis.built_at, days, live), "depots": depots}


def advise(
    basis: Basis[IntermodalSource, IntermodalProblem], state: Json, action: Json, live: Live
) -> Iterator[Advice]:
    yield from _bookings(basis, action, "accept", live)
    for move in action["empties"]:
        if [move["origin"], move["destination"]] in basis.anchor.get("hauled", ()):
            yield Haul(move["origin"], move["destination"], basis.request.equipment, move["containers"])
        else:
            yield from _move(live, basis.request.equipment, move)


def remit(basis: Basis[IntermodalSource, IntermodalProblem], state: Json, action: Json, live: Live) -> Remit:
    """Today's empties leave on the coming week's sailings, so they stand beside the plan's of that week."""
    lanes, lot = [(lane.origin, lane.destination) for lane in basis.problem.lanes], basis.problem.lot
    leaves_out = [*LEAVES_OUT, *([f"any part of a lot of {counted(lot, 'container')}"] if lot > 1 else [])]
    requests = _bookings(basis, action, "containers", live)
    return Remit(leaves_out, requests, basis.request.equipment, live.now + WEEK, lanes)


def _bookings(
    basis: Basis[IntermodalSource, IntermodalProblem], action: Json, count: str, live: Live
) -> list[Book]:
    equipment = basis.request.equipment
    return [
        booking_advice(live, (load["origin"], load["destination"]), load["class"], equipment, load[count])
        for load in action["loads"]
        if load[count]
    ]


def _boxes(live: Live, code: str, equipment: str, days: int) -> Json:
    """A depot with more than the model can count is as good as endless."""
    stock, due = spare_boxes(live, code, equipment, days)
    return {
        "stock": min(stock, MAX_BOXES),
        "empties_due": np.trim_zeros(due.clip(max=MAX_BOXES), "b").tolist(),
    }


def _usual_lot(cargo: list[Trips], boxes: dict[str, Json], window_days: int) -> int:
    """A depot's steps are its days, times its levels of stock, times the outcomes of its daily flows."""
    number = {code: index for index, code in enumerate(boxes)}
    daily = np.array([trip.requests.max() for trip in cargo])
    origin, destination = np.array([(number[trip.origin], number[trip.destination]) for trip in cargo]).T
    leaving, coming = (np.bincount(end, daily, len(boxes)) for end in (origin, destination))
    levels = window_days * np.maximum(leaving, coming) + [depot["stock"] for depot in boxes.values()]

    def steps(lot: int) -> float:
        most = daily / lot + 7 * np.sqrt(daily / lot) + 5  # where a Poisson's tail is cut
        return float(window_days * levels / lot @ (np.bincount(origin, most, len(boxes)) + coming / lot))

    return next((lot for lot in range(1, 10_000) if steps(lot) <= USUAL_STEPS), 10_000)


def _load_class(trip: Trips, days: int, lot: int) -> Json:
    demand = {"kind": "poisson", "mean": (trip.requests[:days] / lot).round(4).tolist()}
    return {"name": trip.cargo_class, "margin": lot * trip.margin, "demand": demand}


def _depot(place: Location, boxes: Json, lot: int) -> Json:
    return {
        "name": place.code,
        **DepotNow(**boxes).in_lots(lot).model_dump(include=set(boxes)),
        "holding_cost": lot * place.holding_cost,
        "lease_cost": place.lease_cost and lot * place.lease_cost,
        "lease_limit": place.lease_limit and place.lease_limit // lot,
        "return_chance": max(round(1 / (1 + place.turn_days), 4), 0.01),
    }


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
    """Empty if nothing sails."""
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
    network = live.network
    rides, cost, _ = _sailings(live, move["origin"], move["destination"], equipment, 2 * WEEK)
    for sailing in np.lexsort((network.arrival[last_calls(rides)], cost)):
        itinerary = network.describe((a, b) for a, b in rides[sailing].tolist() if a >= 0)
        if boxes := movable(live, itinerary.id, equipment, move["containers"]):
            return [Move(itinerary.id, equipment, boxes)]
    return []


SOURCE = Source(IntermodalSource, build, state, advise, remit)
