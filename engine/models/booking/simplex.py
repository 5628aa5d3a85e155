"""A dense dual simplex for many small programs that differ only in their bounds.

Simulating LP control solves one program per request, some hundred thousand in all. Each is a pivot or
two from the last, far less work than one call to a general solver.
"""

from __future__ import annotations

import numpy as np

from engine.base.kernels import kernel_with

_TOLERANCE = 1e-9


def solve_many(matrix: np.ndarray, profit: np.ndarray, room: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Row k maximises `profit @ x` over `matrix @ x <= room[k]`, `0 <= x <= upper[k]`; `room` is >= 0."""
    rows, columns = matrix.shape
    # Equal profits are told apart by a hair, so that pivots cannot cycle.
    reduced = np.concatenate((profit * (1 + 1e-10 * np.sqrt(np.arange(columns))), np.zeros(rows)))
    limits = np.hstack((upper, np.full(room.shape, np.inf)))
    out = np.empty(limits.shape)
    tableau = np.ascontiguousarray(np.hstack((matrix, np.eye(rows))))
    basis = np.arange(columns, columns + rows)
    _solve(tableau, reduced, basis, reduced > 0, np.ascontiguousarray(room), limits, out)
    return out[:, :columns]


@kernel_with(fastmath={"reassoc", "contract"})
def _solve(
    tableau: np.ndarray,
    reduced: np.ndarray,
    basis: np.ndarray,
    at_upper: np.ndarray,
    room: np.ndarray,
    upper: np.ndarray,
    out: np.ndarray,
) -> None:
    rows, width = tableau.shape
    slack = width - rows
    for case in range(len(room)):
        x = out[case]
        for _ in range(100 * width):
            # With the right-hand side in place of the slacks, each basic value is one dot product.
            for column in range(slack):
                x[column] = -upper[case, column] if at_upper[column] else 0.0
            for row in range(rows):
                x[slack + row] = room[case, row]
            leaving, worst, too_high = -1, _TOLERANCE, False
            for row in range(rows):
                value = _dot(tableau, row, x)
                if max(-value, value - upper[case, basis[row]]) > worst:
                    leaving, too_high = row, value > 0
                    worst = value - upper[case, basis[row]] if too_high else -value
            if leaving < 0:
                break

            entering, best = -1, np.inf
            for column in range(width):
                pull = tableau[leaving, column] if too_high != at_upper[column] else -tableau[leaving, column]
                if pull > _TOLERANCE and column != basis[leaving] and abs(reduced[column]) < best * pull:
                    entering, best = column, abs(reduced[column]) / pull
            if entering < 0:
                raise ArithmeticError("the dual simplex found no pivot")
            at_upper[basis[leaving]], at_upper[entering], basis[leaving] = too_high, False, entering
            _pivot(tableau, reduced, leaving, entering)
        else:
            raise ArithmeticError("the dual simplex did not converge")

        basic = np.empty(rows)
        for row in range(rows):
            basic[row] = _dot(tableau, row, x)
        for column in range(slack):
            x[column] = -x[column]
        for row in range(rows):
            x[basis[row]] = basic[row]


@kernel_with(fastmath={"reassoc", "contract"}, inline="always")
def _dot(tableau: np.ndarray, row: int, x: np.ndarray) -> float:
    total = 0.0
    for column in range(len(x)):
        total += tableau[row, column] * x[column]
    return total


@kernel_with(inline="always")
def _pivot(tableau: np.ndarray, reduced: np.ndarray, leaving: int, entering: int) -> None:
    rows, width = tableau.shape
    pivot, cost = tableau[leaving, entering], reduced[entering]
    for column in range(width):
        tableau[leaving, column] /= pivot
        reduced[column] -= cost * tableau[leaving, column]
    for row in range(rows):
        factor = tableau[row, entering]
        if row != leaving and factor != 0:
            for column in range(width):
                tableau[row, column] -= factor * tableau[leaving, column]
