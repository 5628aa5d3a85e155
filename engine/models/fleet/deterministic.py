"""The optimum when loads equal their means: the bound, and the prices that the search starts from.

In volumes this is a flow through locations and periods with concave revenue. HiGHS takes no such
objective, so a primal-dual interior-point method finds the value of a vehicle at each location and
period. The bound is the dual objective at those values, which holds however far the method got.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from engine.models.fleet.network import Network

_GAP = 1e-8
_MAX_STEPS = 120
_TRACE = 1e-7  # of a vehicle, put everywhere so that places that none can reach have a value too


@dataclass(frozen=True, eq=False)
class Deterministic:
    bound: float
    prices: np.ndarray  # by period and lane
    worth: np.ndarray  # of a vehicle, by period and node, with a row for the end


def solve_deterministic(network: Network) -> Deterministic:
    arcs, demand, periods = network.arcs, network.demand, network.periods
    places, lanes, nodes = len(network.names), len(network.lanes), len(network.start)
    # Row t x places + i stands for location i in period t. Rows past the horizon are worth nothing.
    offset, rows = places * np.arange(periods + 1)[:, None], places * periods
    leaves, joins = offset[:-1] + arcs.tail, offset[1:] + arcs.head
    supply = np.zeros(rows + nodes)
    supply[:nodes] = network.start

    worth = np.zeros(rows + nodes)
    worth[:rows] = np.maximum(_vehicle_values(network, leaves, joins, supply[:rows] + _TRACE), 0)
    for period in reversed(range(periods)):  # no wait or empty move may gain, or the bound would not hold
        onward = worth[joins[period, lanes:]] - network.costs[period, lanes:]
        np.maximum.at(worth, leaves[period, lanes:], onward)

    floors = (network.costs + worth[leaves] - worth[joins])[:, :lanes]
    prices = demand.best_price(floors)
    reachable = supply > 0
    for period in range(periods):
        reachable[joins[period, reachable[leaves[period]]]] = True
    margins = np.maximum(prices - floors, 0) * demand.volume_at(prices)
    bound = supply @ worth + margins[reachable[leaves[:, :lanes]]].sum()
    return Deterministic(float(bound), np.minimum(prices, demand.high), worth[offset + np.arange(nodes)])


def _vehicle_values(
    network: Network, leaves: np.ndarray, joins: np.ndarray, supply: np.ndarray
) -> np.ndarray:
    """A lane is two arcs: loads that would pay the highest price, and those that a lower one brings."""
    demand, lanes, rows = network.demand, len(network.lanes), len(supply)
    spare = 2 * supply.sum() + 1  # more than any arc can carry
    keen = np.minimum(demand.volume_at(demand.high), spare)
    others = np.minimum(demand.volume_at(demand.low), spare) - keen
    room = np.hstack((others, keen, np.full_like(network.costs[:, lanes:], spare)))
    fixed = np.hstack((-network.costs[:, :lanes], network.profits(demand.high)))
    kept = room > 1e-7
    curved = kept[:, :lanes]
    is_curved = np.nonzero(kept)[1] < lanes

    def marginal_profit(flow: np.ndarray) -> np.ndarray:
        volume = keen.copy()
        volume[curved] += flow[is_curved]
        price = demand.price_for(volume)
        profit = fixed[kept]
        profit[is_curved] += (
            price[curved] + volume[curved] / np.minimum(demand.slope_at(price), -1e-30)[curved]
        )
        return profit

    def incidence(ends: np.ndarray) -> sparse.csr_array:
        row = np.hstack((ends[:, :lanes], ends))[kept]
        inside = np.flatnonzero(row < rows)
        return sparse.csr_array((np.ones(len(inside)), (row[inside], inside)), shape=(rows, len(row)))

    return _interior_point(incidence(leaves) - incidence(joins), supply, room[kept], marginal_profit)


def _interior_point(
    matrix: sparse.csr_array,
    supply: np.ndarray,
    room: np.ndarray,
    marginal_profit: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """The duals of `matrix` x flow = `supply`, for separable concave profit and 0 <= flow <= `room`."""
    transposed = matrix.T.tocsr()
    flow = np.minimum(room / 2, supply.sum() / len(room))
    free, duals = room - flow, np.zeros(len(supply))
    money = np.abs(marginal_profit(flow)) @ flow / flow.sum() or 1.0
    # The duals of the two bounds on each flow.
    below, above = money * flow.mean() / flow, money * flow.mean() / free
    for _ in range(_MAX_STEPS):
        profit, nudge = marginal_profit(flow), 1e-4 * flow
        bend = np.maximum(marginal_profit(flow - nudge) - profit, 0) / nudge
        unpriced, unmet = profit - transposed @ duals, supply - matrix @ flow
        gap, scale = flow @ below + free @ above, money * supply.sum()
        if gap + np.abs(unpriced + below - above) @ flow + money * np.abs(unmet).sum() < _GAP * scale:
            break
        target = max(0.2 * gap, 0.1 * _GAP * scale) / (2 * len(flow))
        give = 1 / (bend + below / flow + above / free)
        pull = unpriced + target / flow - target / free
        normal = matrix.multiply(give) @ transposed
        normal += sparse.diags_array(1e-14 * normal.diagonal())
        factors = splu(normal.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0.0)
        to_duals = factors.solve(matrix @ (give * pull) - unmet)
        to_flow = give * (pull - transposed @ to_duals)
        to_below = (target - below * to_flow) / flow - below
        to_above = (target + above * to_flow) / free - above
        primal = 0.95 / max(0.95, (-to_flow / flow).max(), (to_flow / free).max())
        dual = 0.95 / max(0.95, (-to_below / below).max(), (-to_above / above).max())
        flow, free = flow + primal * to_flow, free - primal * to_flow
        duals, below, above = duals + dual * to_duals, below + dual * to_below, above + dual * to_above
    return duals
