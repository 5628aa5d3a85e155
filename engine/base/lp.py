"""Linear programs, built in blocks of arrays and maximised by HiGHS."""

import time
from dataclasses import dataclass
from typing import Any

import highspy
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

        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        highs.addRows(self.row_count, lower, upper, 0, np.zeros(self.row_count, np.int32), [], [])
        waiting = (reserve > 0) & (limit > 0) if (reserve == 0).any() else np.zeros(len(limit), bool)
        entering, entered = np.flatnonzero(~waiting & ((limit > 0) | (reserve == 0))), []
        highs.setOptionValue("solver", "ipm" if self.row_count > INTERIOR_POINT_ROWS else "simplex")
        seconds = 0.0
        while True:
            part = matrix[:, entering]
            bounds = np.zeros(len(entering)), limit[entering]
            highs.addCols(
                len(entering), profit[entering], *bounds, part.nnz, part.indptr[:-1], part.indices, part.data
            )
            entered.append(entering)
            seconds += _run(highs)
            found = highs.getSolution()
            duals, best = np.array(found.row_dual), highs.getObjectiveValue()
            gain = profit - matrix.T @ duals
            entering = np.flatnonzero(waiting & (gain > 1e-6))
            unproven = float(gain[entering] @ limit[entering])
            if unproven <= gap * abs(best):
                break
            waiting[entering] = False
            highs.setOptionValue("solver", "simplex")  # dual simplex: the primal took ten times as long

        x = np.zeros(self.column_count)
        x[np.concatenate(entered)] = np.maximum(found.col_value, 0)
        activity = matrix @ x
        residual = np.maximum(lower - activity, activity - upper).max(initial=0)
        if not np.isfinite(duals).all() or residual > 1e-5 * (1 + x.max(initial=0)):
            raise SolverError(f"the solution misses a constraint by {residual:.3g}")
        return Solution(float(profit @ x), x, duals, seconds, unproven)


def _run(highs: Any) -> float:
    started = time.perf_counter()
    highs.run()
    status = highs.getModelStatus()
    if status != highspy.HighsModelStatus.kOptimal:
        raise SolverError(f"HiGHS ended with status '{highs.modelStatusToString(status)}'")
    return time.perf_counter() - started
