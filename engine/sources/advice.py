"""What a source advises, to carry a model's action out. Times are seconds since 1970."""

from collections.abc import Collection, Sequence
from typing import Literal, NamedTuple

from engine.carrier.prices import Product


class Book(NamedTuple):
    """Cargo to book. What is None is left to the desk."""

    origin: str
    destination: str
    cargo_class: str
    equipment: str
    containers: int
    rate: float | None = None  # per container
    ready: int | None = None
    itinerary: str | None = None


class Move(NamedTuple):
    """Empties to ship on an itinerary."""

    itinerary: str
    equipment: str
    containers: int


class Lift(NamedTuple):
    """Empties to ship between two calls of one vessel."""

    load_call: str
    discharge_call: str
    equipment: str
    containers: int


class Haul(NamedTuple):
    """Empties to send now by one of the `hauls` table's."""

    origin: str
    destination: str
    equipment: str
    containers: int


class Supply(NamedTuple):
    """Boxes to lease or repair."""

    kind: Literal["lease", "repair"]
    location: str
    equipment: str
    containers: int
    available: int


class Price(NamedTuple):
    """A list price to publish, for cargo that is ready in a period."""

    product: Product
    rate: float  # base freight per container
    valid_from: int
    valid_to: int


Advice = Book | Move | Lift | Haul | Supply


class Remit(NamedTuple):
    """What a decision settles, and so where the plan has an answer to set beside it."""

    leaves_out: Sequence[str]  # what the plan knows and the model does not
    requests: Sequence[Book] = ()  # those that it judged, taken or not
    equipment: str = ""  # this and the rest are of moves and supply orders
    until: int = 0
    lanes: Collection[tuple[str, str]] = ()
    supplies: Collection[tuple[str, str]] = ()  # kinds of order, each with its location
