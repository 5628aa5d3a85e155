"""The joint program's ways to add, remove or move boxes with no sailing (Jiang, chapters 2 and 3).

    by depot and week   damaged kept + repairs = damaged before + damaged in the week before
    by pool and week    leases of both sorts <= `lease_limit`; off-hires <= `off_hire_limit`
    by haul and week    containers <= `weekly_limit`
    by type             lasting leases <= the fleet's shortfall; off-hires <= its surplus

A box left at the end has one price however many there are. Without the last row, the program would lease
boxes only to hold them then, and hand back those that a later week needs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.base.clock import DAY, WEEK, week_start
from engine.carrier.network import spread
from engine.carrier.supplies import SUPPLY_KINDS, Supply, SupplyKind
from engine.plan.steady import TOKEN_COST
from engine.plan.stocks import StockProgram

NO_BOXES = 1e-4  # a smaller flow is the solver's rounding
SURPLUS_IDLES = 26 * WEEK  # a box beyond the fleet's need is expected to stand so long after the horizon


class Orders(NamedTuple):
    """By order that the program may place."""

    rows: Ints  # as `Plan.supply_rows`
    cost: Floats  # per box
    column: Ints
    profit: Floats  # per box, apart from the next two
    source: Ints  # this and the next: stock nodes, or -1
    target: Ints


class PlannedSupplies(NamedTuple):
    rows: Ints
    boxes: Floats
    cost: Floats
    saving: Floats
    held: Ints

    def of(self, kind: SupplyKind) -> Flags:
        return np.asarray(self.rows[:, 0] == SUPPLY_KINDS.index(kind))


class Supplies:
    """`damaged` has the rows by [location, week, type in use], or -1 where no box is ever damaged."""

    def __init__(self, joint: StockProgram) -> None:
        self._joint, self._program = joint, joint.program
        self._network, self._nodes, self._kinds = joint.network, joint.nodes, joint.kinds
        self._week = (self._nodes.time - week_start(0)) // WEEK  # by node
        self.damaged = self._add_damage()
        added = self._add_repairs(), *self._add_leases(), self._add_off_hires(), self._add_hauls()
        self._orders = Orders._make(np.concatenate(part) for part in zip(*added, strict=True))

    def damaged_rows(self, location: Ints, time: Ints, kind: Ints) -> Ints:
        """Where a box that is found damaged at a time waits: it can be repaired from the next week on."""
        week = np.clip((time - self._joint.now) // WEEK + 1, 0, self.damaged.shape[1] - 1)
        return np.where(time > self._joint.horizon_end, -1, self.damaged[location, week, kind])

    def planned(self, x: Floats, duals: Floats) -> PlannedSupplies:
        used = np.flatnonzero(x[self._orders.column] > NO_BOXES)
        rows, cost, column, profit, source, target = Orders._make(part[used] for part in self._orders)
        value = np.vstack([duals[self._joint.boxes], np.zeros(len(self._kinds))])  # node -1 has none
        saving = profit + value[target, rows[:, 3]] - value[source, rows[:, 3]]
        # A box that stays damaged goes on paying for its place, and a repair saves that too.
        left = duals[self.damaged[rows[:, 1], (rows[:, 4] - self._joint.now) // WEEK, rows[:, 3]]]
        saving -= np.minimum(left, 0) * (rows[:, 0] == SUPPLY_KINDS.index("repair"))
        places, types = [*self._network.locations, ""], list(self._network.equipment)
        ordered = self._joint.position.supplies.ordered
        first_rows = {
            Supply(SUPPLY_KINDS[kind], places[place], types[self._kinds[box]], places[bound_for]): row
            for row, (kind, place, bound_for, box, _) in reversed(list(enumerate(rows.tolist())))
        }
        held = [(row, *due) for supply, row in first_rows.items() for due in (+ordered[supply]).items()]
        return PlannedSupplies(rows, x[column], cost, saving, np.array(held, np.int64).reshape(-1, 3))

    def _add_damage(self) -> Ints:
        joint, network, program, kinds = self._joint, self._network, self._program, self._kinds
        starts = np.append(np.arange(joint.now, joint.horizon_end, WEEK), joint.horizon_end)
        found = np.zeros((len(network.locations), len(starts), len(kinds)))
        found[:, 0] = np.maximum(joint.position.unrepaired[:, kinds], 0)
        moment = np.flatnonzero(network.moment_time <= joint.horizon_end)
        week = np.clip((network.moment_time[moment] - joint.now) // WEEK + 1, 0, len(starts) - 1)
        expected = joint.position.expected_damage()[kinds].T[moment]
        np.add.at(found, (network.moment_location[moment], week), expected)
        found = np.maximum(found, 0)
        place, kind = np.nonzero((network.damage_share[:, kinds] > 0) | found.any(axis=1))
        rows = np.full(found.shape, -1)
        rows[place, :, kind] = own = program.rows(found[place, :, kind], found[place, :, kind])
        names = joint.names.location[place], joint.names.kind[kind], np.arange(len(starts))[:, None]
        program.name_rows(own.T, "damaged", *names)
        depot = place, kinds[kind]
        # It stands at the same cost as a sound one, so nothing is gained by putting a repair off.
        keeping = -(network.holding_cost[depot] + TOKEN_COST)[:, None] * np.diff(starts, append=0) / DAY
        worth = joint.steady.box_value[depot]
        keeping[:, -1] = worth - np.minimum(network.repair_cost[depot], np.maximum(worth, 0))
        kept = program.columns(keeping)
        program.entries(own, kept, 1)
        program.entries(own[:, 1:], kept[:, :-1], -1)
        return rows

    def _add(
        self,
        name: SupplyKind,
        node: Ints,
        kind: Ints,
        cost: Floats,
        most: Floats,
        reward: Floats | float = 0.0,
        bound_for: Ints | int = -1,
        target: Ints | int = -1,
    ) -> Orders:
        """Columns for orders at some nodes. Hauls may be many, so they wait until the duals call for them."""
        nodes, none = self._nodes, np.full(len(node), -1)
        source, target = (
            (none, node) if name in ("lease", "repair") else (node, np.broadcast_to(target, len(node)))
        )
        column = self._program.columns(reward - cost, most, name == "haul")
        self._program.entries(self._joint.box_rows(source, kind), column, 1)
        self._program.entries(self._joint.box_rows(target, kind), column, -1)
        parts = SUPPLY_KINDS.index(name), nodes.location[node], bound_for, kind, nodes.time[node]
        rows = np.stack(np.broadcast_arrays(*parts), axis=1)
        return Orders(rows, cost, column, reward - cost, source, target)

    def _at_nodes(self, allowed: Flags) -> tuple[Ints, Ints, tuple[Ints, Ints]]:
        """The nodes, types in use and depots that a [location, type in use] figure allows."""
        node, kind = np.nonzero(allowed[self._nodes.location] & ~self._nodes.is_last[:, None])
        return node, kind, (self._nodes.location[node], self._kinds[kind])

    def _add_repairs(self) -> Orders:
        network, joint = self._network, self._joint
        node, kind, depot = self._at_nodes(
            (self.damaged[:, 0] >= 0) & np.isfinite(network.repair_cost[:, self._kinds])
        )
        week = (self._nodes.time[node] - joint.now) // WEEK
        # Damaged boxes are counted in weeks, so the days that one has stood in this week are still owed.
        stood = network.holding_cost[depot] * ((self._nodes.time[node] - joint.now) % WEEK) / DAY
        most = (joint.fleet.usable + joint.fleet.damaged + joint.fleet.needed)[kind]
        orders = self._add("repair", node, kind, network.repair_cost[depot], most, -stood)
        self._program.entries(self.damaged[depot[0], week, kind], orders.column, 1)
        return orders

    def _add_leases(self) -> tuple[Orders, Orders]:
        """Those that make up the fleet, and those for promised boxes that a depot will not have."""
        network, joint, program = self._network, self._joint, self._program
        node, kind, depot = self._at_nodes(network.lease_limit[:, self._kinds] > 0)
        week = self._week[node] - joint.position.first_week
        known = (week >= 0) & (week < joint.leases_left.shape[1])
        quota = network.lease_pool[depot], np.where(known, week, 0)
        allowed = known & (joint.leases_left[quota] > 0)
        found = []
        for most in (joint.fleet.shortfall[kind], self._missing()[node, kind]):
            at = np.flatnonzero(allowed & (most > NO_BOXES))
            found.append(self._add("lease", node[at], kind[at], network.lease_cost[depot][at], most[at]))
            program.entries(joint.lease_rows[quota][at], found[-1].column, 1)
        self._limit_in_all(found[0], "shortfall", joint.fleet.shortfall)
        return found[0], found[1]

    def _missing(self) -> Floats:
        """By [node, type in use]: how much further committed stock falls below zero there."""
        missing = np.zeros(self._joint.committed.shape)
        for nodes in np.split(np.arange(len(missing)), np.flatnonzero(self._nodes.is_last)[:-1] + 1):
            deepest = np.maximum.accumulate(np.maximum(-self._joint.committed[nodes].cumsum(axis=0), 0))
            missing[nodes] = np.diff(deepest, axis=0, prepend=0)
        return missing

    def _add_off_hires(self) -> Orders:
        network, joint = self._network, self._joint
        after_s = np.clip(joint.outlook.ends - joint.horizon_end, 0, SURPLUS_IDLES)
        # Once the last cargo is within the horizon, the program sees every need for itself.
        spare = joint.fleet.surplus if after_s else joint.fleet.usable
        offered = network.off_hire_limit[network.off_hire_pool[:, self._kinds]] > 0
        node, kind, depot = self._at_nodes(offered & (spare > 0))
        saved = joint.steady.idle_cost[depot[1]] * after_s / DAY
        orders = self._add("off_hire", node, kind, network.off_hire_cost[depot], spare[kind], saved)
        self._limit_in_all(orders, "surplus", spare)
        codes, types = list(network.locations), list(network.equipment)
        left = joint.position.supplies.off_hires_left
        self._limit_weekly(
            orders,
            network.off_hire_pool[depot],
            lambda order, time: left(codes[depot[0][order]], types[depot[1][order]], time),
        )
        return orders

    def _add_hauls(self) -> Orders:
        """Of the departures in a week that reach the same node, only the last is tried."""
        joint, nodes, hauls = self._joint, self._nodes, self._network.hauls
        haul, node = spread(*np.searchsorted(nodes.location, [hauls.origin, hauls.origin + 1]))
        reached = nodes.after(hauls.destination[haul], nodes.time[node] + hauls.seconds[haul])
        keys = np.stack([haul, reached, self._week[node]], axis=1)
        last = np.diff(keys, axis=0, append=np.full((1, 3), -2)).any(axis=1) & (reached >= 0)
        kind = np.tile(np.arange(len(self._kinds)), last.sum())
        haul, node = (np.repeat(each[last], len(self._kinds)) for each in (haul, node))
        destination, seconds = hauls.destination[haul], hauls.seconds[haul]
        target, worth = joint.landing(destination, nodes.time[node] + seconds, kind)
        idle = (joint.steady.idle_cost[self._kinds[kind]] + TOKEN_COST) * seconds / DAY + TOKEN_COST
        most = (joint.fleet.usable + joint.fleet.damaged + joint.fleet.needed)[kind]
        orders = self._add("haul", node, kind, hauls.cost[haul], most, worth - idle, destination, target)
        pairs, left = list(hauls.index), joint.position.supplies.hauls_left
        self._limit_weekly(orders, haul, lambda order, time: left(*pairs[int(haul[order])], time))
        return orders

    def _limit_in_all(self, orders: Orders, name: str, most: Floats) -> None:
        """`most` is by type in use."""
        rows = self._program.rows(-np.inf, most)
        self._program.name_rows(rows, name, self._joint.names.kind)
        self._program.entries(rows[orders.rows[:, 3]], orders.column, 1)

    def _limit_weekly(self, orders: Orders, sharing: Ints, left: Callable[[int, int], float]) -> None:
        """The orders of one week that agree in `sharing` have one limit, of which so much is `left`."""
        weeks = self._week[orders.source]
        keys = sharing * (self._week.max(initial=0) + 1) + weeks
        _, sample, group = np.unique(keys, return_index=True, return_inverse=True)
        limits = np.array([left(order, int(orders.rows[order, 4])) for order in sample.tolist()], float)
        rows = np.full(len(limits), -1)
        rows[np.isfinite(limits)] = self._program.rows(-np.inf, limits[np.isfinite(limits)])
        self._program.name_rows(rows, "weekly", orders.rows[sample, 0], sharing[sample], weeks[sample])
        self._program.entries(rows[group], orders.column, 1)
