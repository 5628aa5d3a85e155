"""The one shape that every source has: build, state, advise, remit and any prices."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from engine.desk.live import Live
from engine.models.schema import Strict
from engine.sources.advice import Advice, Price, Remit

R = TypeVar("R", bound=Strict)
P = TypeVar("P", bound=Strict)
Json = dict[str, Any]


class Built(NamedTuple):
    problem: Json
    anchor: Json  # what ties the problem to the ledger, such as the call or time of each period


@dataclass(frozen=True)
class Basis(Generic[R, P]):
    """What a stored policy was built from."""

    request: R
    problem: P
    anchor: Json
    built_at: int
    result: Json = field(default_factory=dict)


@dataclass(frozen=True)
class Source(Generic[R, P]):
    """Each function refuses by raising `ModelError` or `NoPlanError`, and changes nothing."""

    request_type: type[R]
    build: Callable[[R, Live], Built]
    state: Callable[[Basis[R, P], Json, Live], Json]  # given the caller's fields, which override it
    # Given the state and the action. The position holds each piece by the time that the next is asked for.
    advise: Callable[[Basis[R, P], Json, Json, Live], Iterable[Advice]]
    remit: Callable[[Basis[R, P], Json, Json, Live], Remit]
    prices: Callable[[Basis[R, P], Json, Json, Live], Iterable[Price]] | None = None
