"""Finds the itinerary of cargo that was booked elsewhere, and is known by its vessel and departure."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from engine.base.clock import DAY
from engine.carrier.network import Network
from engine.carrier.orders import Itinerary

MAX_DEPARTURE_GAP_S = 3 * DAY  # a booking system's departure may predate the last retiming


class Visits:
    """Each vessel's calls at each location, as numbered in the network."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._calls: dict[tuple[str, str], list[int]] = defaultdict(list)
        for number, call in enumerate(network.calls):
            self._calls[call.vessel, call.location].append(number)

    def at(self, location: str) -> list[int]:
        return [
            number for (_, place), numbers in self._calls.items() if place == location for number in numbers
        ]

    def load_call(self, vessel: str, origin: str, departure: int) -> int | None:
        return next(iter(self.nearest(self._calls[vessel, origin], origin, departure)), None)

    def nearest(self, loads: Iterable[int], origin: str, departure: int) -> list[int]:
        """Those that leave on the same local day, then the others by nearness, up to a limit."""
        calls = self._network.calls
        zone = ZoneInfo(self._network.locations[origin].timezone or "UTC")
        day = datetime.fromtimestamp(departure, zone).date()

        def distance(number: int) -> tuple[bool, int]:
            # A date alone is midnight, which may be nearer to the evening before than to its own departure.
            leaves = calls[number].departure
            return datetime.fromtimestamp(leaves, zone).date() != day, abs(leaves - departure)

        return sorted(
            (n for n in loads if abs(calls[n].departure - departure) <= MAX_DEPARTURE_GAP_S), key=distance
        )

    def route(self, load: int, destination: str) -> Itinerary | None:
        """From a call, its own vessel all the way; else the first to arrive after changing vessel."""
        network, call = self._network, self._network.calls[load]
        if discharges := [number for number in self._calls[call.vessel, destination] if number > load]:
            return network.describe([(load, discharges[0])])
        lane = (
            network.location_index[call.location] * len(network.locations)
            + network.location_index[destination]
        )
        start, stop = network.lane_start[lane : lane + 2]
        numbers = start + np.flatnonzero(network.itineraries[start:stop, 0, 0] == load)
        return min(map(network.numbered, numbers.tolist()), key=lambda found: found.arrival, default=None)
