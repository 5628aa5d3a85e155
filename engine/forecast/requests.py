"""Past requests: one at a time, as columns, and as the shipments that fits read."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from math import isnan
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from engine.base import fingerprints
from engine.base.arrays import Flags, Floats, Ints
from engine.carrier.prices import Product
from engine.forecast.pooling import present

OUTCOMES = ("rejected", "lost", "accepted", "cancelled", "no_show")
REJECTED, LOST, ACCEPTED, CANCELLED, NO_SHOW = range(5)  # from ACCEPTED on, it was booked
NOBODY = -1
_FIGURES = ("containers", "rate", "quoted", "weight_t", "cancelled_at", "charges")

Numbers = NDArray[np.int32]


class Request(NamedTuple):
    """One equipment type of one try to book."""

    requested: int
    ready: int
    product: Product
    containers: int
    outcome: str  # accepted, rejected, cancelled, no_show, or lost: a price that the customer let go
    rate: float | None = None
    customer: str | None = None
    reference: str | int | None = None  # this and `id` may be fingerprints
    quoted: float | None = None  # the price that the carrier named, if it named one
    weight_t: float | None = None
    account: str | None = None
    live: bool = False  # made to this service, and not a row of the history table
    own_price: bool = False  # `rate` is the carrier's list price or quote, so it tells nothing of the market
    cancelled_at: int | None = None
    id: str | int | None = None  # of the booking or quote
    charges: float | None = None  # per container, within its rates; None: as the table has them


class _Columns:
    """A dataclass whose arrays are the columns of one table. They may be shared, so none is written to."""

    requested: Ints

    def __len__(self) -> int:
        return len(self.requested)

    def columns(self: Any) -> dict[str, Any]:
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: part for name, part in parts.items() if isinstance(part, np.ndarray)}

    def where(self, chosen: Flags | Ints | slice) -> Self:
        whole: Any = self
        if isinstance(chosen, slice):
            return replace(whole, **{name: column[chosen] for name, column in self.columns().items()})
        if chosen.dtype == bool and chosen.all():
            return self
        rows = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return replace(whole, **{name: _take(column, rows) for name, column in self.columns().items()})


def same(value: Any, rows: int) -> Any:
    """A column of one value, which takes no memory."""
    return np.broadcast_to(value, rows)


def _take(column: NDArray, rows: NDArray) -> NDArray:
    return same(column[0], len(rows)) if len(column) and column.strides == (0,) else column.take(rows)


def places(old: Sequence[Any], new: dict[Any, int], kind: type = np.int64) -> NDArray:
    """Where each of the old names is among the new. Indexed by NOBODY, it gives that again."""
    return np.array([*(new.get(name, NOBODY) for name in old), NOBODY], kind)


@dataclass(frozen=True)
class Tries(_Columns):
    """Many a `Request`. A missing figure is NaN, and references and ids are their fingerprints."""

    products: list[Product]
    parties: list[str]  # customers and accounts
    product: Numbers
    customer: Numbers
    account: Numbers
    reference: Ints
    id: Ints
    requested: Ints
    ready: Ints
    outcome: NDArray[np.int8]
    containers: Floats
    rate: Floats
    quoted: Floats
    weight_t: Floats
    cancelled_at: Floats
    charges: Floats
    live: Flags
    own_price: Flags

    @classmethod
    def of(cls, requests: Iterable[Request]) -> "Tries":
        if isinstance(requests, Tries):
            return requests
        rows = list(requests)
        given = dict(
            zip(
                Request._fields, zip(*rows, strict=True) if rows else [()] * len(Request._fields), strict=True
            )
        )
        products = {product: n for n, product in enumerate(dict.fromkeys(given["product"]))}
        named = filter(None, (*given["customer"], *given["account"]))
        parties = {name: n for n, name in enumerate(dict.fromkeys(named))}
        columns: dict[str, Any] = {
            "product": places(given["product"], products, np.int32)[:-1],
            "outcome": np.array(list(map(OUTCOMES.index, given["outcome"])), np.int8),
            **{name: places(given[name], parties, np.int32)[:-1] for name in ("customer", "account")},
            **{name: fingerprints.of_texts(given[name]) for name in ("reference", "id")},
            **{name: np.array(given[name], np.int64) for name in ("requested", "ready")},
            **{name: np.array(given[name], float) for name in _FIGURES},
            **{name: np.array(given[name], bool) for name in ("live", "own_price")},
        }
        return cls(list(products), list(parties), **columns)

    @classmethod
    def joined(cls, parts: Iterable["Tries"]) -> "Tries":
        """The columns grow in place, so that no more than one part is ever held twice."""
        columns = {name: column.copy() for name, column in cls.of(()).columns().items()}
        products: dict[Product, int] = {}
        parties: dict[str, int] = {}
        for part in parts:
            product = np.array([products.setdefault(p, len(products)) for p in part.products], np.int32)
            party = np.array([*(parties.setdefault(p, len(parties)) for p in part.parties), NOBODY], np.int32)
            numbers = {"product": product, "customer": party, "account": party}
            start = len(columns["requested"])
            for name, column in part.columns().items():
                columns[name].resize(start + len(part), refcheck=False)
                columns[name][start:] = numbers[name][column] if name in numbers else column
        return cls(list(products), list(parties), **columns)

    def __iter__(self) -> Iterator[Request]:
        columns, parties = {name: own.tolist() for name, own in self.columns().items()}, [*self.parties, None]
        for name, names in (
            ("product", self.products),
            ("outcome", OUTCOMES),
            ("customer", parties),
            ("account", parties),
        ):
            columns[name] = [names[number] for number in columns[name]]
        for name in ("reference", "id"):
            columns[name] = [number or None for number in columns[name]]
        for name in _FIGURES:
            kind = int if name in ("containers", "cancelled_at") else float
            columns[name] = [None if isnan(figure) else kind(figure) for figure in columns[name]]
        return map(Request._make, zip(*(columns[name] for name in Request._fields), strict=True))

    def lanes(self) -> Ints:
        """By product: a number for its origin, destination and equipment."""
        numbers: dict[tuple[str, ...], int] = {}
        return np.array([numbers.setdefault(p[:3], len(numbers)) for p in self.products], np.int64)

    def is_party(self, column: Numbers, name: str | None) -> Flags:
        return column == self.parties.index(name) if name in self.parties else np.zeros(len(column), bool)


Past = Tries | Sequence[Request]


@dataclass(frozen=True)
class Shipments(_Columns):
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
    def of(cls, requests: Iterable[Request], classes: list[str]) -> "Shipments":
        tries = Tries.of(requests)
        outcome, rows = tries.outcome, len(tries)
        product_class = places(
            [name for *_, name in tries.products], {name: n for n, name in enumerate(classes)}
        )
        return cls(
            tries.products,
            classes,
            tries.parties,
            product=tries.product,  # type: ignore[arg-type]
            cargo_class=product_class[tries.product],
            customer=tries.customer,  # type: ignore[arg-type]
            requested=tries.requested,
            ready=np.maximum(tries.ready, tries.requested),
            containers=tries.containers,
            rate=tries.rate,
            quoted=tries.quoted,
            weight_t=tries.weight_t,
            cancelled_at=tries.cancelled_at,
            booked=outcome >= ACCEPTED,
            cancelled=outcome >= CANCELLED,
            no_show=outcome == NO_SHOW,
            lost=outcome == LOST,
            live=tries.live,
            own_price=tries.own_price,
            counts_as=same(1.0, rows),
            enquiry=same(False, rows),
        ).trimmed()

    def trimmed(self) -> Self:
        """With only the products and customers of its rows, each in order."""
        products = sorted({self.products[n] for n in present(self.product)})
        return self.renumbered(
            products, sorted(self.customers[n - 1] for n in present(self.customer + 1) if n)
        )

    def renumbered(self, products: list[Product], customers: list[str]) -> Self:
        """By these lists, which hold at least the products and customers of its rows."""

        def moved(column: Ints, old: list[Any], new: list[Any]) -> Ints:
            if old == new:
                return column.astype(np.int64, copy=False)
            return np.asarray(places(old, {name: n for n, name in enumerate(new)})[column])

        return replace(
            self,
            products=products,
            customers=customers,
            product=moved(self.product, self.products, products),
            customer=moved(self.customer, self.customers, customers),
        )

    def without(self, *figures: str) -> Self:
        """With these figures blank, so that `where` does not copy them."""
        blanks: dict[str, Any] = {
            name: same(NOBODY if name == "customer" else np.nan, len(self)) for name in figures
        }
        return replace(self, **blanks)

    def group(self, *parts: int) -> Ints:
        """Number the products by some of origin (0), destination (1), equipment (2) and class (3)."""
        numbers: dict[tuple[str, ...], int] = {}
        keys = (tuple(product[part] for part in parts) for product in self.products)
        return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int64)

    @property
    def product_class(self) -> Ints:
        return np.array([self.classes.index(name) for *_, name in self.products], np.int64)
