"""Solve, decide and simulate for a network of legs."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from engine.base.statistics import estimate
from engine.models.booking import trials
from engine.models.booking.decision import answer, floor_control
from engine.models.booking.exact import ExactTable, solve_exact
from engine.models.booking.fluid import solve_fluid
from engine.models.booking.lagrangian import relax
from engine.models.booking.market import Market
from engine.models.booking.simulation import Control, Rolling, revenues
from engine.models.charts import line_chart, spread
from engine.models.model import Solution
from engine.models.network.decomposition import LegValues, decompositions
from engine.models.network.problem import NetworkProblem, NetworkState, market_of
from engine.models.policy import Policy
from engine.models.schema import index_of

# Choosing on the runs that the result reports would flatter the winner.
_CHOICE_SEED = 2**40


def solve(problem: NetworkProblem) -> Solution:
    market = market_of(problem)
    fluid = solve_fluid(market)
    relaxation = relax(market, fluid.bid_prices)
    runs = trials.affordable_runs(market)

    tried: dict[str, dict[str, Any]] = {}
    for name, candidate in decompositions(market, fluid, relaxation):
        tried[name] = estimate(revenues(market, _control(market, candidate), runs, _CHOICE_SEED)).as_dict()
        if tried[name]["mean"] >= max(other["mean"] for other in tried.values()):
            method, best = name, candidate

    exact = solve_exact(market)
    value = float(exact.value(0, market.booked)) - market.refunds if exact else None
    bound = min(fluid.bound, relaxation.bound) if value is None else value
    table = exact if exact and exact.complete else best
    control, rolling = _control(market, table), _rolling(table)
    result = {
        **({} if value is None else {"value": value}),
        "method": method if table is best else "exact",
        "bound": bound,
        "lp_bound": fluid.bound,
        "lagrangian_bound": relaxation.bound,
        "bid_prices": dict(zip(market.leg_names, fluid.bid_prices, strict=True)),
        "allocation": dict(zip(market.names, fluid.accepted, strict=True)),
        "simulated": trials.trial(market, control, rolling, bound, runs, trials.SEED),
        "decompositions": tried,
        "controls": trials.lp_trials(market, control, rolling),
        "charts": _charts(market, best),
    }
    return result, table.arrays()


def decide(policy: Policy[NetworkProblem], state: NetworkState) -> dict[str, Any]:
    market = policy.derived(market_of)
    product = index_of(state.product, market.names, "product")
    return answer(market, partial(_table(policy).floors, market), state, product)


def simulate(policy: Policy[NetworkProblem], runs: int, seed: int) -> dict[str, Any]:
    market, table = policy.derived(market_of), _table(policy)
    return trials.trial(market, _control(market, table), _rolling(table), policy.result["bound"], runs, seed)


def _table(policy: Policy[NetworkProblem]) -> ExactTable | LegValues:
    return ExactTable.stored(policy.arrays) or LegValues(**policy.arrays)


def _control(market: Market, table: ExactTable | LegValues) -> Control:
    return floor_control(market, partial(table.floors, market))


def _rolling(table: ExactTable | LegValues) -> Rolling | None:
    return table.roll_losses if isinstance(table, ExactTable) else None


def _charts(market: Market, table: LegValues) -> list[dict[str, Any]]:
    free = spread(int(market.limit.max())) + 1
    counts = market.limit - free[:, None]
    charts = []
    for step in np.unique([0, market.steps // 2]):
        floors = np.where(counts >= 0, table.leg_floors(market, step, np.maximum(counts, 0)), np.nan)
        dearest = np.argsort(-np.nansum(floors, axis=0), kind="stable")
        lines = {market.leg_names[leg]: floors[:, leg] for leg in dearest}
        charts.append(line_chart(f"Bid prices at step {step}", "Free slots", "Bid price", free, lines))
    return charts
