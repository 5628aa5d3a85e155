"""The tables compiled into arrays: legs, itineraries, and the moments at which stock can change."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import fields, replace
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, HOUR, NEVER
from engine.carrier.costs import Costs
from engine.carrier.extra_slots import ExtraSlots
from engine.carrier.hauls import Hauls
from engine.carrier.holds import itinerary_calls, itinerary_id
from engine.carrier.market import Indices, MarketView
from engine.carrier.orders import Itinerary, Ride
from engine.carrier.search import MAX_RIDES, Rides, find_itineraries, padded
from engine.carrier.substitutes import Substitutes
from engine.carrier.tables import Call, MarketRates, Tables, Timing
from engine.carrier.terms import Terms

TEU, TONNES, PLUGS = range(3)
RELEASE, DEPARTURE, ARRIVAL, RETURN = range(4)  # a call's four moments in its location's stock

CallPairs = tuple[tuple[int, int], ...]


def _floats(values: Iterable[float | None]) -> Floats:
    """A blank is infinite: no limit, or a price that cannot be paid."""
    return np.array([np.inf if value is None else value for value in values], dtype=float)


def _ints(values: Iterable[float]) -> Ints:
    return np.rint(np.fromiter(values, float)).astype(np.int64)


def differing(one: Tables, other: Tables) -> set[str]:
    """The tables that the two do not share. It compares no rows, so an equal copy differs."""
    return {each.name for each in fields(one) if getattr(one, each.name) is not getattr(other, each.name)}


def _rides(call_index: Mapping[str, int], last_call: Ints, itinerary: str) -> CallPairs | None:
    pairs = []
    for load_call, discharge_call in itinerary_calls(itinerary):
        load, discharge = call_index.get(load_call, -1), call_index.get(discharge_call, -1)
        if not 0 <= load < discharge <= last_call[load]:
            return None
        pairs.append((load, discharge))
    return tuple(pairs) if len(pairs) <= MAX_RIDES else None


def _numbered(calls: Sequence[Call], itineraries: Rides, number: int) -> Itinerary:
    return _described([(calls[a], calls[b]) for a, b in itineraries[number].tolist() if a >= 0])


class Network:
    """Immutable. Leg i leaves call i; a vessel's calls are adjacent, so a ride is a range of legs."""

    def __init__(self, tables: Tables, previous: "Network | None" = None, searched: bool = True) -> None:
        """One that is not `searched` offers no itineraries, and serves only to read what is held."""
        self.tables = tables
        self._compile_terms()
        self._compile_schedule(previous, searched)

    def with_tables(self, tables: Tables, find: Callable[..., tuple[Rides, Ints]] | None = None) -> "Network":
        """The network of other tables, which shares with this one whatever they leave as it is.

        `find` stands in for `find_itineraries`.
        """
        moved, changed = copy(self), differing(tables, self.tables) - {"stock", "accounts", "exclusions"}
        moved.tables = tables
        if changed - {"schedule", "vessels", "costs", "hauls", "timings"}:
            moved._compile_terms()
        if changed - {"demand", "tariff", "charges", "currencies", "market", "customers", "cancel_curve"}:
            moved._compile_schedule(self, True, find)
        return moved

    def _compile_terms(self) -> None:
        tables = self.tables
        self.terms = Terms(tables)
        self.demand = self.terms.demand
        self.classes, self.equipment, self.prices = (
            self.terms.classes,
            self.terms.equipment,
            self.terms.prices,
        )
        self.market = MarketView(
            tables, self.terms, Indices(tables.market, tables.groups), tables.market_rates
        )

    def _compile_schedule(
        self,
        previous: "Network | None",
        searched: bool,
        find: Callable[..., tuple[Rides, Ints]] | None = None,
    ) -> None:
        tables = self.tables
        self.locations = {row.code: row for row in sorted(tables.locations, key=lambda row: row.code)}
        self.calls = sorted(tables.schedule, key=lambda call: (call.vessel, call.arrival, call.departure))
        self.location_index = {code: index for index, code in enumerate(self.locations)}
        self.equipment_index = {code: index for index, code in enumerate(self.equipment)}
        self.call_index: dict[str, int] = {call.call: index for index, call in enumerate(self.calls)}
        self.substitutes = Substitutes(tables.substitutes, self.terms.groups, self.equipment)
        self.hauls = Hauls(tables.hauls, self.terms.groups, self.location_index)
        self._compile_locations()
        self._compile_legs()
        self._compile_moments()
        self._search(previous, searched, find or find_itineraries)
        # None of these refers to the network, which so goes when it is replaced, with no garbage collection.
        self.rides = lru_cache(1 << 18)(partial(_rides, self.call_index, self.last_call))
        self.ride_array = lru_cache(1 << 18)(lambda pairs: np.array(padded(pairs), np.int32))
        self.numbered = lru_cache(1 << 18)(partial(_numbered, self.calls, self.itineraries))
        if (
            previous
            and self.call_index == previous.call_index
            and (self.last_call == previous.last_call).all()
        ):
            self.call_index, self.rides = previous.call_index, previous.rides
            self.ride_array = previous.ride_array

    def in_market(self, rates: MarketRates) -> "Network":
        """The same network, whose arrays it shares, with the market somewhere else."""
        moved = copy(self)
        moved.tables, moved.market = replace(self.tables, market_rates=rates), self.market.at(rates)
        return moved

    def on_day(self, day: int) -> "Network":
        """The same network, whose arrays it shares, at the exchange rates of a day."""
        if self.prices.holds_on(day):
            return self
        moved = copy(self)
        moved.terms = Terms(self.tables, day)
        moved.prices = moved.terms.prices
        moved.market = MarketView(self.tables, moved.terms, self.market.indices, self.market.rates)
        return moved

    def lane(self, origin: str, destination: str) -> int:
        """A lane's place in `lane_start`."""
        return self.location_index[origin] * len(self.locations) + self.location_index[destination]

    def lease_pool_of(self, location: str, equipment: str) -> int:
        return int(self.lease_pool[self.location_index[location], self.equipment_index[equipment]])

    def _compile_locations(self) -> None:
        costs = Costs(self.locations, self.equipment, self.tables.costs, self.terms.groups)
        self.depots = costs.depots  # by location and equipment: the location, with that type's costs
        self.handling_cost = costs.column("handling_cost")  # this and the next eleven: [location, equipment]
        self.transshipment_cost = costs.column("transshipment_cost")
        self.empty_handling_cost = costs.column("empty_handling_cost")
        self.holding_cost = costs.column("holding_cost")
        self.lease_cost = costs.column("lease_cost")
        self.service_level = costs.column("service_level", 0.0)
        self.damage_share = costs.column("damage_share")
        self.repair_cost = costs.column("repair_cost")
        self.off_hire_cost = costs.column("off_hire_cost")
        self.off_hire_pool = costs.off_hire_pool
        self.lease_limit = costs.pool_limit[costs.lease_pool]
        self.lease_pool = costs.lease_pool  # the types of one pool share its limit
        self.pool_limit = costs.pool_limit
        self.off_hire_limit = costs.off_hire_limit  # by pool
        learnt = {row.location: row for row in self.tables.timings}
        timings = [learnt.get(code) or Timing(code) for code in self.locations]
        self.late_days = _floats(row.late_days for row in timings)  # this and the next two: by location
        self.slow_days = _floats(row.slow_days for row in timings)
        self.spread_days = _floats(row.spread_days for row in timings)
        self.connection = _ints(row.connection_hours * HOUR for row in self.locations.values())
        # What one empty of each type takes of a leg's TEU, tonnes and plugs.
        self.empty_size = np.array([(row.teu, row.tare_t, 0) for row in self.equipment.values()], float)

    def _compile_legs(self) -> None:
        calls, vessels = self.calls, {row.vessel: row for row in self.tables.vessels}
        last = {call.vessel: index for index, call in enumerate(calls)}
        self.location = _ints(self.location_index[call.location] for call in calls)
        self.arrival = _ints(call.arrival for call in calls)
        self.departure = _ints(call.departure for call in calls)
        self.last_call = _ints(last[call.vessel] for call in calls)
        self.is_leg = np.arange(len(calls)) < self.last_call
        self.cutoff = _ints(
            call.departure - self.locations[call.location].cutoff_hours * HOUR for call in calls
        )
        services = {name: index for index, name in enumerate(sorted({call.service or "" for call in calls}))}
        self.service = _ints(services[call.service or ""] for call in calls)
        self.closed = np.array([call.closed for call in calls], dtype=bool)
        self.leg_cost = _floats(call.cost for call in calls)
        self.cost_before = np.cumsum(self.leg_cost) - self.leg_cost

        own = np.empty((len(calls), 3))
        for name, start in zip(last, [0, *(index + 1 for index in last.values())], strict=False):
            vessel = vessels[name]
            own[start : last[name] + 1] = _floats((vessel.teu, vessel.tonnes, vessel.plugs))
        for leg, call in enumerate(calls):
            if (given := (call.teu, call.tonnes, call.plugs)) != (None, None, None):
                own[leg] = [b if a is None else a for a, b in zip(given, own[leg], strict=True)]
        self.extra = ExtraSlots(calls, vessels, own, self.is_leg)
        self.capacity = own + self.extra.space  # with every slot on offer bought
        self.most_booked = self.capacity * (1 + _floats(call.max_overbooking for call in calls))[:, None]

    def _compile_moments(self) -> None:
        """Stock is kept at every call's four moments and at every midnight, so it is exact in time."""
        rows = self.locations.values()
        release = _ints(row.release_days * DAY for row in rows)[self.location]
        turn = _ints(row.turn_days * DAY for row in rows)[self.location]
        self.call_times = np.stack(
            [self.departure - release, self.departure, self.arrival, self.arrival + turn], axis=1
        )
        past = [self.tables.past.before] if self.tables.past else []  # what is carried forward lands there
        days = np.unique(np.append(self.call_times, _ints(past)) // DAY)
        midnights = np.unique(days[:, None] + np.arange(-7, 15)) * DAY
        fixed = np.concatenate([[0, NEVER - 1], midnights])
        everywhere = np.arange(len(rows))[:, None] * NEVER + fixed
        own = self.location[:, None] * NEVER + self.call_times
        self.moment_key = np.unique(np.concatenate([everywhere.ravel(), own.ravel()]))
        self.moment_location, self.moment_time = np.divmod(self.moment_key, NEVER)
        self.moment_start = np.searchsorted(self.moment_location, np.arange(len(rows) + 1))
        self.call_moments = np.searchsorted(self.moment_key, own)

    def _search(
        self, previous: "Network | None", searched: bool, find: Callable[..., tuple[Rides, Ints]]
    ) -> None:
        # A day of transit weighs as much as a tenth of a typical lift, whatever the currency.
        # All types share the itineraries, so those are found at the middle type's costs.
        lift, change = np.median([self.handling_cost, self.transshipment_cost], axis=2)
        day_cost = max(float(lift.sum()) / max(len(self.locations), 1) / 10, 1e-9)
        self.searched: tuple[Ints, Floats, Floats, Ints] = (
            np.stack([self.location, self.arrival, self.departure, self.last_call, self.service]),
            np.minimum(self.leg_cost / day_cost, 60).cumsum() - np.minimum(self.leg_cost / day_cost, 60),
            np.minimum(change / day_cost, 60),
            self.connection,
        )
        if not searched:
            self.searched = (self.searched[0][:, :0].copy(), *self.searched[1:])
        self.itineraries: Rides
        self.lane_start: Ints
        if previous and all(map(np.array_equal, self.searched, previous.searched)):
            self.itineraries, self.lane_start = previous.itineraries, previous.lane_start
        else:
            self.itineraries, self.lane_start = find(*self.searched)

    def describe(self, pairs: Iterable[tuple[int, int]]) -> Itinerary:
        return _described([(self.calls[load], self.calls[discharge]) for load, discharge in pairs])

    def call(self, name: str) -> Call | None:
        """Retired or not. A retired one has no number."""
        if (index := self.call_index.get(name)) is not None:
            return self.calls[index]
        past = self.tables.past
        return past.call(name) if past and past.call else None

    def itinerary(self, itinerary: str) -> Itinerary | None:
        """None if one of its calls is gone, or a ride would end before it starts.

        It may have retired calls, and then no `rides` and no legs.
        """
        if pairs := self.rides(itinerary):
            return self.describe(pairs)
        named = itinerary_calls(itinerary)
        if not (itinerary and self.tables.past) or len(named) > MAX_RIDES:
            return None
        found = ((self.call(load), self.call(discharge)) for load, discharge in named)
        ends = [(a, b) for a, b in found if a and b and a.precedes(b)]
        return _described(ends) if len(ends) == len(named) else None

    def legs_of(self, itinerary: str) -> list[int]:
        return [leg for load, discharge in self.rides(itinerary) or () for leg in range(load, discharge)]

    def connects(self, itinerary: str) -> bool:
        """Whether all its calls exist and each change of vessel can be made in time."""
        pairs = self.rides(itinerary)
        return pairs is not None and all(
            self.location[landed] == self.location[load]
            and self.arrival[landed] + self.connection[self.location[load]] <= self.departure[load]
            for (_, landed), (load, _) in pairwise(pairs)
        )

    def moment_before(self, location: int | Ints, time: int | Ints) -> NDArray[np.intp]:
        """The location's last moment at or before a time."""
        return np.asarray(np.searchsorted(self.moment_key, location * NEVER + time, side="right") - 1)

    def moment_after(self, location: int | Ints, time: int | Ints) -> NDArray[np.intp]:
        """The location's first moment at or after a time."""
        return np.asarray(np.searchsorted(self.moment_key, location * NEVER + time))

    def handling_of(self, rides: Rides, kind: int | Ints) -> Floats:
        """The cost per container of each itinerary: both ends, each change, and each leg.

        `kind` is the equipment's number: one for all, or one for each itinerary.
        """
        used = rides[:, :, 0] >= 0
        sailed = (self.cost_before[rides[:, :, 1]] - self.cost_before[rides[:, :, 0]]) * used
        changes = self.transshipment_cost[self.location[rides[:, 1:, 0]].T, kind].T * used[:, 1:]
        ends = self.handling_cost[self.location[[rides[:, 0, 0], last_calls(rides)]], kind]
        return np.asarray(sailed.sum(axis=1) + changes.sum(axis=1) + ends.sum(axis=0))


def _described(ends: list[tuple[Call, Call]]) -> Itinerary:
    rides = tuple(
        Ride(a.vessel, a.voyage, a.location, b.location, a.departure, b.arrival, a.call, b.call)
        for a, b in ends
    )
    name = itinerary_id((a.call, b.call) for a, b in ends)
    return Itinerary(name, rides[0].departure, rides[-1].arrival, rides)


def last_calls(rides: Rides) -> NDArray[np.int32]:
    """The call at which each itinerary ends."""
    return rides[np.arange(len(rides)), (rides[:, :, 0] >= 0).sum(axis=1) - 1, 1]


def spread(starts: NDArray[np.integer], stops: NDArray[np.integer]) -> tuple[Ints, Ints]:
    """Unroll ranges: which range each member belongs to, and the member."""
    counts = (stops - starts).astype(np.int64)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts - starts)[owner]


def legs_sailed(rides: Rides) -> tuple[Ints, Ints]:
    """Every (itinerary, leg) pair."""
    ride, leg = spread(rides[:, :, 0].ravel(), rides[:, :, 1].ravel())
    return ride // MAX_RIDES, leg


def sum_over_legs(rides: Rides, per_leg: NDArray[np.number]) -> NDArray[np.number]:
    """Add up a figure, or a row of figures, over the legs of each itinerary."""
    before = np.cumsum(per_leg, axis=0) - per_leg
    return np.asarray((before[rides[:, :, 1]] - before[rides[:, :, 0]]).sum(axis=1))
