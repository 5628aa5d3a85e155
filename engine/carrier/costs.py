"""What each location charges and allows for each equipment type: `locations`, overridden by `costs`."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace

import numpy as np

from engine.base.arrays import Floats, Ints
from engine.carrier.scopes import Groups, Scope, Scopes
from engine.carrier.tables import CostRow, Location

OVERRIDES = tuple(each.name for each in fields(CostRow) if each.name not in ("location", "equipment"))


class Costs:
    """Each column comes from the most specific row that fills it in, or else from the location.

    A lease pool is the types at one location that share a `lease_limit`: those that have it from the same
    row. The first pools are the locations' own, in their order. Off-hire pools are alike.
    """

    def __init__(
        self, locations: Mapping[str, Location], types: Iterable[str], rows: Iterable[CostRow], groups: Groups
    ) -> None:
        by_scope: dict[Scope, CostRow] = {(row.location, row.equipment): row for row in rows}
        # Rows compete column by column, since one may lie within another and yet leave a column to it.
        contests = {
            name: Scopes(scopes, groups)
            for name in OVERRIDES
            if (scopes := [scope for scope, row in by_scope.items() if getattr(row, name) is not None])
        }
        types = list(types)
        self._shape = len(locations), len(types)
        self.depots: dict[tuple[str, str], Location] = {}
        self._locations = locations
        self._won: list[dict[str, Scope]] = []
        for code, place in locations.items():
            for equipment in types:
                won = {name: best for name in contests if (best := contests[name].best((code, equipment)))}
                figures = {name: getattr(by_scope[scope], name) for name, scope in won.items()}
                self.depots[code, equipment] = replace(place, **figures) if figures else place
                self._won.append(won)
        self.lease_pool, self.pool_limit = self._pools("lease")
        self.off_hire_pool, self.off_hire_limit = self._pools("off_hire")

    def _pools(self, deal: str) -> tuple[Ints, Floats]:
        """Each depot's pool, by [location, equipment], and each pool's boxes a week."""
        pools: dict[tuple[str, Scope | None, float], int] = {
            (code, None, _weekly(place, deal)): number
            for number, (code, place) in enumerate(self._locations.items())
        }
        pool_of = [
            pools.setdefault((depot.code, won.get(f"{deal}_limit"), _weekly(depot, deal)), len(pools))
            for depot, won in zip(self.depots.values(), self._won, strict=True)
        ]
        limits = np.array([limit for *_, limit in pools], float)
        return np.array(pool_of, np.int64).reshape(self._shape), limits

    def column(self, name: str, blank: float = np.inf) -> Floats:
        """By [location, equipment]. A blank price is infinite, as it cannot be paid."""
        figures = (getattr(depot, name) for depot in self.depots.values())
        return np.array([blank if each is None else each for each in figures], float).reshape(self._shape)


def _weekly(depot: Location, deal: str) -> float:
    limit = getattr(depot, f"{deal}_limit")
    return 0 if getattr(depot, f"{deal}_cost") is None else np.inf if limit is None else limit
