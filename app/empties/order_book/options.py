"""Every way to move empties between two places, or to change the supply at one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from app.core.ledger.ledger import View
from app.empties.moves import hauls
from app.empties.moves.ashore import after_counts
from app.empties.order_book import limits
from app.kit.times import iso
from engine.carrier.orders import Itinerary
from engine.carrier.supplies import Supply
from engine.desk.projection import move_cost

Json = dict[str, Any]
MAX_SAILINGS = 30


def supplies(view: View, location: str, equipment: str, time: int) -> list[Json]:
    kinds = (Supply(kind, location, equipment) for kind in ("lease", "repair", "off_hire"))
    return [_ashore(view, supply, time) for supply in kinds]


def moves(view: View, origin: str, destination: str, equipment: str, time: int) -> list[Json]:
    """Any haul at that time, then the first sailings after it."""
    haul = Supply("haul", origin, equipment, destination)
    found = [] if haul.cost(view.network) is None else [_ashore(view, haul, time)]
    sailings = {each.id: each for each in _sailings(view, origin, destination) if each.departure > time}
    first = sorted(sailings.values(), key=lambda each: (each.departure, each.arrival))[:MAX_SAILINGS]
    return found + [_by_sea(view, sailing, equipment) for sailing in first]


def _sailings(view: View, origin: str, destination: str) -> Iterator[Itinerary]:
    """The search keeps only the best itineraries for cargo, so each direct ride is added."""
    network = view.network
    lane = network.lane(origin, destination)
    yield from map(network.numbered, range(network.lane_start[lane], network.lane_start[lane + 1]))
    start, end = network.location_index[origin], network.location_index[destination]
    for load in np.flatnonzero(network.location == start).tolist():
        ahead = np.flatnonzero(network.location[load + 1 : network.last_call[load] + 1] == end)
        if len(ahead):
            yield network.describe([(load, load + 1 + int(ahead[0]))])


def _by_sea(view: View, sailing: Itinerary, equipment: str) -> Json:
    cost = move_cost(view.network, sailing.id, equipment)
    option = _option(
        "sailing", sailing.departure, sailing.arrival, cost, limits.by_sea(view, sailing, equipment)
    )
    return {**option, "itinerary": sailing.id, "vessels": [ride.vessel for ride in sailing.rides]}


def _ashore(view: View, supply: Supply, time: int) -> Json:
    time = after_counts(view, supply, time)
    arrival = hauls.trip(view.network, supply, time).arrival if supply.kind == "haul" else time
    return _option(supply.kind, time, arrival, supply.cost(view.network), limits.ashore(view, supply, time))


def _option(
    kind: str, departure: int, arrival: int, cost: float | None, limit: tuple[int, str | None]
) -> Json:
    most, limited_by = limit
    return {
        "kind": kind,
        "itinerary": None,
        "vessels": [],
        "departure": iso(departure),
        "arrival": iso(arrival),
        "box_cost": None if cost is None else round(cost, 2),
        "orderable": most if limited_by else None,
        "limited_by": limited_by,
    }
