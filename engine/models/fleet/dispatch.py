"""The dispatch policy: in each period, the flow of vehicles that earns most now plus its value later.

`slopes[t, node, k]` is the value of vehicle k + 1 at a node at the start of period t. It never rises
with k, which makes each period a minimum-cost flow. The last slope holds beyond the end.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from engine.base.kernels import kernel
from engine.models.fleet.network import Arcs


class Path(NamedTuple):
    """What the policy did with one sample of loads."""

    flows: np.ndarray  # by period and arc
    vehicles: np.ndarray  # by period and node, with a row for the end
    earned: np.ndarray  # by period


def follow(arcs: Arcs, profits: np.ndarray, loads: np.ndarray, slopes: np.ndarray, start: np.ndarray) -> Path:
    """Dispatch for as many periods as `loads` has rows; `slopes` needs one more."""
    periods = len(loads)
    path = Path(
        np.zeros((periods, len(arcs.tail)), np.int32),
        np.zeros((periods + 1, len(start)), np.int64),
        np.zeros(periods),
    )
    path.vehicles[0] = start
    _follow(arcs.tail, arcs.head, arcs.by_tail, arcs.tail_start, profits, loads, slopes, *path)
    return path


@kernel
def _follow(
    tail: np.ndarray,
    head: np.ndarray,
    by_tail: np.ndarray,
    tail_start: np.ndarray,
    profits: np.ndarray,
    loads: np.ndarray,
    slopes: np.ndarray,
    out_flows: np.ndarray,
    out_vehicles: np.ndarray,
    out_earned: np.ndarray,
) -> None:
    """Successive shortest paths: each vehicle takes its best place, and may displace earlier ones."""
    places, nodes, lanes, last = len(tail_start) - 1, slopes.shape[1], loads.shape[1], slopes.shape[2] - 1
    usable, usable_start = np.empty(len(tail), np.int64), np.zeros(places + 1, np.uint64)
    # Packed and unsigned for the innermost loop, which then needs no test for a negative index.
    usable_head, usable_profit = np.empty(len(tail), np.uint64), np.empty(len(tail))
    # The arcs that have carried flow to a node, as linked lists.
    first_used, next_used = np.empty(nodes, np.int64), np.empty(len(tail), np.int64)
    place_dual, place_loss, place_via = np.empty(places), np.empty(places), np.empty(places, np.int64)
    node_dual, node_loss, node_via = np.empty(nodes), np.empty(nodes), np.empty(nodes, np.int64)
    settled, waiting, next_slope = np.empty(places, np.bool_), np.empty(places), np.empty(nodes)

    for period in range(len(loads)):
        profit, offered, flow = profits[period], loads[period], out_flows[period]
        slope, count = slopes[period + 1], out_vehicles[period + 1]
        for node in range(nodes):
            count[node] = out_vehicles[period, node + places] if node + places < nodes else 0
            node_dual[node] = next_slope[node] = slope[node, min(count[node], last)]
            first_used[node] = -1
        size = 0
        for place in range(places):
            place_dual[place] = 0.0
            if out_vehicles[period, place]:
                for arc in by_tail[tail_start[place] : tail_start[place + 1]]:
                    if arc >= lanes or offered[arc]:
                        usable[size], next_used[arc] = arc, -2
                        usable_head[size], usable_profit[size] = head[arc], profit[arc]
                        size += 1
            usable_start[place + 1] = size

        # Locations take turns. One at a time, the first would fill every node and then be displaced.
        for turn in range(places * out_vehicles[period, :places].max()):
            source = turn % places
            if turn // places >= out_vehicles[period, source]:
                continue
            for place in range(places):
                waiting[place], settled[place] = np.inf, False
            for node in range(nodes):
                node_loss[node] = np.inf
            place, end, least = source, -1, np.inf
            waiting[source] = 0.0
            while place >= 0:
                settled[place], place_loss[place], waiting[place] = True, waiting[place], np.inf
                asked = place_loss[place] + place_dual[place]
                # Rounding must not make a step a gain, or the path could loop.
                floor = -np.inf if place == source else place_loss[place]
                for index in range(usable_start[place], usable_start[place + 1]):
                    loss = asked - usable_profit[index] - node_dual[usable_head[index]]
                    if loss >= least:
                        continue
                    arc, node, loss = usable[index], head[usable[index]], max(floor, loss)
                    if loss >= node_loss[node] or (arc < lanes and flow[arc] >= offered[arc]):
                        continue
                    node_loss[node], node_via[node] = loss, arc
                    to_stay = loss + max(0.0, node_dual[node] - next_slope[node])
                    if to_stay < least:
                        end, least = node, to_stay
                    back = first_used[node]
                    while back >= 0:
                        other = tail[back]
                        if flow[back] and not settled[other]:
                            onward = loss + max(0.0, profit[back] + node_dual[node] - place_dual[other])
                            if onward < waiting[other]:
                                waiting[other], place_via[other] = onward, back
                        back = next_used[back]
                place, nearest = -1, least
                for other in range(places):
                    if waiting[other] < nearest:
                        place, nearest = other, waiting[other]

            for place in range(places):
                if settled[place]:
                    place_dual[place] -= least - place_loss[place]
            for node in range(nodes):
                node_dual[node] -= max(0.0, least - node_loss[node])
            count[end] += 1
            next_slope[end] = slope[end, min(count[end], last)]
            while True:
                arc = node_via[end]
                flow[arc] += 1
                if next_used[arc] == -2:
                    next_used[arc], first_used[end] = first_used[end], arc
                if tail[arc] == source:
                    break
                back = place_via[tail[arc]]
                flow[back] -= 1
                end = head[back]

        for arc in usable[:size]:
            out_earned[period] += profit[arc] * flow[arc]
