"""The allotments of a position. Each lapses by the clock, so no write is needed to free its space."""

from collections import Counter

from engine.base.clock import NEVER
from engine.carrier.holds import Hold
from engine.carrier.network import Network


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
