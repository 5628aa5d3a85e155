"""The `hauls` table, with its groups resolved into pairs of locations."""

from collections.abc import Iterable, Mapping
from itertools import product

import numpy as np

from engine.base.clock import DAY
from engine.carrier.scopes import Groups, Scope, Scopes
from engine.carrier.tables import Haul


class Hauls:
    """Each array is by haul."""

    def __init__(self, rows: Iterable[Haul], groups: Groups, places: Mapping[str, int]) -> None:
        by_scope: dict[Scope, Haul] = {(row.origin, row.destination): row for row in rows}
        scopes = Scopes(by_scope, groups)
        pairs = sorted(
            {
                (origin, destination)
                for row in by_scope.values()
                for origin, destination in product(*map(groups.members, (row.origin, row.destination)))
                if origin != destination
            }
        )
        won = [by_scope[scopes.covering(pair)[0]] for pair in pairs]
        self.index = {pair: number for number, pair in enumerate(pairs)}  # by the codes of its ends
        self.origin = np.array([places[origin] for origin, _ in pairs], np.int64)
        self.destination = np.array([places[destination] for _, destination in pairs], np.int64)
        self.seconds = np.array([round(row.days * DAY) for row in won], np.int64)
        self.cost = np.array([row.cost for row in won], float)
        self.weekly_limit = np.array(
            [np.inf if row.weekly_limit is None else row.weekly_limit for row in won], float
        )

    def __len__(self) -> int:
        return len(self.index)
