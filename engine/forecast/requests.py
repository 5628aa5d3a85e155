"""Past requests, and the shipments behind them: repeated tries for one shipment count once."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Flags, Floats, Ints
from engine.base.clock import DAY, HOUR, NEVER
from engine.carrier.charges import Charges
from engine.carrier.prices import Product

REFERENCE_LASTS_S = 90 * DAY  # after this a reference may have been used again
LEAST_BASE_SHARE = 0.05  # of a rate that hardly covers its charges: the market is fitted to logs
_FAILED = ("rejected", "lost")


class Request(NamedTuple):
    """One equipment type of one try to book."""

    requested: int
    ready: int
    product: Product
    containers: int
    outcome: str  # accepted, rejected, cancelled, no_show, or lost: a price that the customer let go
    rate: float | None = None
    customer: str | None = None
    reference: str | None = None
    quoted: float | None = None  # the price that the carrier named, if it named one
    weight_t: float | None = None
    account: str | None = None
    live: bool = False  # made to this service, and not a row of the history table
    own_price: bool = False  # `rate` is the carrier's list price or quote, so it tells nothing of the market
    cancelled_at: int | None = None
    id: str | None = None  # of the booking or quote
    charges: float | None = None  # per container, within its rates; None: as the table has them


def past_without_charges(past: Iterable[Request], table: Charges) -> list[Request]:
    """A charge that begins on the past's last day, or later, is taken to be in none of its rates.

    Otherwise a surcharge announced today would come off the cargo already booked, as if the market fell.
    """
    past = list(past)
    last = max((request.requested for request in past if request.charges is None), default=NEVER)
    return [without_charges(request, table, last - DAY) for request in past]


def without_charges(request: Request, table: Charges, known_until: int = NEVER) -> Request:
    """With its rates as base freight, so that no fit takes a charge for the market's doing."""
    charges = request.charges
    if charges is None and table:
        ready = min(request.ready, known_until)
        charges = table.spread(request.product, ready, request.containers, request.requested).total
    if not charges:
        return request if charges == request.charges else request._replace(charges=0.0)
    rate, quoted = (
        price and max(round(price - charges, 4), LEAST_BASE_SHARE * price)
        for price in (request.rate, request.quoted)
    )
    return request._replace(rate=rate, quoted=quoted, charges=0.0)


class Tally:
    """One request a shipment: the time and quote of its first try, and the terms of the try that counted."""

    def __init__(self) -> None:
        self.shipments: list[Request] = []
        self._latest: dict[tuple[object, ...], tuple[int, Request]] = {}

    def count(self, request: Request, only_try: bool = False) -> int:
        """Take in the next try, and give its shipment's place."""
        shipments, latest, keys = self.shipments, self._latest, [] if only_try else _keys(request)
        tried = (latest[key] for key in keys if key in latest)
        place = next((place for place, before in tried if _repeats(request, before, shipments[place])), None)
        if place is None:
            place = len(shipments)
            shipments.append(request)
        else:
            first = shipments[place]
            kept = first if request.outcome in _FAILED and first.outcome not in _FAILED else request
            shipments[place] = kept._replace(requested=first.requested, quoted=first.quoted or request.quoted)
        for key in keys:
            latest[key] = (place, request)
        return place


def count_once(requests: Iterable[Request]) -> list[Request]:
    tally = Tally()
    for request in sorted(requests, key=attrgetter("requested")):
        tally.count(request)
    return tally.shipments


def _keys(request: Request) -> list[tuple[object, ...]]:
    """Where to look for an earlier try. The class is left out, as a refused shipper may try a dearer one."""
    lane = request.product[:3]
    keys: list[tuple[object, ...]] = [(lane, request.reference)] if request.reference else []
    if request.customer or request.live:
        alike = (lane, request.customer, request.account, request.containers)
        keys += [(*alike, request.ready // DAY), alike]
    return keys


def _repeats(request: Request, before: Request, shipment: Request) -> bool:
    waited = abs(request.requested - before.requested)
    if request.reference and before.reference:
        parties = ((request.customer, before.customer), (request.account, before.account))
        if request.reference != before.reference or any(a and b and a != b for a, b in parties):
            return False
        two_lines = not (waited or request.live or before.live) and request.outcome == before.outcome
        return waited <= REFERENCE_LASTS_S and not (two_lines and request.outcome not in _FAILED)
    if shipment.outcome not in _FAILED:
        return False
    if request.customer and request.ready // DAY == before.ready // DAY:
        return waited <= 2 * DAY
    # Only the service's own clock is sure to tell minutes: a table may hold dates alone.
    shift = 14 * DAY if request.customer else 0
    return request.live and before.live and waited <= HOUR and abs(request.ready - before.ready) <= shift


@dataclass(frozen=True)
class Shipments:
    """Requests as columns. A missing figure is NaN, and a missing customer -1."""

    products: list[Product]
    classes: list[str]
    customers: list[str]
    product: Ints
    cargo_class: Ints
    customer: Ints
    requested: Ints
    ready: Ints
    containers: Floats
    rate: Floats
    quoted: Floats
    weight_t: Floats
    cancelled_at: Floats
    booked: Flags
    cancelled: Flags  # no-shows too
    no_show: Flags
    lost: Flags
    live: Flags
    own_price: Flags
    counts_as: Floats  # this and the next: as `engine.forecast.enquiries` sets them
    enquiry: Flags

    @classmethod
    def of(cls, requests: list[Request], classes: list[str]) -> Self:
        products = sorted({request.product for request in requests})
        customers = sorted({request.customer for request in requests if request.customer})
        product_index = {product: index for index, product in enumerate(products)}
        customer_index: dict[str | None, int] = {name: index for index, name in enumerate(customers)}

        def column(name: str, kind: type) -> NDArray:
            return np.array(list(map(attrgetter(name), requests)), dtype=kind)

        product = np.array([product_index[request.product] for request in requests], np.int64)
        requested, outcome = column("requested", np.int64), column("outcome", str)
        return cls(
            products,
            classes,
            customers,
            product=product,
            cargo_class=np.array([classes.index(name) for *_, name in products], np.int64)[product],
            customer=np.array([customer_index.get(request.customer, -1) for request in requests], np.int64),
            requested=requested,
            ready=np.maximum(column("ready", np.int64), requested),
            **{
                name: column(name, float)
                for name in ("containers", "rate", "quoted", "weight_t", "cancelled_at")
            },
            booked=~np.isin(outcome, _FAILED),
            cancelled=np.isin(outcome, ("cancelled", "no_show")),
            no_show=outcome == "no_show",
            lost=outcome == "lost",
            live=column("live", bool),
            own_price=column("own_price", bool),
            counts_as=np.ones(len(requests)),
            enquiry=np.zeros(len(requests), bool),
        )

    def __len__(self) -> int:
        return len(self.product)

    def columns(self) -> dict[str, Any]:
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: part for name, part in parts.items() if isinstance(part, np.ndarray)}

    def where(self, chosen: Flags | Ints) -> Self:
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return replace(self, **{name: column.take(rows) for name, column in self.columns().items()})

    def renumbered(self, products: list[Product], customers: list[str]) -> Self:
        """By these lists, which hold at least the products and customers of its rows."""

        def places(old: list[Any], new: list[Any]) -> Ints:
            place = {name: index for index, name in enumerate(new)}
            return np.array([*(place.get(name, -1) for name in old), -1], np.int64)

        product, customer = places(self.products, products), places(self.customers, customers)
        return replace(
            self,
            products=products,
            customers=customers,
            product=product[self.product],
            customer=customer[self.customer],
        )

    def group(self, *parts: int) -> Ints:
        """Number the products by some of origin (0), destination (1), equipment (2) and class (3)."""
        numbers: dict[tuple[str, ...], int] = {}
        keys = (tuple(product[part] for part in parts) for product in self.products)
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)

    @property
    def product_class(self) -> Ints:
        return np.array([self.classes.index(name) for *_, name in self.products], np.int64)
