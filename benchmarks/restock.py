"""The balancing policy against the exact program, over the settings of Jiang's section 3.6.

Both costs are exact expectations. The balancing policy is also simulated, to check its service level in every
period. Exits with 1 if a mean gap is 2% or more, or a period's service is significantly below its level.
"""

import argparse
import itertools
import sys
import time
from typing import Any

import numpy as np
from scipy import stats

from engine import get_model
from engine.models.restock.depot import Depot
from engine.models.restock.exact import solve_exact
from engine.models.restock.simulation import trial

BASE = {"periods": 20, "lead": 2, "discount": 0.99, "holding_cost": 1, "repair_cost": 30}
RETURNS = (
    {"returns": {"kind": "normal", "mean": 20, "sd": 5}, "damaged": 20},
    {"returns": {"kind": "poisson", "mean": 1}, "return_share": 0.3, "damaged": 1},
)
SERVICE_LEVELS = (0.9, 0.95, 0.98, 0.99)


def erlang(stages: int) -> dict[str, Any]:
    """With mean 10, rounded to whole boxes."""
    law = stats.gamma(stages, scale=10 / stages)
    values = np.arange(int(law.ppf(0.99999)))
    chances = np.diff(law.cdf(values[:-1] + 0.5), prepend=0, append=1)
    return {"kind": "table", "values": values.tolist(), "probabilities": chances.tolist()}


def markov(states: list[dict[str, Any]]) -> dict[str, Any]:
    transitions = [[0.6, 0.3, 0.1], [0.2, 0.6, 0.2], [0.1, 0.3, 0.6]]
    return {"kind": "markov", "states": states, "transitions": transitions, "start": 1}


def autoregressive(*coefficients: float) -> dict[str, Any]:
    return {"kind": "autoregressive", "mean": 10, "sd": 1, "coefficients": list(coefficients)}


DEMANDS = {
    "exponential": erlang(1),
    "Erlang-2": erlang(2),
    "Poisson": {"kind": "poisson", "mean": 10},
    "Markov, Poisson": markov([{"kind": "poisson", "mean": mean} for mean in (5, 10, 15)]),
    "Markov, uniform": markov([{"kind": "uniform", "low": low, "high": low + 10} for low in (0, 5, 10)]),
    "Markov, normal": markov([{"kind": "normal", "mean": mean, "sd": 2} for mean in (5, 10, 15)]),
    "AR(1)": autoregressive(1),
    "AR(2)": autoregressive(3 / 4, 1 / 4),
    "AR(3)": autoregressive(1 / 2, 1 / 3, 1 / 6),
}


def measure(demand: dict[str, Any], every: int) -> tuple[list[float], list[float], list[float], float]:
    """Gaps; each period's chance of so few runs served if the level held; service less level; time ratio."""
    gaps, chances, margins, seconds = [], [], [], np.zeros(2)
    settings = list(itertools.product(RETURNS, SERVICE_LEVELS, (30, 40, 50), (50, 70, 90)))
    for seed, (returns, level, lease_cost, shortage_cost) in list(enumerate(settings))[::every]:
        costs = {"service_level": level, "lease_cost": lease_cost, "shortage_cost": shortage_cost}
        problem = get_model("restock").parse({**BASE, **returns, **costs, "demand": demand})
        started = time.process_time()
        depot = Depot(problem)
        built = time.process_time()
        if depot.steps and (exact := solve_exact(problem, depot.steps, depot.outlooks)):
            seconds += built - started, time.process_time() - started
            # The thesis starts in each market state with equal chance.
            gaps.append(exact.balancing_cost.mean() / exact.cost.mean() - 1)
        if depot.steps or (lease_cost, shortage_cost) == (40, 50):  # forecasting by sampling is slow
            runs = 2000 if depot.steps else 400
            service = trial(depot, "balancing", 0.0, runs, seed)["service"]
            chances += stats.binom.cdf(np.rint(service * runs), runs, level).tolist()
            margins += (service - level).tolist()
    return gaps, chances, margins, seconds[1] / max(seconds[0], 1e-9)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="take every nth of a demand's 72 settings")
    every = parser.parse_args().every
    get_model("restock").solve(get_model("restock").example)  # compile first
    print(
        "| Demand | Solved exactly | Mean gap | Worst gap | Periods simulated | Exact time over balancing |"
    )
    all_gaps, all_chances, all_margins, means = [], [], [], []
    for name, demand in DEMANDS.items():
        gaps, chances, margins, ratio = measure(demand, every)
        figures = f"{np.mean(gaps):.2%} | {max(gaps):.2%}" if gaps else " | "
        print(f"| {name} | {len(gaps)} | {figures} | {len(chances)} | {ratio:.0f} |", flush=True)
        all_gaps += gaps
        all_chances += chances
        all_margins += margins
        means += [np.mean(gaps)] if gaps else []
    print(f"{len(all_gaps)} settings: mean gap {np.mean(all_gaps):.2%}, worst {max(all_gaps):.2%}")
    failed = sum(chance < 0.05 / len(all_chances) for chance in all_chances)
    print(
        f"{failed} of {len(all_chances)} periods are below their level at 5% significance over all tests; "
        f"{np.mean(np.array(all_chances) < 0.01):.2%} are at 1% each; "
        f"service less level is {np.mean(all_margins):+.2%} on average, {min(all_margins):+.2%} at worst"
    )
    return int(failed > 0 or max(means) >= 0.02)


if __name__ == "__main__":
    sys.exit(main())
