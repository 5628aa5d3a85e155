"""What each location charges and allows for each equipment type: `locations`, overridden by `costs`."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace

import numpy as np

from engine.base.arrays import Floats
from engine.carrier.scopes import Groups, Scope, Scopes
from engine.carrier.tables import CostRow, Location

OVERRIDES = tuple(each.name for each in fields(CostRow) if each.name not in ("location", "equipment"))


class Costs:
    """Each column comes from the most specific row that fills it in, or else from the location.

    A lease pool is the types at one location that share a `lease_limit`: those that have it from the same
    row. The first pools are the locations' own, in their order.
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
        pools: dict[tuple[str, Scope | None, float], int] = {
            (code, None, _weekly_leases(place)): number
            for number, (code, place) in enumerate(locations.items())
        }
        pool_of = []
        for code, place in locations.items():
            for equipment in types:
                won = {name: best for name in contests if (best := contests[name].best((code, equipment)))}
                figures = {name: getattr(by_scope[scope], name) for name, scope in won.items()}
                depot = self.depots[code, equipment] = replace(place, **figures) if figures else place
                pool = code, won.get("lease_limit"), _weekly_leases(depot)
                pool_of.append(pools.setdefault(pool, len(pools)))
        self.lease_pool = np.array(pool_of, np.int64).reshape(self._shape)
        self.pool_limit: Floats = np.array([limit for *_, limit in pools], float)

    def column(self, name: str, blank: float = np.inf) -> Floats:
        """By [location, equipment]. A blank price is infinite, as it cannot be paid."""
        figures = (getattr(depot, name) for depot in self.depots.values())
        return np.array([blank if each is None else each for each in figures], float).reshape(self._shape)


def _weekly_leases(depot: Location) -> float:
    return 0 if depot.lease_cost is None else np.inf if depot.lease_limit is None else depot.lease_limit
