"""The problem file and the live state of the `flow` model."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from engine.models.errors import ModelError, check_size
from engine.models.schema import Name, Strict, check_unique, index_of

# Narrower than other models' numbers, as the solver's tolerances are absolute.
Money = Annotated[float, Field(ge=0, le=1e9)]
Volume = Annotated[float, Field(ge=0, le=1e8)]


class Port(Strict):
    code: Name
    handling_cost: Money
    """Per laden container, at its origin and at its destination."""
    transshipment_cost: Money = 0.0
    empty_handling_cost: Money = 0.0
    """Per lift of an empty."""
    lease_cost: Money | None = None
    """A box for one trip. Null: none can be had."""
    lease_limit: Volume | None = None
    """Boxes a week. Null: no limit."""


class Service(Strict):
    name: Name
    capacity: Volume
    """Slots a week, on each leg."""
    calls: Annotated[list[Name], Field(min_length=2, max_length=200)]
    """The rotation. The last call is followed by the first."""
    leg_cost: Money = 0.0
    """Per container and leg, laden or empty."""


class Cargo(Strict):
    origin: Name
    destination: Name
    rate: Money
    equipment: Name | None = None
    """Null: a box that takes one slot."""
    reject_cost: Money | None = None
    """Null: the problem's."""


class Demand(Cargo):
    containers: Volume


class Vessel(Strict):
    """One ship, or the string of like ships that gives a service its weekly sailing."""

    name: Name
    capacity: Volume
    cost: Money = 0.0
    """Per week while deployed."""
    services: Annotated[list[Name], Field(min_length=1)] | None = None
    """Where it can sail. Null: anywhere."""


class FlowProblem(Strict):
    ports: Annotated[list[Port], Field(min_length=2, max_length=1000)]
    services: Annotated[list[Service], Field(min_length=1, max_length=300)]
    demand: Annotated[list[Demand], Field(min_length=1, max_length=50_000)]
    reject_cost: Money = 0.0
    balanced: bool = False
    """Whether as many boxes of each type must leave each port as reach it."""
    equipment: dict[Name, Annotated[float, Field(ge=0.01, le=100)]] = Field(
        default_factory=dict, max_length=30
    )
    """The slots that a container of each type takes."""
    vessels: list[Vessel] = Field(default_factory=list, max_length=300)
    """If given, one is chosen for each service."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        codes, names = [port.code for port in self.ports], [service.name for service in self.services]
        check_unique(codes, "ports")
        check_unique(names, "services")
        check_unique((vessel.name for vessel in self.vessels), "vessels")
        check_size("the number of calls", sum(len(s.calls) for s in self.services), 3000, "drop services")
        for number, service in enumerate(self.services):
            for call, code in enumerate(service.calls):
                index_of(code, codes, f"services.{number}.calls.{call}")
        for number, row in enumerate(self.demand):
            self.check_cargo(row, codes, f"demand.{number}.")
        for number, vessel in enumerate(self.vessels):
            for name in vessel.services or ():
                index_of(name, names, f"vessels.{number}.services")
        if 0 < len(self.vessels) < len(names):
            raise ModelError(f"has {len(self.vessels)}, but {len(names)} services each need one", "vessels")
        return self

    def check_cargo(self, cargo: Cargo, codes: list[str], path: str = "") -> None:
        origin = index_of(cargo.origin, codes, f"{path}origin")
        if index_of(cargo.destination, codes, f"{path}destination") == origin:
            raise ModelError("is the same as the origin", f"{path}destination")
        if cargo.equipment is not None and cargo.equipment not in self.equipment:
            raise ModelError(f"{cargo.equipment!r} is not a key of `equipment`", f"{path}equipment")

    def reject_cost_of(self, cargo: Cargo) -> float:
        return self.reject_cost if cargo.reject_cost is None else cargo.reject_cost
