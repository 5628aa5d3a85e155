"""The other ways by which cargo can still reach its destination, from the quay or from aboard."""

import numpy as np

from engine.carrier.network import CallPairs, Network
from engine.carrier.search import MAX_RIDES

MAX_DETOURS = 24
MAX_DELAY_DAYS = 28  # of rolled cargo, unless the planner says otherwise


def rides_begun(network: Network, rides: CallPairs, now: int, shipped: bool = False) -> CallPairs:
    """The rides that cargo has made or is on. It is not on a vessel that left before it had landed."""
    for number, (load, _) in enumerate(rides):
        if number:
            landed = network.arrival[rides[number - 1][1]] + network.connection[network.location[load]]
            if not landed <= network.departure[load] <= now:
                return rides[:number]
        elif network.departure[load] > now and not shipped:
            return ()
    return rides


def detours(
    network: Network,
    origin: str,
    destination: str,
    begun: CallPairs,
    ready: int,
    arrive_by: float,
    most_rides: int,
    now: int,
) -> list[CallPairs]:
    """Whole itineraries that start with the rides begun, the earliest to arrive first.

    Cargo that has left must get there somehow, so `most_rides` binds only what has not.
    """
    start, end = network.location_index[origin], network.location_index[destination]
    landed = begun[-1][1] if begun else -1
    if begun:
        start = int(network.location[landed])
        ready = network.arrival[landed] + network.connection[start]
        if start == end:
            return [begun]
    lane = start * len(network.locations) + end
    onward = network.itineraries[network.lane_start[lane] : network.lane_start[lane + 1]]
    first = onward[:, 0, 0]
    boards = (network.departure[first] >= ready) & (network.cutoff[first] > now)
    stays_aboard = (first == landed) & (network.departure[first] > now)
    open_ = np.flatnonzero(boards | stays_aboard)
    onward, counts = onward[open_], (onward[open_, :, 0] >= 0).sum(axis=1)
    arrival = network.arrival[onward[np.arange(len(onward)), counts - 1, 1]]
    counts += len(begun) - (first[open_] == landed)
    allowed = (counts <= (MAX_RIDES if begun else min(most_rides, MAX_RIDES))) & (arrival <= arrive_by)
    order = np.lexsort((counts, arrival))
    found = []
    for rides in onward[order[allowed[order]][:MAX_DETOURS]].tolist():
        pairs = tuple((load, discharge) for load, discharge in rides if load >= 0)
        if pairs[0][0] == landed:
            found.append((*begun[:-1], (begun[-1][0], pairs[0][1]), *pairs[1:]))
        else:
            found.append(begun + pairs)
    return found
