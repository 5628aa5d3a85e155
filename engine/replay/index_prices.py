"""The baseline's prices: each product's usual rate, times the last published index. They are base freight."""

from collections import defaultdict
from collections.abc import Iterable
from statistics import geometric_mean

from engine.carrier.market import Indices
from engine.carrier.prices import PriceList, Product
from engine.carrier.tables import IndexRow, Tables
from engine.carrier.terms import default_class
from engine.forecast.requests import Request, past_without_charges


class IndexPrices:
    """The usual rate is the planner's at the start, or else the mean of those paid, each over its index."""

    def __init__(self, tables: Tables, past: Iterable[Request], start: int) -> None:
        self._written, self._start = PriceList(tables), start
        self._default_class = default_class([row.name for row in tables.classes]) or ""
        self._paid: dict[Product, list[tuple[int, float]]] = defaultdict(list)
        for request in past_without_charges(past, self._written.charges):
            if request.rate and request.outcome not in ("rejected", "lost"):
                product = (*request.product[:3], request.product[3] or self._default_class)
                self._paid[product].append((request.requested, request.rate))
        self._usual: dict[Product, float | None] = {}
        self._rows, self._groups = list(tables.market), tables.groups
        self._indices = Indices(self._rows, self._groups)

    def publish(self, rows: Iterable[IndexRow]) -> None:
        self._rows += rows
        before, self._indices = self._indices, Indices(self._rows, self._groups)
        if before.dates.keys() != self._indices.dates.keys():
            self._usual.clear()  # a new series has a scale of its own

    def price(self, product: Product, now: int) -> float | None:
        scope = self._indices.scope_of(product)

        def index(time: int) -> float:
            return self._indices.at(scope, time) if scope else 1.0

        if product not in self._usual:
            written = self._written.rate_near(product, self._start)
            known = [(self._start, written)] if written else self._paid[product]
            self._usual[product] = geometric_mean(rate / index(t) for t, rate in known) if known else None
        usual = self._usual[product]
        return usual and round(usual * index(now), 2)
