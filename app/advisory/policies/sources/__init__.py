"""Sources build a model's problem from stored data. Each is a module, named for its model, with `SOURCE`."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any, Generic, NamedTuple, TypeVar

from app.core.ledger.ledger import View
from engine.models.errors import ModelError
from engine.models.schema import Strict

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


class Advice(NamedTuple):
    """A request that would carry a decision out."""

    path: str
    body: Json


@dataclass(frozen=True)
class Source(Generic[R, P]):
    """Each function refuses by raising `ModelError`, and leaves the view as it is."""

    request_type: type[R]
    build: Callable[[R, View], Built]
    state: Callable[[Basis[R, P], Json, View], Json]  # given the caller's fields, which override it
    advise: Callable[[Basis[R, P], Json, Json, View], list[Advice]]  # given the state and the action


def has_source(model: str) -> bool:
    return find_spec(f"{__name__}.{model}") is not None


def get_source(model: str) -> Source[Any, Any]:
    if not has_source(model):
        raise ModelError(f"the model {model!r} cannot be built from stored data; send a `problem`")
    return import_module(f"{__name__}.{model}").SOURCE
