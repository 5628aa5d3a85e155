"""Where each leg is heading and which classes it is open to, as they are shown."""

import math
from typing import Any

from app.core.ledger.ledger import View
from app.kit.times import iso
from engine.base.clock import week_of, week_start
from engine.carrier.orders import Order
from engine.desk import leg_loads
from engine.desk.live import Live

Json = dict[str, Any]


def planned_curve(live: Live, leg: int) -> list[Json]:
    return [{"time": iso(time), "teu": round(teu, 1)} for time, teu in leg_loads.planned_curve(live, leg)]


def weakness(live: Live, leg: int, horizon_weeks: int) -> Json | None:
    found = (each[1:] for each in leg_loads.weak(live, horizon_weeks) if each[0] == leg)
    return next(({"forecast_fill": fill, "usual_fill": usual} for fill, usual in found), None)


def leg_weeks(live: Live, weeks: int, horizon_weeks: int) -> Json:
    first, calls = week_of(live.now), live.network.calls
    fill = leg_loads.tightest(live.position.booked, live.network.capacity).tolist()
    forecast = leg_loads.forecast_fills(live).tolist()

    def sailing(leg: int) -> Json:
        return {
            "id": calls[leg].call,
            "vessel": calls[leg].vessel,
            "week": week_of(calls[leg].departure) - first,
            "fill": fill[leg],
            "forecast_fill": None if math.isnan(forecast[leg]) else forecast[leg],
            "bid_per_teu": round(leg_loads.next_teu_bid(live, leg), 2) + 0.0 if live.plan else None,
        }

    return {
        "weeks": [iso(week_start(first + week))[:10] for week in range(weeks)],
        "rows": [
            {"service": service, "origin": origin, "destination": destination, "legs": [*map(sailing, legs)]}
            for (service, origin, destination), legs in leg_loads.stretches(live, weeks).items()
        ],
        "names": {code: place.name for code, place in live.network.locations.items() if place.name},
        "weak": [calls[leg].call for leg, *_ in leg_loads.weak(live, horizon_weeks)],
    }


def open_classes(view: View, orders: list[Order]) -> list[Json]:
    return [
        {
            "origin": order.origin,
            "destination": order.destination,
            "equipment": order.lines[0].equipment,
            "class": order.cargo_class,
            "itinerary": order.itinerary,
            "departure": iso(order.ready),
            "rate": decision.rates[0],
            "floor": round(decision.economics.floor, 2) + 0.0 if decision.economics else None,
            "open": decision.accepted,
            "reason": decision.reason,
        }
        for order, decision in zip(orders, view.desk.decide_all(orders, view.now), strict=True)
    ]
