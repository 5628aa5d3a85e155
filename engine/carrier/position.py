"""The live state of the ledger: what is on each leg, and the boxes committed at each depot."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, HOUR, WEEK, week_of
from engine.base.kernels import helper, kernel
from engine.base.records import Rows, record
from engine.carrier.accounts import Accounts
from engine.carrier.allotments import Allotments
from engine.carrier.cancelling import show_chance
from engine.carrier.holds import Hold
from engine.carrier.inflow import delayed, lag_seconds
from engine.carrier.network import (
    ARRIVAL,
    DEPARTURE,
    PLUGS,
    RELEASE,
    RETURN,
    TEU,
    TONNES,
    Network,
    last_calls,
)
from engine.carrier.rollovers import Rollovers
from engine.carrier.search import MAX_RIDES, Rides
from engine.carrier.supplies import Supplies

# Chances of showing up are brought up to date this often, on a grid that every process shares.
AGE_STEP = 3 * HOUR
KEPT_UNSURE = 0.8  # of the holds being aged; with fewer, those that have sailed are dropped


class Held(NamedTuple):
    """A hold as the kernels take it. Sizes are of all its containers."""

    rides: Rides
    last_call: int
    kind: int
    sign: int  # -1 for a release
    teu: float
    tonnes: float
    plugs: float
    boxes: int
    leased: int
    cancel_share: float
    booked_at: int
    is_move: bool
    returns: bool  # whether its boxes come back empty at the last call


HELD = record(Held, rides=(np.int32, (MAX_RIDES, 2)))


class Cancellable(NamedTuple):
    """The bookings that may still cancel. A released one stands twice, with opposite signs."""

    rides: Rides
    equipment: Ints
    sign: Ints
    size: Floats  # TEU, tonnes and plugs
    boxes: Ints
    booked_at: Ints
    show: Floats  # the chance that it does not cancel


@helper
def _load(row: Held, share: float, out: Floats) -> None:
    for ride in range(MAX_RIDES):
        for leg in range(row.rides[ride, 0], row.rides[ride, 1]):
            out[leg, TEU] += share * row.sign * row.teu
            out[leg, TONNES] += share * row.sign * row.tonnes
            out[leg, PLUGS] += share * row.sign * row.plugs


@kernel
def _age(
    rows: Rows[Held], curve: Floats, call_times: Ints, time: int, out_show: Floats, out_expected: Floats
) -> None:
    for number in range(len(rows)):
        row = rows[number]
        show = show_chance(
            curve, row.cancel_share, row.booked_at, call_times[row.rides[0, 0], DEPARTURE], time
        )
        _load(row, show - out_show[number], out_expected)
        out_show[number] = show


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
    rows: Rows[Held],
    time: int,
    out_show: Floats,
    curve: Floats,
    first_week: int,
    location: Ints,
    call_times: Ints,
    call_moments: Ints,
    moment_time: Ints,
    moment_start: Ints,
    counted_at: Ints,
    lease_pool: Ints,
    out_loads: Floats,
    out_stock: Ints,
    out_leased: Ints,
    out_by_call: Ints,
    out_inbound: Ints,
) -> None:
    for number in range(len(rows)):
        row = rows[number]
        first, last, kind = row.rides[0, 0], row.last_call, row.kind
        out_show[number] = show_chance(
            curve, row.cancel_share, row.booked_at, call_times[first, DEPARTURE], time
        )
        _load(row, 1.0, out_loads[0])
        _load(row, out_show[number], out_loads[1])
        if row.cancel_share == 0:
            _load(row, 1.0, out_loads[2])
        origin, destination, boxes = location[first], location[last], row.sign * row.boxes
        taken, back = (DEPARTURE, ARRIVAL) if row.is_move else (RELEASE, RETURN)
        week = (call_times[first, RELEASE] + 3 * DAY) // WEEK - first_week
        out_leased[lease_pool[origin, kind], week] += row.sign * row.leased
        # What happened before a count is in the count. A box booked late leaves as soon as it can.
        moment = call_moments[first, taken]
        while moment_time[moment] < min(row.booked_at, call_times[first, DEPARTURE]):
            moment += 1
        count = counted_at[origin, kind]
        if call_times[first, taken] > count or call_times[first, DEPARTURE] > row.booked_at >= count:
            out_stock[0, kind, moment] -= boxes
            out_by_call[kind, first, taken] -= boxes
        if row.returns:
            out_inbound[kind, last, 1 if row.is_move else 0] += boxes
        if row.returns and call_times[last, back] > counted_at[destination, kind]:
            out_stock[0, kind, call_moments[last, back]] += boxes
            out_by_call[kind, last, back] += boxes
        if len(rows) == 1:
            for place in (origin, destination):
                _settle(out_stock[0, kind], out_stock[1, kind], moment_start[place], moment_start[place + 1])


class Position:
    """The fold of all holds over a network. Use it from one thread at a time."""

    def __init__(self, network: Network, holds: Iterable[Hold], now: int, rows: Any = ()) -> None:
        """`rows` are holds that another position has encoded; see `stepping`."""
        self.network = network
        places, kinds = len(network.locations), len(network.equipment)
        self.loads = np.zeros((3, len(network.calls), 3))
        self.booked, self.expected, self.firm = self.loads  # firm: what can never cancel
        self.stock = np.zeros((2, kinds, len(network.moment_time)), np.int64)
        self.change, self.spare = self.stock
        self.change_by_call = np.zeros((kinds, *network.call_times.shape), np.int64)
        self.inbound = np.zeros((kinds, len(network.calls), 2), np.int64)  # laden and empty, counted or not
        self.first_week = week_of(int(network.call_times.min(initial=now)))
        weeks = week_of(int(network.call_times.max(initial=now))) - self.first_week + 1
        self.leased = np.zeros((len(network.pool_limit), weeks), np.int64)  # by lease pool
        self.counted_at = np.zeros((places, kinds), np.int64)
        self.unrepaired = np.zeros((places, kinds), np.int64)
        for count in network.tables.stock:
            place, kind = network.location_index[count.location], network.equipment_index[count.equipment]
            self.counted_at[place, kind] = count.counted_at
            self.unrepaired[place, kind] = count.damaged
            self.change[kind, network.moment_start[place]] = count.empty
        self.checked_at = self.counted_at.copy()  # later where holds have since put the stock right
        self._aged_at = now - now % AGE_STEP
        self._unsure: Any = np.zeros(1024, HELD)  # the holds that may still cancel, and room for more
        self._show: Floats = np.ones(len(self._unsure))
        self._unsure_count = 0
        self._arrays: tuple[Any, ...] = (
            *(
                network.demand.cancel_curve,
                self.first_week,
                network.location,
                network.call_times,
                network.call_moments,
            ),
            *(network.moment_time, network.moment_start, self.counted_at, network.lease_pool),
            *(self.loads, self.stock, self.leased, self.change_by_call, self.inbound),
        )
        self.moves: Counter[Hold] = Counter()  # of empties
        self.empties = np.zeros(self.booked.shape)  # their part of each load
        self.accounts = Accounts(network)  # a hold names no account, so the ledger fills this in
        self.rollovers = Rollovers(network, self.loads, self.empties)
        self.allotments = Allotments(network, now)
        self.supplies = Supplies(network)
        self.returned: Counter[tuple[int, int, int]] = Counter()  # retired cargo, by place, kind and time
        # These are what was folded, so that it can be folded over other tables.
        self.inherited, self.encoded = rows, bytearray()  # cargo and moves, as HELD rows
        self.unencoded: Counter[Hold] = Counter()  # allotments, lapsed or not, and supply
        self.adrift: set[str] = set()  # the itineraries of holds that have no row, for want of a call
        self._post(rows, kept=False)
        pending = iter(holds)
        while chunk := list(islice(pending, 50_000)):
            for kept in (True, False):
                alike = (hold for hold in chunk if (hold.kind in ("cargo", "move")) == kept)
                self._post([row for hold in alike if (row := self._enter(hold, 1))], kept)
        for kind in np.flatnonzero(self.change.any(axis=1)).tolist():
            for place in range(places):
                self._settle(place, kind)

    def post(self, hold: Hold) -> None:
        if row := self._enter(hold, 1):
            self._post([row], hold.kind != "allotment")

    def release(self, hold: Hold) -> None:
        if row := self._enter(hold, -1):
            self._post([row], hold.kind != "allotment")

    def advance(self, now: int) -> None:
        """Free the allotments that have lapsed, and bring chances of showing and rollovers up to date."""
        for hold in self.allotments.lapse(now):
            if row := self._encode(hold, -1):
                self._post([row], kept=False)
        if now >= self._aged_at + AGE_STEP:
            self._age(now)
        self.rollovers.refresh(now)

    def _age(self, now: int) -> None:
        self.rollovers.note_loads()
        self._aged_at = now - now % AGE_STEP
        rows, show = self._unsure[: self._unsure_count], self._show[: self._unsure_count]
        _age(
            rows,
            self.network.demand.cancel_curve,
            self.network.call_times,
            self._aged_at,
            show,
            self.expected,
        )
        if (show < 1).sum() < KEPT_UNSURE * len(rows):
            self._keep_unsure(0, len(rows))

    def space(self, now: int) -> Floats:
        """By [leg, resource]: what is left beside the cargo that is expected to show, rollovers included."""
        self.advance(now)
        return np.asarray(self.network.capacity - self.expected - self.rollovers.load)

    def limit(self, leg: int) -> tuple[float, ...]:
        """The most that may be booked: capacity plus expected cancellations, within `max_overbooking`."""
        justified = self.network.capacity[leg] + self.booked[leg] - self.expected[leg]
        return tuple(np.minimum(justified, self.network.most_booked[leg]).tolist())

    def fits(self, hold: Hold, counted: Sequence[float | None] = ()) -> bool:
        """Whether the hold stays within the limit of each of its legs, none of which may be closed.

        `counted` has the free TEU and tonnes of its first leg, where they are known better than here.
        """
        row, network = self._encode(hold, 1) if hold.kind != "supply" else None, self.network
        if row is None:
            return hold.kind == "supply"
        legs, size = network.legs_of(hold.itinerary), np.array([row.teu, row.tonnes, row.plugs])
        shown = np.maximum(self.expected[legs] + (1 - hold.cancel_share) * size, self.firm[legs] + size)
        over = (shown > network.capacity[legs] + 1e-6) | (
            self.booked[legs] + size > network.most_booked[legs] + 1e-6
        )
        for resource, free in enumerate(counted):
            if free is not None:
                over[0, resource] = size[resource] > free + 1e-6
        return not (over[:, size > 0].any() or network.closed[legs].any())

    def show_chance(self, hold: Hold) -> float:
        """The share of a hold that counts as expected now."""
        row = self._encode(hold, 1) if hold.kind != "supply" else None
        if row is None:
            return 1.0
        departure = int(self.network.departure[row.rides[0, 0]])
        curve = self.network.demand.cancel_curve
        return show_chance(curve, hold.cancel_share, row.booked_at, departure, self._aged_at)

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

    def leasable(self, location: str, equipment: str, time: int) -> float:
        """What is left of `lease_limit` in the week of a time. Infinite if there is no limit."""
        return self.leases_left(self.network.lease_pool_of(location, equipment), week_of(time))

    def leases_left(self, pool: int, week: int) -> float:
        column = week - self.first_week
        taken = self.leased[pool, column] if 0 <= column < self.leased.shape[1] else 0
        return max(float(self.network.pool_limit[pool] - taken), 0.0)

    def expected_changes(self) -> Floats:
        """The committed change in usable stock by [equipment, moment], as it is expected to turn out.

        That is after cancellations, rollovers, damage and the cargo that contracts have yet to book, with
        ships and consignees as late as usual.
        """
        network = self.network
        taken, back = self._unsettled()
        change = self.change + taken + back
        if network.tables.timings or network.damage_share.any():
            laden, empty = self._inbound(RETURN) + back, self._inbound(ARRIVAL)
            change -= delayed(network, laden + empty, 0, self.checked_at)
            change += self.when_usable(laden, laden=True) * (
                1 - network.damage_share[network.moment_location].T
            )
            change += self.when_usable(empty, laden=False)
            due, back = self._carried_returns()
            change += back * (1 - network.damage_share[network.moment_location].T) - due
        return np.asarray(change)

    def expected_damage(self) -> Floats:
        """By [equipment, moment]: the laden boxes that are expected back damaged, since the last count."""
        network = self.network
        if not network.damage_share.any():
            return np.zeros(self.change.shape)
        laden = self.when_usable(self._inbound(RETURN) + self._unsettled()[1], laden=True)
        laden += self._carried_returns()[1]
        return np.asarray(laden * network.damage_share[network.moment_location].T)

    def when_usable(self, boxes: Floats, laden: bool) -> Floats:
        """Boxes by [equipment, moment], moved from when the tables have them in to when they are expected."""
        return delayed(self.network, boxes, lag_seconds(self.network, self._aged_at, laden), self.checked_at)

    def _carried_returns(self) -> Floats:
        """By [due or expected, equipment, moment]: retired cargo's boxes back since the last count."""
        network, returns = self.network, np.zeros((2, *self.change.shape))
        lag_s = lag_seconds(network, self._aged_at, laden=True)
        for (place, kind, time), boxes in self.returned.items():
            opening, count = network.moment_start[place], self.checked_at[place, kind]
            returns[:, kind, opening] += boxes * (time > count), boxes * (time + lag_s[opening] > count)
        return returns

    def _inbound(self, event: int) -> Floats:
        boxes = np.zeros(self.change.shape)
        np.add.at(boxes.T, self.network.call_moments[:, event], self.inbound[:, :, int(event == ARRIVAL)].T)
        return boxes

    def _unsettled(self) -> Floats:
        """By [taken or back, equipment, moment]: how cargo is expected to differ from what is booked."""
        moments, unsure = self.network.call_moments, self.cancellable()
        change = self.allotments.boxes()
        undone = unsure.sign * unsure.boxes * (1 - unsure.show)
        np.add.at(change[0], (unsure.equipment, moments[unsure.rides[:, 0, 0], RELEASE]), undone)
        np.add.at(change[1], (unsure.equipment, moments[last_calls(unsure.rides), RETURN]), -undone)
        for kind, moment, boxes in self.rollovers.box_changes:
            change[int(boxes > 0), kind, moment] += boxes
        return change

    def cancellable(self) -> Cancellable:
        rows = self._unsure[: self._unsure_count]
        size = np.stack([rows["teu"], rows["tonnes"], rows["plugs"]], axis=1)
        show = self._show[: self._unsure_count]
        return Cancellable(
            rows["rides"], rows["kind"], rows["sign"], size, rows["boxes"], rows["booked_at"], show
        )

    def _enter(self, hold: Hold, sign: int) -> Held | None:
        """The hold as a row to post, once it is noted in the accounts that are kept by kind."""
        if hold.kind in ("allotment", "supply"):
            self.unencoded[hold] += sign
            if not self.unencoded[hold]:
                del self.unencoded[hold]
            return self._encode(hold, sign) if self.allotments.enter(hold, sign) else None
        row = self._encode(hold, sign)
        if row is None:
            self.adrift.add(hold.itinerary)
        elif hold.kind == "cargo":
            self.rollovers.enter(hold, sign)
        else:
            self.moves[hold] += sign
            if not self.moves[hold]:
                del self.moves[hold]
            self.empties[self.network.legs_of(hold.itinerary), :PLUGS] += sign * row.teu, sign * row.tonnes
        return row

    def _encode(self, hold: Hold, sign: int) -> Held | None:
        """The hold as a row. Supply has no legs, so it is entered here and gives no row."""
        network = self.network
        equipment, kind = network.equipment.get(hold.equipment), network.equipment_index.get(hold.equipment)
        if equipment is None or kind is None:
            return None
        if hold.kind == "supply":
            self.supplies.enter(hold, sign)
            place = network.location_index.get(hold.location)
            if place is not None and hold.expected_boxes:
                self.returned[place, kind, hold.booked_at] += sign * round(hold.expected_boxes)
                return None
            week = week_of(hold.booked_at) - self.first_week
            if place is not None and 0 <= week < self.leased.shape[1]:
                self.leased[network.lease_pool[place, kind], week] += sign * hold.leased
            if place is not None and hold.booked_at >= self.counted_at[place, kind]:
                self.unrepaired[place, kind] -= sign * hold.containers
                self.change[kind, network.moment_after(place, hold.booked_at)] += sign * hold.boxes
                self._settle(place, kind)
            return None
        rides = network.rides(hold.itinerary)
        if rides is None:
            return None
        moved, last_call = hold.kind == "move", rides[-1][1]
        idles = hold.kind == "allotment" and hold.cancel_share > 0
        return Held(
            network.ride_array(rides),
            last_call,
            kind,
            sign,
            hold.containers * equipment.teu,
            hold.gross_kg / 1000,
            hold.containers if equipment.reefer and not (moved or hold.unplugged) else 0,
            hold.boxes,
            hold.leased,
            hold.cancel_share,
            # A booking grows surer while it stands. Space that stays unbooked does not.
            int(network.departure[rides[0][0]]) - 1 if idles else hold.booked_at,
            moved,
            not hold.location or hold.location == network.calls[last_call].location,
        )

    def _post(self, encoded: Sequence[Held], kept: bool) -> None:
        if not len(encoded):
            return
        start, stop = self._unsure_count, self._unsure_count + len(encoded)
        if stop > len(self._unsure):
            rows, self._unsure = self._unsure[:start], np.zeros(2 * stop, HELD)
            self._unsure[:start], self._show = rows, np.resize(self._show, 2 * stop)
        rows = self._unsure[start:stop]
        rows[:] = encoded
        if kept:
            self.encoded += rows.tobytes()
        _post(rows, self._aged_at, self._show[start:stop], *self._arrays)
        if len(encoded) == 1:
            self.rollovers.note_loads(rows["rides"][0].tolist())
            self._unsure_count += bool(self._show[start] < 1)
        else:
            self.rollovers.note_loads()
            self._keep_unsure(start, stop)

    def _keep_unsure(self, start: int, stop: int) -> None:
        kept = start + np.flatnonzero(self._show[start:stop] < 1)
        self._unsure_count = stop = start + len(kept)
        self._unsure[start:stop], self._show[start:stop] = self._unsure.take(kept), self._show[kept]

    def _settle(self, place: int, kind: int) -> None:
        start = self.network.moment_start
        _settle(self.change[kind], self.spare[kind], start[place], start[place + 1])
