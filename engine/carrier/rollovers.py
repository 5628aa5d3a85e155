"""Rollovers: cargo that must still be carried, on sailings where it holds nothing yet.

It has lost its sailing, misses a connection, is stranded on its way, or is too much for its leg. Until a
roll plan moves it, it is expected where that plan will most likely put it. This depends on the ledger and
the clock alone, and not on the order of events, so every process expects the same.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, NEVER, WEEK
from engine.base.kernels import kernel
from engine.carrier.detours import MAX_DELAY_DAYS, detours, rides_begun
from engine.carrier.holds import Hold
from engine.carrier.network import RELEASE, RETURN, CallPairs, Network
from engine.carrier.search import MAX_RIDES, padded
from engine.carrier.terms import most_rides

TOLERANCE = 1e-4  # in TEU, tonnes or plugs: the dust that posting and releasing leave
BOOKED, EXPECTED = range(2)  # the measures of a load, as in `Position.loads`


class Unplaced(NamedTuple):
    """A cargo line of a disrupted booking that is still at its origin."""

    origin: str
    destination: str
    equipment: str
    cargo_class: str
    containers: int
    weight_t: float  # of the cargo in one container
    shipper_owned: bool
    firm: bool  # under a contract, so it is not expected to cancel
    ready: int
    arrive_by: int | None = None
    non_operating: bool = False
    in_place_of: str = ""  # the type that was asked for, if `equipment` is a substitute


class _Trip(NamedTuple):
    origin: str
    destination: str
    begun: CallPairs
    ready: int
    arrive_by: int
    most_rides: int


class _Lot(NamedTuple):
    trip: _Trip
    size: Floats  # [measure, resource]
    kind: int  # of mixed cargo, the commonest
    boxes: float = 0.0  # expected from the carrier's stock, and not yet held


class _Way(NamedTuple):
    rides: CallPairs
    legs: Ints  # those that are not begun


@kernel
def _within(loads: Floats, least: Floats, most: Floats) -> bool:
    for measure in range(2):
        figures, low, high = loads[measure].ravel(), least[measure].ravel(), most[measure].ravel()
        strays = 0
        for cell in range(len(figures)):
            strays += (figures[cell] < low[cell]) | (figures[cell] > high[cell])
        if strays:
            return False
    return True


class Rollovers:
    """Its arrays change in place, at `refresh`, so a desk may keep them."""

    def __init__(self, network: Network, loads: Floats, empties: Floats) -> None:
        self.load = np.zeros(network.capacity.shape)  # [leg, resource]: expected to come, less that to leave
        self.boxes = np.zeros((len(network.locations), len(network.equipment)))  # that it has yet to take
        self.box_changes: list[tuple[int, int, float]] = []  # equipment, moment and boxes
        self._network, self._loads, self._empties = network, loads, empties
        self._unplaced: dict[str, tuple[Unplaced, ...]] = {}
        # Containers and kilograms, by itinerary and then by equipment, the place that it is stranded for, and
        # whether it is unplugged. `take_over` shares the values of this and the next, so none is changed.
        self._cargo: dict[str, dict[tuple[str, str, bool], tuple[int, int]]] = {}
        self._on_leg: dict[int, tuple[str, ...]] = {}
        self._broken: set[str] = set()  # itineraries that miss a connection, or hold stranded cargo
        self._limits = np.stack([network.most_booked, network.capacity])
        # The answer stands while each load stays between these, and no vessel closes, leaves or arrives.
        self._least, self._most = np.full(self._limits.shape, -np.inf), self._limits + TOLERANCE
        self._closings = np.unique(
            np.concatenate([network.cutoff, network.departure, network.arrival, [NEVER]])
        )
        self._now, self._until = 0, NEVER
        self._ways: dict[tuple[_Trip, int], list[_Way]] = {}
        self._stale = False
        self._changed: list[slice] | None = None  # the legs whose loads changed since `refresh`; None for all

    def enter(self, hold: Hold, sign: int) -> None:
        """Note cargo as posted (1) or released (-1)."""
        name, key = hold.itinerary, (hold.equipment, hold.location, hold.unplugged)
        cargo = self._cargo.get(name)
        if cargo is None:
            cargo = {}
            self._lay(name)
            if "," in name and not self._network.connects(name):
                self._broken.add(name)
        containers, gross_kg = cargo.get(key, (0, 0))
        self._cargo[name] = cargo | {
            key: (containers + sign * hold.containers, gross_kg + sign * hold.gross_kg)
        }
        if hold.location:
            self._broken.add(name)
        if name in self._broken:
            self._stale = True

    def take_over(self, other: "Rollovers", now: int) -> None:
        """Start with the cargo that another has noted, on a network whose schedule may differ."""
        network, before = self._network, other._network
        self._unplaced, self._stale = dict(other._unplaced), True
        if network.call_index is before.call_index:
            self._cargo, self._on_leg = dict(other._cargo), dict(other._on_leg)
            moved = (network.arrival != before.arrival) | (network.departure != before.departure)
            moved |= network.location != before.location
            moved |= network.connection[network.location] != before.connection[before.location]
            legs = np.flatnonzero(moved | np.roll(moved, -1)).tolist()
            doubtful = other._broken.union(*map(self.itineraries_on, legs))
        else:
            self._cargo = {name: cargo for name, cargo in other._cargo.items() if network.rides(name)}
            doubtful = set(self._cargo)
            for name in self._cargo:
                self._lay(name)
        self._broken = {
            name
            for name in doubtful
            if not network.connects(name) or any(stranded_for for _, stranded_for, _ in self._cargo[name])
        }
        if network.calls is before.calls and now >= other._now:
            self._ways, self._until = dict(other._ways), other._until

    def itineraries_on(self, leg: int) -> tuple[str, ...]:
        """Those that have, or once had, cargo on a leg."""
        return self._on_leg.get(leg, ())

    def broken_itineraries(self) -> frozenset[str]:
        """Those that miss a connection or strand cargo. Some may have no cargo left."""
        return frozenset(self._broken)

    def _lay(self, itinerary: str) -> None:
        for leg in self._network.legs_of(itinerary):
            self._on_leg[leg] = (*self._on_leg.get(leg, ()), itinerary)

    def set_unplaced(self, booking: str, lines: Iterable[Unplaced]) -> None:
        """Replace a booking's unplaced cargo. No lines means that it is placed, or cancelled."""
        before, after = self._unplaced.pop(booking, ()), tuple(lines)
        if after:
            self._unplaced[booking] = after
        if after != before:
            self._stale = True

    def note_loads(self, rides: Iterable[Sequence[int]] | None = None) -> None:
        """Loads have changed on these rides, or anywhere. Past a few, one look at all legs is quicker."""
        if rides is None or self._changed is None or len(self._changed) >= 4:
            self._changed = None
        else:
            self._changed += [slice(load, discharge) for load, discharge in rides if load >= 0]

    def _stands(self) -> bool:
        for legs in [slice(None)] if self._changed is None else self._changed:
            if not _within(self._loads[:, legs], self._least[:, legs], self._most[:, legs]):
                return False
        return True

    def refresh(self, now: int) -> None:
        """Place the cargo again, unless nothing has changed that could move it."""
        if now >= self._until:
            self._ways.clear()
        elif not self._stale and self._stands():
            self._now, self._changed = max(self._now, now), []
            return
        self._now = now = max(self._now, now)
        self._stale, self._changed = False, []
        self._least[:], self._most[:] = -np.inf, self._limits + TOLERANCE
        self._most[:, self._network.departure <= now] = np.inf
        self.boxes[:] = 0
        self.box_changes.clear()
        change = np.zeros(self._limits.shape)
        lots = [*self._waiting(), *self._leaving(change)]
        for lot in lots:
            self._place(lot, change)
        self.load[:] = change[EXPECTED]
        watching = lots or np.isfinite(self._least).any()
        self._until = (
            int(self._closings[np.searchsorted(self._closings, now, "right")]) if watching else NEVER
        )
        if not watching:
            self._ways.clear()

    def _waiting(self) -> Iterator[_Lot]:
        network, sizes = self._network, Counter[tuple[_Trip, str, str, bool, bool, float, bool]]()
        for line in (line for lines in self._unplaced.values() for line in lines):
            if line.equipment in network.equipment:
                ends, asked = (line.origin, line.destination), line.in_place_of or line.equipment
                rides = network.terms.most_rides([(*ends, asked, line.cargo_class)], line.ready)
                trip = _Trip(*ends, (), line.ready, line.arrive_by or NEVER, rides)
                dry = line.non_operating or not (
                    asked in network.equipment and network.equipment[asked].reefer
                )
                key = (
                    trip,
                    line.equipment,
                    line.cargo_class,
                    line.firm,
                    line.shipper_owned,
                    line.weight_t,
                    dry,
                )
                sizes[key] += line.containers
        for (trip, code, name, firm, shipper_owned, weight_t, dry), containers in sorted(sizes.items()):
            show = 1.0 if firm or name not in network.classes else 1 - network.terms.cancel_share(name)
            size = self._size(code, containers, network.terms.gross_kg(code, containers, weight_t), dry)
            boxes = 0.0 if shipper_owned else show * containers
            yield _Lot(trip, np.stack([size, show * size]), network.equipment_index[code], boxes)

    def _leaving(self, change: Floats) -> list[_Lot]:
        """Take off its legs what cannot stay on them. Like cargo on an overfilled leg gives way alike."""
        network, now, loads = self._network, self._now, self._loads
        lots: list[_Lot] = []
        staying: dict[str, float] = {}

        def lift(name: str, destination: str, lifted: Floats) -> None:
            rides = network.rides(name) or ()
            begun = rides_begun(network, rides, now)
            legs, (first, _) = _legs(rides[len(begun) :]), rides[0]
            change[:, legs] -= lifted[:, None]
            origin, ready = network.calls[first].location, int(network.departure[first])
            (code, *_), _ = max(sorted(self._cargo[name].items()), key=lambda line: line[1][0])
            # A hold names no class, so the loosest limit among the lane's classes stands for its own.
            rows = (network.prices.row((origin, destination, code, each), ready) for each in network.classes)
            limit = max((most_rides(row) for row in rows if row), default=MAX_RIDES)
            trip = _Trip(origin, destination, begun, ready, NEVER, limit)
            lots.append(_Lot(trip, lifted, network.equipment_index[code]))

        for name in sorted(self._broken):
            if rides := network.rides(name):
                missed = not network.connects(name) and max(network.arrival[b] for _, b in rides) > now
                for stranded_for, size in self._sizes(name).items():
                    if stranded_for or missed:
                        self._watch(np.array([rides[0][0]]))
                        destination = stranded_for or network.calls[rides[-1][1]].location
                        lift(name, destination, size * self._shown(rides[0][0]))
                staying[name] = 0.0 if missed else 1.0
        overfilled = np.flatnonzero(
            (loads[:2] > self._limits + TOLERANCE).any(axis=(0, 2)) & (network.departure > now)
        )
        self._watch(overfilled)
        for leg in overfilled.tolist():
            # Ordered empties give way first, and are not sent on.
            over = loads[:2, leg] + change[:, leg] - self._empties[leg] - self._limits[:, leg]
            free = {}
            for name in sorted(self.itineraries_on(leg)) if over.max() > TOLERANCE else ():
                sizes, begun = self._sizes(name), rides_begun(network, network.rides(name) or (), now)
                if "" in sizes and leg not in _legs(begun):
                    free[name] = staying.get(name, 1.0) * sizes[""]
            aboard = sum(free.values(), np.zeros(3)) * self._shown(leg)
            share = min(np.divide(over, aboard, out=np.zeros(over.shape), where=aboard > 0).max(), 1.0)
            for name, size in free.items() if share > 0 else ():
                if size.any() and (rides := network.rides(name)):
                    lift(name, network.calls[rides[-1][1]].location, share * size * self._shown(leg))
                    staying[name] = staying.get(name, 1.0) * (1 - share)
        return lots

    def _place(self, lot: _Lot, change: Floats) -> None:
        """Fill the lot's ways in turn. What finds no room is expected nowhere."""
        moments, left, used = self._network.call_moments, 1.0, lot.size[BOOKED] > 0
        for rides, legs in self._ways_of(lot.trip, lot.kind):
            room = self._limits[:, legs] - self._loads[:2, legs] - change[:, legs]
            fitting = (room[:, :, used] / lot.size[:, None, used]).min(axis=(0, 2))
            share = min(max(float(fitting.min(initial=1.0)), 0.0), left)
            self._watch(legs[fitting < left])
            if share > 0:
                change[:, legs] += share * lot.size[:, None]
                spare = self._limits[:, legs] - change[:, legs] + TOLERANCE
                self._most[:, legs] = np.minimum(
                    self._most[:, legs], np.maximum(spare, self._loads[:2, legs])
                )
            if boxes := share * lot.boxes:
                self.boxes[self._network.location[rides[0][0]], lot.kind] += boxes
                self.box_changes.append((lot.kind, moments[rides[0][0], RELEASE], -boxes))
                self.box_changes.append((lot.kind, moments[rides[-1][1], RETURN], boxes))
            if (left := left - share) < 1e-9:
                return

    def _ways_of(self, trip: _Trip, kind: int) -> list[_Way]:
        """In a roll plan's order: lateness costs by the week, and within the first week handling decides."""
        if (trip, kind) not in self._ways:
            network, now, found = self._network, self._now, []
            if trip.origin in network.locations and trip.destination in network.locations:
                found = detours(network, *trip, now)
            padding = np.array([padded(rides) for rides in found], np.int32).reshape(-1, MAX_RIDES, 2)
            handling = network.handling_of(padding, kind).tolist()
            arrivals = [int(network.arrival[rides[-1][1]]) for rides in found]
            ranked = sorted(
                ((arrival - arrivals[0]) // WEEK, cost, arrival, rides)
                for arrival, cost, rides in zip(arrivals, handling, found, strict=True)
                if arrival - arrivals[0] <= MAX_DELAY_DAYS * DAY
            )
            begun = _legs(trip.begun)
            ways = (_Way(rides, _legs(rides)[len(begun) :]) for *_, rides in ranked)
            self._ways[trip, kind] = [way for way in ways if not network.closed[way.legs].any()]
        return self._ways[trip, kind]

    def _watch(self, legs: Ints) -> None:
        """Any change to these legs' loads may change the answer."""
        self._least[:, legs] = self._most[:, legs] = self._loads[:2, legs]

    def _shown(self, leg: int) -> Floats:
        """By [measure, resource]: how much of the cargo that is booked on a leg counts."""
        booked, expected = self._loads[:2, leg, 0] - self._empties[leg, 0]
        return np.array([[1.0], [max(expected / booked, TOLERANCE) if booked > TOLERANCE else 1.0]])

    def _sizes(self, itinerary: str) -> Mapping[str, Floats]:
        """By the place that it is stranded for, or "" for sound cargo."""
        sizes: dict[str, Floats] = {}
        for (code, stranded_for, unplugged), (containers, gross_kg) in sorted(self._cargo[itinerary].items()):
            if containers and code in self._network.equipment:
                size = self._size(code, containers, gross_kg, unplugged)
                sizes[stranded_for] = sizes.get(stranded_for, 0) + size
        return sizes

    def _size(self, code: str, containers: int, gross_kg: int, unplugged: bool) -> Floats:
        equipment = self._network.equipment[code]
        plugs = containers * (equipment.reefer and not unplugged)
        return np.array([containers * equipment.teu, gross_kg / 1000, plugs], float)


def _legs(rides: CallPairs) -> Ints:
    return np.array([leg for load, discharge in rides for leg in range(load, discharge)], np.int64)
