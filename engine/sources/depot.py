"""One stored depot as a `depot` problem, with a period for each day."""

from typing import Annotated

import numpy as np
from pydantic import Field

from engine.base.clock import DAY
from engine.desk.live import Live
from engine.models.depot.problem import DepotProblem
from engine.models.errors import ModelError
from engine.models.schema import Name, Strict
from engine.sources.advice import Advice
from engine.sources.box_trips import booking_advice, check_codes, day_now, spare_boxes, trips
from engine.sources.source import Basis, Built, Json, Source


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
    problem = {
        "periods": days,
        "stock": stock,
        "holding_cost": place.holding_cost,
        "supply": {"kind": "poisson", "mean": returns.round(4).tolist()},
        "scheduled": [0, *due.tolist()],
        "classes": classes,
        "end_value": round(box_value(location, days), 2),
    }
    return Built(problem, {"loads": loads})


def state(basis: Basis[DepotDays, DepotProblem], given: Json, live: Live) -> Json:
    request = basis.request
    check_codes(live, request.equipment, {"location": request.location})
    stock = live.position.available(request.location, request.equipment, live.now)
    return {"period": day_now(basis.built_at, request.days, live), "stock": stock}


def advise(basis: Basis[DepotDays, DepotProblem], state: Json, action: Json, live: Live) -> list[Advice]:
    request, advice = basis.request, []
    for name, boxes in action["accept"].items():
        destination, cargo_class = basis.anchor["loads"][name]
        if boxes:
            advice.append(
                booking_advice(live, (request.location, destination), cargo_class, request.equipment, boxes)
            )
    return advice


SOURCE = Source(DepotDays, build, state, advise)
