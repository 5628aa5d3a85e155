"""The bound: the best use of slots and boxes by one who knows every request and every cancellation.

It is a linear program that may take any part of an order, so no policy that keeps the same books beats it,
unless by rolling cargo to a sailing after its wait, which the program does not do.
"""

from collections.abc import Sequence

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY, NEVER, week_of
from engine.base.lp import Program
from engine.carrier.network import (
    ARRIVAL,
    DEPARTURE,
    PLUGS,
    RELEASE,
    RETURN,
    TEU,
    Network,
    last_calls,
    legs_sailed,
    spread,
    sum_over_legs,
)
from engine.carrier.terms import fee_owed
from engine.plan.sailings import rank_within
from engine.replay.outcome import Outcome, load_factor
from engine.replay.requests import Request
from engine.replay.setting import Books, ReplayError, Setting

GAP = 2e-4  # what is left unproven is added to the bound

# A request as a row. Those that agree up to RATE can take the same itineraries.
FIRST, STOP, TRANSIT, KIND, TONNES, RATE, PASSED_ON, CLASS, CONTAINERS = range(9)


def hindsight(
    network: Network, setting: Setting, books: Books, requests: Sequence[Request], quoted: bool = False
) -> Outcome:
    """`quoted` bounds any prices, in expectation: a price earns, on average, the marginal revenues of
    those who take it (Myerson, 1981).
    """
    if quoted:
        requests = [_at_marginal_revenue(request) for request in requests]
    return _Hindsight(network, setting, books, quoted).solve(requests)


def _at_marginal_revenue(request: Request) -> Request:
    if request.marginal_revenue is None:
        raise ReplayError("Quotes have no bound where customers ignore the price.")
    lines = (request.order.lines[0]._replace(rate=request.marginal_revenue),)
    return request._replace(order=request.order._replace(lines=lines))


class _Hindsight:
    def __init__(self, network: Network, setting: Setting, books: Books, quoted: bool) -> None:
        self.network, self.setting, self.books = network, setting, books
        self.program, self.outcome = Program(), Outcome()
        self.parts: list[tuple[str, Ints, Floats]] = []  # what each column adds to each part of profit
        self.classes = list(network.classes.values())
        # Cargo that is not carried is refused or refunded, whichever costs less. A lost quote is free.
        self.unserved = np.array(
            [0.0 if quoted else min(row.reject_cost, row.roll_cost) for row in self.classes]
        )
        self.ahead = network.is_leg & (network.departure > setting.start)

    def solve(self, requests: Sequence[Request]) -> Outcome:
        network, outcome = self.network, self.outcome
        rows = self._tabulate(requests)
        counted = [network.equipment_index[row.equipment] for row in network.tables.stock]
        self.kinds = np.union1d(rows[:, KIND], counted).astype(np.int64)
        self._add_legs(rows)
        self._add_depots()
        loaded = self._add_empties()
        parts, accepted, carriers, sailed = self._add_cargo(rows)
        offers, purchases = self._add_purchases()
        solution = self.program.solve(GAP)
        x = solution.x
        for name, columns, money in self.parts:
            outcome.money[name] += float((x[columns] * money).sum())
        outcome.unproven = solution.unproven
        for number, row in enumerate(self.classes):
            outcome.accepted[row.name] += round(x[accepted][parts[:, CLASS] == number].sum())
        outcome.carried, outcome.leases = float(x[accepted].sum()), float(x[carriers[1]].sum())
        outcome.empty_moves = float(x[loaded].sum())
        sailing, leg, teu = sailed
        laden = np.bincount(leg, x[carriers].sum(axis=0)[sailing] * teu, len(network.calls))
        bought = np.zeros(len(network.calls))
        bought[offers] = x[purchases]
        outcome.load_factor = load_factor(network, self.setting, laden.astype(float), bought)
        return outcome

    def _columns(
        self, upper: Floats | float = np.inf, reserve: np.ndarray | bool = False, **money: Floats
    ) -> Ints:
        columns = self.program.columns(sum(money.values()), upper, reserve)
        self.parts += [(name, columns, part) for name, part in money.items()]
        return columns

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
                    network.equipment_index[box.code],
                    (usual.weight_t if line.weight_t is None else line.weight_t) + box.tare_t,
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

    def _sizes(self, rows: Floats) -> Floats:
        boxes = np.array([(box.teu, box.reefer) for box in self.network.equipment.values()], float)
        teu, plugs = boxes[rows[:, KIND].astype(np.int64)].T
        return np.stack([teu, rows[:, TONNES], plugs], axis=1)

    def _add_legs(self, rows: Floats) -> None:
        capacity = self.network.extra.own
        sizes = np.vstack([self._sizes(rows), self.network.empty_size[self.kinds]])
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
        self.parts.append(("extra_slots", bought, -extra.price[legs]))
        return legs, bought

    def _add_depots(self) -> None:
        network, start, closes = self.network, self.setting.start, self.books.closes
        calls = np.flatnonzero(self.ahead & (network.departure < closes))
        times = np.maximum(network.call_times[calls][:, [RELEASE, DEPARTURE]], start)
        ends = np.arange(len(network.locations))[:, None] * NEVER + [start, closes]
        self.nodes = np.union1d(network.location[calls, None] * NEVER + times, ends)
        place, self.node_time = np.divmod(self.nodes, NEVER)
        opening = np.zeros((len(self.nodes), len(self.kinds)))
        for count in network.tables.stock:
            at, kind = network.location_index[count.location], network.equipment_index[count.equipment]
            opening[np.searchsorted(place, at), np.searchsorted(self.kinds, kind)] = count.empty
            self.outcome.money["stock_change"] -= count.empty * float(self.books.box_value[at, kind])
        self.boxes = self.program.rows(opening, opening)
        last = (self.node_time == closes)[:, None]
        days = np.where(last, 0, (np.roll(self.node_time, -1) - self.node_time)[:, None] / DAY)
        kept = self._columns(
            holding=-network.holding_cost[place][:, self.kinds] * days,
            stock_change=last * self.books.box_value[place][:, self.kinds],
        )
        self.program.entries(self.boxes, kept, 1)
        self.program.entries(np.where(last, -1, np.roll(self.boxes, -1, axis=0)), kept, -1)

    def _landing(self, place: Ints, time: Ints, kind: Ints) -> tuple[Ints, Floats, Floats]:
        """The row of the node that a box joins, its holding cost until then, and its worth if too late."""
        inside = time <= self.books.closes
        node = np.searchsorted(self.nodes, place * NEVER + np.minimum(time, self.books.closes))
        holding = (
            -self.network.holding_cost[place, self.kinds[kind]] * (self.node_time[node] - time) / DAY * inside
        )
        worth = self.books.box_value[place, self.kinds[kind]] * ~inside
        return np.where(inside, self.boxes[node, kind], -1), holding, worth

    def _add_empties(self) -> Ints:
        network, program, closes = self.network, self.program, self.books.closes
        kind, place = np.arange(len(self.kinds)), network.location[:, None]
        leaves = np.broadcast_to((self.ahead & ~network.closed)[:, None], (len(place), len(kind)))
        loading, arrives = leaves & (network.departure < closes)[:, None], np.roll(leaves, 1, axis=0)
        on_board = np.full(leaves.shape, -1)
        on_board[leaves | arrives] = program.rows(np.zeros((leaves | arrives).sum()), 0)
        lift = -network.empty_handling_cost[place, self.kinds]
        # Idle cost runs from loading to discharge: the one is charged, the other credited, until closing.
        idle = self.books.idle_cost[self.kinds] * np.maximum(closes - network.call_times, 0)[..., None] / DAY

        loaded = self._columns(np.where(loading, np.inf, 0), empty_moves=lift, holding=-idle[:, DEPARTURE])
        program.entries(self._landing(place, network.departure[:, None], kind)[0], loaded, 1)
        program.entries(on_board, loaded, 1)
        target, holding, worth = self._landing(place, network.arrival[:, None], kind)
        holding = holding + idle[:, ARRIVAL]
        discharged = self._columns(
            np.where(arrives, np.inf, 0), empty_moves=lift, holding=holding, stock_change=worth
        )
        program.entries(target, discharged, -1)
        program.entries(on_board, discharged, -1)
        aboard = self._columns(np.where(leaves, np.inf, 0), empty_moves=-network.leg_cost[:, None])
        program.entries(on_board, aboard, -1)
        program.entries(np.roll(on_board, -1, axis=0), aboard, 1)
        program.entries(self.slots[:, None, :], aboard[:, :, None], network.empty_size[self.kinds])
        return loaded

    def _add_cargo(self, rows: Floats) -> tuple[Floats, Ints, Ints, tuple[Ints, Ints, Floats]]:
        network, program = self.network, self.program
        parts, part = np.unique(rows[:, :CONTAINERS], axis=0, return_inverse=True)
        volume = np.bincount(part, rows[:, CONTAINERS], len(parts)).astype(float)
        groups, group_of = np.unique(parts[:, :RATE], axis=0, return_inverse=True)
        sold = program.rows(np.zeros(len(groups)), 0)
        fees = self.unserved[parts[:, CLASS].astype(np.int64)]
        accepted = self._columns(volume, freight=parts[:, RATE], handling=-parts[:, PASSED_ON], fees=fees)
        program.entries(sold[group_of], accepted, -1)

        group, number = spread(*groups[:, :TRANSIT].T.astype(np.int64))
        rides = network.itineraries[number]
        usable = (
            network.arrival[last_calls(rides)] - network.departure[rides[:, 0, 0]] <= groups[group, TRANSIT]
        )
        usable &= sum_over_legs(rides, network.closed.astype(np.int64)) == 0
        group, rides = group[usable], rides[usable]
        first, last = rides[:, 0, 0], last_calls(rides)
        origin, kind = network.location[first], np.searchsorted(self.kinds, groups[group, KIND])
        depot, handling = (origin, self.kinds[kind]), network.handling_of(rides, self.kinds[kind])
        release, most = network.call_times[first, RELEASE], np.bincount(group_of, volume, len(groups))[group]

        target, holding, worth = self._landing(network.location[last], network.call_times[last, RETURN], kind)
        later = rank_within(group, handling - holding) >= 2
        own = self._columns(most, later, handling=-handling, holding=holding, stock_change=worth)
        program.entries(self._landing(origin, np.maximum(release, self.setting.start), kind)[0], own, 1)
        program.entries(target, own, -1)
        leasable = network.lease_limit[depot] > 0
        lease = np.where(leasable, network.lease_cost[depot], 0)
        hired = self._columns(most * leasable, True, handling=-handling, leases=-lease)
        rationed = leasable & np.isfinite(network.lease_limit[depot])
        weeks = np.array([week_of(time) for time in release[rationed].tolist()], np.int64)
        quotas, quota = np.unique(network.lease_pool[depot][rationed] * NEVER + weeks, return_inverse=True)
        program.entries(program.rows(-np.inf, network.pool_limit[quotas // NEVER])[quota], hired[rationed], 1)

        carriers, (sailing, leg) = np.stack([own, hired]), legs_sailed(rides)
        sizes = self._sizes(groups)[group]
        program.entries(sold[group], carriers, 1)
        for resource in np.flatnonzero((self.slots >= 0).any(axis=0)):
            program.entries(self.slots[leg, resource], carriers[:, sailing], sizes[sailing, resource])
        return parts, accepted, carriers, (sailing, leg, sizes[sailing, TEU])
