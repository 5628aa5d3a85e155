"""A fleet problem as arrays.

A node is a location and the periods until a vehicle is free there: lag x locations + location. An arc
takes a free vehicle to a node of the next period. The loaded arcs come first, one for each lane with
demand; then waiting, one for each location; then the empty moves.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.models.fleet.demand import Demand
from engine.models.fleet.problem import FleetProblem, Lane
from engine.models.schema import series


class Arcs(NamedTuple):
    tail: np.ndarray
    head: np.ndarray
    by_tail: np.ndarray  # the arcs that leave location i are by_tail[tail_start[i] : tail_start[i + 1]]
    tail_start: np.ndarray
    by_head: np.ndarray
    head_start: np.ndarray


@dataclass(frozen=True, eq=False)
class Network:
    names: list[str]
    lanes: list[Lane]  # those with demand
    arcs: Arcs
    costs: np.ndarray  # by period and arc
    start: np.ndarray  # vehicles by node
    demand: Demand

    @property
    def periods(self) -> int:
        return len(self.costs)

    def profits(self, prices: np.ndarray) -> np.ndarray:
        """What a vehicle earns, by period and arc."""
        profits = -self.costs
        profits[:, : len(self.lanes)] += prices
        return profits


def network_of(problem: FleetProblem) -> Network:
    names = [place.name for place in problem.locations]
    number, places = {name: index for index, name in enumerate(names)}, len(names)

    def arc(lane: Lane, cost: float | list[float]) -> tuple[int, int, np.ndarray]:
        head = (lane.transit - 1) * places + number[lane.destination]
        return number[lane.origin], head, series(cost, problem.periods)

    lanes = [lane for lane in problem.lanes if lane.demand]
    tails, heads, costs = zip(
        *(arc(lane, lane.cost) for lane in lanes),
        *((place, place, np.zeros(problem.periods)) for place in range(places)),
        *(arc(lane, lane.empty_cost) for lane in problem.lanes if lane.empty_cost is not None),
        strict=True,
    )
    start = np.zeros((problem.lags, places), np.int64)
    for index, place in enumerate(problem.locations):
        start[: len(place.inbound) + 1, index] = place.vehicles, *place.inbound
    tail, head = np.array(tails, np.int64), np.array(heads, np.int64)
    arcs = Arcs(tail, head, *_grouped(tail, places), *_grouped(head, start.size))
    return Network(names, lanes, arcs, np.stack(costs, axis=1), start.ravel(), Demand(lanes, problem.periods))


def _grouped(ends: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(ends, kind="stable")
    return order, np.searchsorted(ends[order], np.arange(count + 1))
