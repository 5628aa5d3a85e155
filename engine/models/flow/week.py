"""The steady week as a linear program over routes, which are generated as the duals call for them.

It stays in the solver between solves, as deployment and simulation change its bounds hundreds of times.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from engine.base.lp import Packed, Solver
from engine.models.flow.graph import Graph
from engine.models.flow.problem import FlowProblem

_EMPTY_TOKEN = 1e-6  # per leg and lift: keeps empties from riding round a loop, and is no part of the value


@dataclass(frozen=True)
class Prices:
    slot: np.ndarray  # by leg
    box: np.ndarray  # [port, equipment]
    lease: np.ndarray  # by port: its cost and the worth of its limit; infinite where there is none


@dataclass(frozen=True)
class Flows:
    carried: np.ndarray  # by demand row
    leased: np.ndarray
    laden_slots: np.ndarray  # by leg
    empty_slots: np.ndarray
    empties_loaded: np.ndarray  # [port, equipment], less those discharged


class Week:
    """Rows: each leg's slots, each demand, each port's leases, its boxes, and the empties at each call."""

    def __init__(self, problem: FlowProblem) -> None:
        graph = self.graph = Graph(problem)
        rows, ports = problem.demand, problem.ports
        self.origin = np.array([graph.port_index[row.origin] for row in rows])
        self.destination = np.array([graph.port_index[row.destination] for row in rows])
        self.kind = np.array([graph.equipment.index(row.equipment) for row in rows])
        self.reject_cost = np.array([problem.reject_cost_of(row) for row in rows])
        self.containers = np.array([row.containers for row in rows])
        self.capacity = np.array([service.capacity for service in problem.services])
        ends = graph.handling_cost[self.origin] + graph.handling_cost[self.destination]
        self._margin = np.array([row.rate for row in rows]) + self.reject_cost - ends
        self._balanced = problem.balanced
        self._lease_cost = np.array(
            [np.inf if port.lease_cost is None else port.lease_cost for port in ports]
        )

        # Strategy 0 lets HiGHS choose: primal after new routes, dual after new bounds.
        self._solver = Solver(maximise=True, solver="simplex", simplex_strategy=0)
        self._slot_rows = self._add_rows(self.capacity[graph.service])
        self._demand_rows = self._add_rows(self.containers)
        self._lease_rows = self._add_rows(
            np.array([np.inf if p.lease_limit is None else p.lease_limit for p in ports])
        )
        self._box_rows = self._add_rows(np.zeros((len(ports), len(graph.slots))), lower=0.0)
        self._pending: list[tuple[float, dict[int, float]]] = []
        self._empty_kinds = np.unique(self.kind) if problem.balanced else np.empty(0, np.int64)
        self._add_empties(np.array([port.empty_handling_cost for port in ports]))
        self._empty_columns = len(self._pending)
        self._routes: dict[tuple[int, bool, tuple[int, ...]], int] = {}  # by (demand row, leased, legs)
        self._x, self._duals = np.zeros(self._empty_columns), np.zeros(self._solver.row_count)

    def solve(self, capacity: np.ndarray | None = None, containers: np.ndarray | None = None) -> float:
        """The week's value with this capacity by service and demand by row, or else the problem's own."""
        capacity = self.capacity if capacity is None else capacity
        containers = self.containers if containers is None else containers
        rows = np.concatenate((self._slot_rows, self._demand_rows))
        upper = np.concatenate((capacity[self.graph.service], containers))
        self._solver.bound_rows(rows, -np.inf, upper)
        earned = self._run()
        while self._add_routes():
            earned = self._run()
        tokens = _EMPTY_TOKEN * self._x[: self._empty_columns].sum()
        return float(earned + tokens - self.reject_cost @ containers)

    def solve_divisible(
        self, capacity: np.ndarray, cost: np.ndarray, fits: np.ndarray, count: np.ndarray
    ) -> tuple[float, np.ndarray]:
        """The value less vessel costs if a service may mix types, and the mix by [service, type]."""
        served, fleet = self._add_rows(np.ones(len(fits)), lower=1.0), self._add_rows(count.astype(float))
        columns = self._solver.column_count + len(self._pending) + np.arange(fits.sum(), dtype=np.int32)
        for service, kind in np.argwhere(fits):
            entries = dict.fromkeys(self._slot_rows[self.graph.service == service], -capacity[kind])
            self._pending.append((-cost[kind], {**entries, served[service]: 1, fleet[kind]: 1}))
        value, shares = self.solve(np.zeros(len(fits))), np.zeros(fits.shape)
        shares[fits] = self._x[columns]
        self._solver.bound_columns(columns, 0, 0)
        self._solver.bound_rows(served, 0, 0)
        return value, shares

    @property
    def prices(self) -> Prices:
        """At the last solution."""
        scarce = np.maximum(self._duals, 0)
        lease = self._lease_cost + scarce[self._lease_rows] + (0 if self._balanced else np.inf)
        return Prices(scarce[self._slot_rows], self._duals[self._box_rows], lease)

    def flows(self) -> Flows:
        """At the last solution."""
        graph, calls = self.graph, len(self.graph.port)
        carried, laden = np.zeros((2, len(self.origin))), np.zeros(calls)
        for (row, leased, legs), column in self._routes.items():
            if (boxes := self._x[column]) > 0:
                carried[int(leased), row] += boxes
                laden[list(legs)] += boxes * graph.slots[self.kind[row]]
        loaded, discharged, aboard = self._x[: self._empty_columns].reshape(-1, calls, 3).T
        lifted = np.zeros(self._box_rows.shape)
        np.add.at(lifted, (graph.port[:, None], self._empty_kinds), loaded - discharged)
        return Flows(carried.sum(axis=0), carried[1], laden, aboard @ graph.slots[self._empty_kinds], lifted)

    def _add_rows(self, upper: np.ndarray, lower: float = -np.inf) -> np.ndarray:
        return self._solver.add_rows(lower, upper)

    def _add_empties(self, lift_cost: np.ndarray) -> None:
        graph = self.graph
        for kind in self._empty_kinds:
            aboard = self._add_rows(np.zeros(len(graph.port)), lower=0.0)
            for call, port in enumerate(graph.port):
                for sign in (1, -1):
                    entries: dict[int, float] = {aboard[call]: sign, self._box_rows[port, kind]: sign}
                    self._pending.append((-lift_cost[port] - _EMPTY_TOKEN, entries))
                entries = {aboard[call]: -1, aboard[graph.following[call]]: 1}
                entries[self._slot_rows[call]] = graph.slots[kind]
                self._pending.append((-graph.leg_cost[call] - _EMPTY_TOKEN, entries))

    def _add_routes(self) -> bool:
        """Add each demand's cheapest route if it would raise the value, and say whether any did."""
        graph, prices = self.graph, self.prices
        own = prices.box[self.origin, self.kind] - prices.box[self.destination, self.kind]
        leased = prices.lease[self.origin] < own
        surplus = self._margin - self._duals[self._demand_rows] - np.minimum(own, prices.lease[self.origin])
        for slots in np.unique(graph.slots[self.kind]):
            rows = np.flatnonzero(graph.slots[self.kind] == slots)
            origins, tree_of = np.unique(self.origin[rows], return_inverse=True)
            cost, trees = graph.cheapest(slots * prices.slot, origins)
            paying = surplus[rows] - cost[tree_of, self.destination[rows]] > 1e-6
            for row, tree in zip(rows[paying].tolist(), tree_of[paying], strict=True):
                legs, route_cost = graph.route(trees[tree], self.destination[row])
                if (row, leased[row], legs) not in self._routes:
                    self._add_route(row, bool(leased[row]), legs, route_cost)
        return bool(self._pending)

    def _add_route(self, row: int, leased: bool, legs: tuple[int, ...], cost: float) -> None:
        origin, kind = self.origin[row], self.kind[row]
        entries = dict.fromkeys(self._slot_rows[list(legs)].tolist(), self.graph.slots[kind])
        entries[self._demand_rows[row]] = 1
        if leased:
            cost += self._lease_cost[origin]
            entries[self._lease_rows[origin]] = 1
        elif self._balanced:
            entries |= {self._box_rows[origin, kind]: 1, self._box_rows[self.destination[row], kind]: -1}
        self._routes[row, leased, legs] = self._solver.column_count + len(self._pending)
        self._pending.append((self._margin[row] - cost, entries))

    def _run(self) -> float:
        solver = self._solver
        if self._pending:
            profit, columns = zip(*self._pending, strict=True)
            starts = np.cumsum([0, *map(len, columns)])
            rows = np.array([row for column in columns for row in column], np.int64)
            values = np.array([value for column in columns for value in column.values()], float)
            solver.add_columns(profit, Packed(starts, rows, values))
            self._pending = []
        if not solver.column_count:
            return 0.0
        solver.run()
        self._x, self._duals = np.maximum(solver.x, 0), solver.duals
        return solver.value
