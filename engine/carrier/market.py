"""The market as prices read it: each product's rate today, the planner's outlook, and the response."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable

from engine.base.clock import WEEK, week_of, week_start
from engine.carrier.prices import Product
from engine.carrier.response import Exponential, Response
from engine.carrier.scopes import Groups, Scope, Scopes
from engine.carrier.tables import IndexRow, MarketRates, Member, Tables
from engine.carrier.terms import ProductTerms, Terms


class Indices:
    """The `market` table, as one series of dates and values for each origin, destination and equipment."""

    def __init__(self, rows: Iterable[IndexRow], groups: Iterable[Member] = ()) -> None:
        self.dates: dict[Scope, list[int]] = defaultdict(list)
        self.values: dict[Scope, list[float]] = defaultdict(list)
        for row in sorted(rows, key=lambda row: row.date):
            self.dates[row.origin, row.destination, row.equipment].append(row.date)
            self.values[row.origin, row.destination, row.equipment].append(row.index)
        self.dates, self.values = dict(self.dates), dict(self.values)
        self._scopes = Scopes(self.dates, Groups(groups))
        self._all_dates = sorted({date for dates in self.dates.values() for date in dates})

    def scope_of(self, product: Product) -> Scope | None:
        """The most specific series that covers a product."""
        return self._scopes.best(product[:3])

    def at(self, scope: Scope, time: int) -> float:
        """The latest value by a time, or else the first."""
        return self.values[scope][max(bisect_right(self.dates[scope], time) - 1, 0)]

    def next_change(self, time: int) -> int:
        """When the tables next say something new of the market: a row's date, or a new week's rates."""
        later = self._all_dates[bisect_right(self._all_dates, time) :]
        return min([week_start(week_of(time)) + WEEK, *later[:1]])


class MarketView:
    """The tables' rates, moved to where the market is. With no `rates`, they stand as they are."""

    def __init__(self, tables: Tables, terms: Terms, indices: Indices, rates: MarketRates | None) -> None:
        self._tables, self.terms, self.indices, self.rates = tables, terms, indices, rates

    def at(self, rates: MarketRates | None) -> "MarketView":
        return MarketView(self._tables, self.terms, self.indices, rates)

    def move(self, product: Product) -> float:
        """The market's rate for a product today, over the tables' rate for today."""
        if self.rates is None or (slot := self.rates.slots.get(product)) is None:
            return 1.0
        usual = self.terms.prices.rate_near(product, self.rates.time)
        return float(self.rates.rates[slot]) / usual if usual else 1.0

    def outlook(self, product: Product, ready: int) -> float:
        """The index that the planner expects when cargo is ready, over today's."""
        if self.rates is None or ready <= self.rates.time or not (scope := self.indices.scope_of(product)):
            return 1.0
        return self.indices.at(scope, ready) / self.indices.at(scope, self.rates.time)

    def outlook_dates(self, product: Product) -> list[int]:
        if self.rates is None or not (scope := self.indices.scope_of(product)):
            return []
        return self.indices.dates[scope][bisect_right(self.indices.dates[scope], self.rates.time) :]

    def rate(self, product: Product, terms: ProductTerms, ready: int) -> float | None:
        """The market's rate for cargo that is ready at a time. The demand table's volume comes at it."""
        return terms.usual_rate and terms.usual_rate * self.move(product) * self.outlook(product, ready)

    def names_rates(self, product: Product) -> bool:
        """Whether its shippers have lately named their own rates, rather than paid the list price."""
        if self.rates is None or (slot := self.rates.slots.get(product)) is None:
            return False
        return bool(self.rates.named[slot])

    def may_fit_response(self, terms: ProductTerms) -> bool:
        """An elasticity that a planner wrote stands."""
        given = terms.row is not None and terms.row.elasticity is not None
        return not given and (terms.cargo_class.name, "elasticity") in self._tables.blanks

    def response(self, terms: ProductTerms) -> Response:
        fitted = self.rates.responses.get(terms.cargo_class.name) if self.rates else None
        return fitted if fitted and self.may_fit_response(terms) else Exponential(terms.elasticity)
