"""What a source advises, to carry a model's action out. Times are seconds since 1970."""

from typing import NamedTuple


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


class Supply(NamedTuple):
    """Boxes to lease or repair."""

    kind: str
    location: str
    equipment: str
    containers: int
    available: int


Advice = Book | Move | Lift | Supply
