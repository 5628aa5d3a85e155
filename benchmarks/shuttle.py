"""The `shuttle` model on the settings of Lu, Lee and Lee (2019), and at thousands of boxes.

The paper does not print its starting states in full. Here the booked cargo is the volume with the best
margin, rounded; every ship at sea carries the larger of the two; and the other boxes are idle, half or a
quarter of them at the first port. Exits with 1 if a profit is over 1% from table 5, or a bound is too low.
"""

import argparse
import sys
import time
from itertools import product
from typing import Any

from engine import get_model

Json = dict[str, Any]

# (boxes, the two intercepts, the first port's share of the idle boxes) and the all-integer profit.
TABLE_5 = dict(
    zip(
        product((25, 30, 35), ((14, 12), (16, 10)), (0.5, 0.25)),
        (458.54, 453.70, 470.73, 465.93, 465.31, 458.13, 482.16, 476.14, 468.62, 461.08, 486.47, 477.86),
        strict=True,
    )
)


def stationary(boxes: int, intercepts: tuple[int, int], share: float, transit: int = 2) -> Json:
    """Section 6.1, with the costs of appendix B.2."""
    volumes = [round((intercept - 0.5) / 2) for intercept in intercepts]
    idle = boxes - 2 * (transit - 1) * max(volumes)
    ports = [
        {
            "name": name,
            "on_hand": on_hand,
            "inbound": [max(volumes)] * (transit - 1),
            "booked": volume,
            "holding_cost": 0.01,
            "lease_cost": 0.6,
            "demand": {"kind": "linear", "intercept": intercept, "slope": 1},
            "volume_range": [volume - 2, volume + 2],
            "noise": {"kind": "uniform", "low": -2, "high": 2},
        }
        for name, intercept, volume, on_hand in zip(
            "AB", intercepts, volumes, (int(idle * share), idle - int(idle * share)), strict=True
        )
    ]
    return {"periods": 6, "transit": transit, "laden_cost": 0.5, "empty_cost": 0.4, "ports": ports}


def seasonal(swing: float = 0.2) -> Json:
    """Section 6.2's year of high and low seasons, 13 weeks each."""
    levels = [1 + swing if week // 13 % 2 == 0 else 1 - swing for week in range(52)]
    problem = stationary(40, (24, 16), 0.5) | {"periods": 52, "laden_cost": 5, "empty_cost": 6}
    for port, base, booked in zip(problem["ports"], (24, 16), (12, 7), strict=True):
        best = [(level * base - 5) / 2 for level in levels]
        port |= {"on_hand": 11, "inbound": [9], "booked": booked, "holding_cost": 2, "lease_cost": 10}
        port["demand"]["intercept"] = [level * base for level in levels]
        port["volume_range"] = [
            [max(round(volume - 2 * level), 2), round(volume + 2 * level)]
            for volume, level in zip(best, levels, strict=True)
        ]
    return problem


def ocean(transit: int, periods: int = 52, **each_port: Any) -> Json:
    """An invented trade of 2,000 boxes a week one way and 1,200 the other."""
    ports = [
        {
            "name": name,
            "on_hand": 2200,
            "inbound": [2000] * (transit - 1),
            "booked": booked,
            "holding_cost": 20,
            "lease_cost": 300,
            "demand": {"kind": "linear", "intercept": intercept, "slope": 2},
            "volume_range": [booked - 500, booked + 600],
            "noise": {"kind": "normal", "mean": 0, "sd": booked / 10, "minimum": None},
            **each_port,
        }
        for name, booked, intercept in (("A", 2000, 5400), ("B", 1200, 2800))
    ]
    return {"periods": periods, "transit": transit, "laden_cost": 400, "empty_cost": 200, "ports": ports}


def timed(problem: Json) -> tuple[Json, float]:
    started = time.process_time()
    result = get_model("shuttle").solve(problem).result
    return result, time.process_time() - started


def table_5() -> bool:
    print("boxes  intercepts  share  published    policy  +-95%  differs     exact    gap  relaxation  CPU s")
    passed = True
    for (boxes, intercepts, share), published in TABLE_5.items():
        result, seconds = timed(stationary(boxes, intercepts, share))
        policy, relaxed = result["simulated"], result["relaxation"]
        differs = policy["mean"] / published - 1
        print(
            f"{boxes:5}  {intercepts!s:>10}  {share:5}  {published:9.2f}  {policy['mean']:8.2f}  "
            f"{policy['half_width']:5.2f}  {differs:+7.2%}  {result['value']:8.2f}  {result['gap']:5.2%}  "
            f"{relaxed['mean']:10.2f}  {seconds:5.2f}"
        )
        passed &= abs(differs) <= 0.01 and relaxed["mean"] + relaxed["half_width"] >= result["value"]
    return passed


def beyond_table_5() -> None:
    outside = {"kind": "normal", "mean": 0, "sd": 60, "minimum": None}
    problems = {
        "52 weeks of seasons, 40 boxes": seasonal(),
        "transit 3, 35 boxes": stationary(35, (10, 8), 0.5, transit=3),
        "transit 4, 45 boxes": stationary(45, (10, 8), 0.5, transit=4),
        "transit 1, 4,400 boxes, 52 weeks": ocean(1),
        "transit 4, 16,400 boxes, 52 weeks": ocean(4),
        "the same, correlated, outside flows": ocean(4, outside=outside) | {"correlation": 0.5},
    }
    print(f"\n{'':36}{'policy':>14}{'bound':>14}     gap  over separate  CPU s")
    for name, problem in problems.items():
        result, seconds = timed(problem)
        policy = result["simulated"]
        print(
            f"{name:36}{policy['mean']:14,.1f}{result['bound']:14,.1f}  {result['gap']:6.2%}  "
            f"{policy['mean'] / policy['baseline']['mean']:13.3f}  {seconds:5.1f}"
            + ("  (the bound is the exact optimum)" if "value" in result else "")
        )


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    timed(stationary(25, (14, 12), 0.5))  # compiles
    passed = table_5()
    beyond_table_5()
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
