"""One stored depot as a `depot` problem, with a period for each day."""

from collections import defaultdict
from typing import Annotated

import numpy as np
from pydantic import Field

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY
from engine.carrier.network import ARRIVAL
from engine.desk.live import Live
from engine.desk.projection import move_cost
from engine.models.depot.problem import DepotProblem
from engine.models.errors import ModelError
from engine.models.schema import Name, Strict
from engine.sources.advice import Book, Remit
from engine.sources.box_trips import booking_advice, check_codes, day_now, spare_boxes, trips
from engine.sources.planned import moves_to_come, supplies_to_come
from engine.sources.source import Basis, Built, Json, Source

LEAVES_OUT = (
    "one-trip leases",
    "the ships' space, beyond the plan's average price for it",
    "orders of several containers",
    "planned empties that are never ordered",
)


class DepotDays(Strict):
    location: Name
    equipment: Name
    days: Annotated[int, Field(ge=2, le=120)] = 21


def build(request: DepotDays, live: Live) -> Built:
    location, equipment, days, network = request.location, request.equipment, request.days, live.network
    check_codes(live, equipment, {"location": location})

    def box_value(code: str, ahead: int) -> float:
        """The plan's, whatever the live stock: this model works out the effect of stock for itself."""
        moment = network.moment_after(network.location_index[code], live.now + ahead * DAY)
        return float(live.desk.values.box_value[network.equipment_index[equipment], moment])

    place, classes, loads, returns = network.depots[location, equipment], [], {}, np.zeros(days)
    lease_cost = network.lease_cost[:, network.equipment_index[equipment]]
    for trip in trips(live, equipment, days):
        if trip.destination == location:
            for day in range(days - trip.busy_days):
                box_cost = box_value(trip.origin, day) - box_value(location, day + trip.busy_days)
                if trip.margin >= min(box_cost, lease_cost[network.location_index[trip.origin]]):
                    returns[day + trip.busy_days] += trip.requests[day]
        if trip.origin == location:
            name = f"{trip.destination} {trip.cargo_class}"[:100]
            loads[name] = trip.destination, trip.cargo_class
            worth = np.array([box_value(trip.destination, day + trip.busy_days) for day in range(days)])
            # On average a load's sailing is half way through the days that it will wait.
            lead = max(int(network.classes[trip.cargo_class].wait_days / 2 - place.release_days), 0)
            demand = {"kind": "poisson", "mean": trip.requests.round(4).tolist()}
            margin = (trip.margin + worth).round(2).tolist()
            classes.append({"name": name, "margin": margin, "lead": lead, "demand": demand})
    if not classes:
        raise ModelError(f"no cargo in {equipment} is forecast to sail from {location}", "location")
    stock, due = spare_boxes(live, location, equipment, days)
    arriving, leaving = _planned_empties(request, live)
    problem = {
        "periods": days,
        "stock": stock,
        "holding_cost": place.holding_cost,
        "supply": {"kind": "poisson", "mean": returns.round(4).tolist()},
        "scheduled": (np.append(0, due) + arriving).tolist(),
        "classes": classes + leaving,
        "end_value": round(box_value(location, days), 2),
    }
    return Built(problem, {"loads": loads})


def state(basis: Basis[DepotDays, DepotProblem], given: Json, live: Live) -> Json:
    request = basis.request
    check_codes(live, request.equipment, {"location": request.location})
    stock = live.position.available(request.location, request.equipment, live.now)
    return {"period": day_now(basis.built_at, request.days, live), "stock": stock}


def advise(basis: Basis[DepotDays, DepotProblem], state: Json, action: Json, live: Live) -> list[Book]:
    return _bookings(basis, action["accept"], live)


def remit(basis: Basis[DepotDays, DepotProblem], state: Json, action: Json, live: Live) -> Remit:
    return Remit(LEAVES_OUT, _bookings(basis, state.get("requests", {}), live))


def _bookings(basis: Basis[DepotDays, DepotProblem], by_class: dict[str, int], live: Live) -> list[Book]:
    request, bookings = basis.request, []
    for name, boxes in by_class.items():
        if boxes and name in basis.anchor["loads"]:
            destination, cargo_class = basis.anchor["loads"][name]
            lane = request.location, destination
            bookings.append(booking_advice(live, lane, cargo_class, request.equipment, boxes))
    return bookings


def _planned_empties(request: DepotDays, live: Live) -> tuple[Ints, list[Json]]:
    """What the plan has yet to order: the boxes that come each day, and a class for each way that some go.

    An empty that goes earns what it is worth where it lands, less its cost and space. Richer loads go first.
    """
    network, values, days = live.network, live.desk.values, request.days
    place, kind = network.location_index[request.location], network.equipment_index[request.equipment]
    arriving = np.zeros(days)
    leaving: dict[str, Floats] = defaultdict(lambda: np.zeros((2, days)))  # boxes, and what they earn

    def come(time: int, boxes: float) -> None:
        """Like the ledger's, from the first midnight after."""
        if (day := -(-time // DAY) - live.now // DAY) < days:
            arriving[day] += boxes

    def go(name: str, time: int, boxes: float, worth: float) -> None:
        if (day := time // DAY - live.now // DAY) < days:
            leaving[name[:100]][:, day] += boxes, boxes * worth

    for move in moves_to_come(live):
        origin, destination = network.calls[move.load].location, network.calls[move.discharge].location
        if move.equipment == request.equipment and destination == request.location:
            come(int(network.arrival[move.discharge]), move.boxes)
        elif move.equipment == request.equipment and origin == request.location:
            worth = values.box_value[kind, network.call_moments[move.discharge, ARRIVAL]]
            worth -= move_cost(network, network.describe([move[:2]]).id, request.equipment)
            worth -= values.flat_bid[move.load : move.discharge].sum(axis=0) @ network.empty_size[kind]
            go(f"empties to {destination}", int(network.departure[move.load]), move.boxes, worth)
    for supply, time, containers, saving, *_ in supplies_to_come(live, request.equipment):
        for hold in supply.holds(network, containers, time):
            if hold.location == request.location and hold.boxes > 0:
                come(hold.booked_at, containers)
            elif hold.location == request.location:
                worth = saving + values.box_value[kind, network.moment_after(place, time)]
                go(f"empties to {supply.destination or 'the lessor'}", time, containers, worth)
    classes = [
        {
            "name": name,
            "margin": (earned / np.maximum(boxes, 1e-9)).round(2).tolist(),
            "demand": {"kind": "constant", "value": _whole(boxes).tolist()},
        }
        for name, (boxes, earned) in leaving.items()
        if _whole(boxes).any()
    ]
    return _whole(arriving), classes


def _whole(boxes: Floats) -> Ints:
    return np.diff(np.rint(np.cumsum(boxes)), prepend=0).astype(np.int64)


SOURCE = Source(DepotDays, build, state, advise, remit)
