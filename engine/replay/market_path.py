"""A simulated freight market that moves from week to week, and the index that reports it."""

from collections.abc import Iterable

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.base.clock import WEEK
from engine.carrier.market import Indices
from engine.carrier.tables import IndexRow

WEEKLY_MOVE = 0.09  # of the log rate, as on the Ningbo index in 2014-2024
MEMORY = 0.95  # the share of a departure from the usual rate that is left a week later
VOLUME_SHARE = 0.4  # of a move in rates, which volumes make too
INDEX_NOISE = 0.02
FIRST_INDEX = 1000.0


class MarketPath:
    """Levels are multiples of the tables' figures. They are 1 until a week after `start`."""

    def __init__(self, start: int, weeks: int, seed: int) -> None:
        moves, errors = np.random.default_rng([seed, 2]).normal(size=(weeks, 2)).T
        logs = np.zeros(weeks)
        for week in range(1, weeks):
            logs[week] = MEMORY * logs[week - 1] + WEEKLY_MOVE * moves[week]
        self.start, self.levels = start, np.exp(logs)
        self._published = self.levels * np.exp(INDEX_NOISE * errors)

    def rate(self, time: Ints | int) -> Floats:
        """For requests that are made at a time."""
        return np.asarray(self.levels[np.clip((time - self.start) // WEEK, 0, len(self.levels) - 1)])

    def volume(self, ready: int) -> float:
        return float(self.rate(ready) ** VOLUME_SHARE)

    def index(self, rows: Iterable[IndexRow] = ()) -> tuple[IndexRow, ...]:
        """`rows` up to the start, with each series carried on. A week's figure comes out as it ends."""
        known = [row for row in rows if row.date <= self.start] or [IndexRow(self.start, FIRST_INDEX)]
        return (
            *known,
            *(
                IndexRow(self.start + week * WEEK, values[-1] * level, *scope)
                for scope, values in Indices(known).values.items()
                for week, level in enumerate(self._published.tolist(), 1)
            ),
        )
