"""The `fleet` model on 24 simulated problems, drawn as in section 4.1 of Topaloglu and Powell.

    python benchmarks/fleet.py [--derivatives METHOD] [NAME ...]

A name is demand form, locations, periods and vehicles, as in n-40-21-250. The exit status is 1 unless the
mean gain on the deterministic optimum's prices is significant and no problem shows a significant loss.
"""

import argparse
import itertools
import sys
import time
from typing import Any

import numpy as np

from engine import get_model
from engine.base.statistics import estimate

NAMES = ["-".join(map(str, row)) for row in itertools.product("ln", (20, 40), (7, 21), (50, 100, 250))]
# The paper leaves these open. We also draw each lane's share of the loads from its ends' random sizes.
MAP_MILES = (2500, 1200)
COST_PER_MILE = 0.5
LOADS_PER_PERIOD = 100


def generate(name: str) -> dict[str, Any]:
    form, *sizes = name.split("-")
    places, periods, vehicles = map(int, sizes)
    rng = np.random.default_rng([places, periods, form == "n"])
    points = np.random.default_rng(places).random((places, 2)) * MAP_MILES
    pairs = list(itertools.permutations(range(places), 2))
    exports, imports = rng.uniform(0.2, 1.8, (2, places))
    forecast = np.array([exports[o] * imports[d] * rng.uniform(0.5, 1.5, periods) for o, d in pairs])
    forecast *= LOADS_PER_PERIOD / forecast.sum(axis=0)

    lanes = []
    for (origin, destination), loads in zip(pairs, forecast, strict=True):
        miles = float(np.linalg.norm(points[origin] - points[destination]))
        prevailing, q, k = miles * rng.uniform(0.7, 1.7), rng.uniform(0.5, 1.5), rng.uniform(1, 3)
        if form == "l":  # equation 32
            intercept, slope = loads * (1 + q) / q, loads / (q * prevailing)
            demand = {"kind": "linear", "intercept": intercept.tolist(), "slope": slope.tolist()}
        else:  # equation 33
            shape = {"choke_price": prevailing * ((1 + q) / q) ** (1 / k), "exponent": k}
            demand = {"kind": "power", "intercept": (loads * (1 + q)).tolist(), **shape}
        costs = dict.fromkeys(("cost", "empty_cost"), COST_PER_MILE * miles)
        lanes.append({"origin": f"L{origin}", "destination": f"L{destination}", **costs, "demand": demand})
    fleet = np.bincount(np.arange(vehicles) % places)
    locations = [{"name": f"L{place}", "vehicles": int(count)} for place, count in enumerate(fleet)]
    return {"periods": periods, "locations": locations, "lanes": lanes}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", default=NAMES, metavar="NAME")
    parser.add_argument("--derivatives", choices=("perturbation", "value"))
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no problem is called {', '.join(sorted(unknown))}; choose from {', '.join(NAMES)}")
    search = {"derivatives": arguments.derivatives} if arguments.derivatives else {}
    model = get_model("fleet")
    model.solve({**model.example, "search": {"rounds": 1}})  # compiles

    print("| Problem | Bound | Ours, % of bound | Deterministic prices, % | Gain, % | Rounds | CPU s |")
    print("|---|---|---|---|---|---|---|")
    gains, wins, losses = [], 0, 0
    for name in arguments.names:
        problem, started = {**generate(name), "search": search}, time.process_time()
        result = model.solve(problem).result
        seconds, bound, ours = time.process_time() - started, result["bound"], result["simulated"]
        theirs = ours["baseline"]["mean"]
        gain, margin = (100 * ours["gain"][key] / theirs for key in ("mean", "half_width"))
        gains.append(gain)
        wins, losses = wins + (gain > margin), losses + (gain < -margin)
        print(
            f"| {name} | {bound:,.0f} | {100 * ours['mean'] / bound:.1f} | {100 * theirs / bound:.1f} "
            f"| {gain:+.2f} ± {margin:.2f} | {result['search']['rounds']} | {seconds:.1f} |",
            flush=True,
        )
    print(f"\nSignificant gains: {wins} of {len(gains)}. Significant losses: {losses}.")
    if len(gains) == 1:
        return int(not wins)
    overall = estimate(gains)
    print(f"Mean gain: {overall.mean:+.2f}% ± {overall.half_width:.2f} (95%, across problems).")
    return int(losses > 0 or overall.mean <= overall.half_width)


if __name__ == "__main__":
    sys.exit(main())
