"""The depots' side of the joint program: a balance of boxes at every stock node, and the fleet's size."""

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import DAY
from engine.base.lp import Program
from engine.carrier.inflow import lag_seconds
from engine.carrier.network import RETURN
from engine.carrier.position import Position
from engine.plan.depots import Needs, Nodes
from engine.plan.fleet import size_fleet
from engine.plan.markets import OpenDemand
from engine.plan.names import subjects
from engine.plan.safety_stock import safety_stock
from engine.plan.steady import SteadyWeek


class StockProgram:
    def __init__(
        self, position: Position, outlook: OpenDemand, steady: SteadyWeek, needs: Needs, nodes: Nodes
    ) -> None:
        self.position, self.outlook, self.steady, self.nodes = position, outlook, steady, nodes
        self.network, self.markets = position.network, outlook.markets
        self.kinds, self.now, self.horizon_end = self.markets.kinds, outlook.now, nodes.horizon_end
        # After the last cargo nothing more is charged, so time no longer changes a box's worth.
        self.idle_cost = steady.idle_cost * (outlook.ends > self.horizon_end)
        self.program, self.names = Program(), subjects(self.network, self.kinds, nodes)
        self.stock_columns = self._add_depots(needs)
        self._add_lease_limits()
        self.fleet = size_fleet(position, steady, needs, self.safety_stock, self.kinds)

    def usable_at(self, event: int) -> Ints:
        """By call: when the empties of its `ARRIVAL`, or the laden boxes of its `RETURN`, are expected."""
        network = self.network
        lag_s = lag_seconds(network, self.now, laden=event == RETURN)
        return np.asarray(network.call_times[:, event] + lag_s[network.call_moments[:, event]])

    def landing(self, location: Ints, time: Ints, kind: Ints) -> tuple[Ints, Floats]:
        """Where a box that is empty at a time joins the stock, and what it earns apart from that node."""
        node = self.nodes.after(location, time)
        waiting = self.network.holding_cost[location, self.kinds[kind]] * (self.nodes.time[node] - time) / DAY
        beyond = (
            self.steady.box_value[location, self.kinds[kind]]
            + self.idle_cost[self.kinds[kind]] * (time - self.horizon_end) / DAY
        )
        return node, np.where(node >= 0, -waiting, beyond)

    def box_rows(self, node: Ints, kind: Ints) -> Ints:
        return np.where(node >= 0, self.boxes[node, kind], -1)

    def _add_depots(self, needs: Needs) -> Ints:
        """Rows by [node, type], and columns of stock by [layer, node, type]. Layer 0 has no reward."""
        network, nodes, program, kinds = self.network, self.nodes, self.program, self.kinds
        node = nodes.after(network.moment_location, network.moment_time)
        self.committed = np.zeros((len(nodes.time), len(kinds)))
        np.add.at(self.committed, node[node >= 0], self.position.expected_changes()[kinds].T[node >= 0])
        self.boxes = boxes = program.rows(self.committed, self.committed)
        program.name_rows(boxes, "boxes", self.names.node[:, None], self.names.kind)
        short = np.maximum(-self.committed, 0)  # promises may outrun a new, lower count
        program.entries(boxes[short > 0], program.columns(-self.steady.dearest_box, short[short > 0]), -1)

        place, following = nodes.location, np.where(nodes.is_last[:, None], -1, np.roll(boxes, -1, axis=0))
        ending = nodes.is_last[:, None] * self.steady.box_value[place][:, kinds]
        keeping = ending - network.holding_cost[place][:, kinds] * nodes.idle_days[:, None]
        safety = safety_stock(network, nodes, needs, kinds, self.outlook.ends)
        self.safety, self.safety_stock = safety, safety.target
        columns = [program.columns(keeping), *program.columns(keeping + safety.reward, safety.boxes)]
        for stock in columns:
            program.entries(boxes, stock, 1)
            program.entries(following, stock, -1)
        return np.stack(columns)

    def _add_lease_limits(self) -> None:
        """Rows by [lease pool, week]."""
        self.leases_left = np.maximum(self.network.pool_limit[:, None] - self.position.leased, 0)
        rationed = np.isfinite(self.leases_left) & (self.leases_left > 0)
        self.lease_rows = np.full(self.leases_left.shape, -1)
        self.lease_rows[rationed] = self.program.rows(-np.inf, self.leases_left[rationed])
        pool, week = np.indices(rationed.shape)
        self.program.name_rows(self.lease_rows, "leases", pool, week + self.position.first_week)
