"""A fitted forecast as plain rows. Serving processes load this, so it imports no solver."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from engine.carrier.prices import Product

WEEKS_AHEAD = 26
MAX_CANCEL_SHARE = 0.95
CLASS_FIGURES = ("lead_days", "cancel_share", "order_size", "elasticity", "quoted_share")


class TooLittleHistory(ValueError):
    """The requests are too few, or span too short a time, to fit anything."""


class ClassFit(NamedTuple):
    """A figure is None where the requests do not tell it."""

    name: str
    requests: int
    lead_days: float
    cancel_share: float | None
    order_size: float
    elasticity: float | None
    quotes: int
    booking_curve: list[float]  # the share requested at least 0, 1, 2... weeks before the cargo is ready
    lead_curve: Sequence[float] = ()  # the share requested 0, 1, 2... days ahead
    size_spread: float | None = None  # as in `CargoClass`
    quoted_share: float | None = None


class ProductFit(NamedTuple):
    """The lists run by ready week from the forecast's first, and count containers."""

    product: Product
    rate: float | None
    weight_t: float | None
    containers: list[float]  # the weekly pace at which the rest is requested, as in the demand table
    requested: list[int]
    remaining: list[float]


class CustomerFit(NamedTuple):
    customer: str
    cargo_class: str
    bookings: int
    cancelled: int
    cancel_share: float


@dataclass(frozen=True)
class Forecast:
    first_week: int  # as numbered by week_of
    classes: list[ClassFit]
    products: list[ProductFit]
    customers: list[CustomerFit]
    summary: dict[str, Any]
