"""The allotments of a position. Each lapses by the clock, so no write is needed to free its space."""

from collections import Counter

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import NEVER
from engine.carrier.holds import Hold
from engine.carrier.network import RELEASE, RETURN, Network


def release_time(hold: Hold, network: Network) -> int | None:
    """When an allotment lapses, by today's schedule. None if its sailing is gone."""
    rides = network.rides(hold.itinerary)
    return network.calls[rides[0][0]].departure - hold.release_before_s if rides else None


class Allotments:
    def __init__(self, network: Network, now: int) -> None:
        self.live: Counter[Hold] = Counter()
        self._network = network
        self._now = now
        self._next_release = NEVER

    def is_live(self, hold: Hold) -> bool:
        return (release_time(hold, self._network) or 0) > self._now

    def enter(self, hold: Hold, sign: int) -> bool:
        """Note a hold as posted (1) or released (-1). False if it has lapsed, and so takes no space."""
        if hold.kind != "allotment":
            return True
        if not self.is_live(hold):
            return False
        self.live[hold] += sign
        if not self.live[hold]:
            del self.live[hold]
        self._next_release = min(self._next_release, release_time(hold, self._network) or NEVER)
        return True

    def lapse(self, now: int) -> list[Hold]:
        """Forget the allotments whose time has come, and return them."""
        self._now = max(self._now, now)
        if now < self._next_release:
            return []
        lapsed = [hold for hold in self.live.elements() if not self.is_live(hold)]
        self.live -= Counter(lapsed)
        self._next_release = min((release_time(h, self._network) or NEVER for h in self.live), default=NEVER)
        return lapsed

    def boxes(self) -> Floats:
        """By [taken or back, equipment, moment]: the change in stock from cargo that is expected on them."""
        network = self._network
        change = np.zeros((2, len(network.equipment), len(network.moment_time)))
        for hold, times in self.live.items():
            kind = network.equipment_index.get(hold.equipment)
            if hold.expected_boxes and kind is not None and (rides := network.rides(hold.itinerary)):
                change[0, kind, network.call_moments[rides[0][0], RELEASE]] -= times * hold.expected_boxes
                change[1, kind, network.call_moments[rides[-1][1], RETURN]] += times * hold.expected_boxes
        return change
