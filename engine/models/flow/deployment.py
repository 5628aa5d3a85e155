"""Which vessel on which service earns most (Maragos, 9.4).

Services share cargo, so their earnings do not add up one by one. But the week's value is concave in their
capacities: each solve gives a plane that bounds it everywhere (a Benders cut). The search starts from the
rounded optimum with divisible vessels, and tries whichever deployment the planes rate highest.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from engine.base.lp import Packed, Solver
from engine.models.errors import ModelError
from engine.models.flow.problem import FlowProblem
from engine.models.flow.week import Week

MOST_TRIALS = 100
TRIAL_ROWS = 100_000  # trials x demand rows: a count, unlike a clock, gives the same answer every time
PROVABLE = 64  # services x types. Beyond, branching takes minutes, so only exchanges are tried


class _Search:
    """Vessels that are alike form one type. A deployment is a type for each service."""

    def __init__(self, problem: FlowProblem, week: Week) -> None:
        self.week, self.services = week, np.arange(len(problem.services))
        types: dict[tuple[float, ...], list[str]] = defaultdict(list)
        for vessel in problem.vessels:
            fits = (vessel.services is None or row.name in vessel.services for row in problem.services)
            types[vessel.capacity, vessel.cost, *fits].append(vessel.name)
        figures, self.names = np.array(list(types), dtype=float), list(types.values())
        self.capacity, self.cost, self.fits = figures[:, 0], figures[:, 1], figures[:, 2:].T > 0
        self.count = np.array([len(names) for names in self.names])
        self.cuts: list[np.ndarray] = []  # by [service, type]; a deployment's terms add up to its bound
        self.earned: dict[tuple[int, ...], float] = {}

    def assign(self, penalty: np.ndarray) -> np.ndarray:
        kind = np.repeat(np.arange(len(self.count)), self.count)
        try:
            return kind[linear_sum_assignment(np.where(self.fits, penalty, np.inf)[:, kind])[1]]
        except ValueError:
            raise ModelError("their `services` leave some service without a vessel", "vessels") from None

    def nearest(self, capacity: np.ndarray) -> np.ndarray:
        gap = (np.sqrt(capacity)[:, None] - np.sqrt(self.capacity)) ** 2
        return self.assign(gap + 1e-9 * self.cost / (1 + self.cost.max()))

    def attempt(self, chosen: np.ndarray) -> float:
        value = self.week.solve(self.capacity[chosen])
        self.cut(value, self.capacity[chosen])
        return self.earned.setdefault(tuple(chosen), value - float(self.cost[chosen].sum()))

    def cut(self, value: float, capacity: np.ndarray) -> None:
        slope = np.bincount(self.week.graph.service, self.week.prices.slot)
        self.cuts.append(
            value / len(slope) + slope[:, None] * (self.capacity - capacity[:, None]) - self.cost
        )

    def best_exchange(self, best: np.ndarray) -> tuple[np.ndarray, float]:
        """Of the swaps between two services, or with an idle vessel, the one with the highest bound."""
        terms, bound, chosen = np.array(self.cuts), -np.inf, best
        own = terms[:, self.services, best]
        change = np.where(self.fits, terms - own[:, :, None], -np.inf)
        idle = np.flatnonzero(np.bincount(best, minlength=len(self.count)) < self.count)
        exchanges = [([a, b], [best[b], best[a]]) for a, b in combinations(self.services, 2)]
        exchanges += [([service], [kind]) for service in self.services for kind in idle]
        total = own.sum(axis=1)
        for services, kinds in exchanges:
            if (rated := (total + change[:, services, kinds].sum(axis=1)).min()) > bound:
                bound, chosen = rated, best.copy()
                chosen[services] = kinds
        return chosen, bound

    def best_of_all(self, scale: float) -> tuple[np.ndarray, float]:
        """The deployment whose lowest plane is highest, and that bound. `scale` is the program's unit."""
        solver, (services, kinds) = Solver(maximise=True, mip_rel_gap=0.0), self.fits.shape
        takes = solver.add_columns(0.0, upper=self.fits, whole=True)
        solver.add_columns(1.0, lower=-np.inf)  # the bound

        def add_rows(lower: ArrayLike, upper: ArrayLike, entries: np.ndarray) -> None:
            solver.add_rows(lower, upper, Packed.of(sparse.csr_array(entries)))

        add_rows(1, np.ones(services), np.repeat(np.eye(services), kinds, axis=1))
        add_rows(-np.inf, self.count, np.tile(np.eye(kinds), services))
        # HiGHS warns of entries that are nearly zero.
        planes = np.round(np.array(self.cuts) / scale, 8).reshape(len(self.cuts), -1)
        add_rows(-np.inf, np.zeros(len(planes)), np.column_stack((-planes, np.ones(len(planes)))))
        solver.run()
        return solver.x[takes].argmax(axis=1), solver.value * scale


def deploy(problem: FlowProblem, week: Week) -> dict[str, Any]:
    search = _Search(problem, week)
    best = search.nearest(week.capacity)
    earned = present = search.attempt(best)
    bound, shares = week.solve_divisible(search.capacity, search.cost, search.fits, search.count)
    search.cut(bound + float((shares @ search.cost).sum()), shares @ search.capacity)
    close = 1e-6 * (1 + max(abs(bound), abs(present)))
    chosen = search.nearest(shares @ search.capacity)
    for _ in range(min(MOST_TRIALS, max(TRIAL_ROWS // len(problem.demand), 10))):
        if (earnings := search.attempt(chosen)) > earned + close:
            best, earned = chosen, earnings
        chosen, promise = search.best_exchange(best)
        if promise <= earned + close and search.fits.size <= PROVABLE:
            chosen, promise = search.best_of_all(1000 * close)
            bound = min(bound, promise)
        if promise <= earned + close or tuple(chosen) in search.earned:
            break

    idle, kinds = (
        [list(names) for names in search.names],
        dict(zip((s.name for s in problem.services), best, strict=True)),
    )
    # Of vessels that are alike, one named after a service stays on it.
    staying = {service for service, kind in kinds.items() if service in idle[kind]}
    idle = [[name for name in names if name not in staying] for names in idle]
    vessels = {
        service: service if service in staying else idle[kind].pop(0) for service, kind in kinds.items()
    }
    optimal = bound <= earned + 2 * close
    return {
        "vessels": vessels,
        "idle": [name for names in idle for name in names],
        "value": earned,
        "gain": earned - present,
        "bound": earned if optimal else bound,
        "optimal": optimal,
    }
