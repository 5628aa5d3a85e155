"""A policy tried beside first come first served and the linear program's controls."""

from __future__ import annotations

from typing import Any

import numpy as np

from engine.base.statistics import compare, estimate, paired_difference
from engine.models.booking.fluid import lp_control, program_size
from engine.models.booking.market import Market
from engine.models.booking.simulation import Control, Rolling, first_come, revenues
from engine.models.errors import check_size

BASELINE = "first_come"
SEED = 0  # of the runs that a result reports

_WORK = 200_000_000  # runs x steps x the size of a state
_LP_WORK = 40_000_000  # runs x steps x the size of the linear program
_MAX_EVENTS = 1_000_000_000
_MOST_RUNS, _FEWEST_RUNS = 4000, 30


def affordable_runs(market: Market) -> int:
    """As many runs as take about a second."""
    per_step = 50 + sum(market.uses.shape) + (0 if market.cancels_alike else market.uses.size)
    return int(np.clip(_WORK // (market.steps * per_step), _FEWEST_RUNS, _MOST_RUNS))


def trial(
    market: Market, control: Control, rolling: Rolling | None, bound: float, runs: int, seed: int
) -> dict[str, Any]:
    check_size("runs x steps", runs * market.steps, _MAX_EVENTS, "ask for fewer runs", "runs")
    earned, baseline = (revenues(market, rule, runs, seed, rolling) for rule in (control, first_come))
    return compare(earned, BASELINE, baseline, bound)


def lp_trials(market: Market, control: Control, rolling: Rolling | None) -> dict[str, Any]:
    """LP control and the improved cut-offs, each with its shortfall on the policy; empty if too large."""
    runs = min(affordable_runs(market), _LP_WORK // (market.steps * (50 + program_size(market))))
    if runs < _FEWEST_RUNS:
        return {}
    earned, trials = revenues(market, control, runs, SEED, rolling), {}
    for name, improved in (("lp", False), ("improved", True)):
        theirs = revenues(market, lp_control(market, improved), runs, SEED, rolling)
        trials[name] = {
            **estimate(theirs).as_dict(),
            "shortfall": paired_difference(earned, theirs).as_dict(),
        }
    return trials
