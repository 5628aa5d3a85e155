"""The one shape that every source has: build, state, advise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from engine.desk.live import Live
from engine.models.schema import Strict
from engine.sources.advice import Advice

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


@dataclass(frozen=True)
class Source(Generic[R, P]):
    """Each function refuses by raising `ModelError` or `NoPlanError`, and changes nothing."""

    request_type: type[R]
    build: Callable[[R, Live], Built]
    state: Callable[[Basis[R, P], Json, Live], Json]  # given the caller's fields, which override it
    advise: Callable[[Basis[R, P], Json, Json, Live], list[Advice]]  # given the state and the action
