"""Linear and integer programs. This is the only module that speaks to HiGHS.

`Program` is built in blocks of arrays and solved once. `Solver` stays in HiGHS, to be changed and run again.
"""

import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy  # noqa: TID251
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from engine.base.arrays import Floats, Ints

INTERIOR_POINT_ROWS = 100_000  # below this, dual simplex wins even from a cold start


class SolverError(RuntimeError):
    """HiGHS gave no optimum that passes our checks."""


@dataclass(frozen=True)
class Solution:
    value: float
    x: Floats
    duals: Floats  # the gain from one more unit of each row's bound
    solver_seconds: float
    unproven: float = 0.0  # the most that the columns still in reserve could add to the value


class Packed(NamedTuple):
    """Sparse rows or columns: line i has `values[starts[i]:starts[i + 1]]`, at the same span of `indices`."""

    starts: Ints
    indices: Ints
    values: Floats

    @staticmethod
    def of(matrix: Any) -> "Packed":
        """The rows of a CSR matrix, or the columns of a CSC one."""
        return Packed(matrix.indptr, matrix.indices, matrix.data)


class Solver:
    """A program that keeps its basis between runs. Options are those of HiGHS, by its names."""

    def __init__(self, *, maximise: bool, **options: str | float) -> None:
        self._highs = highspy.Highs()
        self.set_options(output_flag=False, **options)
        if maximise:
            self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self.seconds = 0.0  # spent in `run`

    def set_options(self, **options: str | float) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise ValueError(f"HiGHS has no option {name} that takes {value!r}")

    @property
    def row_count(self) -> int:
        return self._highs.getNumRow()

    @property
    def column_count(self) -> int:
        return self._highs.getNumCol()

    def add_rows(self, lower: ArrayLike, upper: ArrayLike, entries: Packed | None = None) -> Ints:
        """Add rows, and return their numbers in the shape of the bounds. Later columns may fill them."""
        low, high = np.broadcast_arrays(lower, upper)
        first = self.row_count
        _check("rows", self._highs.addRows(low.size, low.ravel(), high.ravel(), *_lines(entries, low.size)))
        return np.arange(first, first + low.size).reshape(low.shape)

    def add_columns(
        self,
        objective: ArrayLike,
        entries: Packed | None = None,
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        whole: bool = False,
    ) -> Ints:
        """Add columns, and return their numbers in the shape of the objective and bounds."""
        block = np.array(np.broadcast_arrays(objective, lower, upper), dtype=float)
        first, count = self.column_count, block[0].size
        _check("columns", self._highs.addCols(count, *block.reshape(3, count), *_lines(entries, count)))
        columns = np.arange(first, first + count)
        if whole:
            self._highs.changeColsIntegrality(count, columns, np.full(count, highspy.HighsVarType.kInteger))
        return columns.reshape(block[0].shape)

    def bound_rows(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        bounds = (np.full(len(rows), bound, dtype=float) for bound in (lower, upper))
        _check("bounds of rows", self._highs.changeRowsBounds(len(rows), rows, *bounds))

    def bound_columns(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        bounds = (np.full(len(columns), bound, dtype=float) for bound in (lower, upper))
        _check("bounds of columns", self._highs.changeColsBounds(len(columns), columns, *bounds))

    def run(self) -> None:
        """Find an optimum, or raise `SolverError`."""
        self.seconds += _run(self._highs)

    def improve(self, start: Floats, seconds: float) -> tuple[Floats, bool]:
        """From a feasible `start`: the best point found in the time, and whether it is proven optimal."""
        highs = self._highs
        highs.setSolution(len(start), np.arange(len(start)), start)
        self.set_options(time_limit=float(seconds))
        highs.run()
        status = highs.getModelStatus()
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
            raise _failure(highs)
        found = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
        return self.x if found else start, status == highspy.HighsModelStatus.kOptimal

    @property
    def value(self) -> float:
        return float(self._highs.getObjectiveValue())

    @property
    def x(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    @property
    def duals(self) -> Floats:
        """The change in the value from one more unit of each row's bound."""
        return np.array(self._highs.getSolution().row_dual)


class Program:
    """Maximise profit . x over 0 <= x <= upper, with each row between its bounds."""

    def __init__(self) -> None:
        self.row_count = self.column_count = 0
        self._rows: list[Floats] = [np.empty((2, 0))]
        self._columns: list[Floats] = [np.empty((3, 0))]
        self._entries: list[tuple[Ints, Ints, Floats]] = [(np.empty(0, int), np.empty(0, int), np.empty(0))]

    def rows(self, lower: ArrayLike, upper: ArrayLike) -> Ints:
        """Add rows, and return their numbers in the shape of the bounds."""
        block = np.array(np.broadcast_arrays(lower, upper), dtype=float)
        self._rows.append(block.reshape(2, -1))
        self.row_count += block[0].size
        return np.arange(self.row_count - block[0].size, self.row_count).reshape(block[0].shape)

    def columns(self, profit: ArrayLike, upper: ArrayLike = np.inf, reserve: ArrayLike = False) -> Ints:
        """Add columns. Those in `reserve` are handed to the solver only once the duals call for them."""
        block = np.array(np.broadcast_arrays(profit, upper, reserve), dtype=float)
        self._columns.append(block.reshape(3, -1))
        self.column_count += block[0].size
        return np.arange(self.column_count - block[0].size, self.column_count).reshape(block[0].shape)

    def entries(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Add to the matrix. Entries whose row is -1 are dropped."""
        row, column, value = (part.ravel() for part in np.broadcast_arrays(rows, columns, values))
        kept = (row >= 0) & (value != 0)
        self._entries.append((row[kept], column[kept], value[kept].astype(float)))

    def solve(self, gap: float = 1e-9) -> Solution:
        """Stop once the columns still in reserve can add at most the share `gap` to the value."""
        lower, upper = np.hstack(self._rows)
        profit, limit, reserve = np.hstack(self._columns)
        if not self.column_count:
            return Solution(0.0, np.empty(0), np.zeros(self.row_count), 0.0)
        row, column, value = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = sparse.csc_array((value, (row, column)), shape=(self.row_count, self.column_count))

        solver = Solver(maximise=True, solver="ipm" if self.row_count > INTERIOR_POINT_ROWS else "simplex")
        solver.add_rows(lower, upper)
        waiting = (reserve > 0) & (limit > 0) if (reserve == 0).any() else np.zeros(len(limit), bool)
        entering, entered = np.flatnonzero(~waiting & ((limit > 0) | (reserve == 0))), []
        while True:
            solver.add_columns(profit[entering], Packed.of(matrix[:, entering]), upper=limit[entering])
            entered.append(entering)
            solver.run()
            duals, best = solver.duals, solver.value
            gain = profit - matrix.T @ duals
            entering = np.flatnonzero(waiting & (gain > 1e-6))
            unproven = float(gain[entering] @ limit[entering])
            if unproven <= gap * abs(best):
                break
            waiting[entering] = False
            solver.set_options(solver="simplex")  # dual simplex: the primal took ten times as long

        x = np.zeros(self.column_count)
        x[np.concatenate(entered)] = np.maximum(solver.x, 0)
        activity = matrix @ x
        residual = np.maximum(lower - activity, activity - upper).max(initial=0)
        if not np.isfinite(duals).all() or residual > 1e-5 * (1 + x.max(initial=0)):
            raise SolverError(f"the solution misses a constraint by {residual:.3g}")
        return Solution(float(profit @ x), x, duals, solver.seconds, unproven)


def _lines(entries: Packed | None, count: int) -> tuple[int, ArrayLike, ArrayLike, ArrayLike]:
    if entries is None:
        return 0, np.zeros(count, np.int32), [], []
    return len(entries.values), entries.starts[:-1], entries.indices, entries.values


def _check(what: str, status: Any) -> None:
    """HiGHS does not raise: it would go on to solve the program without the part that it refused."""
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused the {what}; check the scale of the figures")


def _run(highs: Any) -> float:
    started = time.perf_counter()
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise _failure(highs)
    return time.perf_counter() - started


def _failure(highs: Any) -> SolverError:
    return SolverError(f"HiGHS ended with status '{highs.modelStatusToString(highs.getModelStatus())}'")
