"""The joint program: over the horizon, cargo and empties compete for slots, and cargo needs boxes.

It maximises fares and the worth of the boxes left at the end, less handling, leases, empty moves, extra
slots and holding, plus the rewards of safety stock, subject to:

    by leg and resource    cargo + empties + later cargo <= own space left + slots bought
    by node and type       stock kept + boxes taken = stock before + boxes back + committed change
    by batch               sailed + deferred = accepted + deferred from the batch before
    by pool and week       leases <= what is left of `lease_limit`
    by call and type       empties aboard on leaving = aboard on arriving + loaded - discharged

Repairs, lasting leases, off-hires and hauls are in `supplies.py`, and what a depot may be left with in
`overstock.py`. Flows are containers, net of cancellations. A row or node numbered -1 does not exist.
"""

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.base.clock import DAY, WEEK, week_start
from engine.base.starts import Start, solve_from
from engine.carrier.network import (
    ARRIVAL,
    PLUGS,
    RELEASE,
    RETURN,
    TEU,
    TONNES,
    last_calls,
    legs_sailed,
    sum_over_legs,
)
from engine.carrier.position import Position
from engine.plan.depots import Needs, Nodes
from engine.plan.markets import OpenDemand
from engine.plan.overstock import charge_overstock
from engine.plan.sailings import Sailings
from engine.plan.steady import TOKEN_COST, SteadyWeek
from engine.plan.stocks import StockProgram
from engine.plan.supplies import Supplies

FIRST_CHOICES = 3  # itineraries per batch that the solver starts with; the duals call up the rest
EMPTIES_RUN_OFF = 5 * WEEK  # empties loaded within the horizon may land this long after it
GAP = 2e-4  # the share of the value that the columns never called up may be worth
DENSITY_STEP = 0.25  # tonnes or plugs per TEU are rounded up to this, so that few levels need a pass


def later_share(outlook: OpenDemand, steady: SteadyWeek, wanted: Flags, horizon_end: int) -> Floats:
    """By leg, for those `wanted`: the share of its steady cargo that first leaves after the horizon."""
    markets, network = outlook.markets, outlook.markets.network
    route, leg = legs_sailed(steady.rides)
    aboard_since = network.departure[leg] - network.departure[steady.rides[route, 0, 0]]
    teu = (steady.carried + steady.leased)[route] * markets.size[steady.market[route], TEU]
    share = np.zeros(len(network.calls))
    for dated in np.flatnonzero(wanted & (network.departure >= horizon_end)):
        same = steady.leg_of[leg] == steady.leg_of[dated]
        left = network.departure[dated] - aboard_since[same]
        coming = (left >= horizon_end) & (left < outlook.ends)
        share[dated] = teu[same] @ coming / max(teu[same].sum(), 1e-9)
    return share


class JointProgram(StockProgram):
    """Builds and solves the program. Afterwards its attributes hold the flows and the duals.

    leg_dual, space, may_bind    [leg, resource]: money per unit; units left; whether it has a row
    node_value, stock            [node, type in use]: money per box; boxes kept until the next node
    lease_dual                   [lease pool, week]: money per lease
    own, hired                   [sailing]: containers in the carrier's boxes, and in leased ones
    accepted, deferred           [part] and [batch]: containers
    loaded, discharged, aboard   [call, type in use]: empties
    later, later_price           [leg, resource]: units kept for cargo after the horizon; money per unit
    supplies, fleet              the planned repairs, leases, off-hires and hauls; the fleet's size
    bought, owed                 [leg]: extra slots in all; those of them that the ledger's load needs
    begun, start                 how the solve began; what it leaves for the next
    """

    gap = GAP

    def __init__(
        self,
        position: Position,
        outlook: OpenDemand,
        steady: SteadyWeek,
        sailings: Sailings,
        needs: Needs,
        end: int,
        nodes: Nodes | None = None,
        start: Start | None = None,
    ) -> None:
        super().__init__(position, outlook, steady, needs, nodes or Nodes(position.network, outlook.now, end))
        self.sailings, program = sailings, self.program
        self._add_legs()
        self._supplies = Supplies(self)
        own, hired, accepted, deferred = self._add_cargo()
        lifted, aboard = self._add_empties()
        if outlook.ends > end:
            charge_overstock(self, needs, lifted[1])
        later = self._add_later_cargo()
        offers, bought = self._add_purchases()
        program.name_rows(self._slots, "slots", self.names.call[:, None], np.arange(3))

        solution, self.begun, self.start = solve_from(program, start, self.gap)
        x, duals = solution.x, np.append(solution.duals, 0.0)  # row -1 has no price
        self.value, self.solver_seconds = solution.value, solution.solver_seconds
        self.unproven = solution.unproven
        self.size = {"rows": program.row_count, "columns": program.column_count}
        self.leg_dual: Floats = np.maximum(duals[self._slots], 0)
        self.node_value: Floats = duals[self.boxes]
        self.lease_dual: Floats = duals[self.lease_rows]
        self.supplies = self._supplies.planned(x, duals)
        self._damaged_value = duals[self._damaged]
        self.bought = self.owed.copy()
        self.bought[offers] = x[bought]
        self.stock: Floats = x[self.stock_columns].sum(axis=0)
        self.own, self.hired, self.accepted, self.deferred = x[own], x[hired], x[accepted], x[deferred]
        self.loaded, self.discharged, self.aboard, self.later = (
            x[lifted[0]],
            x[lifted[1]],
            x[aboard],
            x[later],
        )

    def _add_legs(self) -> None:
        """Rows by [leg, resource], for the legs that cargo or empties can reach."""
        network, sailings = self.network, self.sailings
        sailed = legs_sailed(sailings.rides)[1]
        ahead = network.is_leg & (network.departure > self.now)
        self.empty_legs = ahead & (network.departure < self.horizon_end + EMPTIES_RUN_OFF) & ~network.closed
        self.covered = ahead & (network.departure < self.horizon_end + EMPTIES_RUN_OFF)
        self.covered[sailed] = True
        self.space: Floats = np.maximum(self.position.space(self.now), 0)
        # Tonnes or plugs need a row only where some cargo could use them up before the TEU.
        densest = np.zeros((len(network.calls), 3))
        densest[:] = (network.empty_size / network.empty_size[:, :1])[self.kinds].max(axis=0, initial=0)
        ratio = sailings.size / sailings.size[:, :1]
        for resource in (TONNES, PLUGS):
            for level in np.unique(np.ceil(ratio[:, resource] / DENSITY_STEP) * DENSITY_STEP):
                rides = sailings.rides[ratio[:, resource] > level - DENSITY_STEP]
                edges = np.bincount(rides[:, :, 0].ravel() + 1, minlength=len(densest) + 1)
                edges -= np.bincount(rides[:, :, 1].ravel() + 1, minlength=len(densest) + 1)
                used = np.cumsum(edges[1:]) > 0
                densest[used, resource] = np.maximum(densest[used, resource], level)
        self.may_bind = self.covered[:, None] & (self.space < densest * np.maximum(self.space[:, :1], 1e-6))
        self.may_bind[:, TEU] = self.covered
        self.may_bind[:, TONNES] |= self.covered & (network.extra.per_tonne > 0)
        self.own_space = self.space - network.extra.space  # negative where slots must be bought already
        self.owed = network.extra.bought(self.position.expected + self.position.rollovers.load)
        self._slots = np.full(self.space.shape, -1)
        self._slots[self.may_bind] = self.program.rows(-np.inf, self.own_space[self.may_bind])

    def _add_cargo(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Columns for cargo in own and leased boxes by sailing, accepted by part, and deferred by batch."""
        network, markets, program, sailings = self.network, self.markets, self.program, self.sailings
        market, rides = sailings.market, sailings.rides
        sold = program.choice_rows = program.rows(np.zeros(sailings.batch.max(initial=-1) + 1), 0)
        accepted = program.columns(sailings.part_fare, sailings.part_volume)
        program.entries(sold[sailings.part_batch], accepted, -1)
        deferred = self._add_waiting(sold, accepted)

        origin, release = markets.origin[market], network.call_times[rides[:, 0, 0], RELEASE]
        self.kind = kind = np.searchsorted(self.kinds, sailings.equipment)
        self.taken = self.nodes.after(origin, np.minimum(release, self.horizon_end))
        end = markets.destination[market], sailings.equipment
        back = self.usable_at(RETURN)[last_calls(rides)]
        self.back, self.back_worth = self.landing(end[0], back, kind)
        damage = network.damage_share[end]
        self.sound, self._damaged = 1 - damage, self._supplies.damaged_rows(end[0], back, kind)
        beyond = np.minimum(network.repair_cost[end], np.maximum(self.back_worth, 0))
        self.back_worth -= damage * beyond * (self.back < 0)
        own = program.columns(
            self.back_worth - sailings.handling - sailings.delay,
            sailings.most,
            sailings.rank >= FIRST_CHOICES,
        )
        program.entries(self.boxes[self.taken, kind], own, 1)
        program.entries(self.box_rows(self.back, kind), own, -self.sound)
        program.entries(self._damaged, own, -damage)

        depot = origin, sailings.equipment
        self._quota = network.lease_pool[depot], (release - week_start(0)) // WEEK - self.position.first_week
        self.leasable = self.leases_left[self._quota] > 0
        self.lease_cost = np.where(self.leasable, network.lease_cost[depot], 0)  # by sailing
        hired = program.columns(
            -self.lease_cost - sailings.handling - sailings.delay, sailings.most * self.leasable, True
        )
        program.entries(self.lease_rows[self._quota], hired, 1)

        sailing, leg = legs_sailed(rides)
        for resource in np.flatnonzero(self.may_bind.any(axis=0)):
            rows, size = self._slots[leg, resource], sailings.size[sailing, resource]
            program.entries(rows, own[sailing], size)
            program.entries(rows, hired[sailing], size * self.leasable[sailing])
        program.entries(sold[sailings.batch], np.stack([own, hired]), 1)
        return own, hired, accepted, deferred

    def _add_waiting(self, sold: Ints, accepted: Ints) -> Ints:
        """Columns by batch, for cargo that can wait more than a week and sails with the next batch."""
        program, patience, batch = self.program, self.sailings.patience, self.sailings.part_batch
        patient = np.flatnonzero(patience > 0)
        deferred = program.columns(
            -TOKEN_COST - self.sailings.deferral, np.where(patience > 0, np.inf, 0), patience == 0
        )
        program.entries(sold[patient], deferred[patient], 1)
        program.entries(sold[patient + 1], deferred[patient], -1)
        may_wait = np.full(len(sold), -1)
        may_wait[patient] = program.rows(-np.inf, np.zeros(len(patient)))
        program.entries(may_wait, deferred, 1)
        program.entries(may_wait[batch], accepted, -patience[batch])
        return deferred

    def _add_empties(self) -> tuple[Ints, Ints]:
        """Columns by [call, equipment] for empties loaded, discharged, and aboard on leaving."""
        network, program = self.network, self.program
        kind, place = np.arange(len(self.kinds)), network.location[:, None]
        leaves = np.broadcast_to(self.empty_legs[:, None], (len(place), len(kind)))
        arrives = np.roll(leaves, 1, axis=0)
        on_board = np.full(leaves.shape, -1)
        on_board[leaves | arrives] = program.rows(np.zeros((leaves | arrives).sum()), 0)
        lift = network.empty_handling_cost[place, self.kinds] + TOKEN_COST

        def add(profit: Floats, allowed: np.ndarray) -> Ints:
            return program.columns(profit, np.where(allowed, np.inf, 0), ~allowed)

        loading = leaves & (network.departure < self.horizon_end)[:, None]
        loaded = add(-lift, loading)
        source = self.nodes.after(place, network.departure[:, None])
        program.entries(np.where(loading, self.box_rows(source, kind), -1), loaded, 1)
        program.entries(on_board, loaded, 1)
        target, worth = self.landing(place, self.usable_at(ARRIVAL)[:, None], kind)
        discharged = add(worth - lift, arrives)
        program.entries(self.box_rows(target, kind), discharged, -1)
        program.entries(on_board, discharged, -1)
        # Empties are charged for idle days at sea too, or the plan would use ships as free depots.
        days = (np.roll(network.departure, -1) - network.departure) / DAY
        idle = (self.steady.idle_cost[self.kinds] + TOKEN_COST) * days[:, None]
        aboard = add(-(network.leg_cost[:, None] + idle), leaves)
        program.entries(on_board, aboard, -1)
        program.entries(np.roll(on_board, -1, axis=0), aboard, 1)
        # What is loaded must sail. Landed again at once, it would be back before it had left.
        sails = np.full(leaves.shape, -1)
        sails[loading & arrives] = program.rows(-np.inf, np.zeros((loading & arrives).sum()))
        program.entries(sails, loaded, 1)
        program.entries(sails, aboard, -1)
        program.entries(self._slots[:, None, :], aboard[:, :, None], network.empty_size[self.kinds])
        program.name_rows(on_board, "on board", self.names.call[:, None], self.names.kind)
        program.name_rows(sails, "sails", self.names.call[:, None], self.names.kind)
        return np.stack([loaded, discharged]), aboard

    def _add_later_cargo(self) -> Ints:
        """Keep the legs' share of cargo that leaves after the horizon, worth the steady week's duals."""
        network = self.network
        self.later_price = self.steady.dated_duals() * self.may_bind
        priced = self.later_price.sum(axis=1) > 0
        self.later_share = later_share(self.outlook, self.steady, priced, self.horizon_end)
        self.later_most = np.where(self.later_price > 0, network.extra.own, 0) * self.later_share[:, None]
        later = self.program.columns(self.later_price, self.later_most, self.later_most == 0)
        self.program.entries(self._slots, later, 1)
        return later

    def _add_purchases(self) -> tuple[Ints, Ints]:
        """The legs with slots on offer, and their columns. Later cargo keeps its share of the offer too."""
        extra = self.network.extra
        legs = extra.legs[self.covered[extra.legs]]
        most = extra.offered - (extra.offered - self.owed) * self.later_share
        return legs, extra.add_purchases(self.program, legs, self._slots[legs], most[legs])

    def purchases_cost(self) -> Floats:
        """By leg: the extra slots that the plan buys, beyond those of the ledger's load."""
        return np.asarray((self.bought - self.owed) * self.network.extra.price)

    def empties_cost(self) -> Floats:
        """By call: the lifts of the planned empties, and their carriage on the leg that leaves it."""
        lift = self.network.empty_handling_cost[self.network.location][:, self.kinds]
        carriage = self.aboard * self.network.leg_cost[:, None]
        return np.asarray(((self.loaded + self.discharged) * lift + carriage).sum(axis=1))

    def box_cost(self) -> Floats:
        """By sailing: the duals' cost of a box, or that of a lease if it is lower."""
        returned = self.sound * self.node_value[self.back, self.kind] + (1 - self.sound) * self._damaged_value
        returned = self.back_worth + np.where(self.back >= 0, returned, 0)
        lease = self.lease_cost + self.lease_dual[self._quota]
        return np.minimum(
            self.node_value[self.taken, self.kind] - returned, np.where(self.leasable, lease, np.inf)
        )

    def slot_cost(self) -> Floats:
        """By sailing: the duals' cost of one container's space, over all its legs and resources."""
        per_unit = sum_over_legs(self.sailings.rides, self.leg_dual)
        return np.asarray((per_unit * self.sailings.size).sum(axis=1))
