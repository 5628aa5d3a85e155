"""The single-leg kernel against QuantEcon's backward induction and a vectorised numpy recursion.

Needs the `bench` extra. All three give the optimal values and a decision for every step, load and class.
Building inputs and compiling are not timed. Exits with 1 if values differ, a ratio is below its target,
or the kernel's inner loops are not vectorised.
"""

import argparse
import re
import sys
import time
import warnings
from collections.abc import Callable

import numpy as np
from numba import njit
from quantecon.markov import DiscreteDP, backward_induction  # type: ignore[import-untyped]
from scipy import sparse

from engine.models.leg.kernel import sweep

RATES = np.array([3200.0, 2600.0, 2100.0, 1700.0, 1300.0, 900.0])
ARRIVALS = np.array([0.04, 0.06, 0.08, 0.12, 0.15, 0.2])
TARGETS = {"numpy": 10, "QuantEcon": 30}

Solver = Callable[[], np.ndarray]  # gives the first step's values by containers held


def headhaul(capacity: int, steps: int, kernel: Callable[..., np.ndarray] = sweep) -> Solver:
    inputs = np.zeros(capacity + 1), RATES, np.tile(ARRIVALS, (steps, 1)), np.zeros(steps), np.ones(steps)
    return lambda: kernel(*inputs, np.empty((steps, len(RATES)), dtype=np.int32))


def with_numpy(capacity: int, steps: int) -> Solver:
    """No Python loop over loads or classes, and no large array allocated inside the loop."""

    def solve() -> np.ndarray:
        values, marginal, gain = np.zeros(capacity + 1), np.empty(capacity), np.empty(capacity)
        surplus, limits = np.empty((len(RATES), capacity)), np.empty((steps, len(RATES)), dtype=np.int32)
        rates, zeros = RATES[:, None], np.zeros_like(surplus)
        for step in reversed(range(steps)):
            np.subtract(values[:-1], values[1:], out=marginal)
            limits[step] = marginal.searchsorted(RATES, side="right")
            np.maximum(np.subtract(rates, marginal, out=surplus), zeros, out=surplus)
            values[:-1] += np.dot(ARRIVALS, surplus, out=gain)
        return values

    return solve


def with_quantecon(capacity: int, steps: int) -> Solver:
    """Its leanest form: sparse, the load as the state, and the number of open classes as the action."""
    held = np.append(np.repeat(np.arange(capacity), len(RATES) + 1), capacity)
    opened = np.append(np.tile(np.arange(len(RATES) + 1), capacity), 0)
    chance = np.append(0, np.cumsum(ARRIVALS))[opened]
    reward = np.append(0, np.cumsum(ARRIVALS * RATES))[opened]
    places = np.tile(np.arange(len(held)), 2), np.concatenate((held, np.minimum(held + 1, capacity)))
    moves = sparse.csr_matrix((np.concatenate((1 - chance, chance)), places))
    moves.eliminate_zeros()
    with warnings.catch_warnings(action="ignore"):  # that a discount of 1 rules out infinite horizons
        program = DiscreteDP(reward, moves, 1.0, held, opened)
    return lambda: backward_induction(program, steps)[0][0]


def vector_widths() -> dict[str, int]:
    """The doubles per multiply in each inner loop of the compiled kernel. Cached code cannot be inspected."""
    fresh = njit(**{k: v for k, v in sweep.targetoptions.items() if k != "nopython"})(sweep.py_func)
    headhaul(8, 2, fresh)()
    widths = {"sales": 1, "cancellations": 1}
    for block in fresh.inspect_llvm(fresh.signatures[0]).split("\n\n"):
        if "vector.body" in block.partition(":")[0]:
            loop = "cancellations" if "itofp" in block else "sales"  # only they multiply by the count
            widths[loop] = max([widths[loop], *map(int, re.findall(r"fmul [a-z ]*<(\d+) x double>", block))])
    return widths


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--capacity", type=int, default=2000)
    parser.add_argument("--steps", type=int, default=5000)
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()

    builders = {"Headhaul": headhaul, "numpy": with_numpy, "QuantEcon": with_quantecon}
    solvers = {name: build(arguments.capacity, arguments.steps) for name, build in builders.items()}
    values = {name: solve() for name, solve in solvers.items()}
    seconds = dict.fromkeys(solvers, np.inf)
    for _ in range(arguments.repeats):  # in turns, so that a busy spell slows all alike
        for name, solve in solvers.items():
            started = time.perf_counter()
            solve()
            seconds[name] = min(seconds[name], time.perf_counter() - started)

    faults = []
    print("| Solver | Best time, ms | Over Headhaul's | Largest relative difference |\n|---|---|---|---|")
    for name in solvers:
        ratio = seconds[name] / seconds["Headhaul"]
        difference = np.abs(values[name] - values["Headhaul"]).max() / values["Headhaul"].max()
        print(f"| {name} | {seconds[name] * 1000:.2f} | {ratio:.1f} | {difference:.0e} |")
        if difference > 1e-9:
            faults.append(f"{name} finds other values")
        if ratio < TARGETS.get(name, 0):
            faults.append(f"the kernel is less than {TARGETS[name]} times as fast as {name}")
    print()
    for loop, width in vector_widths().items():
        print(f"The loop for {loop} takes {width} doubles at a time")
        if width == 1:
            faults.append(f"the loop for {loop} is not vectorised")
    for fault in faults:
        print(fault, file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
