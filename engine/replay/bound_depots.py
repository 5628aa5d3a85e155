"""The depots of the bound's program: usable and damaged stock over time, and the orders that change it."""

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.base.clock import DAY, NEVER, WEEK, week_start
from engine.base.lp import Program
from engine.carrier.network import DEPARTURE, RELEASE
from engine.carrier.position import Position
from engine.carrier.supplies import SupplyKind
from engine.replay.books import Books
from engine.replay.outcome import SUPPLY_ACCOUNTS, Outcome
from engine.replay.setting import Setting


class BookedProgram(Program):
    """It remembers what each column adds to each part of profit, and to each volume."""

    def __init__(self) -> None:
        super().__init__()
        self.outcome = Outcome()
        self._money: list[tuple[str, Ints, Floats]] = []
        self._volumes: list[tuple[str, Ints]] = []

    def booked(self, upper: Floats | float = np.inf, reserve: Flags | bool = False, **money: Floats) -> Ints:
        columns = self.columns(sum(money.values()), upper, reserve)
        self.book(columns, **money)
        return columns

    def book(self, columns: Ints, **money: Floats) -> None:
        self._money += [(name, columns, part) for name, part in money.items()]

    def tally(self, volume: str, columns: Ints) -> None:
        self._volumes.append((volume, columns))

    def settle(self, gap: float) -> Floats:
        """Solve, enter the solution in `outcome`, and give it."""
        solution = self.solve(gap)
        for name, columns, money in self._money:
            self.outcome.money[name] += float((solution.x[columns] * money).sum())
        for name, columns in self._volumes:
            self.outcome.add(name, float(solution.x[columns].sum()))
        self.outcome.unproven = solution.unproven
        return solution.x


class _Quotas:
    """Rows for weekly limits, each made when it is first needed."""

    def __init__(self, program: Program, limits: Floats) -> None:
        self._program, self._limits = program, limits
        self._rows: dict[int, int] = {}

    def rows(self, pool: Ints, time: Ints) -> Ints:
        keys, place = np.unique(pool * NEVER + (time - week_start(0)) // WEEK, return_inverse=True)
        for key in keys.tolist():
            if key not in self._rows:
                limit = self._limits[key // NEVER]
                self._rows[key] = int(self._program.rows(-np.inf, limit)) if 0 < limit < np.inf else -1
        return np.array([self._rows[key] for key in keys.tolist()], np.int64)[place]


class BoundDepots:
    """A node is a location at a time at which a run could take boxes from it, or order some.

    `kind` is always a place in `kinds`, the equipment types in use.
    """

    def __init__(
        self, program: BookedProgram, opening: Position, setting: Setting, books: Books, kinds: Ints
    ) -> None:
        self._program, self._books, self._kinds = program, books, kinds
        self._network = network = opening.network
        start, closes = setting.start, books.closes
        calls = np.flatnonzero(network.is_leg & (network.departure > start) & (network.departure < closes))
        times = np.maximum(network.call_times[calls][:, [RELEASE, DEPARTURE]], start)
        places = np.arange(len(network.locations))
        # Elsewhere an order gains nothing by coming before the next call.
        daily = np.isfinite(network.off_hire_cost).any(axis=1) | np.isin(places, network.hauls.origin)
        daily |= ((network.lease_limit > 0) & (books.most_leased() > 0)).any(axis=1)
        rounds = np.array([*setting.midnights(closes), *setting.plan_times(closes)])
        keys = (
            network.location[calls, None] * NEVER + times,
            places[:, None] * NEVER + [start, closes],
            places[daily, None] * NEVER + rounds,
        )
        self._keys = np.unique(np.concatenate([key.ravel() for key in keys]))
        self._place, self._time = np.divmod(self._keys, NEVER)
        self._open = (self._time < closes)[:, None]
        self._leases = _Quotas(program, network.pool_limit)

        self._damaged_value = books.damaged_value(network)
        self._usable = self._add_stock(self._coming(opening), books.box_value)
        self._damaged = np.full(self._usable.shape, -1)
        if opening.unrepaired.any() or network.damage_share.any():
            counted = np.zeros(self._usable.shape)
            counted[self._time == start] = opening.unrepaired[:, kinds]
            program.outcome.money["stock_change"] -= float((opening.unrepaired * self._damaged_value).sum())
            self._damaged = self._add_stock(counted, self._damaged_value)
            self._add_repairs()
        self._add_leases()
        self._add_off_hires()
        self._add_hauls()

    def landing(self, place: Ints, time: Ints, kind: Ints) -> tuple[Ints, Floats, Floats]:
        """The row of the node that a box joins, its holding cost until then, and its worth if too late."""
        node, inside = self._node(place, time)
        rate = self._network.holding_cost[place, self._kinds[kind]]
        worth = self._books.box_value[place, self._kinds[kind]] * ~inside
        return (
            np.where(inside, self._usable[node, kind], -1),
            -rate * (self._time[node] - time) / DAY * inside,
            worth,
        )

    def landing_damaged(self, place: Ints, time: Ints, kind: Ints) -> tuple[Ints, Floats]:
        """The row and the worth of a damaged one, which costs as much to hold."""
        node, inside = self._node(place, time)
        worth = self._damaged_value[place, self._kinds[kind]] * ~inside
        return np.where(inside, self._damaged[node, kind], -1), worth

    def lease_quota(self, place: Ints, equipment: Ints, time: Ints) -> Ints:
        """The rows of `lease_limit`, which one-trip and lasting leases share."""
        return self._leases.rows(self._network.lease_pool[place, equipment], time)

    def _node(self, place: Ints, time: Ints) -> tuple[Ints, Flags]:
        closes = self._books.closes
        return np.searchsorted(self._keys, place * NEVER + np.minimum(time, closes)), time <= closes

    def _coming(self, opening: Position) -> Floats:
        """By [node, kind]: the counted boxes, and those under way at the start."""
        network, money = self._network, self._program.outcome.money
        kind, moment = np.nonzero(opening.change[self._kinds])
        depot = network.moment_location[moment], self._kinds[kind]
        boxes, time = (
            opening.change[depot[1], moment],
            np.maximum(network.moment_time[moment], self._time.min()),
        )
        node, inside = self._node(depot[0], time)
        money["stock_change"] -= float(boxes * inside @ self._books.box_value[depot])
        money["holding"] -= (
            float(boxes * inside * network.holding_cost[depot] @ (self._time[node] - time)) / DAY
        )
        coming = np.zeros((len(self._keys), len(self._kinds)))
        np.add.at(coming, (node, kind), boxes * inside)
        return coming

    def _at_nodes(self, figure: Floats) -> Floats:
        return np.asarray(figure[self._place][:, self._kinds])

    def _add_stock(self, coming: Floats, closing_value: Floats) -> Ints:
        program = self._program
        rows = program.rows(coming, coming)
        days = self._open * (np.roll(self._time, -1) - self._time)[:, None] / DAY
        kept = program.booked(
            holding=-self._at_nodes(self._network.holding_cost) * days,
            stock_change=~self._open * self._at_nodes(closing_value),
        )
        program.entries(rows, kept, 1)
        program.entries(np.where(self._open, np.roll(rows, -1, axis=0), -1), kept, -1)
        return rows

    def _orders(self, supply: SupplyKind, cost: Floats, **money: Floats) -> Ints:
        part, volume = SUPPLY_ACCOUNTS[supply]
        columns = self._program.booked(np.inf, False, **{part: -cost}, **money)
        self._program.tally(volume, columns)
        return columns

    def _offered(
        self, supply: SupplyKind, price: Floats, allowed: Flags | bool = True
    ) -> tuple[Ints, Ints, Ints]:
        """Columns wherever there is a price, by [location, equipment], with the node and kind of each."""
        cost = self._at_nodes(np.where(allowed, price, np.inf))
        node, kind = np.nonzero(np.isfinite(cost) & self._open)
        return self._orders(supply, cost[node, kind]), node, kind

    def _add_repairs(self) -> None:
        repaired, node, kind = self._offered("repair", self._network.repair_cost)
        self._program.entries(self._damaged[node, kind], repaired, 1)
        self._program.entries(self._usable[node, kind], repaired, -1)

    def _add_leases(self) -> None:
        network, program, most = self._network, self._program, self._books.most_leased()
        leased, node, kind = self._offered(
            "lease", network.lease_cost, (network.lease_limit > 0) & (most > 0)
        )
        program.entries(self._usable[node, kind], leased, -1)
        program.entries(self.lease_quota(self._place[node], self._kinds[kind], self._time[node]), leased, 1)
        program.entries(program.rows(-np.inf, most[self._kinds])[kind], leased, 1)

    def _add_off_hires(self) -> None:
        network, program = self._network, self._program
        allowed = network.off_hire_limit[network.off_hire_pool] > 0
        returned, node, kind = self._offered("off_hire", network.off_hire_cost, allowed)
        pool = network.off_hire_pool[self._place[node], self._kinds[kind]]
        program.entries(self._usable[node, kind], returned, 1)
        program.entries(_Quotas(program, network.off_hire_limit).rows(pool, self._time[node]), returned, 1)

    def _add_hauls(self) -> None:
        hauls, program, books = self._network.hauls, self._program, self._books
        leaving = (hauls.origin[:, None] == self._place) & (hauls.weekly_limit > 0)[:, None]
        haul, node, kind = np.nonzero((leaving & self._open.T)[..., None].repeat(len(self._kinds), axis=2))
        time = self._time[node]
        target, holding, worth = self.landing(hauls.destination[haul], time + hauls.seconds[haul], kind)
        idle = books.idle_cost[self._kinds[kind]] * np.minimum(hauls.seconds[haul], books.closes - time) / DAY
        hauled = self._orders("haul", hauls.cost[haul], holding=holding - idle, stock_change=worth)
        program.entries(self._usable[node, kind], hauled, 1)
        program.entries(target, hauled, -1)
        program.entries(_Quotas(program, hauls.weekly_limit).rows(haul, time), hauled, 1)
