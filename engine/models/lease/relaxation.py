"""The sample problem as a linear program, with no big M, and the statistical bound that it gives.

If at most k scenarios may fail, a period's cover is at least its (k + 1)-th highest total. Only the k above
that matter, and they form a ladder: a scenario is safe only if the cover climbs every rung up to its own.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr, betaincinv

from engine.base.lp import Program
from engine.models.lease.risk import SampleRisk
from engine.models.lease.season import Season

BOUND_CONFIDENCE = 0.95
_TANGENTS = 30


def relax(season: Season, sample: SampleRisk, failures: int) -> tuple[float, np.ndarray]:
    """A cost that no plan with so few failures can beat, and the fractional cover that reaches it."""
    failures = max(failures, sample.failures(season.ceiling))
    program, running = Program(), sample.running
    sold = np.cumsum([menu.volumes.max() for menu in season.menus])
    base = season.stock - sold
    if failures < sample.count:
        base = np.maximum(base, np.partition(running, -failures - 1, axis=0)[-failures - 1])
    extra = program.columns(np.zeros(season.periods))
    quantity = program.columns(-season.unit_cost, season.limit)
    steps = np.diff(base, prepend=season.stock)
    flow = program.rows(steps, steps)
    program.entries(flow, quantity, 1)
    program.entries(flow, extra, -1)
    program.entries(flow[1:], extra[:-1], 1)

    exposed = running[(running > base).any(axis=1)]
    fails = program.columns(np.zeros(len(exposed)), 1)
    program.entries(program.rows(-np.inf, [failures]), fails, 1)
    for period, menu in enumerate(season.menus):
        picks = program.columns(season.revenues[period], 1)
        program.entries(program.rows([1], 1), picks, 1)
        program.entries(flow[period], picks, -menu.volumes)
        _add_stock_cost(program, season, period, base[period], extra[period])
        above = np.flatnonzero(exposed[:, period] > base[period])
        heights, rung_of = np.unique(exposed[above, period], return_inverse=True)
        rungs = program.columns(np.zeros(len(heights)), 1)
        reach = program.rows([0], np.inf)
        program.entries(reach, extra[period], 1)
        program.entries(reach, rungs, -np.diff(heights, prepend=base[period]))
        in_order = program.rows(np.zeros(len(rungs[1:])), np.inf)
        program.entries(in_order, rungs[:-1], 1)
        program.entries(in_order, rungs[1:], -1)
        safe = program.rows(np.ones(len(above)), np.inf)
        program.entries(safe, rungs[rung_of], 1)
        program.entries(safe, fails[above], 1)
    solution = program.solve()
    return -solution.value, base + solution.x[extra]


def _add_stock_cost(program: Program, season: Season, period: int, base: int, extra: np.ndarray) -> None:
    """By tangents, which lie below a convex cost and so keep the bound valid."""
    values = season.totals[period].values
    low = max(base, values[0] - 1)
    knots = np.unique(np.rint(low + max(values[-1] - low, 0) * np.linspace(0, 1, _TANGENTS) ** 2))
    costs = season.stock_cost(period, knots)
    slopes = season.stock_cost(period, knots + 1) - costs
    tangents = program.rows(costs + slopes * (base - knots), np.inf)
    program.entries(tangents, program.columns([-1.0]), 1)
    program.entries(tangents, extra, -slopes)


def statistical_bound(season: Season, samples: Sequence[SampleRisk], risk: float) -> float:
    """Below the optimal cost with `BOUND_CONFIDENCE` (Jiang, equation 2.19), from equal, independent samples.

    A sample's program bounds the optimum whenever the optimal plan fails in few enough of its scenarios.
    The failures allowed make that so for enough samples.
    """
    rank, count = 1 + len(samples) // 4, samples[0].count
    each = betaincinv(rank, len(samples) - rank + 1, BOUND_CONFIDENCE)
    failures = int(np.searchsorted(bdtr(np.arange(count + 1), count, risk), each))
    return sorted(relax(season, sample, failures)[0] for sample in samples)[rank - 1]
