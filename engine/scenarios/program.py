"""The plan's joint program, posed so that its value can be compared between two states."""

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import week_start
from engine.carrier.network import last_calls, spread
from engine.carrier.position import Position
from engine.plan.joint import JointProgram
from engine.pricing.account import Account
from engine.scenarios.queues import list_queues, mean_fares
from engine.scenarios.yardstick import Yardstick, reject_credit


class ComparableProgram(JointProgram):
    """It carries the cargo that is ready within the horizon, even on a ship that leaves just after it."""

    gap = 1e-7  # a gain is a small difference of two large values

    def __init__(self, position: Position, yardstick: Yardstick) -> None:
        outlook, steady, nodes = yardstick.outlook, yardstick.steady, yardstick.nodes
        self.queues = list_queues(outlook, steady, nodes.horizon_end)
        capacity, self.later_share = position.network.extra.own, yardstick.later_share
        self.later_price = steady.dated_duals() * np.isfinite(capacity) * (yardstick.later_share > 0)[:, None]
        self.later_most = np.where(self.later_price > 0, capacity, 0) * yardstick.later_share[:, None]
        super().__init__(position, outlook, steady, self.queues, yardstick.needs, nodes.horizon_end, nodes)

    def _add_legs(self) -> None:
        """Every resource that later cargo pays for has a row, whichever cargo can reach it."""
        super()._add_legs()
        missing = (self.later_most > 0) & ~self.may_bind
        self._slots[missing] = self.program.rows(-np.inf, self.own_space[missing])
        self.may_bind |= missing

    def _add_later_cargo(self) -> Ints:
        later = self.program.columns(self.later_price, self.later_most, self.later_most == 0)
        self.program.entries(self._slots, later, 1)
        return later

    def _add_waiting(self, sold: Ints, accepted: Ints) -> Ints:
        """No more stays behind than has a later departure. All in a market wait alike, so that is enough."""
        program, queues = self.program, self.queues
        followed = np.flatnonzero(queues.patience)
        deferred = program.columns(-queues.deferral, np.where(queues.patience > 0, np.inf, 0))
        program.entries(sold[followed], deferred[followed], 1)
        program.entries(sold[followed + 1], deferred[followed], -1)
        may_wait = program.rows(-np.inf, np.zeros(len(sold)))
        program.entries(may_wait, deferred, 1)
        part, batch = spread(queues.part_batch, queues.part_last)
        program.entries(may_wait[batch], accepted[part], -1)
        return deferred

    def account(self) -> Account:
        """The program's value, taken apart, with what it leaves out as a constant.

        It rewards safety stock, later cargo and cargo that is not refused. Those are entered as the cost of
        falling short, or else raising a penalty would look like a gain.
        """
        network, account = self.network, Account()
        self._enter_cargo(account)
        calls = np.arange(len(network.calls))
        account.enter("empty_moves", network, -self.empties_cost(), call=calls)
        planned = self.supplies
        for part, own in (("empty_moves", planned.of("haul")), ("leases", ~planned.of("haul"))):
            account.enter(part, network, -planned.boxes * planned.cost * own, time=planned.rows[:, 4])
        bill = self.bought * network.extra.price
        account.enter("extra_slots", network, -bill * self.covered, call=calls)
        # A box's change in value goes to the ship that moves it. What is left of `boxes` has no service.
        worth = self.steady.box_value[network.location][:, self.kinds]
        account.enter(
            "boxes", network, (self.aboard * (np.roll(worth, -1, axis=0) - worth)).sum(axis=1), call=calls
        )
        nodes, safety = self.nodes, self.safety
        holding = (self.stock * network.holding_cost[nodes.location][:, self.kinds]).sum(
            axis=1
        ) * nodes.idle_days
        account.enter("holding", network, -holding, time=nodes.time)
        kept = np.clip(self.stock - (np.cumsum(safety.boxes, axis=0) - safety.boxes), 0, safety.boxes)
        account.enter("safety_stock", network, (safety.reward * kept).sum(axis=(0, 2)), time=nodes.time)
        account.enter("later_cargo", network, (self.later_price * self.later).sum(axis=1), call=calls)
        account.enter("boxes", network, self.value - account.total + self._committed_boxes())

        account.enter(
            "safety_stock", network, -(safety.reward * safety.boxes).sum(axis=(0, 2)), time=nodes.time
        )
        account.enter("later_cargo", network, -(self.later_price * self.later_most).sum(axis=1), call=calls)
        account.enter(
            "extra_slots", network, -bill * (~self.covered & (network.departure > self.now)), call=calls
        )
        self._enter_demand(account)
        return account

    def _enter_cargo(self, account: Account) -> None:
        network, queues, markets = self.network, self.queues, self.markets
        flow, avoided = self.own + self.hired, reject_credit(markets)[queues.part_product]
        fare, credit, passed_on = (
            mean_fares(queues, self.accepted, self.deferred, figure)[queues.batch]
            for figure in (queues.part_fare - avoided, avoided, queues.part_passed_on)
        )
        origin = markets.origin[queues.market]
        kind, worth = queues.equipment, self.steady.box_value
        amounts: dict[str, Floats] = {
            "freight": flow * (fare + passed_on),
            "refusals": flow * credit,
            "handling": -flow * (queues.handling + passed_on),
            "leases": -self.hired * self.lease_cost,
            "boxes": self.own * (worth[markets.destination[queues.market], kind] - worth[origin, kind]),
        }
        for part, amount in amounts.items():
            account.enter(
                part, network, amount, call=queues.rides[:, 0, 0], last_call=last_calls(queues.rides)
            )

    def _enter_demand(self, account: Account) -> None:
        """The `reject_cost` of refusing everything, of which cargo that sails has been let off."""
        markets, cost = self.markets, reject_credit(self.markets)
        product = np.flatnonzero(cost)[:, None]
        starts = [week_start(markets.first_week + week) for week in range(markets.weekly.shape[1] + 1)]
        edges = np.clip(starts, self.now, self.horizon_end)
        ready = np.diff(self.outlook.ready_by(*np.broadcast_arrays(product, edges)), axis=1)
        lane = (markets.origin * len(self.network.locations) + markets.destination)[markets.product_market]
        account.enter("refusals", self.network, -ready * cost[product], lane=lane[product], time=edges[:-1])

    def _committed_boxes(self) -> float:
        """What the ledger's boxes earn outside the stock nodes, as when they move after the horizon."""
        network, changes = self.network, self.position.expected_changes()[self.kinds]
        kind, moment = np.nonzero(changes)
        time = np.maximum(network.moment_time[moment], self.now)
        return float(self.landing(network.moment_location[moment], time, kind)[1] @ changes[kind, moment])
