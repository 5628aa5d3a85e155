"""The live state of the ledger: what is on each leg, and the boxes committed at each depot."""

from collections.abc import Iterable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, HOUR, WEEK, week_of
from engine.base.kernels import kernel
from engine.carrier.allotments import Allotments
from engine.carrier.holds import Hold
from engine.carrier.network import ARRIVAL, DEPARTURE, RELEASE, RETURN, Network, last_calls
from engine.carrier.search import MAX_RIDES, Rides

# Chances of showing up are brought up to date this often, on a grid that every process shares.
AGE_STEP = 3 * HOUR

# A hold as a row of numbers. The rides come first, so the columns below start after them.
LAST, MOVE, TYPE, SIGN, TEU, TONNES, PLUGS, BOXES, LEASED, CANCEL, BOOKED_AT, RETURNS, SHOW = range(
    2 * MAX_RIDES, 2 * MAX_RIDES + 13
)


class Cancellable(NamedTuple):
    """The bookings that may still cancel. A released one stands twice, with opposite signs."""

    rides: Rides
    equipment: Ints
    sign: Floats
    size: Floats  # TEU, tonnes and plugs
    boxes: Floats
    booked_at: Ints
    show: Floats  # the chance that it does not cancel


@kernel
def _show_chance(row: Floats, departure: int, time: int) -> float:
    """Cancellations fall evenly between booking and departure, so a survivor grows ever surer."""
    if time >= departure:
        return 1.0
    passed = max(time - row[BOOKED_AT], 0.0) / max(departure - row[BOOKED_AT], 1.0)
    return float((1 - row[CANCEL]) / (1 - row[CANCEL] * passed))


@kernel
def _load(row: Floats, share: float, out: Floats) -> None:
    for ride in range(MAX_RIDES):
        for leg in range(int(row[2 * ride]), int(row[2 * ride + 1])):
            for resource in range(3):
                out[leg, resource] += share * row[SIGN] * row[TEU + resource]


@kernel
def _age(rows: Floats, call_times: Ints, time: int, out_expected: Floats) -> None:
    for row in rows:
        show = _show_chance(row, call_times[int(row[0]), DEPARTURE], time)
        _load(row, show - row[SHOW], out_expected)
        row[SHOW] = show


@kernel
def _settle(change: Ints, out_spare: Ints, start: int, stop: int) -> None:
    """Set the spare boxes at each of a depot's moments: its lowest stock from then on."""
    level = 0
    for moment in range(start, stop):
        level += change[moment]
    lowest = level
    for moment in range(stop - 1, start - 1, -1):
        lowest = min(lowest, level)
        out_spare[moment] = lowest
        level -= change[moment]


@kernel
def _post(
    rows: Floats,
    time: int,
    first_week: int,
    location: Ints,
    call_times: Ints,
    call_moments: Ints,
    moment_time: Ints,
    moment_start: Ints,
    counted_at: Ints,
    out_loads: Floats,
    out_stock: Ints,
    out_leased: Ints,
    out_by_call: Ints,
) -> None:
    for row in rows:
        first, last, kind, sign = int(row[0]), int(row[LAST]), int(row[TYPE]), int(row[SIGN])
        row[SHOW] = _show_chance(row, call_times[first, DEPARTURE], time)
        _load(row, 1.0, out_loads[0])
        _load(row, row[SHOW], out_loads[1])
        if row[CANCEL] == 0:
            _load(row, 1.0, out_loads[2])
        origin, destination, boxes = location[first], location[last], sign * int(row[BOXES])
        taken, back = (DEPARTURE, ARRIVAL) if row[MOVE] else (RELEASE, RETURN)
        week = (call_times[first, RELEASE] + 3 * DAY) // WEEK - first_week
        out_leased[origin, week] += sign * int(row[LEASED])
        # What happened before a count is in the count. A box booked late leaves as soon as it can.
        moment = call_moments[first, taken]
        while moment_time[moment] < min(row[BOOKED_AT], call_times[first, DEPARTURE]):
            moment += 1
        count = counted_at[origin, kind]
        if call_times[first, taken] > count or call_times[first, DEPARTURE] > row[BOOKED_AT] >= count:
            out_stock[0, kind, moment] -= boxes
            out_by_call[kind, first, taken] -= boxes
        if row[RETURNS] and call_times[last, back] > counted_at[destination, kind]:
            out_stock[0, kind, call_moments[last, back]] += boxes
            out_by_call[kind, last, back] += boxes
        if len(rows) == 1:
            for place in (origin, destination):
                _settle(out_stock[0, kind], out_stock[1, kind], moment_start[place], moment_start[place + 1])


class Position:
    """The fold of all holds over a network. Use it from one thread at a time."""

    def __init__(self, network: Network, holds: Iterable[Hold], now: int) -> None:
        self.network = network
        places, kinds = len(network.locations), len(network.equipment)
        self.loads = np.zeros((3, len(network.calls), 3))
        self.booked, self.expected, self.firm = self.loads  # firm: what can never cancel
        self.stock = np.zeros((2, kinds, len(network.moment_time)), np.int64)
        self.change, self.spare = self.stock
        self.change_by_call = np.zeros((kinds, *network.call_times.shape), np.int64)
        self.first_week = week_of(int(network.call_times.min(initial=now)))
        weeks = week_of(int(network.call_times.max(initial=now))) - self.first_week + 1
        self.leased = np.zeros((places, weeks), np.int64)
        self.counted_at = np.zeros((places, kinds), np.int64)
        self.unrepaired = np.zeros((places, kinds), np.int64)
        for count in network.tables.stock:
            place, kind = network.location_index[count.location], network.equipment_index[count.equipment]
            self.counted_at[place, kind] = count.counted_at
            self.unrepaired[place, kind] = count.damaged
            self.change[kind, network.moment_start[place]] = count.empty
        self._aged_at = now - now % AGE_STEP
        self._doubtful = np.empty((1024, SHOW + 1))
        self._doubts = 0
        self._arrays: tuple[Any, ...] = (
            *(self.first_week, network.location, network.call_times, network.call_moments),
            *(network.moment_time, network.moment_start, self.counted_at),
            *(self.loads, self.stock, self.leased, self.change_by_call),
        )
        self.allotments = Allotments(network, now)
        pending = (hold for hold in holds if self.allotments.enter(hold, 1))
        while chunk := list(islice(pending, 50_000)):
            self._post([row for hold in chunk if (row := self._encode(hold, 1))])
        for kind in np.flatnonzero(self.change.any(axis=1)).tolist():
            for place in range(places):
                self._settle(place, kind)

    def post(self, hold: Hold) -> None:
        if self.allotments.enter(hold, 1) and (row := self._encode(hold, 1)):
            self._post([row])

    def release(self, hold: Hold) -> None:
        if self.allotments.enter(hold, -1) and (row := self._encode(hold, -1)):
            self._post([row])

    def advance(self, now: int) -> None:
        """Free the allotments that have lapsed, and bring each booking's chance of showing up to date."""
        for hold in self.allotments.lapse(now):
            if row := self._encode(hold, -1):
                self._post([row])
        if now < self._aged_at + AGE_STEP:
            return
        self._aged_at = now - now % AGE_STEP
        rows = self._doubtful[: self._doubts]
        _age(rows, self.network.call_times, self._aged_at, self.expected)
        unsure = rows[:, SHOW] < 1
        if unsure.sum() < 0.8 * len(rows):
            self._doubts = int(unsure.sum())
            rows[: self._doubts] = rows[unsure]

    def limit(self, leg: int) -> tuple[float, ...]:
        """The most that may be booked: capacity plus expected cancellations, within `max_overbooking`."""
        justified = self.network.capacity[leg] + self.booked[leg] - self.expected[leg]
        return tuple(np.minimum(justified, self.network.most_booked[leg]).tolist())

    def fits(self, hold: Hold) -> bool:
        """Whether the hold stays within the limit of each of its legs, none of which may be closed."""
        row, network = self._encode(hold, 1) if hold.kind != "supply" else None, self.network
        if row is None:
            return hold.kind == "supply"
        legs, size = network.legs_of(hold.itinerary), np.array(row[TEU : PLUGS + 1])
        shown = np.maximum(self.expected[legs] + (1 - hold.cancel_share) * size, self.firm[legs] + size)
        over = (shown > network.capacity[legs] + 1e-6) | (
            self.booked[legs] + size > network.most_booked[legs] + 1e-6
        )
        return not (over[:, size > 0].any() or network.closed[legs].any())

    def show_chance(self, hold: Hold) -> float:
        """The share of a hold that counts as expected now."""
        row = self._encode(hold, 1) if hold.kind != "supply" else None
        if row is None:
            return 1.0
        return _show_chance(np.array(row, float), self.network.departure[int(row[0])], self._aged_at)

    def committed(self, location: str, equipment: str, time: int) -> int:
        """The last count, plus what bookings, moves and supply orders change up to a time."""
        network = self.network
        place, kind = network.location_index[location], network.equipment_index[equipment]
        return int(
            self.change[kind, network.moment_start[place] : network.moment_before(place, time) + 1].sum()
        )

    def available(self, location: str, equipment: str, time: int) -> int:
        """How many boxes can leave at a time without breaking a later promise."""
        network = self.network
        moment = network.moment_after(network.location_index[location], time)
        return max(int(self.spare[network.equipment_index[equipment], moment]), 0)

    def damaged(self, location: str, equipment: str) -> int:
        """The damaged boxes of the last count, less the repairs that were due after it."""
        network = self.network
        return max(
            int(self.unrepaired[network.location_index[location], network.equipment_index[equipment]]), 0
        )

    def leasable(self, location: str, time: int) -> float:
        """What is left of `lease_limit` in the week of a time. Infinite if there is no limit."""
        place, week = self.network.location_index[location], week_of(time) - self.first_week
        taken = self.leased[place, week] if 0 <= week < self.leased.shape[1] else 0
        return max(float(self.network.lease_limit[place] - taken), 0.0)

    def expected_changes(self) -> Floats:
        """The committed change in stock by [equipment, moment], less what cancellations will undo."""
        moments, doubt = self.network.call_moments, self.cancellable()
        change = self.change.astype(float)
        undone = doubt.sign * doubt.boxes * (1 - doubt.show)
        np.add.at(change, (doubt.equipment, moments[doubt.rides[:, 0, 0], RELEASE]), undone)
        np.add.at(change, (doubt.equipment, moments[last_calls(doubt.rides), RETURN]), -undone)
        return change

    def cancellable(self) -> Cancellable:
        rows = self._doubtful[: self._doubts]
        return Cancellable(
            rows[:, :LAST].astype(np.int32).reshape(-1, MAX_RIDES, 2),
            rows[:, TYPE].astype(np.int64),
            rows[:, SIGN],
            rows[:, TEU : PLUGS + 1],
            rows[:, BOXES],
            rows[:, BOOKED_AT].astype(np.int64),
            rows[:, SHOW],
        )

    def _encode(self, hold: Hold, sign: int) -> list[float] | None:
        """The hold as a row. Supply has no legs, so it is entered here and gives no row."""
        network = self.network
        equipment, kind = network.equipment.get(hold.equipment), network.equipment_index.get(hold.equipment)
        if equipment is None or kind is None:
            return None
        if hold.kind == "supply":
            place = network.location_index.get(hold.location)
            week = week_of(hold.booked_at) - self.first_week
            if place is not None and 0 <= week < self.leased.shape[1]:
                self.leased[place, week] += sign * hold.leased
            if place is not None and hold.booked_at >= self.counted_at[place, kind]:
                self.unrepaired[place, kind] -= sign * hold.containers
                self.change[kind, network.moment_after(place, hold.booked_at)] += sign * hold.boxes
                self._settle(place, kind)
            return None
        rides = network.rides(hold.itinerary)
        if rides is None:
            return None
        moved = hold.kind == "move"
        row: list[float] = [call for ride in rides for call in ride]
        row += [-1] * (2 * (MAX_RIDES - len(rides)))
        row += (rides[-1][1], moved, kind, sign, hold.containers * equipment.teu, hold.gross_kg / 1000)
        row += (hold.containers if equipment.reefer and not moved else 0, hold.boxes, hold.leased)
        returns = not hold.location or hold.location == network.calls[rides[-1][1]].location
        row += (hold.cancel_share, hold.booked_at, returns, 1)
        return row

    def _post(self, encoded: list[list[float]]) -> None:
        if not encoded:
            return
        start, stop = self._doubts, self._doubts + len(encoded)
        if stop > len(self._doubtful):
            self._doubtful = np.resize(self._doubtful, (2 * stop, SHOW + 1))
        rows = self._doubtful[start:stop]
        rows[:] = encoded
        _post(rows, self._aged_at, *self._arrays)
        if len(encoded) == 1:
            self._doubts += bool(rows[0, SHOW] < 1)
        else:
            unsure = rows[rows[:, SHOW] < 1]
            rows[: len(unsure)] = unsure
            self._doubts += len(unsure)

    def _settle(self, place: int, kind: int) -> None:
        start = self.network.moment_start
        _settle(self.change[kind], self.spare[kind], start[place], start[place + 1])
