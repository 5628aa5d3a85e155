"""Where each leg is heading: the live ledger, with what the plan still expects."""

import math
from collections import defaultdict
from statistics import median
from typing import Any

import numpy as np

from app.core.ledger.ledger import View
from app.kit.times import iso
from app.planning.legs.service import tightest
from engine.base.arrays import Floats
from engine.base.clock import WEEK, week_of, week_start
from engine.carrier.network import TEU
from engine.desk.floors import mean_bid

Json = dict[str, Any]
Stretch = tuple[str, str, str]  # service, origin, destination

WEAK_WITHIN = 4 * WEEK
WEAK_BY = 0.15  # of capacity
WEAK_NEEDS_SAILINGS = 3  # fewer have no usual load


def forecast_teu(view: View) -> Floats:
    """By call: what is expected to show, plus the cargo that the plan has still to book. NaN if unplanned."""
    network, plan = view.network, view.plan
    forecast = np.full(len(network.calls), np.nan)
    if plan is not None:
        live = view.desk.live_calls
        known = np.flatnonzero((live >= 0) & plan.leg_covered)
        weights = [np.interp(view.now, plan.slice_time, unit) for unit in np.eye(len(plan.slice_time))]
        due = plan.leg_curve[known] @ np.array(weights) - plan.leg_curve[known, 0]
        legs = live[known]
        shown = view.position.expected[legs, TEU]
        free = np.maximum(network.capacity[legs, TEU] - shown, 0)
        forecast[legs] = shown + np.clip(plan.leg_cargo[known, TEU] - due, 0, free)
        # Past the horizon a leg carries only cargo loaded within it, which is no forecast of its load.
        forecast[(network.departure <= view.now) | (network.departure >= plan.horizon_end)] = np.nan
    return forecast


def planned_curve(view: View, leg: int) -> list[Json]:
    """The TEU that the plan foresaw from its making to the leg's departure, net of cancellations."""
    plan, departure = view.plan, view.network.calls[leg].departure
    if plan is None or not view.desk.covers(leg) or not plan.made_at < departure < plan.horizon_end:
        return []
    row = int(np.flatnonzero(view.desk.live_calls == leg)[0])
    points = zip(plan.slice_time.tolist(), plan.leg_curve[row].tolist(), strict=True)
    last = departure, float(plan.leg_curve[row, 0] + plan.leg_cargo[row, TEU])
    return [
        {"time": iso(time), "teu": round(teu, 1)}
        for time, teu in (*(point for point in points if point[0] < departure), last)
    ]


def stretches(view: View, weeks: int) -> dict[Stretch, list[int]]:
    """The legs that leave from now to the end of so many calendar weeks, by service and pair of ports."""
    network, calls = view.network, view.network.calls
    end = week_start(week_of(view.now) + weeks)
    coming = np.flatnonzero(network.is_leg & (network.departure > view.now) & (network.departure < end))
    found: dict[Stretch, list[int]] = defaultdict(list)
    for leg in coming.tolist():  # vessel by vessel, which keeps a service's legs in rotation order
        call = calls[leg]
        found[call.service or call.vessel, call.location, calls[leg + 1].location].append(leg)
    largest: dict[str, float] = defaultdict(float)
    for (service, *_), legs in found.items():
        largest[service] = max(largest[service], network.capacity[legs, TEU].max())
    return {
        stretch: sorted(found[stretch], key=lambda leg: calls[leg].departure)
        for stretch in sorted(found, key=lambda stretch: (-largest[stretch[0]], stretch[0]))
    }


def leg_weeks(view: View, weeks: int) -> Json:
    first, calls = week_of(view.now), view.network.calls
    fill = tightest(view.position.booked, view.network.capacity).tolist()
    forecast = _forecast_fills(view).tolist()
    left = (view.network.capacity - view.position.expected)[:, TEU].tolist()

    def bid(leg: int) -> float:
        return round(mean_bid(view.desk.values, leg, TEU, view.now, left[leg] - 1, left[leg]), 2) + 0.0

    def sailing(leg: int) -> Json:
        return {
            "id": calls[leg].call,
            "week": week_of(calls[leg].departure) - first,
            "fill": fill[leg],
            "forecast_fill": None if math.isnan(forecast[leg]) else forecast[leg],
            "bid_per_teu": bid(leg) if view.plan else None,
        }

    return {
        "weeks": [iso(week_start(first + week))[:10] for week in range(weeks)],
        "rows": [
            {"service": service, "origin": origin, "destination": destination, "legs": [*map(sailing, legs)]}
            for (service, origin, destination), legs in stretches(view, weeks).items()
        ],
    }


def overbooked(view: View) -> list[tuple[int, float, float]]:
    """Coming legs booked past capacity, as (leg, fill, fill after cancellations), likeliest to roll first."""
    network, position = view.network, view.position
    fill, shown = tightest(position.booked, network.capacity), tightest(position.expected, network.capacity)
    legs = np.flatnonzero(network.is_leg & (network.departure > view.now) & (fill > 1)).tolist()
    return sorted(((leg, float(fill[leg]), float(shown[leg])) for leg in legs), key=lambda each: -each[2])


def weak(view: View, weeks: int) -> list[tuple[int, float, float]]:
    """Near legs well below the same leg's median week, as (leg, forecast fill, usual fill), worst first.

    A back-haul that is always half empty is no news, so each leg is compared with itself.
    """
    forecast, departure, found = _forecast_fills(view), view.network.departure, []
    for legs in stretches(view, weeks).values():
        planned = {leg: float(forecast[leg]) for leg in legs if math.isfinite(forecast[leg])}
        if len(planned) >= WEAK_NEEDS_SAILINGS:
            usual = round(median(planned.values()), 4)
            found += [
                (leg, fill, usual)
                for leg, fill in planned.items()
                if fill <= usual - WEAK_BY and departure[leg] < view.now + WEAK_WITHIN
            ]
    return sorted(found, key=lambda each: (each[1] - each[2]) * view.network.capacity[each[0], TEU])


def _forecast_fills(view: View) -> Floats:
    slots = view.network.capacity[:, TEU]
    return np.divide(forecast_teu(view), slots, out=np.full(len(slots), np.nan), where=slots > 0).round(4)
