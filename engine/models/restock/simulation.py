"""Seasons played out under a policy, beside ordering only what the service level forces."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from engine.base.statistics import compare, estimate
from engine.models.distributions import Autoregressive, Markov
from engine.models.errors import check_size
from engine.models.restock.chain import known_at_start
from engine.models.restock.depot import Depot, Rule
from engine.models.restock.problem import Costs, RestockProblem, coming_back
from engine.models.restock.sampled import extend
from engine.models.schema import series

MAX_DRAWS = 10_000_000
MAX_FORECASTS = 200_000


def trial(depot: Depot, rule: Rule, optimum: float | None, runs: int, seed: int) -> dict[str, Any]:
    """Costs, and by period the share of runs without a shortage and the mean orders and position."""
    problem, costs, rng = depot.problem, depot.costs, np.random.default_rng(seed)
    periods, limit = problem.periods, MAX_DRAWS if depot.steps else MAX_FORECASTS
    check_size("runs x periods", runs * (periods + problem.lead), limit, "use fewer runs", "runs")
    demand, known = _draw(problem, rng, runs)
    returns = problem.returns.sample(rng, runs, periods)
    returns[:, 1:] += coming_back(problem.return_share, demand[:, : periods - 1])
    returns[:, 0] = problem.damaged

    # The first axis is the policy, then the baseline.
    position, damaged = np.full((2, runs), problem.position), np.zeros((2, runs), dtype=np.int64)
    repair, lease, after = np.zeros((3, 2, runs, periods), dtype=np.int64)
    unavoidable = np.zeros(runs)
    for period in range(periods):
        damaged += returns[:, period]
        for rows in _alike(known[period]):
            now = depot.situation(period, known[period][rows[0]])
            repair[0, rows, period], lease[0, rows, period], _ = depot.orders(
                now, position[0, rows], damaged[0, rows], rule
            )
            forced = np.maximum(now.outlook.required - position[1, rows], 0)
            repair[1, rows, period], lease[1, rows, period] = costs.split(period, forced, damaged[1, rows])
            if optimum is None:
                best = np.maximum(position[1, rows] + forced, now.outlook.myopic_level(costs, period))
                unavoidable[rows] += now.outlook.expected_cost(costs, period, best)
        after[..., period] = position + repair[..., period] + lease[..., period]
        position, damaged = after[..., period] - demand[:, period], damaged - repair[..., period]

    total = np.cumsum(demand, axis=1)
    net = after - (total[:, problem.lead :] - (total - demand)[:, :periods])
    spent = repair @ costs.repair + lease @ costs.lease
    spent += np.maximum(net, 0) @ costs.holding + np.maximum(-net, 0) @ costs.shortage
    if optimum is None:
        least = estimate(unavoidable + _least_order_cost(costs, repair[1] + lease[1], returns))
        optimum = max(least.mean - least.half_width, 0.0)
    return {
        **compare(spent[0], "order what the service level forces", spent[1], optimum),
        "service": (net[0] >= 0).mean(axis=0),
        "repairs": repair[0].mean(axis=0),
        "leases": lease[0].mean(axis=0),
        "positions": after[0].mean(axis=0),
    }


def _least_order_cost(costs: Costs, forced: np.ndarray, returns: np.ndarray) -> np.ndarray:
    """By each period, any policy has ordered and leased as many as the baseline, at the best price so far."""
    beyond_repair = np.maximum.accumulate(np.maximum(np.cumsum(forced - returns, axis=1), 0), axis=1)
    leases = np.diff(beyond_repair, axis=1, prepend=0)
    return forced @ np.minimum.accumulate(costs.cheapest) + leases @ np.minimum.accumulate(costs.premium)


def _draw(
    problem: RestockProblem, rng: np.random.Generator, runs: int
) -> tuple[np.ndarray, list[np.ndarray]]:
    """Demand by run and period, and for each period what each run knows beforehand."""
    source, periods = problem.demand, problem.periods + problem.lead
    if isinstance(source, Markov):
        demand, states = source.sample_with_states(rng, runs, periods)
        return demand, [states[:, [period]] for period in range(periods)]
    if isinstance(source, Autoregressive):
        past, shocks = (
            np.array(known_at_start(problem), dtype=float),
            rng.normal(0, source.sd, (runs, periods)),
        )
        demand, deviations = extend(source, series(source.mean, periods), past, shocks)
        return demand, [deviations[:, period : period + len(past)][:, ::-1] for period in range(periods)]
    return source.sample(rng, runs, periods), [np.empty((runs, 0))] * periods


def _alike(known: np.ndarray) -> Iterator[np.ndarray]:
    """The runs, in groups that know the same."""
    order = np.lexsort(known.T) if known.size else np.arange(len(known))
    yield from np.split(order, 1 + np.flatnonzero(np.diff(known[order], axis=0).any(axis=1)))
