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

from engine.base.arrays import Flags, Floats, Ints
from engine.base.names import Hashes, joined

INTERIOR_POINT_ROWS = 100_000  # below this, dual simplex wins even from a cold start
NO_GAIN = 1e-6  # per unit of a column; less is the solver's rounding
AT_LOWER, BASIC, AT_UPPER = range(3)  # a row's or a column's place in a basis, as HiGHS numbers them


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

    def set_basis(self, columns: Ints, rows: Ints) -> None:
        """HiGHS completes one that is singular, or of the wrong size."""
        statuses = np.array([highspy.HighsBasisStatus(number) for number in range(5)], object)
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = statuses[columns].tolist(), statuses[rows].tolist()
        basis.alien = basis.valid = True
        _check("basis", self._highs.setBasis(basis))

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
    def basis(self) -> tuple[Ints, Ints]:
        """By column, and by row."""
        basis = self._highs.getBasis()
        columns, rows = (
            np.fromiter(map(int, part), np.int64) for part in (basis.col_status, basis.row_status)
        )
        return columns, rows

    @property
    def iterations(self) -> int:
        """Of the simplex method, in the last run."""
        return int(self._highs.getInfo().simplex_iteration_count)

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


class Arrays(NamedTuple):
    """A finished `Program`."""

    lower: Floats  # this and the next: by row
    upper: Floats
    profit: Floats  # this and the next two: by column
    limit: Floats
    reserve: Flags
    matrix: Any  # CSC

    def solve(self, gap: float) -> Solution:
        lower, upper, profit, limit, reserve, matrix = self
        if not len(profit):
            return Solution(0.0, np.empty(0), np.zeros(len(lower)), 0.0)
        solver = Solver(maximise=True, solver="ipm" if len(lower) > INTERIOR_POINT_ROWS else "simplex")
        solver.add_rows(lower, upper)
        waiting = reserve & (limit > 0) & ~reserve.all()
        entering, entered = np.flatnonzero(~waiting & ((limit > 0) | ~reserve)), []
        while True:
            solver.add_columns(profit[entering], Packed.of(matrix[:, entering]), upper=limit[entering])
            entered.append(entering)
            solver.run()
            duals, best = solver.duals, solver.value
            gain = profit - matrix.T @ duals
            entering = np.flatnonzero(waiting & (gain > NO_GAIN))
            unproven = float(gain[entering] @ limit[entering])
            if unproven <= gap * abs(best):
                break
            waiting[entering] = False
            solver.set_options(solver="simplex")  # dual simplex: the primal took ten times as long

        x = np.zeros(len(profit))
        x[np.concatenate(entered)] = np.maximum(solver.x, 0)
        return self.checked(x, duals, solver.seconds, unproven)

    def checked(self, x: Floats, duals: Floats, solver_seconds: float, unproven: float) -> Solution:
        """Raises SolverError unless x meets every row."""
        activity = self.matrix @ x
        residual = np.maximum(self.lower - activity, activity - self.upper).max(initial=0)
        if not np.isfinite(duals).all() or not residual <= 1e-5 * (1 + x.max(initial=0)):
            raise SolverError(f"the solution misses a constraint by {residual:.3g}")
        return Solution(float(self.profit @ x), x, duals, solver_seconds, unproven)


class Program:
    """Maximise profit . x over 0 <= x <= upper, with each row between its bounds."""

    def __init__(self) -> None:
        self.row_count = self.column_count = 0
        self._rows: list[Floats] = [np.empty((2, 0))]
        self._columns: list[Floats] = [np.empty((3, 0))]
        self._entries: list[tuple[Ints, Ints, Floats]] = [(np.empty(0, int), np.empty(0, int), np.empty(0))]
        # For a solve from a start: see `starts.py` and `choices.py`.
        self.named_rows: list[tuple[Ints, Hashes]] = []
        self.choice_rows: Ints = np.empty(0, np.int64)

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

    def name_rows(self, rows: Ints, kind: str, *parts: ArrayLike) -> None:
        """So that a later program finds their duals. Neighbours along the first axis should be alike."""
        self.named_rows.append((rows, joined(kind, *parts)))

    def arrays(self) -> Arrays:
        (lower, upper), (profit, limit, reserve) = np.hstack(self._rows), np.hstack(self._columns)
        row, column, value = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        matrix = sparse.csc_array((value, (row, column)), shape=(self.row_count, self.column_count))
        return Arrays(lower, upper, profit, limit, reserve > 0, matrix)

    def solve(self, gap: float = 1e-9) -> Solution:
        """Stop once the columns still in reserve can add at most the share `gap` to the value."""
        return self.arrays().solve(gap)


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
