"""Backward induction over net stock, for the optimal policy and for any other that has thresholds.

Under thresholds, each class is one convolution, so the expectation is exact for any number of classes.
They are optimal where the value of ending stock is concave; `foresight` adds what they miss elsewhere.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.models.depot.foresight import foresight_gain
from engine.models.depot.problem import Depot
from engine.models.pmf import Pmf

NEVER = 2**62  # the threshold of a class that is not worth a box at any stock

# From a period and the value of its ending stock, the value of its stock once supply is in.
Rule = Callable[[int, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Optimum:
    value: float
    ending: np.ndarray  # [period, level]: the value of the stock that a period leaves, holding paid
    thresholds: np.ndarray  # [period, class]
    exact: bool


def optimise(depot: Depot) -> Optimum:
    ending = np.empty((depot.periods, len(depot.levels)))
    thresholds = np.empty(depot.margin.shape, np.int64)
    exact = np.ones(depot.periods, bool)

    def rule(period: int, value: np.ndarray) -> np.ndarray:
        ending[period], thresholds[period] = value, _thresholds(depot, period, value)
        gain, exact[period] = foresight_gain(depot, period, value, thresholds[period])
        return accept_down_to(depot, period, value, thresholds[period]) + gain

    return Optimum(induct(depot, rule), ending, thresholds, bool(exact.all()))


def evaluate(depot: Depot, thresholds: np.ndarray) -> float:
    """The expected margin less holding of a policy that keeps these [period, class] thresholds."""
    return induct(depot, lambda period, value: accept_down_to(depot, period, value, thresholds[period]))


def induct(depot: Depot, rule: Rule) -> float:
    levels = depot.levels
    value = depot.closing_value(levels)
    for period in reversed(range(depot.periods)):
        stocked = rule(period, value - depot.holding_cost[period] * np.maximum(levels, 0))
        supply = depot.supply[period]
        reached = look_up(stocked, np.arange(supply.low, len(levels) + supply.high))
        value = np.correlate(reached, supply.chances)
    return float(look_up(value, np.array(depot.stock - levels[0])))


def look_up(value: np.ndarray, index: np.ndarray) -> np.ndarray:
    """A table of values by level, which goes on in a straight line beyond its top."""
    inside = np.clip(index, 0, len(value) - 1)
    return value[inside] + np.maximum(index - inside, 0) * (value[-1] - value[-2])


def accept_down_to(depot: Depot, period: int, ending: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    value = ending.copy()
    stops = np.maximum(thresholds, -depot.advance[period]) - depot.levels[0]
    for load in depot.richest_first[period, ::-1]:
        if stops[load] < len(value):
            take(value[stops[load] :], depot.demand[period][load], depot.margin[period, load])
    return value


def take(out_value: np.ndarray, demand: Pmf, margin: float) -> None:
    """Let a class take all that it asks for, down to the table's first level."""
    sold_out = out_value[0] + margin * np.arange(len(out_value))
    left_over = np.convolve(out_value - sold_out, demand.chances)
    out_value[:] = sold_out
    out_value[demand.low :] += left_over[: max(len(out_value) - demand.low, 0)]


def _thresholds(depot: Depot, period: int, ending: np.ndarray) -> np.ndarray:
    """The least reachable y that maximises ending(y) - margin y. A shared range keeps them nested."""
    first = -int(depot.advance[period].max()) - depot.levels[0]
    levels, value = depot.levels[first:], ending[first:]
    rounding = 1e-11 * (1 + np.abs(value).max())
    best = np.empty(len(depot.lead), np.int64)
    for load, margin in enumerate(depot.margin[period]):
        kept = value - margin * levels
        best[load] = np.argmax(kept >= kept.max() - rounding)
    return np.where(best == len(levels) - 1, NEVER, levels[best])
