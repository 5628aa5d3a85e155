"""Solve, decide and simulate for a listing."""

from __future__ import annotations

from typing import Any

import numpy as np

from engine.base.statistics import compare
from engine.models.charts import line_chart
from engine.models.errors import ModelError
from engine.models.listing.cycles import best_sequence, cycle_of, upper_bound
from engine.models.listing.problem import ListingProblem, ListingState
from engine.models.listing.program import Program, myopic_offer
from engine.models.model import Solution
from engine.models.policy import Policy

_RUNS = 400
_CHART_PERIODS = 60
_BATCH = 2000  # audiences priced at once, which bounds the memory


def solve(problem: ListingProblem) -> Solution:
    result, arrays = _solve_menu(problem) if problem.is_deterministic_menu else _solve_program(problem)
    result["myopic_price"] = myopic_offer(problem, 0)[0]
    result["simulated"] = simulate(Policy("listing", problem, result, arrays), _RUNS, 0)
    return result, arrays


def _solve_menu(problem: ListingProblem) -> Solution:
    best = best_sequence(problem, problem.audience, problem.periods)
    shown = np.arange(min(problem.periods, _CHART_PERIODS))
    result = {
        "value": best.value,
        "method": "exact" if best.exact else "thinned",
        "bound": best.value if best.exact else upper_bound(problem),
        "price": best.prices[0],
        "cycle": cycle_of(best, problem.audience_cap),
        "sequence": best.prices,
        "myopic_value": _earnings(Program(problem), np.full((problem.periods, 1), 0.5), None)[0],
        "charts": [
            line_chart("Prices", "Period", "Price", shown, {"price": best.prices[shown]}),
            line_chart("Audience", "Period", "Shippers", shown, {"audience": best.audiences[shown]}),
        ],
    }
    return result, {"prices": best.prices, "audiences": best.audiences}


def _solve_program(problem: ListingProblem) -> Solution:
    program, start = Program(problem), np.array([problem.audience])
    values = program.values()
    first = program.choose(0, start, values[1])
    audiences = problem.audience_cap * np.arange(1, 51) / 50
    lines = {
        f"{left} left": program.choose(problem.periods - left, audiences, values[-left]).price
        for left in sorted({1, 2, 3, problem.periods})
        if left <= problem.periods
    }
    result = {
        "value": first.value[0],
        "method": "dynamic_program",
        "bound": first.value[0],
        "price": first.price[0],
        "myopic_value": program.choose(0, start, program.values(myopic=True)[1], myopic=True).value[0],
        "charts": [line_chart("Price by audience and periods left", "Audience", "Price", audiences, lines)],
    }
    return result, {"values": values}


def decide(policy: Policy[ListingProblem], state: ListingState) -> dict[str, Any]:
    problem, period = policy.problem, state.period
    if period >= problem.periods:
        raise ModelError(f"must be below {problem.periods}; periods count from 0", "period")
    audience = float(problem.audience_after(state.sales or 0)) if state.audience is None else state.audience
    if audience > problem.audience_cap:
        raise ModelError(f"is above the cap of {problem.audience_cap:g}", "audience")
    if problem.is_deterministic_menu:
        price = policy.arrays["prices"][period]
        if not np.isclose(audience, policy.arrays["audiences"][period], rtol=1e-9, atol=0):
            price = best_sequence(problem, audience, problem.periods - period).prices[0]
        share = next(offer.buy_share for offer in problem.prices or () if offer.price == price)
    else:
        choice = policy.derived(Program).choose(
            period, np.array([audience]), policy.arrays["values"][period + 1]
        )
        price, share = choice.price[0], choice.share[0]
    myopic = myopic_offer(problem, period)[0]
    return {"price": price, "buy_share": share, "audience": audience, "myopic_price": myopic}


def simulate(policy: Policy[ListingProblem], runs: int, seed: int) -> dict[str, Any]:
    problem, result = policy.problem, policy.result
    if problem.is_deterministic_menu:  # every run is the same
        ours, myopic = np.full(runs, result["value"]), np.full(runs, result["myopic_value"])
    else:
        rng, parts = np.random.default_rng(seed), []
        for done in range(0, runs, _BATCH):
            draws = np.maximum(rng.random((problem.periods, min(_BATCH, runs - done))), 1e-300)
            program = policy.derived(Program)
            parts.append([_earnings(program, draws, values) for values in (policy.arrays["values"], None)])
        ours, myopic = np.hstack(parts)
    return compare(ours, "myopic price", myopic, result["bound"])


def _earnings(program: Program, draws: np.ndarray, values: np.ndarray | None) -> np.ndarray:
    """By run. Without `values`, at the myopic price."""
    problem = program.problem
    audiences, earned = np.full(draws.shape[1], problem.audience), np.zeros(draws.shape[1])
    for period, uniform in enumerate(draws):
        if values is None:
            price, share = np.array(myopic_offer(problem, period))
        else:
            distinct, run = np.unique(audiences, return_inverse=True)
            price, share, _ = np.array(program.choose(period, distinct, values[period + 1]))[:, run]
        sales = program.sales.draw(audiences, share, uniform)
        earned += (price - problem.cost) * sales
        audiences = problem.audience_after(sales)
    return earned
