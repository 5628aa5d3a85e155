"""The stock that the depots at both ends of a move should have, beside what they are now expected to.

As in Lu, Lee and Lee, a depot has two targets, and nothing is done between them. The lower is the stock that
the plan leaves there. Stock is read at its lowest over the days until other empties could make it good.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from engine.base.arrays import Floats
from engine.base.clock import DAY, WEEK
from engine.carrier.network import Network
from engine.desk.desk import Desk
from engine.desk.to_come import PlannedMove, cargo_to_come, moves_to_come, supplies_to_come

ORIGIN_SECONDS = 2 * WEEK  # boxes that have left are slow to come back
DESTINATION_SECONDS = WEEK


class Level(NamedTuple):
    """Of one type at one depot, each at its lowest."""

    stock: float  # expected, at the live ledger
    planned: float
    kept: float  # what it does not give up: the plan's stock or its safety stock, whichever is less
    most: float  # beyond this, it has no use for more


class Depots:
    """Expected stock if the plan is carried out from now on. `load` and `count` then change it."""

    def __init__(self, desk: Desk, now: int, moves: Iterable[PlannedMove], calls: Collection[int]) -> None:
        """`moves` are those still to be made. Only the depots of `calls` can be read."""
        self._plan, self._network, self._position, self._now = desk.plan, desk.network, desk.position, now
        arriving, leaving = moves_to_come(desk, moves)
        cargo, _ = cargo_to_come(desk, now, {int(desk.network.location[call]) for call in calls})
        self._to_come = cargo + arriving + supplies_to_come(desk, now).sum(axis=0)
        self._change = desk.position.expected_changes() + self._to_come - leaving

    def origin(self, call: int, equipment: str) -> Level | None:
        return self._level(call, equipment, int(self._network.departure[call]), ORIGIN_SECONDS)

    def destination(self, call: int, equipment: str) -> Level | None:
        return self._level(call, equipment, self._landing(call), DESTINATION_SECONDS)

    def load(self, move: PlannedMove, boxes: float) -> None:
        """Ship so many more, or fewer."""
        self.count(move.load, move.equipment, -boxes)
        self._add(move.discharge, move.equipment, self._landing(move.discharge), boxes)

    def count(self, call: int, equipment: str, surplus: float) -> None:
        self._add(call, equipment, int(self._network.departure[call]), surplus)

    def left_by_contracts(self, call: int, equipment: str) -> float:
        """The boxes that can leave, with enough left for the cargo that contracts are expected to book.

        That cargo may also use the boxes that the plan expects to come in first.
        """
        network, position = self._network, self._position
        place, kind = int(network.location[call]), network.equipment_index[equipment]
        committed, contracted, to_come = (
            _running(network, change[kind], place)
            for change in (position.change, position.allotments.boxes().sum(axis=0), self._to_come)
        )
        left = committed + np.minimum(contracted + np.maximum(to_come, 0), 0)
        times = network.moment_time[network.moment_start[place] : network.moment_start[place + 1]]
        ahead = (times >= network.departure[call]) & (times <= self._plan.horizon_end)
        return float(left[ahead].min(initial=np.inf))

    def _landing(self, call: int) -> int:
        network = self._network
        return int(network.arrival[call]) + round(network.late_days[network.location[call]] * DAY)

    def _add(self, call: int, equipment: str, time: int, boxes: float) -> None:
        network = self._network
        moment = network.moment_after(int(network.location[call]), time)
        self._change[network.equipment_index[equipment], moment] += boxes

    def _level(self, call: int, equipment: str, time: int, seconds: int) -> Level | None:
        """From the plan's first node at or after a time. None if there is none before its horizon."""
        plan, network, place = self._plan, self._network, int(self._network.location[call])
        known = plan.locations == network.calls[call].location
        nodes = np.flatnonzero(
            known[plan.node_location] & (plan.node_time >= time) & (plan.node_time < plan.horizon_end)
        )
        if not len(nodes):
            return None
        nodes = nodes[plan.node_time[nodes] < plan.node_time[nodes[0]] + seconds]
        kind = plan.equipment.tolist().index(equipment)
        moments = network.moment_after(place, plan.node_time[nodes]) - network.moment_start[place]
        stock = _running(network, self._change[network.equipment_index[equipment]], place)[moments].min()
        planned, depot = plan.node_stock[nodes, kind].min(), (known.argmax(), kind)
        safety, leases = plan.safety_stock[depot], plan.node_leases[nodes, kind].sum()
        most = max(planned, safety) + plan.stock_spread[depot] + leases
        return Level(*map(float, (stock, planned, min(planned, safety), most)))


def _running(network: Network, change: Floats | np.ndarray, place: int) -> Floats:
    return np.cumsum(change[network.moment_start[place] : network.moment_start[place + 1]], dtype=float)
