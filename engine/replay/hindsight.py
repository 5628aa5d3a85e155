"""The bound: the best use of slots and boxes by one who knows every request, cancellation and delay.

It is a linear program that may take any part of an order, so no policy that keeps the same books beats it,
unless by rolling cargo to a sailing after its wait, which the program does not do.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY
from engine.carrier.network import (
    PLUGS,
    RELEASE,
    TEU,
    Network,
    last_calls,
    legs_sailed,
    spread,
    sum_over_legs,
)
from engine.carrier.position import Position
from engine.carrier.terms import fee_owed
from engine.plan.sailings import rank_within
from engine.replay.books import Books
from engine.replay.bound_depots import BookedProgram, BoundDepots
from engine.replay.outcome import Outcome, load_factor
from engine.replay.requests import Request
from engine.replay.setting import ReplayError, Setting
from engine.replay.world import World, draw_world

GAP = 2e-4  # what is left unproven is added to the bound

# A request as a row. Those that agree up to RATE can take the same itineraries.
FIRST, STOP, TRANSIT, MOST_RIDES, KIND, CARGO_T, RATE, PASSED_ON, CLASS, CONTAINERS = range(10)


def hindsight(
    network: Network,
    setting: Setting,
    books: Books,
    requests: Sequence[Request],
    quoted: bool = False,
    world: World | None = None,
) -> Outcome:
    """`quoted` bounds any prices, in expectation: a price earns, on average, the marginal revenues of
    those who take it (Myerson, 1981).
    """
    if quoted:
        requests = [_at_marginal_revenue(request) for request in requests]
    return _Hindsight(network, setting, books, quoted, world or draw_world(network, setting, 0)).solve(
        requests
    )


def _at_marginal_revenue(request: Request) -> Request:
    if request.marginal_revenue is None:
        raise ReplayError("Quotes have no bound where customers ignore the price.")
    lines = (request.order.lines[0]._replace(rate=request.marginal_revenue),)
    return request._replace(order=request.order._replace(lines=lines))


class _Hindsight:
    def __init__(self, network: Network, setting: Setting, books: Books, quoted: bool, world: World) -> None:
        self.network, self.setting, self.books = network, setting, books
        self.world, self.opening = world, Position(network, books.under_way, setting.start)
        self.program = BookedProgram()
        self.outcome = self.program.outcome
        self.classes = list(network.classes.values())
        # Cargo that is not carried is refused or refunded, whichever costs less. A lost quote is free.
        self.unserved = np.array(
            [0.0 if quoted else min(row.reject_cost, row.roll_cost) for row in self.classes]
        )
        self.ahead = network.is_leg & (network.departure > setting.start)

    def solve(self, requests: Sequence[Request]) -> Outcome:
        network, outcome, opening = self.network, self.outcome, self.opening
        rows = self._tabulate(requests)
        _, given, _, sizes = self._boxings(np.unique(rows[:, :RATE], axis=0))
        owned = np.flatnonzero(opening.change.any(axis=1) | opening.unrepaired.any(axis=0))
        self.kinds = np.union1d(given, owned)
        self._add_legs(sizes)
        self.depots = BoundDepots(self.program, opening, self.setting, self.books, self.kinds)
        self._add_empties()
        carriers, leg, teu = self._add_cargo(rows)
        offers, purchases = self._add_purchases()
        x = self.program.settle(GAP)
        for number, row in enumerate(self.classes):
            outcome.accepted[row.name] += round(x[self.accepted][self.accepted_class == number].sum())
        laden = np.bincount(leg, x[carriers].sum(axis=0) * teu, len(network.calls)).astype(float)
        laden += (opening.booked - opening.empties)[:, TEU]
        bought = np.zeros(len(network.calls))
        bought[offers] = x[purchases]
        outcome.load_factor = load_factor(network, self.setting, laden, bought)
        return outcome

    def _tabulate(self, requests: Sequence[Request]) -> Floats:
        network, outcome = self.network, self.outcome
        numbers, places = {row.name: n for n, row in enumerate(self.classes)}, len(network.locations)
        found, asking = [], []
        for request in requests:
            order, (line,) = request.order, request.order.lines
            terms, box = network.classes[order.cargo_class or ""], network.equipment[line.equipment]
            usual = network.terms.of((order.origin, order.destination, box.code, terms.name), order.ready)
            if (line.rate or 0) > request.highest_rate:
                continue
            outcome.requested[terms.name] += line.containers
            asking.append(request)
            outcome.money["fees"] -= float(self.unserved[numbers[terms.name]]) * line.containers
            lane = network.location_index[order.origin] * places + network.location_index[order.destination]
            notice = round(network.locations[order.origin].cutoff_hours * 3600) + 1
            ends = order.origin, order.destination, box.code
            passed_on = network.prices.charges.spread(ends, order.ready, line.containers).passed_on
            found.append(
                (
                    lane * 2**32 + max(order.ready, request.time + notice),
                    lane * 2**32 + order.ready + terms.wait_days * DAY,
                    usual.transit_s,
                    usual.most_rides,
                    network.equipment_index[box.code],
                    usual.weight_t if line.weight_t is None else line.weight_t,
                    *(line.rate, passed_on, numbers[terms.name], line.containers),
                )
            )
        rows = np.array(found, float).reshape(-1, CONTAINERS + 1)
        lanes = np.repeat(np.arange(places**2), np.diff(network.lane_start))
        departures = network.departure[network.itineraries[:, 0, 0]]
        rows[:, :TRANSIT] = np.searchsorted(lanes * 2**32 + departures, rows[:, :TRANSIT])
        sails = rows[:, STOP] > rows[:, FIRST]
        cancels = np.array([request.cancels for request in asking], bool)
        for place in np.flatnonzero(sails & cancels).tolist():
            first, stop = rows[place, :TRANSIT].astype(np.int64)
            self._take_fee(asking[place], departures[[first, stop - 1]].tolist())
        return np.asarray(rows[sails & ~cancels])

    def _take_fee(self, request: Request, departures: list[int]) -> None:
        """Taking cargo that will cancel costs nothing, and earns the fee of its first or its last sailing."""
        terms, containers = (
            self.network.classes[request.order.cargo_class or ""],
            request.order.lines[0].containers,
        )
        fee = max(fee_owed(terms, departure - request.cancel_time(departure)) for departure in departures)
        self.outcome.accepted[terms.name] += containers
        self.outcome.money["fees"] += (fee + float(self.unserved[self.classes.index(terms)])) * containers

    def _add_legs(self, sizes: Floats) -> None:
        capacity = self.network.extra.own - self.opening.booked
        sizes = np.vstack([sizes, self.network.empty_size[self.kinds]])
        densest = (sizes / sizes[:, :1]).max(axis=0, initial=0)
        binds = self.ahead[:, None] & (capacity < densest * self.network.capacity[:, :1] - 1e-9)
        binds[:, TEU] = self.ahead
        binds[:, :PLUGS] |= (self.ahead & (self.network.extra.offered > 0))[:, None] & (
            capacity[:, :PLUGS] < np.inf
        )
        self.slots = np.full(capacity.shape, -1)
        self.slots[binds] = self.program.rows(-np.inf, capacity[binds])

    def _add_purchases(self) -> tuple[Ints, Ints]:
        extra = self.network.extra
        legs = extra.legs[self.ahead[extra.legs]]
        bought = extra.add_purchases(self.program, legs, self.slots[legs], extra.offered[legs])
        self.program.book(bought, extra_slots=-extra.price[legs])
        return legs, bought

    def _add_empties(self) -> None:
        network, program, closes = self.network, self.program, self.books.closes
        kind, place = np.arange(len(self.kinds)), network.location[:, None]
        leaves = np.broadcast_to((self.ahead & ~network.closed)[:, None], (len(place), len(kind)))
        loading, arrives = leaves & (network.departure < closes)[:, None], np.roll(leaves, 1, axis=0)
        on_board = np.full(leaves.shape, -1)
        on_board[leaves | arrives] = program.rows(np.zeros((leaves | arrives).sum()), 0)
        lift = -network.empty_handling_cost[place, self.kinds]
        # Idle cost runs from loading to discharge: the one is charged, the other credited, until closing.
        times = np.stack([network.departure, self.world.landed])
        charged, credited = self.books.idle_cost[self.kinds] * np.maximum(closes - times, 0)[..., None] / DAY

        loaded = program.booked(np.where(loading, np.inf, 0), empty_moves=lift, holding=-charged)
        program.entries(self.depots.landing(place, network.departure[:, None], kind)[0], loaded, 1)
        program.entries(on_board, loaded, 1)
        target, holding, worth = self.depots.landing(place, self.world.landed[:, None], kind)
        holding = holding + credited
        discharged = program.booked(
            np.where(arrives, np.inf, 0), empty_moves=lift, holding=holding, stock_change=worth
        )
        program.entries(target, discharged, -1)
        program.entries(on_board, discharged, -1)
        aboard = program.booked(np.where(leaves, np.inf, 0), empty_moves=-network.leg_cost[:, None])
        program.entries(on_board, aboard, -1)
        program.entries(np.roll(on_board, -1, axis=0), aboard, 1)
        program.entries(self.slots[:, None, :], aboard[:, :, None], network.empty_size[self.kinds])
        program.tally("empty_moves", loaded)

    def _add_cargo(self, rows: Floats) -> tuple[Ints, Ints, Floats]:
        """Gives the columns that carry cargo, with the leg and the TEU of each."""
        network, program, depots = self.network, self.program, self.depots
        parts, part = np.unique(rows[:, :CONTAINERS], axis=0, return_inverse=True)
        volume = np.bincount(part, rows[:, CONTAINERS], len(parts)).astype(float)
        groups, group_of = np.unique(parts[:, :RATE], axis=0, return_inverse=True)
        sold = program.rows(np.zeros(len(groups)), 0)
        self.accepted_class = parts[:, CLASS].astype(np.int64)
        fees = self.unserved[self.accepted_class]
        self.accepted = program.booked(
            volume, freight=parts[:, RATE], handling=-parts[:, PASSED_ON], fees=fees
        )
        program.entries(sold[group_of], self.accepted, -1)
        program.tally("carried", self.accepted)

        boxed, given, swap_cost, sizes = self._boxings(groups)
        boxing, number = spread(*groups[boxed, :TRANSIT].T.astype(np.int64))
        group, rides = boxed[boxing], network.itineraries[number]
        usable = (
            network.arrival[last_calls(rides)] - network.departure[rides[:, 0, 0]] <= groups[group, TRANSIT]
        )
        usable &= (rides[:, :, 0] >= 0).sum(axis=1) <= groups[group, MOST_RIDES]
        usable &= sum_over_legs(rides, network.closed.astype(np.int64)) == 0
        boxing, group, rides = boxing[usable], group[usable], rides[usable]
        first, last, equipment = rides[:, 0, 0], last_calls(rides), given[boxing]
        origin, kind = network.location[first], np.searchsorted(self.kinds, equipment)
        depot, handling = (origin, equipment), network.handling_of(rides, equipment)
        release, most = network.call_times[first, RELEASE], np.bincount(group_of, volume, len(groups))[group]
        swapped, costs = (
            equipment != groups[group, KIND],
            {"handling": -handling, "substitutes": -swap_cost[boxing]},
        )

        back = network.location[last], self.world.returned[last, equipment], kind
        spoilt = self.world.damaged[last, equipment]
        target, holding, worth = depots.landing(*back)
        to_repair, damaged_worth = depots.landing_damaged(*back)
        later = swapped | (rank_within(boxing, handling - holding) >= 2)
        worth = worth * (1 - spoilt) + damaged_worth * spoilt
        own = program.booked(most, later, holding=holding, stock_change=worth, **costs)
        program.entries(depots.landing(origin, np.maximum(release, self.setting.start), kind)[0], own, 1)
        program.entries(target, own, spoilt - 1)
        program.entries(to_repair, own, -spoilt)
        leasable = network.lease_limit[depot] > 0
        lease = np.where(leasable, network.lease_cost[depot], 0)
        hired = program.booked(most * leasable, True, leases=-lease, **costs)
        program.entries(depots.lease_quota(*depot, release), hired, 1)
        program.tally("leases", hired)

        carriers, (sailing, leg) = np.stack([own, hired]), legs_sailed(rides)
        program.entries(sold[group], carriers, 1)
        program.tally("substituted", carriers[:, swapped])
        for resource in np.flatnonzero((self.slots >= 0).any(axis=0)):
            program.entries(self.slots[leg, resource], carriers[:, sailing], sizes[boxing[sailing], resource])
        return carriers[:, sailing], leg, sizes[boxing[sailing], TEU]

    def _boxings(self, rows: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        """Each way to box each row's cargo: the row, the type given, its added cost, and its size."""
        network, found = self.network, []
        places, types = list(network.locations), list(network.equipment.values())
        swaps = cache(network.substitutes.of)
        lanes = np.searchsorted(network.lane_start, rows[:, FIRST], side="right") - 1
        for row, (lane, (kind, cargo_t)) in enumerate(
            zip(lanes.tolist(), rows[:, [KIND, CARGO_T]].tolist(), strict=True)
        ):
            asked, (origin, destination) = types[int(kind)], divmod(lane, len(places))
            for code, cost in ((asked.code, 0.0), *swaps(places[origin], places[destination], asked.code)):
                box = network.equipment[code]
                if box is asked or box.payload_t is None or cargo_t <= box.payload_t:
                    found.append(
                        (
                            row,
                            network.equipment_index[code],
                            cost,
                            box.teu,
                            cargo_t + box.tare_t,
                            asked.reefer,
                        )
                    )
        table = np.array(found, float).reshape(-1, 6)
        return table[:, 0].astype(np.int64), table[:, 1].astype(np.int64), table[:, 2], table[:, 3:]
