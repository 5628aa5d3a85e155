"""The carrier as it stands now, for readers that may find it without a plan."""

from dataclasses import dataclass

from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.desk.desk import Desk
from engine.plan.result import Plan


class NoPlanError(LookupError):
    """The answer needs a plan's values, and there is no plan."""


@dataclass(frozen=True)
class Live:
    position: Position
    now: int
    planned_desk: Desk | None = None  # at the same position

    @property
    def network(self) -> Network:
        return self.position.network

    @property
    def plan(self) -> Plan | None:
        return None if self.planned_desk is None else self.planned_desk.plan

    @property
    def desk(self) -> Desk:
        if self.planned_desk is None:
            raise NoPlanError("there is no plan yet")
        return self.planned_desk
