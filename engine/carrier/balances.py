"""When a hold has finished, and the balance that it leaves at a depot that was not counted since."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from engine.base.clock import DAY, WEEK
from engine.carrier.holds import Hold, itinerary_calls
from engine.carrier.tables import Call, Tables

NEVER_RETIRED_S = WEEK  # what finished more lately may still count against this week's limits
# Returns keep their times this near to a count, since slow consignees may put them on its other side.
NEAR_COUNT_S = 29 * DAY

Depot = tuple[str, str]  # location and equipment


class Trip(NamedTuple):
    first: Call
    last: Call
    started_at: int  # this and the next: the earliest and the latest departure of its calls
    ended_at: int


def trips(call: Callable[[str], Call | None]) -> Callable[[str], Trip | None]:
    """Finds an itinerary's trip: None if one of its calls is gone, or a ride would end before it starts."""

    @cache
    def trip(itinerary: str) -> Trip | None:
        calls: list[Call] = []
        for names in itinerary_calls(itinerary):
            load, discharge = map(call, names)
            if not (load and discharge and load.precedes(discharge)):
                return None
            calls += load, discharge
        times = [each.departure for each in calls]
        return Trip(calls[0], calls[-1], min(times), max(times))

    return trip


@dataclass
class Balance:
    """What retired holds did at a depot after a count, given how long its boxes are out."""

    location: str
    equipment: str
    counted_at: int
    release_s: int
    turn_s: int
    gained: int = 0
    lost: int = 0
    repaired: int = 0
    returns: dict[int, int] = field(default_factory=dict)  # laden boxes, by when they were back

    @property
    def basis(self) -> tuple[int, int, int]:
        return self.counted_at, self.release_s, self.turn_s

    def supply(self, hold: Hold, sign: int) -> None:
        if hold.booked_at >= self.counted_at:
            self.gained += sign * max(hold.boxes, 0)
            self.lost += sign * max(-hold.boxes, 0)
            self.repaired += sign * hold.containers

    def load(self, hold: Hold, departure: int, sign: int) -> None:
        taken = departure - (0 if hold.kind == "move" else self.release_s)
        if taken > self.counted_at or departure > hold.booked_at >= self.counted_at:
            self.lost += sign * hold.boxes

    def discharge(self, hold: Hold, arrival: int, sign: int) -> None:
        back = arrival + (0 if hold.kind == "move" else self.turn_s)
        if back > self.counted_at:
            self.gained += sign * hold.boxes
        if hold.kind != "move" and back > self.counted_at - NEAR_COUNT_S:
            time = min(back, self.counted_at + NEAR_COUNT_S)
            if boxes := self.returns.pop(time, 0) + sign * hold.boxes:
                self.returns[time] = boxes

    def holds(self) -> Iterator[Hold]:
        """What a position takes in place of the retired holds. A later count leaves them behind."""
        hold = Hold("supply", "", self.equipment, 0, 0, 0, 0, 0.0, self.counted_at, self.location)
        if self.gained or self.repaired:
            yield hold._replace(boxes=self.gained, containers=self.repaired)
        if self.lost:
            yield hold._replace(boxes=-self.lost, booked_at=self.counted_at + 1)
        for time, boxes in sorted(self.returns.items()):
            yield hold._replace(expected_boxes=float(boxes), booked_at=time)


class Depots:
    """What decides on which side of a count, or of any time, a hold's boxes fall."""

    def __init__(self, tables: Tables) -> None:
        self._counted_at = {(count.location, count.equipment): count.counted_at for count in tables.stock}
        self._release_s = {row.code: round(row.release_days * DAY) for row in tables.locations}
        self._turn_s = {row.code: round(row.turn_days * DAY) for row in tables.locations}
        self.longest_release_s = max(self._release_s.values(), default=0)
        self.longest_turn_s = max(self._turn_s.values(), default=0)
        self.longest_lag_s = round(max([0.0, *(row.slow_days for row in tables.timings)]) * DAY)

    def opening(self, depot: Depot) -> Balance:
        """An empty balance from today's count. Without a count, no time matters."""
        counted_at, place = self._counted_at.get(depot, 0), depot[0]
        times = (self._release_s.get(place, 0), self._turn_s.get(place, 0)) if counted_at else (0, 0)
        return Balance(*depot, counted_at, *times)

    def finished_at(self, hold: Hold, trip: Trip | None) -> int | None:
        """When it has left its last call and its boxes are back. None for one that time will not finish."""
        if hold.kind == "supply":
            return hold.booked_at
        if trip is None or hold.kind == "allotment" or hold.location:
            return None
        turn_s = 0 if hold.kind == "move" else self._turn_s.get(trip.last.location, 0)
        return max(trip.ended_at, trip.last.arrival + turn_s)


def depots_of(hold: Hold, trip: Trip | None) -> Iterable[Depot]:
    places = (trip.first.location, trip.last.location) if trip else (hold.location,)
    return ((place, hold.equipment) for place in places)


def carry(balances: Mapping[Depot, Balance], hold: Hold, trip: Trip | None, sign: int = 1) -> None:
    """Enter a finished hold (1), or take it out (-1), at those of its depots that are given."""
    if trip is None:
        if balance := balances.get((hold.location, hold.equipment)):
            balance.supply(hold, sign)
        return
    if balance := balances.get((trip.first.location, hold.equipment)):
        balance.load(hold, trip.first.departure, sign)
    if balance := balances.get((trip.last.location, hold.equipment)):
        balance.discharge(hold, trip.last.arrival, sign)
