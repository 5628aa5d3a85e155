"""Solve, decide and simulate for a season's commitments."""

from __future__ import annotations

from typing import Any

import numpy as np

from engine.base.statistics import compare
from engine.models.charts import line_chart
from engine.models.distributions import Autoregressive, Markov, Scenarios
from engine.models.errors import ModelError, check_size
from engine.models.lease.evidence import ROUNDING, Evidence, gather
from engine.models.lease.problem import MAX_DRAWS, LeaseProblem, LeaseState
from engine.models.lease.relaxation import BOUND_CONFIDENCE, relax, statistical_bound
from engine.models.lease.risk import Risk, SampleRisk, exact_risk
from engine.models.lease.search import calibrate, improve
from engine.models.lease.season import Season, Total
from engine.models.model import Solution
from engine.models.policy import Policy
from engine.models.schema import series

_DECISION_DRAWS = 500_000


def solve(problem: LeaseProblem) -> Solution:
    evidence = gather(problem)
    season, check = Season(problem, evidence.costing.totals), evidence.check
    cover = _plan(problem, season, evidence)
    even = np.array([_quantile(total, 1 - problem.risk / problem.periods) for total in season.totals])
    baseline = season.cheapest_above(np.minimum(even, season.ceiling))
    terms = np.array([season.terms(cover), season.terms(baseline)], dtype=float)
    quantities, prices, volumes = season.terms(cover)
    net_cost = season.cost(cover)
    bound = min(statistical_bound(season, evidence.replications, problem.risk), net_cost)
    result: dict[str, Any] = {"quantities": quantities, "cost": net_cost}
    if problem.pricing:
        revenue = prices @ (volumes + np.diff(season.mean, prepend=0.0))
        result |= {"cost": net_cost + revenue, "profit": -net_cost, "prices": prices, "volumes": volumes}
        bound = -bound
    arrays = {"terms": terms, "cover": cover, "expected_stock": np.append(problem.stock, cover - season.mean)}
    result |= {
        "risk": check.risk.of(cover),
        "within_limit": check.method != "in_sample",
        "check": check.report(cover),
        "bound": bound,
        "bound_confidence": BOUND_CONFIDENCE,
        "simulated": _trial(problem, terms, bound, 10_000, seed=0),
        "charts": _charts(problem, season, cover),
    }
    return result, arrays


def _plan(problem: LeaseProblem, season: Season, evidence: Evidence) -> np.ndarray:
    limit, check, tuning = problem.risk + ROUNDING, evidence.check, evidence.tuning
    if (least := check.upper(season.ceiling)) > limit:
        raise ModelError(
            f"is too low: with every box that it allows, the risk may still be {least:.3g}, "
            f"above {problem.risk:g}; raise the limit, the stock or the risk",
            "limit",
        )
    fitted = season if tuning else Season(problem, evidence.fitting.totals)
    shape = relax(fitted, evidence.fitting, int(limit * evidence.fitting.count))[1]
    # Where boxes cost nothing, the program may take any number; cover beyond all demand is of no use.
    shape = np.minimum(shape, [total.values[-1] for total in fitted.totals])
    if tuning:
        # Aim under the limit by the check's margin of error, so that the tuned plan is likely to pass.
        start = calibrate(season, shape, lambda cover: tuning.of(cover) <= limit)
        aim = limit - (check.upper(start) - check.risk.of(start))
        start = calibrate(season, start, lambda cover: tuning.of(cover) <= aim)
        shape = improve(season, season.cheapest_above(start), tuning, aim)
        if tuning is check.risk:
            return season.cheapest_above(shape)
    return season.cheapest_above(calibrate(fitted, shape, lambda cover: check.upper(cover) <= limit))


def decide(policy: Policy[LeaseProblem], state: LeaseState) -> dict[str, Any]:
    problem, arrays, period = policy.problem, policy.arrays, state.period
    risk = _remaining(problem, period, state.known(problem.demand, problem.periods))
    stock = round(arrays["expected_stock"][period]) if state.stock is None else state.stock
    quantities, prices, volumes = arrays["terms"][0, :, period:]
    ordered = [0] * problem.periods if state.ordered is None else state.ordered
    if len(ordered) != problem.periods:
        raise ModelError(f"has {len(ordered)} entries, but needs {problem.periods}", "ordered")
    to_order = np.maximum(quantities - ordered[period:], 0).astype(np.int64)
    cover = stock + np.cumsum(to_order + ordered[period:] - volumes).astype(np.int64)
    limit, too_few, enough = problem.risk + ROUNDING, -1, 0
    while risk.of(cover + enough) > limit:
        too_few, enough = enough, 2 * enough + 1
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if risk.of(cover + middle) <= limit else (middle, enough)
    return {
        "quantity": int(quantities[0]),
        **({"price": prices[0]} if problem.pricing else {}),
        "risk": risk.of(cover),
        "top_up": enough,
        "to_order": [to_order[0] + enough, *to_order[1:]],
    }


def _remaining(problem: LeaseProblem, period: int, known: list[float]) -> Risk:
    demand, left = problem.demand, problem.periods - period
    market_state = int(known[0]) if isinstance(demand, Markov) else None
    if exact := exact_risk(demand, range(period, problem.periods), market_state):
        return exact
    if isinstance(demand, Scenarios):
        return SampleRisk(np.array(demand.paths)[:, period : problem.periods])
    rng, runs = np.random.default_rng(0), min(100_000, _DECISION_DRAWS // left)
    if isinstance(demand, Autoregressive):
        means = series(demand.mean, problem.periods)[period:].tolist()
        return SampleRisk(
            demand.model_copy(update={"mean": means, "deviations": known}).sample(rng, runs, left)
        )
    if isinstance(demand, Markov):
        # The states' own figures may vary by period, so draw the chain first.
        states = demand.model_copy(update={"start": market_state}).sample_with_states(rng, runs, left)[1]
        draws = np.zeros_like(states)
        for index, part in enumerate(demand.states):
            draws = np.where(states == index, part.sample(rng, runs, problem.periods)[:, period:], draws)
        return SampleRisk(draws)
    return SampleRisk(
        np.stack([demand.pmf(t).draw(rng, runs) for t in range(period, problem.periods)], axis=1)
    )


def simulate(policy: Policy[LeaseProblem], runs: int, seed: int) -> dict[str, Any]:
    return _trial(policy.problem, policy.arrays["terms"], policy.result["bound"], runs, seed)


def _trial(problem: LeaseProblem, terms: np.ndarray, bound: float, runs: int, seed: int) -> dict[str, Any]:
    """Cost, or with prices profit, of the plan and of the baseline, and the share of runs that ran short."""
    periods = problem.periods
    check_size("runs x periods", runs * periods, 5 * MAX_DRAWS, "use fewer runs", "runs")
    noise = problem.demand.sample(np.random.default_rng(seed), runs, periods)
    outcomes, risks = [], []
    for quantities, prices, volumes in terms:
        net = problem.stock + np.cumsum(quantities - volumes - noise, axis=1)
        cost = quantities @ series(problem.unit_cost, periods)
        cost += np.maximum(net, 0) @ series(problem.holding_cost, periods)
        cost += np.maximum(-net, 0) @ series(problem.shortage_cost, periods)
        outcomes.append((volumes + noise) @ prices - cost if problem.pricing else cost)
        risks.append((net < 0).any(axis=1).mean())
    outcome = compare(outcomes[0], "an equal share of the risk for each period", outcomes[1], bound)
    return {**outcome, "risk": risks[0], "baseline": {**outcome["baseline"], "risk": risks[1]}}


def _quantile(total: Total, share: float) -> int:
    return int(total.values[np.searchsorted(np.cumsum(total.chances)[:-1], share - ROUNDING)])


def _charts(problem: LeaseProblem, season: Season, cover: np.ndarray) -> list[dict[str, Any]]:
    periods, (quantities, prices, volumes) = np.arange(problem.periods), season.terms(cover)
    demand = volumes + np.diff(season.mean, prepend=0.0)
    boxes = {"committed": quantities, "expected demand": demand, "expected stock": cover - season.mean}
    short = [
        total.chances[total.values > level].sum() for total, level in zip(season.totals, cover, strict=True)
    ]
    charts = [
        line_chart("Commitments", "Period", "Boxes", periods, boxes),
        line_chart("Chance of a shortage", "Period", "Chance", periods, {"in the period": short}),
    ]
    if problem.pricing:
        charts.append(line_chart("Prices", "Period", "Price", periods, {"price": prices}))
    return charts
