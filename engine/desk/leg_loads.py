"""Where each leg is heading: the live ledger, with what the plan still expects."""

import math
from collections import defaultdict
from statistics import median

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import WEEK, week_of, week_start
from engine.carrier.network import TEU
from engine.desk.live import Live

Stretch = tuple[str, str, str]  # service, origin, destination

WEAK_WITHIN = 4 * WEEK
WEAK_BY = 0.15  # of capacity
WEAK_NEEDS_SAILINGS = 3  # fewer have no usual load


def tightest(load: Floats, capacity: Floats) -> Floats:
    """Load over capacity in the fullest resource, for one leg or for many."""
    shares = np.divide(load, capacity, out=np.zeros(capacity.shape), where=capacity > 0)
    return np.asarray(shares.max(axis=-1, initial=0).round(4) + 0.0)


def allotted(live: Live) -> Floats:
    """By [leg, resource]: the space that contracts hold and have not booked."""
    network, held = live.network, np.zeros(live.position.booked.shape)
    for hold, times in live.position.allotments.live.items():
        if hold.equipment in network.equipment and network.rides(hold.itinerary):
            held[network.legs_of(hold.itinerary)] += times * np.array(network.terms.size(hold))
    return held


def forecast_teu(live: Live) -> Floats:
    """By call: what is expected to show, plus the cargo that the plan has still to book. NaN if unplanned."""
    network, plan = live.network, live.plan
    forecast = np.full(len(network.calls), np.nan)
    if plan is not None:
        live.position.advance(live.now)
        calls = live.desk.live_calls
        known = np.flatnonzero((calls >= 0) & plan.leg_covered)
        weights = [np.interp(live.now, plan.slice_time, unit) for unit in np.eye(len(plan.slice_time))]
        due = plan.leg_curve[known] @ np.array(weights) - plan.leg_curve[known, 0]
        legs = calls[known]
        shown = live.position.expected[legs, TEU] + np.maximum(live.position.rollovers.load[legs, TEU], 0)
        free = np.maximum(network.capacity[legs, TEU] - shown, 0)
        forecast[legs] = shown + np.clip(plan.leg_cargo[known, TEU] - due, 0, free)
        # Past the horizon a leg carries only cargo loaded within it, which is no forecast of its load.
        forecast[(network.departure <= live.now) | (network.departure >= plan.horizon_end)] = np.nan
    return forecast


def planned_curve(live: Live, leg: int) -> list[tuple[int, float]]:
    """(time, TEU) as the plan foresaw it, from its making to the leg's departure, net of cancellations."""
    plan, departure = live.plan, live.network.calls[leg].departure
    if plan is None or not live.desk.covers(leg) or not plan.made_at < departure < plan.horizon_end:
        return []
    row = int(np.flatnonzero(live.desk.live_calls == leg)[0])
    points = zip(plan.slice_time.tolist(), plan.leg_curve[row].tolist(), strict=True)
    last = departure, float(plan.leg_curve[row, 0] + plan.leg_cargo[row, TEU])
    return [*(point for point in points if point[0] < departure), last]


def stretches(live: Live, weeks: int) -> dict[Stretch, list[int]]:
    """The legs that leave from now to the end of so many calendar weeks, by service and pair of ports."""
    network, calls = live.network, live.network.calls
    end = week_start(week_of(live.now) + weeks)
    coming = np.flatnonzero(network.is_leg & (network.departure > live.now) & (network.departure < end))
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


def next_teu_bid(live: Live, leg: int) -> float:
    """The margin that one more TEU would displace, beside what is expected to show."""
    return live.desk.bid_prices(leg, live.now)[TEU]


def overbooked(live: Live) -> list[tuple[int, float, float]]:
    """Coming legs booked past capacity, as (leg, fill, fill after cancellations), likeliest to roll first."""
    network, position = live.network, live.position
    fill, shown = tightest(position.booked, network.capacity), tightest(position.expected, network.capacity)
    legs = np.flatnonzero(network.is_leg & (network.departure > live.now) & (fill > 1)).tolist()
    return sorted(((leg, float(fill[leg]), float(shown[leg])) for leg in legs), key=lambda each: -each[2])


def weak(live: Live, weeks: int) -> list[tuple[int, float, float]]:
    """Near legs well below the same leg's median week, as (leg, forecast fill, usual fill), worst first.

    A back-haul that is always half empty is no news, so each leg is compared with itself.
    """
    forecast, departure, found = forecast_fills(live), live.network.departure, []
    for legs in stretches(live, weeks).values():
        planned = {leg: float(forecast[leg]) for leg in legs if math.isfinite(forecast[leg])}
        if len(planned) >= WEAK_NEEDS_SAILINGS:
            usual = round(median(planned.values()), 4)
            found += [
                (leg, fill, usual)
                for leg, fill in planned.items()
                if fill <= usual - WEAK_BY and departure[leg] < live.now + WEAK_WITHIN
            ]
    return sorted(found, key=lambda each: (each[1] - each[2]) * live.network.capacity[each[0], TEU])


def forecast_fills(live: Live) -> Floats:
    """By call: `forecast_teu` as a share of capacity."""
    slots = live.network.capacity[:, TEU]
    return np.divide(forecast_teu(live), slots, out=np.full(len(slots), np.nan), where=slots > 0).round(4)
