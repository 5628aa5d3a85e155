"""What one vehicle or one load more or fewer would have earned on a sample path.

Each is a best path in the residual network of a period's flow. The policy chooses that path by the gain
that it has *seen*, profit now plus slopes. The *real* gain of the same path is profit now plus what the
vehicles that it shifts went on to earn, which a backward pass supplies. For a vehicle that is exact. A
load can shift two vehicles, whose effects are then added.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.base.kernels import helper, kernel
from engine.models.fleet.dispatch import Path
from engine.models.fleet.network import Arcs

SEEN, REAL = 0, 1
_TIE = 1e-11  # of the largest gain: anything smaller is rounding


class VehicleMargins(NamedTuple):
    """Changes in profit, by period and node. `fewer` is -inf where there is none."""

    more: np.ndarray
    fewer: np.ndarray


class LoadMargins(NamedTuple):
    """By period and lane."""

    more: np.ndarray  # the change in profit from one more load
    covered: np.ndarray  # whether it would be covered
    fewer: np.ndarray  # the change from one fewer; 0 where there is none


def vehicle_margins(
    arcs: Arcs, profits: np.ndarray, loads: np.ndarray, slopes: np.ndarray, path: Path
) -> VehicleMargins:
    """As the policy sees them."""
    more, fewer = _margins(arcs, profits, loads, slopes, path, 0)[0]
    return VehicleMargins(more[SEEN], fewer[SEEN])


def traced_load_margins(
    arcs: Arcs, profits: np.ndarray, loads: np.ndarray, slopes: np.ndarray, path: Path
) -> LoadMargins:
    """Perturbation analysis: follow the effect of each load through the rest of the path."""
    return _margins(arcs, profits, loads, slopes, path, loads.shape[1])[1]


def _margins(
    arcs: Arcs, profits: np.ndarray, loads: np.ndarray, slopes: np.ndarray, path: Path, traced: int
) -> tuple[np.ndarray, LoadMargins]:
    of_vehicles = np.zeros((2, 2, *path.vehicles.shape))  # more or fewer, seen or real
    shape = (len(loads), traced)
    of_loads = LoadMargins(np.zeros(shape), np.zeros(shape, bool), np.zeros(shape))
    places = len(arcs.tail_start) - 1
    tie = _TIE * (max(profits.max(), -profits.min()) + slopes[:, :, 0].max())
    links = arcs.tail, arcs.by_head, arcs.head_start
    figures = profits, loads, slopes, path.flows, path.vehicles
    _backward(*links, places, tie, *figures, of_vehicles[0], of_vehicles[1], *of_loads)
    return of_vehicles, of_loads


@helper
def _offer(gains: np.ndarray, row: int, column: int, seen: float, real: float, tie: float) -> None:
    if seen > gains[SEEN, row, column] + tie:
        gains[SEEN, row, column], gains[REAL, row, column] = seen, real


@helper
def _close_all(gains: np.ndarray, tie: float) -> None:
    """Best paths between all pairs (Floyd and Warshall)."""
    size = gains.shape[1]
    for via in range(size):
        onward_seen, onward_real = gains[SEEN, via], gains[REAL, via]
        for row in range(size):
            seen, real = gains[SEEN, row, via], gains[REAL, row, via]
            if row == via or seen == -np.inf:
                continue
            row_seen, row_real = gains[SEEN, row], gains[REAL, row]
            for column in range(size):
                through = seen + onward_seen[column]
                if through > row_seen[column] + tie:
                    row_seen[column], row_real[column] = through, real + onward_real[column]


@helper
def _close_root(gains: np.ndarray, tie: float) -> None:
    """Best paths to and from the last index only (Bellman and Ford). Real gains are left out."""
    seen, root = gains[SEEN], gains.shape[1] - 1
    for _ in range(root):
        changed = False
        for row in range(root):
            for column in range(root):
                step = seen[row, column] - tie
                if step + seen[column, root] > seen[row, root]:
                    seen[row, root], changed = seen[row, column] + seen[column, root], True
                if seen[root, row] + step > seen[root, column]:
                    seen[root, column], changed = seen[root, row] + seen[row, column], True
        if not changed:
            return


@kernel
def _backward(
    tail: np.ndarray,
    by_head: np.ndarray,
    head_start: np.ndarray,
    places: int,
    tie: float,
    profits: np.ndarray,
    loads: np.ndarray,
    slopes: np.ndarray,
    flows: np.ndarray,
    vehicles: np.ndarray,
    out_more: np.ndarray,
    out_fewer: np.ndarray,
    out_load_more: np.ndarray,
    out_covered: np.ndarray,
    out_load_fewer: np.ndarray,
) -> None:
    nodes, lanes, last, root = slopes.shape[1], loads.shape[1], slopes.shape[2] - 1, places
    tracing = out_covered.shape[1] > 0
    # Paths between locations, and to and from the root, which stands for the next period's slopes.
    gains = np.empty((2, places + 1, places + 1))
    reverse = gains.transpose((0, 2, 1))
    # A node's ways in and out: the location or root at the other end, and the seen and real gain.
    size = len(tail) + nodes
    in_end, in_gain, in_start = np.empty(size, np.int64), np.empty((2, size)), np.zeros(nodes + 1, np.int64)
    way_end, way_gain, way_start = np.empty(size, np.int64), np.empty((2, size)), np.zeros_like(in_start)

    for period in range(len(loads) - 1, -1, -1):
        profit, offered, flow = profits[period], loads[period], flows[period]
        ins = ways = 0
        for node in range(nodes):
            for arc in by_head[head_start[node] : head_start[node + 1]]:
                if arc >= lanes or flow[arc] < offered[arc]:
                    in_end[ins], in_gain[SEEN, ins], in_gain[REAL, ins] = tail[arc], profit[arc], profit[arc]
                    ins += 1
                if flow[arc]:
                    way_end[ways] = tail[arc]
                    way_gain[SEEN, ways] = way_gain[REAL, ways] = -profit[arc]
                    ways += 1
            count = vehicles[period + 1, node]
            if count:
                in_end[ins], in_gain[SEEN, ins] = root, -slopes[period + 1, node, min(count - 1, last)]
                in_gain[REAL, ins] = out_fewer[REAL, period + 1, node]
                ins += 1
            way_end[ways], way_gain[SEEN, ways] = root, slopes[period + 1, node, min(count, last)]
            way_gain[REAL, ways] = out_more[REAL, period + 1, node]
            ways += 1
            in_start[node + 1], way_start[node + 1] = ins, ways

        for row in range(places + 1):
            for column in range(places + 1):
                gains[SEEN, row, column], gains[REAL, row, column] = 0.0 if row == column else -np.inf, 0.0
        for node in range(nodes):
            for way in range(way_start[node], way_start[node + 1]):
                for entry in range(in_start[node], in_start[node + 1]):
                    seen = in_gain[SEEN, entry] + way_gain[SEEN, way]
                    real = in_gain[REAL, entry] + way_gain[REAL, way]
                    _offer(gains, in_end[entry], way_end[way], seen, real, tie)
        if tracing:
            _close_all(gains, tie)
        else:
            _close_root(gains, tie)

        for node in range(nodes):
            if node < places:
                for kind in range(2):
                    out_more[kind, period, node] = gains[kind, node, root]
                    out_fewer[kind, period, node] = gains[kind, root, node]
            else:  # under way, so it only crowds the node that it will be at next period
                best = _leave(gains, way_end, way_gain, way_start, node - places, root, tie)
                out_more[SEEN, period, node], out_more[REAL, period, node] = best
                best = _leave(reverse, in_end, in_gain, in_start, node - places, root, tie)
                out_fewer[SEEN, period, node], out_fewer[REAL, period, node] = best
            if not vehicles[period, node]:
                out_fewer[SEEN, period, node], out_fewer[REAL, period, node] = -np.inf, 0.0
            if not tracing:
                continue
            for arc in by_head[head_start[node] : head_start[node + 1]]:
                if arc >= lanes or flow[arc] < offered[arc]:
                    continue
                seen, real = _leave(gains, way_end, way_gain, way_start, node, tail[arc], tie)
                if profit[arc] + seen > tie:
                    out_load_more[period, arc], out_covered[period, arc] = profit[arc] + real, True
                if flow[arc]:
                    _, real = _leave(reverse, in_end, in_gain, in_start, node, tail[arc], tie)
                    out_load_fewer[period, arc] = real - profit[arc]


@helper
def _leave(
    gains: np.ndarray,
    ends: np.ndarray,
    steps: np.ndarray,
    start: np.ndarray,
    node: int,
    goal: int,
    tie: float,
) -> tuple[float, float]:
    """The seen and real gain of the best path from a node to a location or the root.

    With `gains` reversed and the node's ways in, it is the best path in the other direction.
    """
    seen, real = -np.inf, 0.0
    for way in range(start[node], start[node + 1]):
        if steps[SEEN, way] + gains[SEEN, ends[way], goal] > seen + tie:
            seen = steps[SEEN, way] + gains[SEEN, ends[way], goal]
            real = steps[REAL, way] + gains[REAL, ends[way], goal]
    return seen, real
