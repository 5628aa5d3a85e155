"""What one solve of a program leaves for the next: its duals by lasting name, and its solution."""

import io
import time
from dataclasses import replace
from hashlib import sha256
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Flags, Floats
from engine.base.choices import Choices
from engine.base.lp import Arrays, Packed, Program, Solution, SolverError
from engine.base.names import Hashes, find
from engine.base.restricted import Restricted
from engine.base.zips import zipped

LEAST_ROWS = 3000  # a smaller program is solved cold in a fraction of a second
LEAST_KNOWN = 0.7  # the share of the named rows that a start must have

# `same`: nothing has changed, so the solution is the start's own.
Begun = Literal["cold", "warm", "same"]


class Start(NamedTuple):
    digest: NDArray[np.uint8]  # of the program that was solved
    names: Hashes  # by row; zero for one without a name
    duals: Floats
    x: Floats
    unproven: Floats  # one figure

    def to_bytes(self) -> bytes:
        return zipped(self._asdict())

    @staticmethod
    def from_bytes(stored: bytes) -> "Start | None":
        """None if it cannot be read. Each array has a checksum."""
        try:
            with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
                start = Start._make(archive[name] for name in Start._fields)
        except Exception:  # zipfile, zlib and numpy each have their own
            return None
        sound = start.names.ndim == 1 and start.names.shape == start.duals.shape and start.names.any()
        return start if sound and np.isfinite(start.duals).all() else None


class Solved(NamedTuple):
    solution: Solution
    begun: Begun
    start: Start | None  # for the next solve, if that would gain by one


def solve_from(program: Program, start: Start | None, gap: float) -> Solved:
    """As `Program.solve`, to the same gap. A start that does not fit, or that stalls, is passed over."""
    if program.row_count < LEAST_ROWS:
        return Solved(program.solve(gap), "cold", None)
    arrays = program.arrays()
    names, digest = _row_names(program), _digest(arrays, gap)
    started, solution = time.perf_counter(), None
    try:
        if start and np.array_equal(start.digest, digest):
            return Solved(arrays.checked(start.x, start.duals, 0.0, start.unproven.item()), "same", start)
        solution = _warm(program, arrays, start, gap) if start else None
    except SolverError:
        pass
    begun: Begun = "warm" if solution else "cold"
    if solution is None:
        lost_seconds, solution = time.perf_counter() - started, arrays.solve(gap)
        solution = replace(solution, solver_seconds=solution.solver_seconds + lost_seconds)
    return Solved(
        solution, begun, Start(digest, names, solution.duals, solution.x, np.array(solution.unproven))
    )


def _warm(program: Program, arrays: Arrays, start: Start, gap: float) -> Solution | None:
    names = _row_names(program)
    place = find(names, start.names)
    known = (place >= 0) & (names > 0)
    choices = Choices(arrays, program.choice_rows)
    if known.sum() < LEAST_KNOWN * np.count_nonzero(names) or not choices.mean_offer:
        return None
    prices = _filled(program, np.where(known, start.duals[place], 0.0), known, arrays.lower == arrays.upper)
    return Restricted(arrays, choices, prices, ~known & (names > 0)).solve(gap)


def _filled(program: Program, prices: Floats, known: Flags, is_balance: Flags) -> Floats:
    """A new balance takes the price of the one before it in its block. A new limit is taken to be slack."""
    for rows, _ in program.named_rows:
        steps = np.indices(rows.shape)[0] * ((rows >= 0) & known[rows])
        before = np.take_along_axis(rows, np.maximum.accumulate(steps), axis=0)
        new = (rows >= 0) & (before >= 0) & ~known[rows] & is_balance[rows]
        prices[rows[new]] = prices[before[new]]
    return prices


def _row_names(program: Program) -> Hashes:
    names = np.zeros(program.row_count + 1, np.uint64)  # the last takes the -1s
    for rows, block in program.named_rows:
        names[rows] = block
    return names[:-1]


def _digest(arrays: Arrays, gap: float) -> NDArray[np.uint8]:
    digest = sha256(repr(gap).encode())
    for part in (arrays.lower, arrays.upper, arrays.profit, arrays.limit, *Packed.of(arrays.matrix)):
        digest.update(np.ascontiguousarray(part).data)
    return np.frombuffer(digest.digest(), np.uint8)
