"""Booking limits by step and class, from the program over one pooled count."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from engine.models.booking.market import Market
from engine.models.booking.pooling import Pool, pooled_counts
from engine.models.booking.simulation import Control
from engine.models.leg.kernel import sweep

_STORED = 2_000_000  # values kept at most


@dataclass(frozen=True, eq=False)
class Limits:
    """Values are kept every so many steps only: the steps between take microseconds to redo."""

    limits: np.ndarray  # [step, class] a class is open while fewer are held
    marks: np.ndarray  # the steps whose values are kept, from the first to departure
    values: np.ndarray  # [mark, count]
    arrival: np.ndarray  # [step, class], richest first
    cancel: np.ndarray  # [step]
    survival: np.ndarray  # [step + 1]

    @staticmethod
    def stored(arrays: dict[str, np.ndarray]) -> Limits:
        return Limits(*(arrays[field.name] for field in fields(Limits)))

    def arrays(self) -> dict[str, np.ndarray]:
        return dict(vars(self))

    def values_at(self, market: Market, step: int) -> np.ndarray:
        mark = int(np.searchsorted(self.marks, step))
        return self._redo(market, self.values[mark], step, int(self.marks[mark]))[0]

    def floors(
        self, market: Market, step: int, fare: np.ndarray, held: np.ndarray, load: np.ndarray, containers: int
    ) -> np.ndarray:
        values = self.values_at(market, step + 1)
        count = pooled_counts(market, self.survival, step, held, load, containers)[:, 0]
        return (values[count] - values[count + containers]) / (containers * self.survival[step + 1])

    def control(self, market: Market) -> Control:
        def accepts(step: int, fare: np.ndarray, held: np.ndarray, load: np.ndarray) -> np.ndarray:
            return pooled_counts(market, self.survival, step, held, load)[:, 0] < self.limits[step, fare]

        return accepts

    def _redo(self, market: Market, later: np.ndarray, first: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        steps, limits = slice(first, end), np.empty((end - first, len(market.rate)), dtype=np.int32)
        rate = market.rate[_richest_first(market)]
        values = sweep(later, rate, self.arrival[steps], self.cancel[steps], self.survival[1:][steps], limits)
        return values, limits


def solve_limits(market: Market, pool: Pool) -> Limits:
    order = _richest_first(market)
    apart = max(64, market.steps * len(pool.terminal) // _STORED)
    marks = np.append(np.arange(0, market.steps, apart), market.steps)
    table = Limits(
        limits=np.empty(market.arrival.shape, dtype=np.int32),
        marks=marks,
        values=np.empty((len(marks), len(pool.terminal))),
        arrival=pool.arrival.take(order, axis=1),
        cancel=pool.cancel,
        survival=pool.survival,
    )
    table.values[-1] = pool.terminal
    for mark in reversed(range(len(marks) - 1)):
        first, end = marks[mark : mark + 2]
        table.values[mark], table.limits[first:end, order] = table._redo(
            market, table.values[mark + 1], first, end
        )
    return table


def _richest_first(market: Market) -> np.ndarray:
    return np.argsort(-market.rate, kind="stable")
