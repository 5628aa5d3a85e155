"""The baseline's prices: each product's usual rate, times the last published index. They are base freight."""

from collections.abc import Iterable
from statistics import geometric_mean

import numpy as np

from engine.carrier.market import Indices
from engine.carrier.prices import PriceList, Product
from engine.carrier.tables import IndexRow, Tables
from engine.carrier.terms import default_class
from engine.forecast.base_freight import past_without_charges
from engine.forecast.pooling import members
from engine.forecast.requests import ACCEPTED, Past, Tries


class IndexPrices:
    """The usual rate is the planner's at the start, or else the mean of those paid, each over its index."""

    def __init__(self, tables: Tables, past: Past, start: int) -> None:
        self._written, self._start = PriceList(tables), start
        default = default_class([row.name for row in tables.classes]) or ""
        tries = past_without_charges(Tries.of(past), self._written.charges)
        slots: dict[Product, int] = {}
        slot = np.array(
            [slots.setdefault((*p[:3], p[3] or default), len(slots)) for p in tries.products], int
        )
        rows, products = np.flatnonzero((tries.rate > 0) & (tries.outcome >= ACCEPTED)), list(slots)
        self._paid = {
            products[slot[tries.product[own[0]]]]: (tries.requested[own], tries.rate[own])
            for own in (rows[each] for each in members(slot[tries.product[rows]]))
        }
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
            paid = zip(*(column.tolist() for column in self._paid.get(product, ())), strict=True)
            known = [(self._start, written)] if written else list(paid)
            self._usual[product] = geometric_mean(rate / index(t) for t, rate in known) if known else None
        usual = self._usual[product]
        return usual and round(usual * index(now), 2)
