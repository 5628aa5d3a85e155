"""Stored legs and their demand as a problem in whole slots, for the sources of `leg` and `network`.

A slot is a fixed number of TEU, and tonnes and plugs are left out. A rate is the margin per slot, after
handling, the box and the other legs sailed. Volumes are net of cancellations.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from engine.base.arrays import Floats, Ints
from engine.base.clock import WEEK
from engine.carrier.network import RELEASE, RETURN, TEU, last_calls, legs_sailed, sum_over_legs
from engine.carrier.search import Rides
from engine.desk.live import Live
from engine.models.errors import ModelError
from engine.models.schema import Strict
from engine.plan.markets import Markets, OpenDemand
from engine.sources.advice import Book
from engine.sources.source import Json

MOST_SLOTS = 200  # on the largest leg, unless the source sets the size of a slot
NAMED_PRODUCTS = 24  # the smaller ones are pooled
POOLS = 3  # for each set of legs
TIMES = 49
REQUEST_CHANCE = 0.5
LEAVES_OUT = (
    "tonnes and plugs",
    "overbooking against cancellations",
    "orders of several slots",
    "changes in the value of boxes and of other legs since it was solved",
)


class InSlots(Strict):
    slot_teu: Annotated[float, Field(ge=1, le=10_000)] | None = None
    """TEU in a slot. By default the least even number that keeps every leg within 200 slots."""


class _Stream(NamedTuple):
    legs: tuple[int, ...]
    margin_per_teu: float
    teu_to_come: Floats  # at each of the times
    booking: Json | None  # how to book it; None for a pool


class SlotProblem(NamedTuple):
    steps: int
    legs: list[Json]
    products: list[Json]
    anchor: Json


def open_leg(live: Live, name: str, field: str) -> int:
    leg = live.network.call_index.get(name)
    if leg is None or not live.network.is_leg[leg]:
        raise ModelError(f"there is no leg {name!r}", field)
    if live.network.cutoff[leg] <= live.now:
        raise ModelError(f"the leg {name!r} is past its cut-off", field)
    return leg


def slot_problem(live: Live, legs: Sequence[int], slot_teu: float | None) -> SlotProblem:
    network = live.network
    names = {leg: network.calls[leg].call for leg in legs}
    capacity = network.extra.own[list(legs), TEU]
    slot_teu = slot_teu or 2.0 * max(math.ceil(capacity.max() / MOST_SLOTS / 2), 1)
    times = np.linspace(live.now, network.cutoff[list(legs)].max(), TIMES).astype(np.int64)
    streams = _streams(live, legs, times)
    if not streams:
        raise ModelError("no more cargo is forecast for these legs")

    # Steps hold equal numbers of requests, so they are short when bookings come fast.
    requested = sum(stream.teu_to_come[0] - stream.teu_to_come for stream in streams) / slot_teu
    requested = np.asarray(requested) + np.linspace(0, 1e-6, TIMES)
    steps = max(math.ceil(requested[-1] / REQUEST_CHANCE), 10)
    edges = np.interp(np.linspace(0, requested[-1], steps + 1), requested, times)
    slots = dict(zip(legs, (capacity // slot_teu).astype(int).tolist(), strict=True))
    products = [
        {
            "name": name,
            "legs": [names[leg] for leg in stream.legs],
            "rate": round(stream.margin_per_teu * slot_teu, 2),
            "arrival": np.abs(np.diff(np.interp(edges, times, stream.teu_to_come)) / slot_teu)
            .round(6)
            .tolist(),
        }
        for name, stream in _named(streams).items()
    ]
    anchor = {
        "slot_teu": slot_teu,
        "times": times.tolist(),
        "steps": (requested / requested[-1] * steps).round(3).tolist(),
        "slots": {names[leg]: slots[leg] for leg in legs},
        "largest": products[0]["name"],
        "bookings": {name: stream.booking for name, stream in _named(streams).items() if stream.booking},
    }
    held = _held(live, anchor)
    products += [
        {"name": _booked(name), "legs": [name], "rate": 0, "arrival": 0, "booked": held[_booked(name)]}
        for name in names.values()
    ]
    return SlotProblem(
        steps, [{"name": names[leg], "capacity": slots[leg]} for leg in legs], products, anchor
    )


def slot_state(anchor: Json, live: Live) -> Json:
    if live.now >= anchor["times"][-1]:
        raise ModelError("the policy's legs are past their cut-off; solve it again for later ones")
    step = min(int(np.interp(live.now, anchor["times"], anchor["steps"])), round(anchor["steps"][-1]) - 1)
    return {"step": step, "held": _held(live, anchor)}


def slot_request(anchor: Json, product: str, state: Json, action: Json, live: Live) -> list[Book]:
    """The booking that was judged, at the freight that leaves its margin. A pool has none."""
    booking = anchor["bookings"].get(product)
    if booking is None:
        return []
    sailing = live.network.itinerary(booking["itinerary"])
    containers = int(state.get("containers", 1) * anchor["slot_teu"] // booking["teu"])
    if sailing is None or not containers:
        return []
    rate = max(action["rate"] / anchor["slot_teu"] * booking["teu"] + booking["cost"], 0.0)
    lane = booking["origin"], booking["destination"]
    name, equipment = booking["class"], booking["equipment"]
    return [Book(*lane, name, equipment, containers, round(rate, 2), sailing.departure, booking["itinerary"])]


def _booked(leg_name: str) -> str:
    return f"booked on {leg_name}"


def _held(live: Live, anchor: Json) -> dict[str, int]:
    """Each leg's slots that are no longer free, given the cargo and empties expected to show."""
    held = {}
    for name, slots in anchor["slots"].items():
        leg = live.network.call_index.get(name)
        if leg is None:
            raise ModelError(f"the leg {name!r} has left the schedule; solve the policy again")
        free_teu = live.network.extra.own[leg, TEU] - live.position.expected[leg, TEU]
        free = 0 if live.network.closed[leg] else int((free_teu + 1e-6) // anchor["slot_teu"])
        held[_booked(name)] = min(max(slots - free, 0), slots)
    return held


def _streams(live: Live, legs: Sequence[int], times: Ints) -> list[_Stream]:
    network, values = live.network, live.desk.values
    markets = Markets(network, live.now, int(times[-1]) + 2 * WEEK)
    outlook = OpenDemand(markets, live.now, None, 0)
    market, rides = markets.sailings(live.now, int(times[-1]) + 2 * WEEK, open_at=live.now)
    first, kind, size = rides[:, 0, 0], markets.equipment[market], markets.size[market]
    box = values.box_value[kind, network.call_moments[first, RELEASE]]
    box = box - values.box_value[kind, network.call_moments[last_calls(rides), RETURN]]
    handling = network.handling_of(rides, kind)
    cost = handling + np.minimum(box, network.lease_cost[markets.origin[market], kind])
    share = _shares(market, network.departure[first], handling, rides, live)
    elsewhere = values.flat_bid.copy()
    elsewhere[list(legs), TEU] = 0
    cost += (sum_over_legs(rides, elsewhere) * size).sum(axis=1)

    sailed: dict[int, list[int]] = defaultdict(list)
    sailings, its_legs = legs_sailed(rides)
    ours = np.isin(its_legs, legs) & (share[sailings] > 0)
    for sailing, leg in zip(sailings[ours].tolist(), its_legs[ours].tolist(), strict=True):
        sailed[sailing].append(leg)
    streams, codes, types = [], list(network.locations), list(network.equipment)
    for sailing, on in sailed.items():
        its, departure = market[sailing], network.departure[first[sailing]]
        opens, teu = departure - min(markets.wait[its], WEEK), float(size[sailing, TEU])
        week, asked = (
            markets.column((opens + departure) // 2),
            np.minimum(times, network.cutoff[first[sailing]]),
        )
        itinerary = network.describe((a, b) for a, b in rides[sailing].tolist() if a >= 0).id
        for product in range(markets.product_start[its], markets.product_start[its + 1]):
            terms = markets.product_class[product]
            weeks = outlook.weeks_left(opens, departure, asked, terms)
            to_come = (weeks - weeks[-1]) * markets.weekly[product, week] * share[sailing] * teu
            margin = float(markets.fare[product, week] - cost[sailing])
            owed = float(cost[sailing] + markets.passed_on[product, week])
            booking = {
                "origin": codes[markets.origin[its]],
                "destination": codes[markets.destination[its]],
                "equipment": types[kind[sailing]],
                "class": markets.classes[terms].name,
                "itinerary": itinerary,
                "teu": teu,
                "cost": round(owed - network.terms.credit(markets.classes[terms]), 2),
            }
            if margin > 0 and to_come[0] > 1e-3:
                streams.append(_Stream(tuple(on), margin / teu, to_come, booking))
    return _pooled(streams)


def _shares(market: Ints, departure: Ints, handling: Floats, rides: Rides, live: Live) -> Floats:
    """Shares of a week's cargo: none if a cheaper sailing leaves within half a week, and equal on a tie."""
    # The shortest of equally cheap ways, so that cargo does not ride round a rotation.
    cost = handling + 1e-3 * (live.network.arrival[last_calls(rides)] - departure) / WEEK
    order = market * 2**40 + departure
    starts = np.searchsorted(order, order - WEEK // 2, side="right")
    stops = np.searchsorted(order, order + WEEK // 2)
    share = np.zeros(len(market))
    for sailing, (start, stop) in enumerate(zip(starts.tolist(), stops.tolist(), strict=True)):
        if cost[sailing] <= cost[start:stop].min() + 1e-6:
            share[sailing] = 1 / np.count_nonzero(cost[start:stop] <= cost[sailing] + 1e-6)
    return share


def _pooled(streams: list[_Stream]) -> list[_Stream]:
    streams = sorted(streams, key=lambda stream: -stream.teu_to_come[0])
    small: dict[tuple[int, ...], list[_Stream]] = defaultdict(list)
    for stream in sorted(streams[NAMED_PRODUCTS:], key=lambda stream: stream.margin_per_teu):
        small[stream.legs].append(stream)
    pools = []
    for legs, members in small.items():
        for part in np.array_split(np.arange(len(members)), min(POOLS, len(members))):
            to_come = np.array([members[index].teu_to_come for index in part])
            margin = np.average([members[index].margin_per_teu for index in part], weights=to_come[:, 0])
            pools.append(_Stream(legs, float(margin), to_come.sum(axis=0), None))
    return streams[:NAMED_PRODUCTS] + pools


def _named(streams: list[_Stream]) -> dict[str, _Stream]:
    named: dict[str, Any] = {}
    for stream in streams:
        stem = (
            "{origin}-{destination} {equipment} {class}".format_map(stream.booking)[:90]
            if stream.booking
            else "other"
        )
        name, count = stem, 1
        while name in named:
            count += 1
            name = f"{stem} {count}"
        named[name] = stream
    return named
