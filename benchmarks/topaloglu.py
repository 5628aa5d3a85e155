"""The `network` model on Topaloglu's (2009) hub-and-spoke instances, against the published figures.

Exits with 1 unless every LP bound matches, every bound is at or below the published Lagrangian bound, and
revenue averages at least 1.003 times the published Lagrangian policy's.
"""

import argparse
import csv
import re
import sys
import time
from pathlib import Path
from statistics import fmean
from typing import Any

from engine import get_model

DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "topaloglu"
HUB = "0"
TARGET = 1.003
SEED = 1  # not the seed of any run made while solving


def read_instance(path: Path) -> dict[str, Any]:
    """An instance file as a `network` problem."""
    lines = iter(line for line in path.read_text().splitlines() if line.strip() and line[0] != "#")
    steps = int(next(lines))
    legs = [next(lines).split() for _ in range(int(next(lines)))]
    products = {}
    for origin, destination, fare, rate in [next(lines).split() for _ in range(int(next(lines)))]:
        direct = HUB in (origin, destination)
        products[f"{origin} {destination} {fare}"] = {
            "legs": [f"{origin}-{destination}"] if direct else [f"{origin}-{HUB}", f"{HUB}-{destination}"],
            "rate": float(rate),
        }
    arrivals: dict[str, list[float]] = {name: [] for name in products}
    for line in lines:
        for name, chance in re.findall(r"\[ (.+?) \]\s+(\S+)", line):
            arrivals[name].append(float(chance))
    return {
        "steps": steps,
        "legs": [{"name": f"{start}-{end}", "capacity": int(seats)} for start, end, seats in legs],
        "products": [{"name": name, **rest, "arrival": arrivals[name]} for name, rest in products.items()],
    }


def read_published(folder: Path) -> dict[str, dict[str, float]]:
    with (folder / "published.csv").open() as file:
        return {row.pop("instance"): {k: float(v) for k, v in row.items()} for row in csv.DictReader(file)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=DATA, help="instances and published.csv")
    parser.add_argument("--runs", type=int, default=10_000)
    arguments = parser.parse_args()
    if not (arguments.folder / "published.csv").exists():
        parser.error(f"{arguments.folder} has no published.csv")

    model, faults = get_model("network"), []
    ratios: dict[str, list[float]] = {}
    print("| Instance | LP bound | Published | Bound | Published | Revenue | Published | Ratio | Solve, s |")
    print("|---" * 9 + "|")
    for name, published in read_published(arguments.folder).items():
        started = time.perf_counter()
        policy = model.solve(read_instance(arguments.folder / f"{name}.txt"))
        seconds, result = time.perf_counter() - started, policy.result
        earned = model.simulate(policy, arguments.runs, SEED)
        for rule, outcome in {"policy": earned, **result["decompositions"], **result["controls"]}.items():
            ratios.setdefault(rule, []).append(outcome["mean"] / published["lagrangian_revenue"])
        print(
            f"| {name} | {result['lp_bound']:.0f} | {published['lp_bound']:.0f} "
            f"| {result['bound']:.0f} | {published['lagrangian_bound']:.0f} "
            f"| {earned['mean']:.0f} ± {earned['half_width']:.0f} | {published['lagrangian_revenue']:.0f} "
            f"| {ratios['policy'][-1]:.4f} | {seconds:.1f} |",
            flush=True,
        )
        if abs(result["lp_bound"] - published["lp_bound"]) > 1:  # published as whole numbers
            faults.append(f"{name}: the LP bound differs from the published one")
        if result["bound"] > published["lagrangian_bound"]:
            faults.append(f"{name}: the bound is above the published one")
        if earned["mean"] - 2 * earned["half_width"] > result["bound"]:
            faults.append(f"{name}: revenue is above the bound")

    print("\nMean revenue over the published Lagrangian policy's:")
    for rule, values in ratios.items():
        print(f"  {rule:12}{fmean(values):.4f}")
    if fmean(ratios["policy"]) < TARGET:
        faults.append(f"revenue is below {TARGET} times the published figure")
    for fault in faults:
        print(fault, file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
