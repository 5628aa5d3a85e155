"""Demand as a finite chain: in each period the depot knows a market state, which fixes what may follow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from engine.models.distributions import Autoregressive, Markov
from engine.models.market_view import MarketView
from engine.models.restock.problem import MAX_TABLE_CELLS, RestockProblem
from engine.models.schema import at

_NEGLIGIBLE = 1e-10  # an autoregressive history less likely than this is left out
_TRUSTED = 1e-6  # and one less likely than this has lost too much of its future to be looked up
_MAX_BRANCHES = 1_000_000
_MAX_WORK = 200_000_000


@dataclass(frozen=True)
class Step:
    """One period. State i branches into the entries from `first[i]` up to `first[i + 1]`."""

    states: dict[tuple[float, ...], int]
    first: np.ndarray
    to: np.ndarray
    demand: np.ndarray
    chance: np.ndarray

    @property
    def count(self) -> int:
        return len(self.first) - 1

    def extremes(self, sign: int) -> tuple[float, float, float]:
        """Over the states, the greatest mean, variance and value of `sign` x demand."""
        mean = np.add.reduceat(self.chance * self.demand, self.first[:-1])
        square = np.add.reduceat(self.chance * self.demand**2, self.first[:-1])
        return (sign * mean).max(), max((square - mean**2).max(), 0.0), (sign * self.demand).max()


def key_of(known: np.ndarray | list[float]) -> tuple[float, ...]:
    return tuple(np.round(known, 6).tolist())


def known_at_start(problem: RestockProblem) -> list[float]:
    return MarketView().known(problem.demand, problem.periods)


def chain_of(problem: RestockProblem) -> list[Step] | None:
    """A step for each period, the last lead time included. None if there are too many histories."""
    demand, periods = problem.demand, problem.periods + problem.lead
    if isinstance(demand, Autoregressive):
        return _histories(problem, demand, periods)
    if isinstance(demand, Markov):
        parts, moves = list(demand.states), np.array(demand.transitions, dtype=float)
        moves /= moves.sum(axis=1, keepdims=True)
        states: dict[tuple[float, ...], int] = {(float(index),): index for index in range(len(parts))}
    else:
        parts, moves, states = [demand], np.ones((1, 1)), {(): 0}  # type: ignore[list-item]
    steps = []
    for period in range(periods):
        branches = []
        for index, part in enumerate(parts):
            pmf = part.pmf(period)
            chances = np.outer(moves[index], pmf.chances)
            to, drawn = np.nonzero(chances)
            branches.append((to, pmf.low + drawn, chances[to, drawn]))
        first = np.cumsum([0, *(len(branch[0]) for branch in branches)])
        steps.append(Step(states, first, *map(np.concatenate, zip(*branches, strict=True))))
    return steps


def _histories(problem: RestockProblem, demand: Autoregressive, periods: int) -> list[Step] | None:
    """Demand is whole, so the latest few figures take finitely many likely values."""
    past = np.array([known_at_start(problem)], dtype=float)
    mass: np.ndarray = np.ones(1)
    reach = int(6.5 * demand.sd) + 1
    steps, states, branches, highest = [], 0, 0, 1
    for period in range(periods):
        if past.size * (2 * reach + 1) > _MAX_BRANCHES:
            return None
        mean = at(demand.mean, period)
        expected = (mean + past @ demand.coefficients)[:, None]
        drawn = np.floor(expected + 0.5) + np.arange(-reach, reach + 1)
        if demand.sd:
            chances = ndtr((drawn + 0.5 - expected) / demand.sd) - ndtr((drawn - 0.5 - expected) / demand.sd)
        else:
            chances = (drawn == np.floor(expected + 0.5)).astype(float)
        origin, column = np.nonzero(chances)
        drawn, chances = drawn[origin, column], chances[origin, column]
        following = np.column_stack((drawn - mean, past[origin, :-1]))
        after, to = np.unique(following, axis=0, return_inverse=True)
        to = to.ravel()
        alive = np.bincount(to, mass[origin] * chances) >= _NEGLIGIBLE
        alive[to[column == reach]] = True  # every history keeps its likeliest branch
        kept = alive[to]
        origin, drawn, to = origin[kept], drawn[kept], (np.cumsum(alive) - 1)[to[kept]]
        chances = chances[kept] / np.bincount(origin, chances[kept])[origin]
        if demand.minimum is not None:
            drawn = np.maximum(drawn, demand.minimum)
        trusted = {key_of(past[index]): int(index) for index in np.flatnonzero(mass >= _TRUSTED)}
        first = np.searchsorted(origin, np.arange(len(past) + 1))
        steps.append(Step(trusted, first, to, drawn.astype(np.int64), chances))

        states, branches = states + len(past), branches + len(to)
        highest = max(
            highest, int(drawn.max()) - 2 * periods * min(int(drawn.min()), 0) // (problem.lead + 3)
        )
        levels = (problem.lead + 3) * highest
        if states * levels > MAX_TABLE_CELLS or branches * levels > _MAX_WORK:
            return None
        past, mass = after[alive], np.bincount(to, mass[origin] * chances)
    return steps


def most_in_total(extremes: list[tuple[float, float, float]]) -> np.ndarray:
    """What running totals all but never exceed, from each period's greatest mean, variance and value."""
    mean, variance, high = np.array(extremes, dtype=float).reshape(-1, 3).T
    # The single worst draw covers a rare, far outcome that the variance hides.
    likely = np.cumsum(mean) + 6 * np.sqrt(np.cumsum(variance)) + np.maximum.accumulate(high - mean)
    return np.ceil(np.minimum(likely, np.cumsum(high))).astype(np.int64)


def most_surplus(steps: list[Step]) -> int:
    """How far negative demand, which brings boxes in, can raise the position over any run of periods."""
    extremes = [step.extremes(-1) for step in steps]
    return max(0, *(int(most_in_total(extremes[start:]).max()) for start in range(len(steps))))
