"""Scarcity prices against tuned stock targets on Gao et al.'s three cities, and the time of a daily round.

Exits with 1 unless scarcity prices win on every network with 95% confidence.
"""

import argparse
import sys
import time
from dataclasses import replace
from itertools import permutations, product
from typing import Any

import numpy as np

from engine import get_model
from engine.models.intermodal.simulation import tune
from engine.models.intermodal.tables import Tables, Yards

MODEL = get_model("intermodal")
CITIES = ("LA", "CH", "FW")
# Section 7.2: margins and daily demand by [origin][destination], and the gains of tables 4 and 5.
NETWORKS = {
    "imbalanced": (
        [[0, 2000, 2000], [1000, 0, 2000], [1000, 2000, 0]],
        [[0, 20, 20], [10, 0, 10], [10, 10, 0]],
    ),
    "balanced": (
        [[0, 1500, 1500], [1500, 0, 2000], [1500, 2000, 0]],
        [[0, 15, 15], [15, 0, 10], [15, 10, 0]],
    ),
}
PUBLISHED = {
    ("imbalanced", 0.9): 25.82,
    ("imbalanced", 0.6): 62.48,
    ("balanced", 0.9): 10.51,
    ("balanced", 0.6): 11.99,
}
# Table 3, by origin: loads a day, classes, least and greatest margin, and supply over demand.
TABLE_3 = [
    *[(6.3, 9, 0.04, 3.53, 0.09), (2.6, 3, 0.07, 5.30, 0.14), (3.3, 6, 0.06, 5.71, 0.62)],
    *[(1.3, 6, 0.01, 0.73, 0.65), (0.9, 3, 0.07, 8.84, 0.72), (129.9, 51, 0.05, 6.52, 0.74)],
    *[(13.9, 9, 0.08, 8.45, 0.78), (32.1, 21, 0.03, 4.79, 0.79), (7.1, 3, 0.03, 2.86, 0.79)],
    *[(1.5, 3, 0.01, 0.70, 0.84), (51.4, 42, 0.04, 6.68, 0.93), (45.5, 24, 0.04, 5.72, 1.04)],
    *[(14.4, 6, 0.05, 5.26, 1.32), (29.4, 27, 0.04, 7.67, 1.38), (38.0, 18, 0.05, 6.69, 1.59)],
    *[(8.3, 6, 0.04, 7.45, 1.59), (12.3, 12, 0.04, 4.90, 1.70), (61.4, 33, 0.05, 8.50, 1.71)],
    *[(68.5, 39, 0.06, 8.03, 1.74), (5.1, 12, 0.02, 1.97, 1.77), (73.4, 27, 0.04, 9.54, 1.98)],
    *[(20.0, 12, 0.04, 5.57, 2.00), (24.5, 15, 0.03, 4.12, 2.77), (2.3, 3, 0.04, 7.01, 5.21)],
]


def three_cities(network: str, return_chance: float, given: argparse.Namespace) -> dict[str, Any]:
    """The fleet could carry the share `given.fleet` of demand if no box stood idle, and starts in motion."""
    margin, mean = NETWORKS[network]
    daily = round(given.fleet * 0.9 * np.sum(mean) / 3)
    boxes = {"stock": daily, "laden_due": [daily] * (given.transit - 1)}
    boxes["unloading"] = round(daily * (1 / return_chance - 1))
    lanes = []
    for a, b in permutations(range(3), 2):
        demand = {"kind": "poisson", "mean": mean[a][b], "zero_share": 0.1}
        lanes.append(
            {
                "origin": CITIES[a],
                "destination": CITIES[b],
                "transit_days": given.transit,
                "empty_cost": given.empty_cost,
                "classes": [{"name": "load", "margin": margin[a][b], "lead": 1, "demand": demand}],
            }
        )
    depots = [{"name": city, "holding_cost": 200, "return_chance": return_chance, **boxes} for city in CITIES]
    return {"days": given.days, "depots": depots, "lanes": lanes, "trial_runs": 0}


def compare_controls(given: argparse.Namespace) -> bool:
    wins = True
    for network, return_chance in product(NETWORKS, (0.9, 0.6)):
        problem = three_cities(network, return_chance, given)
        checked = MODEL.parse(problem)
        tables = Tables(checked)
        targets = tune(tables, Yards.of(tables, 0, checked.depots), given.tuning_runs, rounds=2)
        outcome = MODEL.simulate(
            MODEL.solve({**problem, "targets": targets.model_dump()}), given.runs, seed=1
        )
        rival, gain = outcome["baseline"], outcome["gain"]
        wins &= gain["mean"] > gain["half_width"]
        print(
            f"{network:10} p {return_chance}: gain {gain['mean'] / rival['mean']:+.1%}"
            f" ± {gain['half_width'] / rival['mean']:.1%} (paper {PUBLISHED[network, return_chance]}%);"
            f" of the bound {outcome['mean'] / outcome['bound']:.1%} and "
            f"{rival['mean'] / outcome['bound']:.1%};"
            f" filled {outcome['fill_rate']:.0%} and {rival['fill_rate']:.0%};"
            f" empties {outcome['empties_moved']:.0f} and {rival['empties_moved']:.0f}; {targets}"
        )
    return wins


def table_3_network(rng: np.random.Generator) -> dict[str, Any]:
    """The paper gives no lanes, so they are drawn: three classes each, to depots in proportion to supply."""
    supply = np.array([loads * ratio for loads, *_, ratio in TABLE_3])
    depots, lanes = [], []
    for origin, (loads, classes, least, most, _) in enumerate(TABLE_3):
        boxes = {"stock": round(2 * supply[origin]), "laden_due": [round(supply[origin])] * 3}
        depots.append({"name": f"D{origin}", "holding_cost": 0.05, "return_chance": 0.6, **boxes})
        weights = supply * (np.arange(len(supply)) != origin)
        served = rng.choice(len(supply), classes // 3, replace=False, p=weights / weights.sum()).tolist()
        margins = rng.permutation(np.linspace(least, most, classes)).reshape(-1, 3)
        demand = {"kind": "poisson", "mean": loads / classes}
        for destination in np.flatnonzero(weights).tolist():
            own = sorted(margins[served.index(destination)].tolist())[::-1] if destination in served else []
            days = int(rng.integers(2, 6))
            lanes.append(
                {
                    "origin": f"D{origin}",
                    "destination": f"D{destination}",
                    "transit_days": days,
                    "empty_cost": 0.4 * days,
                    "classes": [
                        {"name": f"c{n}", "margin": m, "lead": n, "demand": demand} for n, m in enumerate(own)
                    ],
                }
            )
    return {"days": 28, "depots": depots, "lanes": lanes, "trial_runs": 0}


def time_a_round() -> None:
    rng = np.random.default_rng(0)
    policy = MODEL.solve(table_3_network(rng))
    requests = [
        {"origin": lane.origin, "destination": lane.destination, "class": load.name, "containers": int(boxes)}
        for lane in policy.problem.lanes
        for load in lane.classes
        for boxes in load.demand.pmf().draw(rng, 1)
    ]
    afresh = replace(policy, arrays={})  # without them, a decision starts from a new central plan
    seconds = []
    for each in (afresh, policy):
        MODEL.decide(each, {})  # builds its tables
        started = time.process_time()
        answer = MODEL.decide(each, {"requests": requests})
        seconds.append(time.process_time() - started)
    print(
        f"24 depots, {len(requests)} classes, {sum(load['containers'] for load in requests)} loads:"
        f" {sum(load['accept'] for load in answer['loads'])} accepted and"
        f" {sum(move['containers'] for move in answer['empties'])} empties sent in {seconds[1]:.2f} s,"
        f" {seconds[1] / seconds[0]:.2f} of the time to solve afresh"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--tuning-runs", type=int, default=4)
    parser.add_argument("--days", type=int, default=42)
    parser.add_argument("--transit", type=int, default=3, help="days on every lane")
    parser.add_argument("--fleet", type=float, default=0.7, help="the share of demand that it could carry")
    parser.add_argument("--empty-cost", type=float, default=800)
    wins = compare_controls(parser.parse_args())
    time_a_round()
    return int(not wins)


if __name__ == "__main__":
    sys.exit(main())
