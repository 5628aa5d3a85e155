"""Solve, decide and simulate for one leg."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from engine.models.booking import trials
from engine.models.booking.decision import Floors, answer, floor_control
from engine.models.booking.exact import ExactTable, solve_exact
from engine.models.booking.fluid import outranked, solve_fluid
from engine.models.booking.lagrangian import relax
from engine.models.booking.legwise import MAX_CELLS
from engine.models.booking.market import Market, clears
from engine.models.booking.pooling import pool
from engine.models.booking.simulation import Control
from engine.models.charts import line_chart, spread
from engine.models.leg.limits import Limits, solve_limits
from engine.models.leg.problem import LegProblem, LegState, market_of
from engine.models.model import Solution
from engine.models.policy import Policy
from engine.models.schema import index_of


def solve(problem: LegProblem) -> Solution:
    market = market_of(problem)
    fluid = solve_fluid(market)
    limits = solve_limits(market, pool(market, fluid, 0))
    pooled_is_exact = _one_count_is_enough(market)
    exact = None if pooled_is_exact else solve_exact(market)
    table = exact if exact and exact.complete else None

    value = None
    if pooled_is_exact:
        value = bound = limits.values[0, market.booked.sum()] - market.refunds
    elif exact:
        value = bound = float(exact.value(0, market.booked)) - market.refunds
    elif market.steps * (market.limit[0] + 1) <= MAX_CELLS:
        bound = min(fluid.bound, relax(market, fluid.bid_prices).bound)
    else:
        bound = fluid.bound

    arrays = table.arrays() if table else limits.arrays()
    control = _control(market, arrays)
    result = {
        **({} if value is None else {"value": value}),
        "protection": _exact_protection(market, exact, 0) if exact else _protection(market, limits),
        "method": "exact" if pooled_is_exact or table else "pooled",
        "bound": bound,
        "lp_bound": fluid.bound,
        "cutoffs": _cutoffs(market),
        "simulated": trials.trial(market, control, None, bound, trials.affordable_runs(market), trials.SEED),
        "controls": trials.lp_trials(market, control, None),
        "charts": _charts(market, table, limits),
    }
    return result, arrays


def decide(policy: Policy[LegProblem], state: LegState) -> dict[str, Any]:
    market = policy.derived(market_of)
    fare = index_of(state.fare_class, market.names, "class")
    return answer(market, _floors(market, policy.arrays), state, fare)


def simulate(policy: Policy[LegProblem], runs: int, seed: int) -> dict[str, Any]:
    market = policy.derived(market_of)
    return trials.trial(market, _control(market, policy.arrays), None, policy.result["bound"], runs, seed)


def _one_count_is_enough(market: Market) -> bool:
    """Whether containers, once booked, are alike in all that matters to later decisions."""
    return market.cancels_alike and (not market.may_roll or np.ptp(market.roll_loss) == 0)


def _floors(market: Market, arrays: dict[str, np.ndarray]) -> Floors:
    table = ExactTable.stored(arrays)
    return partial((table or Limits.stored(arrays)).floors, market)


def _control(market: Market, arrays: dict[str, np.ndarray]) -> Control:
    if ExactTable.stored(arrays):
        return floor_control(market, _floors(market, arrays))
    return Limits.stored(arrays).control(market)


def _protection(market: Market, limits: Limits) -> np.ndarray:
    floors = -np.diff(limits.values[0]) / limits.survival[0]
    return np.array([(~clears(rate, floors)).sum() for rate in market.rate])


def _exact_floors(market: Market, exact: ExactTable, step: int, fare: int) -> np.ndarray:
    """What each further container of one class displaces, while the others stay as booked."""
    held = np.tile(market.booked, (market.limit[0] - market.booked.sum() + market.booked[fare] + 1, 1))
    held[:, fare] = np.arange(len(held))
    return -np.diff(exact.value(step, held)) / market.survival[step, fare]


def _exact_protection(market: Market, exact: ExactTable, step: int) -> np.ndarray:
    closed = (
        ~clears(rate, _exact_floors(market, exact, step, fare)) for fare, rate in enumerate(market.rate)
    )
    return np.array([slots.sum() for slots in closed])


def _cutoffs(market: Market) -> dict[str, np.ndarray]:
    """The free capacity above which the linear program, and chapter 8's correction, open each class."""
    demand = market.demand[0]
    richer = (market.rate > market.rate[:, None]) @ demand
    return {"lp": richer, "improved": richer + outranked(market) * demand / 2}


def _charts(market: Market, table: ExactTable | None, limits: Limits) -> list[dict[str, Any]]:
    steps, most = spread(market.steps), int(market.limit[0])
    if table:
        protected = np.array([_exact_protection(market, table, step + 1) for step in steps])
    else:
        protected = most - limits.limits[steps]
    floors = {}
    for step in spread(market.steps, 4):
        if table:
            fare = int(market.rate.argmin())
            own = _exact_floors(market, table, step + 1, fare)
            floors[f"step {step}"] = np.concatenate((np.full(most - len(own), np.nan), own))
        else:
            floors[f"step {step}"] = -np.diff(limits.values_at(market, step + 1)) / limits.survival[step + 1]
    lines = dict(zip(market.names, protected.T, strict=True))
    return [
        line_chart("Protection levels", "Step", "Slots closed to the class", steps, lines),
        line_chart("Floor", "Slots held", "Floor per slot", np.arange(most), floors),
    ]
