"""Autoregressive demand by sampling, for histories that no chain holds."""

from __future__ import annotations

import numpy as np
from scipy.special import bdtrik

from engine.base.kernels import kernel
from engine.models.distributions import Autoregressive
from engine.models.restock.outlook import OrderCosts, sum_from_top
from engine.models.restock.problem import Costs, RestockProblem, coming_back
from engine.models.schema import series

_COST_PATHS = 400
_CONFIDENCE = 0.999  # that the sampled quantile is no lower than the true one


def extend(
    demand: Autoregressive, means: np.ndarray, past: np.ndarray, shocks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Demand for each row of shocks, and its deviations in time order, those of `past` first."""
    least = -np.inf if demand.minimum is None else float(demand.minimum)
    return _extend(means, np.array(demand.coefficients, dtype=float), past, shocks, least)


class Forecaster:
    """Order costs from one fixed set of shocks, so that a state always gets the same answer."""

    def __init__(self, problem: RestockProblem, demand: Autoregressive) -> None:
        self._problem, self._demand, self._costs = problem, demand, Costs.of(problem)
        self._holding, self._shortage = self._costs.without_orders()
        rng, periods = np.random.default_rng(0), problem.periods + problem.lead
        levels = series(problem.service_level, problem.periods)
        paths = max(4000, int(40 / (1 - levels.max())))
        ranks = np.nan_to_num(bdtrik(_CONFIDENCE, paths, levels))
        self._ranks = np.minimum(np.ceil(ranks), paths - 1).astype(int)
        self._means = series(demand.mean, periods)
        self._near_shocks = rng.normal(0, demand.sd, (paths, problem.lead + 1))
        shocks = rng.normal(0, demand.sd, (_COST_PATHS // 2, periods))
        self._far_shocks = np.concatenate((shocks, -shocks))
        self._returns = problem.returns.sample(rng, _COST_PATHS, problem.periods)

    def outlook(self, period: int, past: np.ndarray) -> OrderCosts:
        lead, means = self._problem.lead, self._means[period:]
        near = extend(self._demand, means, past, self._near_shocks)[0].sum(axis=1)
        required = int(np.partition(near, self._ranks[period])[self._ranks[period]])
        shocks = np.ascontiguousarray(self._far_shocks[:, : len(means)])
        far = np.cumsum(extend(self._demand, means, past, shocks)[0], axis=1)
        today, due = far[:, 0], far[:, lead:]
        more = due.shape[1] > 1
        # Tomorrow's requirement is taken as its forecast, given today's demand, plus today's safety stock.
        needed = np.full(_COST_PATHS, required)
        if more:
            surprise = today - today.mean()
            slope = surprise @ due[:, 1] / max(surprise @ surprise, 1e-9)
            needed = np.rint(due[:, 1].mean() + slope * surprise + required - near.mean()).astype(np.int64)
        size = max(near.max(), needed.max()) - required + 2

        def excess(values: np.ndarray, weights: np.ndarray | float) -> np.ndarray:
            """The weighted mean of (value - position)^+ at each position."""
            places = np.clip(values - required, 0, size).ravel()
            mass = np.bincount(places, np.broadcast_to(weights, values.shape).ravel(), size + 1)
            return sum_from_top(sum_from_top(mass)[1:]) / len(values)

        holding, short = self._holding[period:], excess(near, 1.0)
        held = holding.sum() * np.arange(size) + excess(due, holding)
        lacking, leases = self._shortage[period] * short, np.zeros(size)
        if more:
            forced = holding[1:] * (due[:, 1:] < needed[:, None])
            lacking += excess(needed, forced.sum(axis=1)) - excess(due[:, 1:], forced)
            returns = self._returns[:, period + 1] + coming_back(self._problem.return_share, today)
            leases = excess(needed - returns, self._costs.premium[period + 1])
        return OrderCosts(required, float(near.mean()), short, held, lacking, leases)


@kernel
def _extend(
    means: np.ndarray, weights: np.ndarray, past: np.ndarray, shocks: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    (runs, periods), lags = shocks.shape, len(weights)
    demand, deviations = np.empty((runs, periods), dtype=np.int64), np.empty((lags + periods, runs))
    for lag in range(lags):
        deviations[lags - 1 - lag] = past[lag]
    for period in range(periods):
        for run in range(runs):
            drawn = means[period] + shocks[run, period]
            for lag in range(lags):
                drawn += weights[lag] * deviations[lags + period - 1 - lag, run]
            drawn = np.floor(drawn + 0.5)
            deviations[lags + period, run] = drawn - means[period]
            demand[run, period] = max(drawn, least)
    return demand, deviations.T
