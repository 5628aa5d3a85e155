"""A roll plan: the choices and costs of each consignment in trouble, set against the live position."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from engine.base.clock import DAY, week_of
from engine.carrier.detours import MAX_DELAY_DAYS, detours, rides_begun
from engine.carrier.holds import Hold
from engine.carrier.money import roll_compensation
from engine.carrier.network import PLUGS, RELEASE, CallPairs
from engine.carrier.overfill import free_space
from engine.carrier.position import Position
from engine.carrier.search import MAX_RIDES, padded
from engine.rolls.boxes import other_boxes
from engine.rolls.rolling import Choice, Lot, assign

# Who is served first. An unused allotment and empties can be cut, but are not rerouted.
CONTRACT, ALLOTMENT, SPOT, EMPTIES = range(4)

# Tie-breaks, which matter where roll_cost is nil or alike: arrive early, and roll the latest booked.
_DAILY_SHARE_OF_RATE = 0.001
_SENIORITY = 0.001
_OTHER_BOX = 0.01


@dataclass(frozen=True)
class Consignment:
    """A booking, an ordered move or what is unused of an allotment."""

    origin: str
    destination: str
    holds: Sequence[Hold]  # with no itinerary if it has lost its sailing, and so holds nothing now
    rates: Sequence[float]  # per container, by hold, less the charges that are passed on
    ready: int
    promised: int  # the arrival from which lateness counts
    rank: int = SPOT
    roll_cost: float = 0.0
    cancel_rate: float = 0.0  # of its customer
    arrive_by: int | None = None
    shipped: bool = False  # known to be aboard, whatever the schedule says
    most_rides: int = MAX_RIDES
    allow_substitutes: Sequence[bool] = ()  # by hold; without it, each keeps its type of box


class Part(NamedTuple):
    """The containers of a consignment that share one fate."""

    itinerary: str | None  # None: no sailing has room
    holds: list[tuple[int, Hold]]  # each with the number of the hold that it comes from
    cost: float


class Rolls(NamedTuple):
    parts: list[list[Part]]  # by consignment
    optimal: bool


class _Way(NamedTuple):
    rides: CallPairs
    legs: list[int]  # those not yet settled by the rides begun
    stays: bool


_Depot = tuple[str, str]  # location and equipment
_Unit = list[tuple[int, Hold]]  # one container, or a whole consignment if it may not be split


def plan_rolls(
    position: Position,
    consignments: Sequence[Consignment],
    relieve: Collection[int],
    now: int,
    bid_prices: Callable[[int], Sequence[float]] | None = None,
    max_delay_days: float = MAX_DELAY_DAYS,
    split: bool = True,
    firm: bool = False,
    seconds: float = 20.0,
) -> Rolls:
    """Bring the legs `relieve` within their limits, and make no other leg or depot worse than its own.

    Consignments come oldest first. Each gets its present itinerary, a detour, or none.
    """
    model = _Model(position, now, bid_prices, max_delay_days)
    ways = [model.ways(consignment) for consignment in consignments]
    model.find_tight_depots(consignments, ways)
    lots, fates = [], []
    for number, (consignment, its_ways) in enumerate(zip(consignments, ways, strict=True)):
        weight = 1 + _SENIORITY * (1 - number / len(consignments))
        for count, unit in _units(consignment.holds, split):
            offered = list(model.choices(consignment, its_ways, unit, count, weight))
            lots.append(Lot(count, consignment.rank, [choice for choice, _ in offered]))
            fates.append((number, [part for _, part in offered]))
    room = model.room(lots, relieve, firm)
    assignment = assign([*lots, *model.purchases(room)], room, seconds)
    taken: list[list[tuple[int, Part]]] = [[] for _ in consignments]
    for (number, parts), counts in zip(fates, assignment.units[: len(lots)], strict=True):
        taken[number] += [(count, part) for count, part in zip(counts, parts, strict=True) if count]
    return Rolls([_gather(*pair) for pair in zip(consignments, taken, strict=True)], assignment.optimal)


def _units(holds: Sequence[Hold], split: bool) -> Iterator[tuple[int, _Unit]]:
    if not split:
        yield 1, list(enumerate(holds))
        return
    for number, hold in enumerate(holds):
        owned = hold.containers - hold.boxes - hold.leased  # by the shipper
        for count, boxes, leased in ((hold.boxes, 1, 0), (hold.leased, 0, 1), (owned, 0, 0)):
            if count:
                gross_kg = -(-hold.gross_kg // hold.containers)
                one = hold._replace(containers=1, gross_kg=gross_kg, boxes=boxes, leased=leased)
                yield count, [(number, one)]


def _gather(consignment: Consignment, taken: Sequence[tuple[int, Part]]) -> list[Part]:
    """Add up the units by itinerary, hold and type of box."""
    sums: dict[str | None, dict[tuple[int, str, str], Any]] = defaultdict(lambda: defaultdict(int))
    costs: dict[str | None, float] = defaultdict(float)
    like = {}
    for count, part in taken:
        costs[part.itinerary] += count * part.cost
        for number, hold in part.holds:
            key = number, hold.in_place_of, hold.equipment
            sums[part.itinerary][key] += count * np.array([hold.containers, hold.boxes, hold.leased])
            like[part.itinerary, key] = hold
    parts = []
    for itinerary, by_hold in sums.items():
        holds = []
        for key in sorted(by_hold):
            whole, (containers, boxes, leased) = consignment.holds[key[0]], by_hold[key].tolist()
            one = like[itinerary, key]
            weighed = whole if one.equipment == whole.equipment else one
            gross_kg = weighed.gross_kg * containers // weighed.containers
            holds.append(
                (key[0], one._replace(containers=containers, gross_kg=gross_kg, boxes=boxes, leased=leased))
            )
        parts.append(Part(itinerary, holds, costs[itinerary]))
    return parts


def _legs(rides: CallPairs) -> list[int]:
    return [leg for load, discharge in rides for leg in range(load, discharge)]


class _Model:
    """Rows are ("leg", expected or booked, leg, resource), ("own", leg, resource) for the space that needs
    no further extra slot, ("box", ...) and ("lease", ...).
    """

    def __init__(
        self,
        position: Position,
        now: int,
        bid_prices: Callable[[int], Sequence[float]] | None,
        max_delay_days: float,
    ) -> None:
        self.position, self.network, self.now = position, position.network, now
        self.max_delay = max_delay_days * DAY
        self.bid_prices = cache(bid_prices or (lambda _: (0.0, 0.0, 0.0)))
        self.handling = cache(self._handling)
        self.name = cache(lambda rides: self.network.describe(rides).id if rides else "")
        self.held: dict[Hashable, float] = defaultdict(float)  # what the consignments take of each row now
        self.releases: dict[tuple[str, str], set[int]] = {}  # by depot, where boxes may run short
        self._short: set[_Depot] = set()  # those of them that the cargo's present boxes come from

    def present(self, consignment: Consignment) -> tuple[CallPairs, CallPairs]:
        """The rides held, and those of them that are begun."""
        rides = self.network.rides(consignment.holds[0].itinerary) or ()
        return rides, rides_begun(self.network, rides, self.now, consignment.shipped)

    def ways(self, consignment: Consignment) -> list[_Way]:
        network, (rides, begun) = self.network, self.present(consignment)
        settled, own, ways = set(_legs(begun)), set(_legs(rides)), []
        arrives = rides and network.calls[rides[-1][1]].location == consignment.destination
        if arrives and network.connects(self.name(rides)):
            ways.append(_Way(rides, [leg for leg in _legs(rides) if leg not in settled], True))
        if consignment.rank in (ALLOTMENT, EMPTIES):
            return ways
        latest = min(max(consignment.promised, self.now) + self.max_delay, consignment.arrive_by or np.inf)
        ends = consignment.origin, consignment.destination
        for detour in detours(
            network, *ends, begun, consignment.ready, latest, consignment.most_rides, self.now
        ):
            legs = [leg for leg in _legs(detour) if leg not in settled]
            if detour != rides and not any(network.closed[leg] and leg not in own for leg in legs):
                ways.append(_Way(detour, legs, False))
        return ways

    def find_tight_depots(self, consignments: Sequence[Consignment], ways: Sequence[Sequence[_Way]]) -> None:
        wanted: Counter[tuple[str, str]] = Counter()
        releases: dict[tuple[str, str], set[int]] = defaultdict(set)
        for consignment, its_ways in zip(consignments, ways, strict=True):
            rides, begun = self.present(consignment)
            for hold in () if begun else consignment.holds:
                depot = consignment.origin, hold.equipment
                wanted[depot] += hold.boxes + hold.leased
                releases[depot] |= {self._release(r) for r in (rides, *(way.rides for way in its_ways)) if r}
        self._short = set(self._tight(wanted, releases))
        for consignment in consignments:  # a box that runs short draws on the types that may replace it
            for number, hold in enumerate(consignment.holds):
                for other, _ in self._other_boxes(consignment, number, hold):
                    depot = consignment.origin, other.equipment
                    wanted[depot] += other.boxes
                    releases[depot] |= releases[consignment.origin, hold.equipment]
        self.releases = self._tight(wanted, releases)

    def _tight(self, wanted: Counter[_Depot], releases: dict[_Depot, set[int]]) -> dict[_Depot, set[int]]:
        return {
            depot: times
            for depot, times in releases.items()
            if times and wanted[depot] > self.position.available(*depot, min(times))
        }

    def _other_boxes(self, consignment: Consignment, number: int, hold: Hold) -> list[tuple[Hold, float]]:
        allowed = consignment.allow_substitutes and consignment.allow_substitutes[number]
        if not (allowed and (consignment.origin, hold.equipment) in self._short):
            return []
        return other_boxes(self.network, consignment.origin, consignment.destination, hold)

    def choices(
        self, consignment: Consignment, ways: Sequence[_Way], unit: _Unit, count: int, weight: float
    ) -> Iterator[tuple[Choice, Part]]:
        network, (rides, begun) = self.network, self.present(consignment)
        size, shown = self._sizes(unit)
        containers = sum(hold.containers for _, hold in unit)
        freight = sum(hold.containers * consignment.rates[number] for number, hold in unit)
        own = set(_legs(rides)) - set(_legs(begun))
        held = self._leg_uses(own, size, shown, own)
        held |= self._box_uses(consignment, unit, rides) if rides and not begun else {}
        for key, amount in held.items():
            self.held[key] += count * amount
        # Rolling costs nothing if the customer cancels after all, so frequent cancellers go first.
        weight *= 1 if begun else 1 - consignment.cancel_rate

        def handling(rides: CallPairs, unit: _Unit = unit) -> float:
            return sum(hold.containers * self.handling(rides, hold.equipment) for _, hold in unit)

        usual = handling(rides) if ways and ways[0].stays else None
        usual = min((handling(way.rides) for way in ways), default=0.0) if usual is None else usual
        swaps = [] if begun else self._swaps(consignment, unit)
        for way in ways:
            name = self.name(way.rides)
            if way.stays:
                yield Choice(0.0, held), Part(name, unit, 0.0)
                continue
            late = max(int(network.arrival[way.rides[-1][1]]) - consignment.promised, 0)
            compensation = containers * roll_compensation(consignment.roll_cost, late)
            haste = (_DAILY_SHARE_OF_RATE * freight + 0.01 * containers) * (1 + late / DAY)
            # Cargo is counted in full on a new leg, so that it is not rolled into an overbooking.
            as_booked, least = own if way.rides[0][0] == _first(rides) else (), 0.0
            for typed, swap_cost in [(unit, 0.0), *swaps]:
                full, expected = (size, shown) if typed is unit else self._sizes(typed)
                cost = compensation + (handling(way.rides, typed) - usual) + swap_cost
                cost += sum(float(full @ self.bid_prices(leg)) for leg in way.legs if leg not in own)
                slots = self._leg_uses(way.legs, full, expected, as_booked)
                for boxed, lease_cost in [(unit, 0.0)] if begun else self._boxings(consignment, typed):
                    uses = slots if begun else slots | self._box_uses(consignment, boxed, way.rides)
                    total = max(cost + lease_cost, 0.0)
                    choice = Choice(weight * (max(total, least) + haste), uses)
                    yield choice, Part(name, _on(boxed, name), total)
                if typed is unit:  # box values are not counted here, so cargo keeps its type while it can
                    least = max(cost, 0.0) + _OTHER_BOX
        lost = freight + containers * consignment.roll_cost
        yield Choice(weight * lost, {}, float(size[0])), Part(None, _on(unit, self.name(begun)), lost)

    def room(self, lots: Sequence[Lot], relieve: Collection[int], firm: bool) -> dict[Hashable, float]:
        """The rows that could bind."""
        most: dict[Any, float] = defaultdict(float)
        for lot in lots:
            highest: dict[Hashable, float] = {}
            for choice in lot.choices:
                highest |= {
                    key: amount for key, amount in choice.uses.items() if amount > highest.get(key, 0)
                }
            for key, amount in highest.items():
                most[key] += lot.units * amount
        space, room, extra = free_space(self.position, firm), {}, self.network.extra
        paid_for = extra.own + extra.size * extra.bought(self.position.expected)[:, None]
        for key, amount in most.items():
            if key[0] == "leg":
                free = space[key[1:]] if key[2] in relieve else max(space[key[1:]], 0.0)
            elif key[0] == "own":
                free = max(paid_for[key[1:]] - self.position.expected[key[1:]], 0.0)
            elif key[0] == "box":
                free = self.position.available(*key[1:])
            else:
                free = self.position.leases_left(*key[1:])
            if free + self.held[key] < amount:
                room[key] = max(float(free) + self.held[key], 0.0)
        return room

    def purchases(self, room: Collection[Any]) -> Iterator[Lot]:
        """A lot of extra slots for each leg that may need some. Cargo pays their bid price already."""
        extra = self.network.extra
        for leg in sorted({key[1] for key in room if key[0] == "own"}):
            cost = max(float(extra.price[leg] - extra.size[leg] @ self.bid_prices(leg)), 0.0)
            brings: dict[Hashable, float] = {("own", leg, r): -extra.size[leg, r] for r in range(PLUGS)}
            yield Lot(ceil(extra.offered[leg]), SPOT, [Choice(cost, brings), Choice(0.0, {})])

    def _swaps(self, consignment: Consignment, unit: _Unit) -> list[tuple[_Unit, float]]:
        """The unit with each other type in place of those that may run out, and what that adds in cost."""
        by_type: dict[str, dict[int, tuple[Hold, float]]] = defaultdict(dict)
        for number, hold in unit:
            for other, cost in self._other_boxes(consignment, number, hold):
                by_type[other.equipment][number] = other, cost
        return [
            (
                [(n, new[n][0] if n in new else hold) for n, hold in unit],
                sum(cost for _, cost in new.values()),
            )
            for new in by_type.values()
        ]

    def _boxings(self, consignment: Consignment, unit: _Unit) -> list[tuple[_Unit, float]]:
        """The unit with its boxes as booked, and from the other source wherever one may run out."""
        origin, boxings = consignment.origin, [(unit, 0.0)]
        depots = [self.network.depots[origin, hold.equipment] for _, hold in unit]
        short = [
            hold.boxes * ((origin, hold.equipment) in self.releases and depot.lease_cost is not None)
            for (_, hold), depot in zip(unit, depots, strict=True)
        ]
        if any(short):
            leased = [
                (number, hold._replace(boxes=hold.boxes - more, leased=hold.leased + more))
                for (number, hold), more in zip(unit, short, strict=True)
            ]
            cost = sum((depot.lease_cost or 0.0) * more for depot, more in zip(depots, short, strict=True))
            boxings.append((leased, cost))
        pools = [self.network.lease_pool_of(origin, hold.equipment) for _, hold in unit if hold.leased]
        if any(self.network.pool_limit[pool] < np.inf for pool in pools):
            boxings.append(([(n, h._replace(boxes=h.boxes + h.leased, leased=0)) for n, h in unit], 0.0))
        return boxings

    def _leg_uses(
        self, legs: Collection[int], size: Any, shown: Any, as_booked: Collection[int]
    ) -> dict[Hashable, float]:
        full, expected = size.tolist(), shown.tolist()
        uses: dict[Hashable, float] = {
            ("leg", measure, leg, resource): amount
            for leg in legs
            for measure, amounts in enumerate((expected if leg in as_booked else full, full))
            for resource, amount in enumerate(amounts)
            if amount
        }
        for leg in (leg for leg in legs if self.network.extra.offered[leg]):
            for resource in np.flatnonzero(self.network.extra.size[leg] * size).tolist():
                uses["own", leg, resource] = uses.get(("leg", 0, leg, resource), 0.0)
        return uses

    def _box_uses(self, consignment: Consignment, unit: _Unit, rides: CallPairs) -> dict[Hashable, float]:
        """A box is missing from stock at its release and at every later one."""
        uses: dict[Hashable, float] = defaultdict(float)
        origin, release = consignment.origin, self._release(rides)
        for _, hold in unit:
            if hold.leased:
                uses["lease", self.network.lease_pool_of(origin, hold.equipment), week_of(release)] += (
                    hold.leased
                )
            for time in self.releases.get((origin, hold.equipment), ()) if hold.boxes else ():
                if time >= release:
                    uses["box", origin, hold.equipment, time] += hold.boxes
        return dict(uses)

    def _release(self, rides: CallPairs) -> int:
        return int(self.network.call_times[rides[0][0], RELEASE])

    def _sizes(self, unit: _Unit) -> tuple[Any, Any]:
        """In full, and as expected to show."""
        sizes = np.array([self.network.terms.size(hold) for _, hold in unit], float)
        shows = np.array([self.position.show_chance(hold) for _, hold in unit])
        return sizes.sum(axis=0), (sizes * shows[:, None]).sum(axis=0)

    def _handling(self, rides: CallPairs, equipment: str) -> float:
        kind = self.network.equipment_index[equipment]
        return float(self.network.handling_of(np.array([padded(rides)], np.int32), kind)[0])


def _first(rides: CallPairs) -> int:
    return rides[0][0] if rides else -1


def _on(unit: _Unit, itinerary: str) -> _Unit:
    return [(number, hold._replace(itinerary=itinerary)) for number, hold in unit]
