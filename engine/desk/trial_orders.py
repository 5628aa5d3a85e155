"""The orders that show which classes a leg is open to: one container each, at the list price."""

from collections import defaultdict

import numpy as np

from engine.carrier.network import Network
from engine.carrier.orders import Itinerary, Line, Order

MAX_FLOWS = 10

Lane = tuple[str, str]
Flow = tuple[str, str, str]  # origin, destination, equipment


def trial_orders(network: Network, leg: int, now: int) -> list[Order]:
    """One for each class of the largest flows that can still board, direct flows first."""
    numbers = _itinerary_by_lane(network, leg, now)
    volume: dict[Flow, float] = defaultdict(float)
    classes: dict[Flow, list[str]] = defaultdict(list)
    sailings: dict[Lane, Itinerary] = {}
    for product in network.prices.demand:
        lane = product[:2]
        if lane in numbers:
            sailing = sailings[lane] = network.numbered(numbers[lane])
            if row := network.prices.row(product, sailing.departure):
                volume[product[:3]] += row.containers
                classes[product[:3]].append(product[3])
    flows = sorted(volume, key=lambda flow: (len(sailings[flow[:2]].rides), -volume[flow], flow))[:MAX_FLOWS]
    return [
        Order(*flow[:2], sailing.departure, (Line(flow[2], 1, None, None),), name, sailing.id)
        for flow in flows
        for sailing in [sailings[flow[:2]]]
        for name in classes[flow]
    ]


def _itinerary_by_lane(network: Network, leg: int, now: int) -> dict[Lane, int]:
    """Of each lane's itineraries over the leg that have not left: the fewest rides, then the latest."""
    rides = network.itineraries
    over = np.unique(np.flatnonzero((rides[:, :, 0] <= leg) & (leg < rides[:, :, 1])) // rides.shape[1])
    over = over[network.departure[rides[over, 0, 0]] > now]
    over = over[np.lexsort((-network.departure[rides[over, 0, 0]], (rides[over, :, 0] >= 0).sum(axis=1)))]
    lanes, first = np.unique(np.searchsorted(network.lane_start, over, side="right") - 1, return_index=True)
    codes = list(network.locations)
    return {
        (codes[lane // len(codes)], codes[lane % len(codes)]): number
        for lane, number in zip(lanes.tolist(), over[first].tolist(), strict=True)
    }
