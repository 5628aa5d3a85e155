"""The `substitutes` table: which boxes may be given in place of the one asked for."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from engine.carrier.scopes import Groups, Scope, Scopes
from engine.carrier.tables import Equipment, Substitute


class Swap(NamedTuple):
    equipment: str  # the type given
    cost: float  # per container


class Substitutes:
    def __init__(self, rows: Iterable[Substitute], groups: Groups, types: Mapping[str, Equipment]) -> None:
        self._costs: dict[Scope, float] = {
            (row.equipment, row.substitute, row.origin, row.destination): row.cost for row in rows
        }
        self._scopes, self._types = Scopes(self._costs, groups), types

    def __bool__(self) -> bool:
        return bool(self._costs)

    def of(self, origin: str, destination: str, equipment: str) -> tuple[Swap, ...]:
        """Whatever a group says, a reefer's cargo never gets a dry box."""
        if not self._costs:
            return ()
        return tuple(
            Swap(code, self._costs[scope])
            for code, given in self._types.items()
            if code != equipment
            and given.reefer >= self._types[equipment].reefer
            and (scope := self._scopes.best((equipment, code, origin, destination)))
        )

    def cost(self, origin: str, destination: str, equipment: str, given: str) -> float:
        """Per container. Nothing for the type asked, or for a pair that the table no longer has."""
        scope = given != equipment and self._scopes.best((equipment, given, origin, destination))
        return self._costs[scope] if scope else 0.0
