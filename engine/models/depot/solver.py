"""Solve, decide and simulate for one depot."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from engine.base.kernels import kernel
from engine.base.statistics import compare
from engine.models.charts import line_chart, spread
from engine.models.depot.baselines import baseline_values
from engine.models.depot.problem import Depot, DepotProblem, DepotState, depot_of
from engine.models.depot.values import NEVER, Optimum, look_up, optimise
from engine.models.errors import ModelError
from engine.models.model import Solution
from engine.models.policy import Policy
from engine.models.schema import index_of

TRIAL_RUNS, TRIAL_SEED = 1000, 0


def solve(problem: DepotProblem) -> Solution:
    depot, names = depot_of(problem), [load.name for load in problem.classes]
    best = optimise(depot)
    # With the longest lead for all, the value is concave and so exact; and no policy is hindered.
    relaxed = best if best.exact else optimise(replace(depot, lead=np.full(len(names), depot.lead.max())))
    result = {
        "value": min(best.value, relaxed.value),
        "method": "exact" if best.exact else "sampled",
        "bound": relaxed.value,
        "thresholds": {
            name: [None if stock == NEVER else stock for stock in column]
            for name, column in zip(names, best.thresholds.T.tolist(), strict=True)
        },
        "advance_limits": dict(zip(names, depot.advance.T, strict=True)),
        "baselines": baseline_values(depot),
        "simulated": _trial(depot, best.ending, relaxed.value, TRIAL_RUNS, TRIAL_SEED),
        "charts": _charts(depot, best, names),
    }
    return result, {"ending": best.ending}


def decide(policy: Policy[DepotProblem], state: DepotState) -> dict[str, Any]:
    depot, names = policy.derived(depot_of), [load.name for load in policy.problem.classes]
    if state.period >= depot.periods:
        raise ModelError(f"must be below {depot.periods}, the number of periods", "period")
    asked = np.zeros((1, len(names)), np.int64)
    for name, loads in state.requests.items():
        asked[0, index_of(name, names, "requests")] = loads
    ending = policy.arrays["ending"][state.period]
    taken = _accept(depot, state.period, ending, np.array([state.stock]), asked)[0]
    left = state.stock - int(taken.sum())
    return {
        "accept": {name: taken[names.index(name)] for name in state.requests},
        "ending_stock": left,
        "box_value": np.diff(look_up(ending, max(left - depot.levels[0], 0) + np.arange(2)))[0],
    }


def simulate(policy: Policy[DepotProblem], runs: int, seed: int) -> dict[str, Any]:
    return _trial(policy.derived(depot_of), policy.arrays["ending"], policy.result["bound"], runs, seed)


def _accept(
    depot: Depot, period: int, ending: np.ndarray, stock: np.ndarray, asked: np.ndarray
) -> np.ndarray:
    taken, lowest = np.zeros_like(asked), depot.levels[0]
    limits = -depot.advance[period] - lowest
    _best_stop(
        ending, depot.margin[period], limits, depot.richest_first[period], stock - lowest, asked, taken
    )
    return taken


@kernel
def _best_stop(
    ending: np.ndarray,
    margins: np.ndarray,
    limits: np.ndarray,
    richest_first: np.ndarray,
    stocks: np.ndarray,
    asked: np.ndarray,
    out: np.ndarray,
) -> None:
    """Take the richest loads first, and stop where margin plus the value of what is left is greatest."""
    top, rounding = len(ending) - 1, 1e-11 * (1 + np.abs(ending).max())
    for run in range(len(stocks)):
        stock, stop, gain, best = stocks[run], stocks[run], 0.0, 0.0
        for load in richest_first:
            out[run, load] = max(min(asked[run, load], stock - limits[load]), 0)
            last = stock - out[run, load]
            while stock > last:
                level = min(stock, top)
                step = max(stock - max(last, top), 1)  # above the table all boxes are alike
                gain += step * (margins[load] - ending[level] + ending[level - 1])
                stock -= step
                if gain >= best - rounding:
                    best, stop = max(best, gain), stock
        quota = stocks[run] - stop
        for load in richest_first:
            out[run, load] = min(out[run, load], quota)
            quota -= out[run, load]


def _trial(depot: Depot, ending: np.ndarray, bound: float, runs: int, seed: int) -> dict[str, Any]:
    rng = np.random.default_rng(seed)
    stock, earned = np.full((2, runs), depot.stock), np.zeros((2, runs))  # the policy, then the baseline
    for period, margin in enumerate(depot.margin):
        stock += depot.supply[period].draw(rng, runs)
        asked = np.stack([pmf.draw(rng, runs) for pmf in depot.demand[period]], axis=1)
        taken = _accept(depot, period, ending[period], stock[0], asked)
        paying = asked * (margin > 0)
        served = np.clip(stock[1], 0, paying.sum(axis=1))
        earned += taken @ margin, paying @ margin * served / np.maximum(paying.sum(axis=1), 1)
        stock -= taken.sum(axis=1), served
        earned -= depot.holding_cost[period] * np.maximum(stock, 0)
    earned += depot.closing_value(stock)
    return compare(earned[0], "first_come", earned[1], bound)


def _charts(depot: Depot, best: Optimum, names: list[str]) -> list[dict[str, Any]]:
    kept = np.where(best.thresholds == NEVER, np.nan, np.maximum(best.thresholds, -depot.advance))
    lines = dict(zip(names, kept.T, strict=True))
    worth = {f"period {period}": np.diff(best.ending[period]) for period in spread(depot.periods, 4)}
    moving = [np.abs(line - line[-1]) > 1e-3 * np.ptp(line) for line in worth.values()]
    shown = np.flatnonzero(np.any(moving, axis=0)).max(initial=0) + 5
    worth = {name: line[:shown] for name, line in worth.items()}
    return [
        line_chart("Thresholds", "Period", "Net stock kept from the class", np.arange(depot.periods), lines),
        line_chart(
            "Box value", "Ending net stock", "Worth of one more box", depot.levels[:-1][:shown], worth
        ),
    ]
