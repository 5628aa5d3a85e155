"""Whom to roll, as an integer program.

Lot i has n_i like units, and x_ik of them take its choice k, with sum_k x_ik = n_i. For each row r (a
leg's TEU, tonnes or plugs, or a depot's boxes), sum_ik a_ikr x_ik <= room_r. The aims are met in turn,
none at the expense of an earlier one: for each rank, first the least TEU stranded, then the least cost.
"""

import time
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from engine.base.arrays import Floats, Ints
from engine.base.lp import Packed, Solver, SolverError

SLACK = 1e-6
GAP = 1e-4  # a cost within this share of its lower bound counts as least


class Choice(NamedTuple):
    """What one unit costs and takes."""

    cost: float
    uses: Mapping[Hashable, float]
    stranded_teu: float = 0.0


class Lot(NamedTuple):
    units: int
    rank: int  # the lowest is served first
    choices: Sequence[Choice]  # the last must use nothing, so that there is always an answer


class Assignment(NamedTuple):
    units: list[list[int]]  # by lot and choice
    optimal: bool  # false if time ran out; the answer fits all the same


def assign(lots: Sequence[Lot], room: Mapping[Hashable, float], seconds: float = 20.0) -> Assignment:
    """Give every unit a choice. A row that `room` does not name has no limit."""
    if any(not lot.choices or lot.choices[-1].uses for lot in lots) or min(room.values(), default=0) < 0:
        raise ValueError("each lot needs a last choice that uses nothing, and no room may be negative")
    if not lots:
        return Assignment([], True)
    choices = [choice for lot in lots for choice in lot.choices]
    counts = np.array([len(lot.choices) for lot in lots])
    owner, stops = np.repeat(np.arange(len(lots)), counts), np.cumsum(counts)
    units = np.array([lot.units for lot in lots], float)
    matrix, limits = _rows(choices, room)

    x = np.zeros(len(choices))
    x[stops - 1] = units
    aims = list(_aims(choices, np.array([lot.rank for lot in lots])[owner]))
    optimal, deadline = True, time.monotonic() + seconds
    met: list[tuple[Floats, float]] = []
    for number, aim in enumerate(aims):
        if aim @ x > np.minimum.reduceat(aim, stops - counts) @ units + SLACK:
            share = 1 if number == len(aims) - 1 else 0.5  # a hard aim must leave time for the others
            # A new solver each time, since time limits add up in one.
            solver = _solver(aim, matrix, limits, owner, units, met)
            found, proven = solver.improve(x, share * max(deadline - time.monotonic(), 0.0))
            x = np.rint(found)
            optimal &= proven
        met.append((aim, float(aim @ x)))
    if (matrix @ x > limits + 10 * SLACK).any() or (np.bincount(owner, x) != units).any():
        raise SolverError("the roll plan misses a constraint")
    _spare_needless_moves(choices, stops - counts, stops, matrix, limits, x)
    return Assignment([part.astype(int).tolist() for part in np.split(x, stops[:-1])], optimal)


def _rows(choices: Sequence[Choice], room: Mapping[Hashable, float]) -> tuple[Any, Floats]:
    numbers = {key: number for number, key in enumerate(room)}
    entries = [
        (numbers[key], column, amount)
        for column, choice in enumerate(choices)
        for key, amount in choice.uses.items()
        if key in numbers
    ]
    row, column, amount = np.array(entries, float).reshape(-1, 3).T
    matrix = sparse.csc_array((amount, (row.astype(int), column.astype(int))), (len(room), len(choices)))
    return matrix, np.array(list(room.values()), float)


def _solver(
    aim: Floats, matrix: Any, limits: Floats, owner: Ints, units: Floats, met: list[tuple[Floats, float]]
) -> Solver:
    """Minimise `aim`, keeping each earlier aim in `met` at the value that it reached."""
    # The tolerance is tight because rounding x must not add a kilogram.
    solver = Solver(maximise=False, mip_rel_gap=GAP, mip_feasibility_tolerance=1e-8)
    solver.add_rows(-np.inf, limits + SLACK)
    solver.add_rows(units, units)
    by_lot = sparse.csc_array((np.ones(len(owner)), (owner, np.arange(len(owner)))))
    solver.add_columns(aim, Packed.of(sparse.vstack([matrix, by_lot], "csc")), upper=units[owner], whole=True)
    for earlier, reached in met:
        most = reached + SLACK * (1 + 1e-3 * abs(reached))
        solver.add_rows(-np.inf, most, Packed.of(sparse.csr_array(earlier[None])))
    return solver


def _aims(choices: Sequence[Choice], rank: Ints) -> Iterator[Floats]:
    stranded, cost = np.array([(choice.stranded_teu, choice.cost) for choice in choices], float).T
    for served in np.unique(rank):
        yield stranded * (rank == served)
        yield cost * (rank == served)


def _spare_needless_moves(
    choices: Sequence[Choice], starts: Ints, stops: Ints, matrix: Any, limits: Floats, x: Floats
) -> None:
    """Within the gap, or out of time, the solver may pass over a better choice for which there is room."""
    left = limits + SLACK - matrix @ x

    def uses(column: int) -> Floats:
        span = slice(*matrix.indptr[column : column + 2])
        return np.bincount(matrix.indices[span], matrix.data[span], len(limits)).astype(float)

    for start, stop in zip(starts.tolist(), stops.tolist(), strict=True):
        order = sorted(range(start, stop), key=lambda k: (choices[k].stranded_teu, choices[k].cost))
        for place, worse in enumerate(order):
            for better in order[:place]:
                if not x[worse]:
                    break
                more = uses(better) - uses(worse)
                moved = max(np.floor(left[more > 0] / more[more > 0]).min(initial=x[worse]), 0)
                x[worse] -= moved
                x[better] += moved
                left -= moved * more
