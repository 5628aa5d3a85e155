"""The live state of legs."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from sqlalchemy import Connection

import db.legs
from app.core.riders import rides_over
from app.core.snapshot.past import recent_from
from app.kit.times import iso
from engine.base.arrays import Floats
from engine.base.clock import DAY
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.desk import leg_loads
from engine.desk.live import Live
from engine.desk.parts import RESOURCES


def leg_json(live: Live, leg: int, allotted: Floats | None = None) -> dict[str, Any]:
    """A list works out `leg_loads.allotted` once, and passes it for each leg."""
    network, position = live.network, live.position
    call, following = network.calls[leg], network.calls[leg + 1]
    priced, limit = is_priced(live, leg), position.limit(leg)
    return {
        "id": call.call,
        "vessel": call.vessel,
        "service": call.service,
        "voyage": call.voyage,
        "origin": call.location,
        "destination": following.location,
        "departure": iso(call.departure),
        "arrival": iso(following.arrival),
        "closed": call.closed,
        "capacity": _named(RESOURCES, network.capacity[leg]),
        "extra_slots": _offer(live, leg),
        "booked": _named(RESOURCES, position.booked[leg]),
        "booked_as": _booked_as(live, leg, allotted),
        "over": _named(RESOURCES, (position.booked[leg] - network.capacity[leg]).clip(0)),
        "excess": _named(RESOURCES, (position.booked[leg] - limit).clip(0)),
        "expected": _named(RESOURCES, position.expected[leg]),
        "limit": _named(RESOURCES, limit),
        "fill": fill(live, leg),
        "bid_price": _named(("teu", "tonne", "plug"), live.desk.bid_prices(leg, live.now))
        if priced
        else None,
        "basis": ("plan" if live.desk.covers(leg) else "fallback") if priced else None,
    }


def _booked_as(live: Live, leg: int, allotted: Floats | None) -> dict[str, Any] | None:
    if live.network.calls[leg].departure < recent_from(live.now):
        return None  # earlier loads are read as totals
    held = (leg_loads.allotted(live) if allotted is None else allotted)[leg]
    empties = live.position.empties[leg]
    parts = {"cargo": live.position.booked[leg] - empties - held, "empties": empties, "allotments": held}
    return {name: _named(RESOURCES, load.tolist()) for name, load in parts.items()}


def _offer(live: Live, leg: int) -> dict[str, float | None] | None:
    extra = live.network.extra
    if not extra.offered[leg]:
        return None
    needed = float(extra.bought(live.position.expected[leg], leg))
    return _named(("offered", "price", "needed"), (extra.offered[leg], extra.price[leg], needed))


def fill(live: Live, leg: int) -> float:
    return float(leg_loads.tightest(live.position.booked[leg], live.network.capacity[leg]))


def bid_curve(live: Live, leg: int) -> list[dict[str, Any]]:
    points = live.desk.bid_curve(leg, live.now) if is_priced(live, leg) else []
    return [_named(("remaining_teu", "bid_per_teu"), point) for point in points]


def booking_curves(connection: Connection, network: Network, leg: int) -> dict[str, list[dict[str, Any]]]:
    rides = rides_over(connection, network, leg)
    on = {ride.itinerary for ride in rides}
    teu_by_day: dict[int, float] = defaultdict(float)
    cargo_by_day: dict[int, float] = defaultdict(float)
    for time, posted, released in db.legs.hold_history(connection, rides):
        for sign, holds in ((1, posted), (-1, released)):
            for hold in map(Hold.stored, holds):
                if hold.equipment in network.equipment and hold.itinerary in on:
                    teu = sign * hold.containers * network.equipment[hold.equipment].teu
                    teu_by_day[time // DAY] += teu
                    if hold.kind == "cargo":
                        cargo_by_day[time // DAY] += teu
    return {"booking_curve": _running(teu_by_day), "cargo_curve": _running(cargo_by_day)}


def _running(teu_by_day: dict[int, float]) -> list[dict[str, Any]]:
    curve, teu = [], 0.0
    for day in sorted(teu_by_day):
        teu += teu_by_day[day]
        curve.append({"date": iso(day * DAY)[:10], "teu": _number(teu)})
    return curve


def is_priced(live: Live, leg: int) -> bool:
    return live.plan is not None and live.network.calls[leg].departure > live.now


def _named(names: Sequence[str], values: Iterable[float]) -> dict[str, float | None]:
    return {name: _number(value) for name, value in zip(names, values, strict=True)}


def _number(value: float) -> float | None:
    # Rounding hides the dust that posting and releasing leave, and adding zero turns -0.0 into 0.0.
    return round(float(value), 4) + 0.0 if math.isfinite(value) else None
