"""Settles the duals that a solution leaves open.

A row is loose if none of its columns is strictly between its bounds, as at a depot with no box. A range of
duals is then optimal. This takes those of least total size at which no column gains more by leaving its
bound than it did. The program that is solved is the dual of that search.
"""

import numpy as np

from engine.base.arrays import Flags, Floats
from engine.base.lp import NO_GAIN, Arrays, Packed, Solver

_NO_AMOUNT = 1e-7


def shrink_loose(program: Arrays, x: Floats, duals: Floats, kept: Flags) -> Floats:
    """No dual grows or changes its sign, and those of the `kept` rows stay."""
    used, spare = x > _NO_AMOUNT, x < program.limit - _NO_AMOUNT
    rows = np.flatnonzero((abs(program.matrix) @ (used & spare) == 0) & ~kept & (np.abs(duals) > NO_GAIN))
    if not len(rows):
        return duals
    matrix, sign, sizes = program.matrix[rows], np.sign(duals[rows]), np.abs(duals[rows])
    columns = np.flatnonzero((np.diff(matrix.indptr) > 0) & (used != spare))
    way = np.where(used[columns], -1.0, 1.0)  # in which each can leave its bound
    gain = way * (program.profit - program.matrix.T @ duals)[columns]
    matrix = matrix[:, columns].multiply(way).multiply(sign[:, None]).tocsc()
    solver = Solver(maximise=True, solver="simplex")
    each = solver.add_rows(-np.inf, np.ones(len(rows)))
    solver.add_columns(np.minimum(gain, 0) + matrix.T @ sizes, Packed.of(matrix))
    solver.add_columns(-sizes, Packed(np.arange(len(rows) + 1), each, -np.ones(len(rows))))  # caps each dual
    solver.run()
    shrunk = duals.copy()
    shrunk[rows] = sign * solver.duals
    return shrunk
