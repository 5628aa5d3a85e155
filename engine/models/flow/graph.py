"""The services as a graph, and the cheapest ways through it."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from engine.models.flow.problem import FlowProblem

_TOKEN = 1e-9  # on each arc, so that of equal routes the one with the fewest legs and lifts wins


class Route(NamedTuple):
    legs: tuple[int, ...]
    cost: float  # per container: its transshipments and legs


class Graph:
    """Leg i leaves call i. The nodes are the calls, then the ports' quays."""

    def __init__(self, problem: FlowProblem) -> None:
        self.codes = [port.code for port in problem.ports]
        self.port_index = {code: index for index, code in enumerate(self.codes)}
        counts = np.array([len(service.calls) for service in problem.services])
        self.service = np.repeat(np.arange(len(counts)), counts)
        self.port = np.array(
            [self.port_index[code] for service in problem.services for code in service.calls]
        )
        self.following = np.arange(len(self.port)) + 1
        self.following[np.cumsum(counts) - 1] -= counts
        self.leg_cost = np.array([service.leg_cost for service in problem.services])[self.service]
        self.handling_cost = np.array([port.handling_cost for port in problem.ports])
        self.transshipment_cost = np.array([port.transshipment_cost for port in problem.ports])
        self.equipment = [*problem.equipment, None]
        self.slots = np.array([*problem.equipment.values(), 1.0])  # by type

    def cheapest(self, slot_cost: np.ndarray, origins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost from each origin to each port, given each leg's slot cost; and a tree for `route`."""
        calls, quays = np.arange(len(self.port)), len(self.port) + self.port
        weights = self.leg_cost + slot_cost, np.zeros(len(calls)), self.transshipment_cost[self.port]
        parts = (calls, quays, calls), (self.following, calls, quays)
        ends = tuple(np.concatenate(part).astype(np.int32) for part in parts)  # all that SciPy 1.13 takes
        size = len(calls) + len(self.codes)
        arcs = sparse.csr_array((np.concatenate(weights) + _TOKEN, ends), shape=(size, size))
        cost, trees = dijkstra(arcs, indices=len(calls) + origins, return_predecessors=True)
        # Every discharge was charged as a transshipment, but the last is not one.
        return cost[:, len(calls) :] - self.transshipment_cost, trees

    def route(self, tree: np.ndarray, destination: int) -> Route:
        calls, legs = len(self.port), []
        node, cost = calls + destination, -self.transshipment_cost[destination]
        while (before := int(tree[node])) >= 0:
            if node >= calls:
                cost += self.transshipment_cost[node - calls]
            elif before < calls:
                legs.append(before)
                cost += self.leg_cost[before]
            node = before
        return Route(tuple(reversed(legs)), float(cost))

    def rides(self, legs: tuple[int, ...]) -> list[tuple[int, str, str]]:
        """A route as (service, port of loading, port of discharge)."""
        changes = [(a, b) for a, b in pairwise(legs) if self.following[a] != b]
        firsts, lasts = [legs[0], *(b for _, b in changes)], [*(a for a, _ in changes), legs[-1]]
        return [
            (int(self.service[a]), self.codes[self.port[a]], self.codes[self.port[self.following[b]]])
            for a, b in zip(firsts, lasts, strict=True)
        ]
