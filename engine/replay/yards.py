"""What is really in a run's depots. The ledger goes by the schedule, and learns the rest from counts."""

import heapq
from collections import Counter
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Ints
from engine.base.clock import DAY
from engine.carrier.holds import Hold
from engine.carrier.network import ARRIVAL, RETURN, Network
from engine.carrier.position import Position
from engine.carrier.tables import Timing
from engine.forecast.timings import Arrival, Return, fit_timings
from engine.replay.books import Books
from engine.replay.outcome import Outcome
from engine.replay.world import World


class _Surprise(NamedTuple):
    """From this time on, a depot holds so many boxes more than the schedule says."""

    time: int
    kind: int
    usable: int
    spoilt: float  # of those, damaged


class Count(NamedTuple):
    """How a count differs from the ledger."""

    places: range
    holds: list[Hold]  # of usable boxes
    damaged: Ints  # [location, equipment]: found since the last count


class Yards:
    def __init__(self, network: Network, world: World, books: Books, outcome: Outcome) -> None:
        self._network, self._world, self._books, self._outcome = network, world, books, outcome
        self._places, self._types = list(network.locations), list(network.equipment)
        self._surprises: list[list[_Surprise]] = [[] for _ in self._places]
        self._spoilt = np.zeros(network.holding_cost.shape)  # so far, in fractions of a box
        self._arrivals: list[tuple[int, Arrival]] = []  # this and the next: each with when it is known
        self._returns: list[tuple[int, Return]] = []

    def land(self, position: Position, call: int) -> None:
        """At the call's scheduled arrival, when no more can change what it brings."""
        network, world = self._network, self._world
        place, brought = int(network.location[call]), position.change_by_call[:, call]
        landed, code = int(world.landed[call]), self._places[place]
        late_s = landed - int(network.arrival[call])
        self._arrivals.append((landed, Arrival(code, late_s / DAY)))
        for back in world.returned[call, brought[:, RETURN] > 0].tolist():
            slow_s = back - late_s - int(network.call_times[call, RETURN])
            self._returns.append((back, Return(code, slow_s / DAY)))
        for kind in np.flatnonzero(brought[:, [ARRIVAL, RETURN]].any(axis=1)).tolist():
            for moment, time, share in (
                (ARRIVAL, landed, 0.0),
                (RETURN, int(world.returned[call, kind]), float(world.damaged[call, kind])),
            ):
                boxes, due = int(brought[kind, moment]), int(network.call_times[call, moment])
                if boxes and (time != due or share):
                    heapq.heappush(self._surprises[place], _Surprise(due, kind, -boxes, 0.0))
                    heapq.heappush(self._surprises[place], _Surprise(time, kind, boxes, boxes * share))
            late = self._days_left(int(network.arrival[call])) - self._days_left(landed)
            self._outcome.money["holding"] -= float(
                brought[kind, ARRIVAL] * late * self._books.idle_cost[kind]
            )

    def timings(self, now: int) -> tuple[Timing, ...]:
        """As the carrier would fit them to the ships and boxes that are in by now."""
        return fit_timings(
            (arrival for known, arrival in self._arrivals if known <= now),
            (back for known, back in self._returns if known <= now),
        )

    def count(self, places: range, now: int) -> Count:
        count = Count(places, [], np.zeros(self._spoilt.shape, np.int64))
        for place in places:
            surprises, code, usable = self._surprises[place], self._places[place], Counter[int]()
            while surprises and surprises[0].time <= now:
                time, kind, boxes, spoilt = heapq.heappop(surprises)
                # The running sum is rounded, so that small lots have their share of damage too.
                damaged = round(self._spoilt[place, kind] + spoilt) - round(self._spoilt[place, kind])
                self._spoilt[place, kind] += spoilt
                usable[kind] += boxes - damaged
                self._hold(place, kind, boxes, time)
                count.damaged[place, kind] += damaged
            for kind, boxes in usable.items():
                if boxes:
                    count.holds.append(Hold("supply", "", self._types[kind], 0, 0, boxes, 0, 0.0, now, code))
                    self._hold(place, kind, -boxes, self._entered(place, now))
        return count

    def note(self, hold: Hold) -> None:
        """A supply order's hold. A repaired box was in the yard already."""
        place, kind = (
            self._network.location_index[hold.location],
            self._network.equipment_index[hold.equipment],
        )
        self._hold(place, kind, hold.boxes - hold.containers, hold.booked_at)
        self._hold(place, kind, -hold.boxes, self._entered(place, hold.booked_at))

    def _entered(self, place: int, time: int) -> int:
        """The moment from which the ledger's stock, whose holding is charged at the close, has a change."""
        return int(self._network.moment_time[self._network.moment_after(place, time)])

    def _hold(self, place: int, kind: int, boxes: int, since: int) -> None:
        rate = float(self._network.holding_cost[place, kind])
        self._outcome.money["holding"] -= boxes * rate * self._days_left(since)

    def _days_left(self, time: int) -> float:
        return max(self._books.closes - time, 0) / DAY
