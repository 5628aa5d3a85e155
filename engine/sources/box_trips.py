"""One type of box from stored data, day by day, for the `depot` and `intermodal` sources."""

from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, WEEK
from engine.carrier.network import RELEASE, RETURN, last_calls, sum_over_legs
from engine.carrier.orders import MAX_CONTAINERS
from engine.desk.live import Live
from engine.models.errors import ModelError
from engine.plan.markets import Markets, OpenDemand
from engine.sources.advice import Book

SAILINGS_WINDOW = 4 * WEEK  # the sailings that stand for a lane


class Trips(NamedTuple):
    """One class of cargo on one lane, on its cheapest sailing."""

    origin: str
    destination: str
    cargo_class: str
    margin: float  # after handling and the slots displaced
    busy_days: int  # from leaving stock to being empty again
    requests: Floats  # still to come, by the day on which they are ready


def check_codes(live: Live, equipment: str, locations: dict[str, str]) -> None:
    """`locations` maps a field of the source to the code given in it."""
    if equipment not in live.network.equipment:
        raise ModelError(f"there is no equipment {equipment!r}", "equipment")
    for field, code in locations.items():
        if code not in live.network.locations:
            raise ModelError(f"there is no location {code!r}", field)


def trips(live: Live, equipment: str, days: int) -> list[Trips]:
    network, codes = live.network, list(live.network.locations)
    edges = (live.now // DAY + np.arange(days + 1)) * DAY
    markets = Markets(network, live.now, int(edges[-1]))
    market, rides = markets.sailings(live.now, live.now + SAILINGS_WINDOW, open_at=live.now)
    ours = markets.equipment[market] == network.equipment_index[equipment]
    market, rides = market[ours], rides[ours]
    busy = network.call_times[last_calls(rides), RETURN] - network.call_times[rides[:, 0, 0], RELEASE]
    handling = network.handling_of(rides, markets.equipment[market])
    slots = (sum_over_legs(rides, live.desk.values.flat_bid) * markets.size[market]).sum(axis=1)
    # A lane's bid prices differ from week to week, so its cheapest sailings are averaged.
    least, quickest = np.full((2, len(markets.origin)), np.inf)
    np.minimum.at(least, market, handling)
    cheap = handling <= least[market] + 1e-6
    np.minimum.at(quickest, market[cheap], busy[cheap])
    usual = cheap & (busy < quickest[market] + WEEK // 2)
    counts = np.bincount(market[usual], minlength=len(least))
    cost = least + np.bincount(market[usual], slots[usual], len(least)) / np.maximum(counts, 1)

    products = np.flatnonzero(counts[markets.product_market])
    ready = OpenDemand(markets, live.now, None, 0).ready_by(products[:, None], np.maximum(edges, live.now))
    found: dict[tuple[str, str, str], Trips] = {}
    for product, requests in zip(products, np.maximum(np.diff(ready), 0), strict=True):
        if (total := requests.sum()) < 1e-3:
            continue
        its, name = markets.product_market[product], markets.classes[markets.product_class[product]].name
        key = codes[markets.origin[its]], codes[markets.destination[its]], name
        margin = requests @ markets.fare[product, markets.column(edges[:-1])] / total - cost[its]
        if other := found.get(key):  # the same class, in weeks when its weight or transit limit differs
            margin = np.average([margin, other.margin], weights=[total, other.requests.sum()])
            requests = requests + other.requests
        found[key] = Trips(*key, round(float(margin), 2), max(round(quickest[its] / DAY), 1), requests)
    return list(found.values())


def spare_boxes(live: Live, location: str, equipment: str, days: int) -> tuple[int, Ints]:
    """The boxes that are free now, and how many more are sure to be free on each later day."""
    times = np.maximum((live.now // DAY + np.arange(days)) * DAY, live.now)
    free = np.array([live.position.available(location, equipment, time) for time in times.tolist()])
    return int(free[0]), np.diff(free)


def day_now(built_at: int, days: int, live: Live) -> int:
    day = max(live.now // DAY - built_at // DAY, 0)
    if day >= days:
        raise ModelError("the policy's last day is over; solve it again")
    return day


def booking_advice(live: Live, lane: tuple[str, str], name: str, equipment: str, boxes: int) -> Book:
    """For cargo that is ready now, at the list price."""
    return Book(*lane, name, equipment, min(boxes, MAX_CONTAINERS), ready=live.now)
