"""Season plans on Jiang's priced problem (section 2.5.3) and on 26 weeks, and against the thesis's program.

Every plan is judged on the true distribution, whatever it was fitted to. Times are CPU seconds for a whole
solve, bound and simulation included. Exits with 1 if a target is missed.
"""

import sys
import time
from typing import Any

import numpy as np
from scipy import optimize, sparse

from engine import get_model
from engine.models.lease.risk import SampleRisk, exact_risk
from engine.models.lease.season import Season

MODEL = get_model("lease")
COSTS = {"unit_cost": 5, "holding_cost": 1, "shortage_cost": 10, "risk": 0.02}
PLAIN = {**COSTS, "periods": 5, "demand": {"kind": "poisson", "mean": 20}}
PRICED = {
    **PLAIN,
    "demand": {"kind": "normal", "mean": 0, "sd": 22, "minimum": None},
    "pricing": {"curve": {"kind": "linear", "intercept": 200, "slope": 5}, "low": 18, "high": 40},
}
PEAK = (400 + 150 * np.sin(np.linspace(0, np.pi, 26))).round().tolist()
HALF_YEAR = {**COSTS, "periods": 26, "demand": {"kind": "normal", "mean": PEAK, "sd": 80}}
THESIS_PROFIT = 6658


def recorded(problem: dict[str, Any], count: int, seed: int) -> dict[str, Any]:
    paths = MODEL.parse(problem).demand.sample(np.random.default_rng(seed), count, problem["periods"])
    return {**problem, "demand": {"kind": "scenarios", "paths": paths.tolist()}}


def judged(name: str, truth: dict[str, Any], problems: list[dict[str, Any]]) -> tuple[float, float, float]:
    """Prints a row. Gives the mean true cost less revenue, the worst true risk and the longest time."""
    parsed = MODEL.parse(truth)
    risk = exact_risk(parsed.demand, range(parsed.periods))
    assert risk
    season, rows = Season(parsed, risk.totals), []
    for problem in problems:
        started = time.process_time()
        policy = MODEL.solve(problem)
        seconds, cover = time.process_time() - started, policy.arrays["cover"]
        rows.append((season.cost(cover), policy.result["bound"], risk.of(cover), seconds))
    costs, bounds, risks, times = np.array(rows).T
    print(
        f"| {name} | {abs(costs.mean()):,.0f} | {abs(costs.max()):,.0f} | {bounds.mean():,.0f} "
        f"| {risks.mean():.3%} | {(risks > parsed.risk).sum()} of {len(risks)} | {times.max():.1f} |"
    )
    return costs.mean(), risks.max(), times.max()


def big_m(seasons: np.ndarray) -> float:
    """The thesis's program (2.5 to 2.11) by HiGHS. Columns: quantities, stocks, backlogs, failures."""
    (count, periods), running = seasons.shape, np.cumsum(seasons, axis=1).ravel()
    cells = sparse.eye_array(count * periods)
    totals = sparse.kron(np.ones((count, 1)), np.tri(periods))
    relief = sparse.diags_array(running.astype(float)) @ sparse.kron(
        sparse.eye_array(count), np.ones((periods, 1))
    )
    matrix = sparse.block_array(
        [
            [totals, -cells, cells, None],
            [None, cells, -cells, relief],
            [None, None, None, np.ones((1, count))],
        ]
    )
    lower = np.concatenate((running, np.zeros(len(running) + 1)))
    upper = np.concatenate((running, np.full(len(running), np.inf), [int(COSTS["risk"] * count)]))
    sizes = periods, len(running), len(running), count
    result = optimize.milp(
        np.repeat(
            [COSTS["unit_cost"], COSTS["holding_cost"] / count, COSTS["shortage_cost"] / count, 0], sizes
        ),
        constraints=optimize.LinearConstraint(matrix, lower, upper),
        integrality=np.repeat([1, 0, 0, 1], sizes),
        bounds=optimize.Bounds(0, np.repeat([np.inf, np.inf, np.inf, 1], sizes)),
    )
    assert result.success, result.message
    return float(result.fun)


def against_big_m(count: int) -> bool:
    problem = {**recorded(PLAIN, count, seed=0), "holdout": 0}
    seasons, started = np.array(problem["demand"]["paths"]), time.process_time()
    result = MODEL.solve(problem).result
    between = time.process_time()
    optimum = big_m(seasons)
    ours, theirs = between - started, time.process_time() - between
    print(
        f"{count} scenarios: cost {result['cost']:.2f} in {ours:.2f} s; "
        f"big M {optimum:.2f} in {theirs:.1f} s, {theirs / ours:.0f} times as long"
    )
    return (
        result["cost"] <= 1.003 * optimum and SampleRisk(seasons).of(np.cumsum(result["quantities"])) <= 0.02
    )


def main() -> int:
    MODEL.solve(MODEL.example)  # import everything first
    print("| Problem | True profit or cost | Worst | Bound | True risk | Over the limit | Seconds |")
    net_cost, risk, seconds = judged("priced, 2,500 drawn", PRICED, [{**PRICED, "scenarios": 2500}])
    met = [abs(-net_cost / THESIS_PROFIT - 1) < 0.01, risk <= 0.02, seconds < 10]
    records = [recorded(PRICED, 2500, seed) for seed in range(20)]
    judged("priced, 2,500 recorded", PRICED, records)
    judged("the same, `holdout` 0", PRICED, [{**record, "holdout": 0} for record in records])
    for name, problem in (
        ("26 weeks, 10,000 drawn", {**HALF_YEAR, "scenarios": 10_000}),
        ("26 weeks, 10,000 recorded", recorded(HALF_YEAR, 10_000, seed=0)),
    ):
        _, risk, seconds = judged(name, HALF_YEAR, [problem])
        met += [risk <= 0.02, seconds < 60]
    return int(not all([*met, against_big_m(500)]))


if __name__ == "__main__":
    sys.exit(main())
