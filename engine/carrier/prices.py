"""Look-ups in the demand and tariff tables. Their rates are base freight; a list price adds the charges."""

from dataclasses import replace
from typing import Any, TypeVar

from engine.base.clock import NEVER, week_of
from engine.carrier.charges import Charges, all_in
from engine.carrier.tables import Demand, Tables, Tariff

Product = tuple[str, str, str, str]  # origin, destination, equipment, class
Priced = TypeVar("Priced", Demand, Tariff)


class PriceList:
    """In the home currency, at the exchange rates of `day`."""

    def __init__(self, tables: Tables, day: int = NEVER) -> None:
        self.charges = Charges(tables, day)
        self.exchange, self.day = self.charges.exchange, day
        self._written: dict[Any, Any] = {}  # the rows in another currency, by their conversions
        self.demand: dict[Product, dict[int | None, Demand]] = {}
        self.tariffs: dict[Product, list[Tariff]] = {}
        for row in tables.demand:
            product = (row.origin, row.destination, row.equipment, row.cargo_class)
            self.demand.setdefault(product, {})[row.week] = self._at_home(row) if row.currency else row
        for rule in sorted(tables.tariff, key=lambda rule: -rule.valid_from):
            product = (rule.origin, rule.destination, rule.equipment, rule.cargo_class)
            self.tariffs.setdefault(product, []).append(self._at_home(rule) if rule.currency else rule)

    def _at_home(self, row: Priced) -> Priced:
        rates: dict[str, Any] = {
            name: self.exchange.at_home(rate, row.currency, self.day)
            for name in ("rate", "min_rate", "max_rate")
            if (rate := getattr(row, name, None)) is not None
        }
        converted = replace(row, **rates, currency=None)
        self._written[converted] = row
        return converted

    def as_written(self, row: Priced) -> Priced:
        """One of its rows, in the currency of the planner's table."""
        written: Priced = self._written.get(row, row) if self._written else row
        return written

    def holds_on(self, day: int) -> bool:
        """Whether the exchange rates are the same on that day."""
        return self.exchange.next_change(day) == self.exchange.next_change(self.day)

    def row(self, product: Product, ready: int) -> Demand | None:
        """The demand row for cargo that is ready at this time."""
        weeks = self.demand.get(product)
        return (weeks.get(week_of(ready)) or weeks.get(None)) if weeks else None

    def tariff_row(self, product: Product, ready: int) -> Tariff | None:
        """The tariff in force, the latest to start if there are several."""
        for rule in self.tariffs.get(product, ()):
            if rule.valid_from <= ready and (rule.valid_to is None or ready < rule.valid_to):
                return rule
        return None

    def tariff(self, product: Product, ready: int) -> float | None:
        rule = self.tariff_row(product, ready)
        return rule.rate if rule else None

    def listed(self, product: Product, ready: int) -> Demand | Tariff | None:
        """The row that gives the base price, as it was written."""
        if rule := self.tariff_row(product, ready):
            return self.as_written(rule)
        row = self.row(product, ready)
        return row and self.as_written(row)

    def base_price(self, product: Product, ready: int, row: Demand | None) -> float | None:
        """The tariff in force, or else the row's rate."""
        tariff = self.tariff(product, ready)
        return row.rate if tariff is None and row else tariff

    def list_price(self, product: Product, ready: int, row: Demand | None) -> float | None:
        """The base price with the charges on a container. Those on a booking come on top."""
        base = self.base_price(product, ready, row)
        return None if base is None else all_in(base, self.charges.per_container(product, ready).total)

    def all_in(
        self, product: Product, ready: int, containers: int, base: float | None = None
    ) -> float | None:
        """The one rate at which a booking pays every charge, over a base freight or else the base price."""
        base = self.base_price(product, ready, self.row(product, ready)) if base is None else base
        return None if base is None else all_in(base, self.charges.spread(product, ready, containers).total)

    def rate_near(self, product: Product, time: int, written: bool = False) -> float | None:
        """The demand table's rate at a time or in its nearest week, or else the nearest tariff's.

        With `written`, rows that the forecast filled in are passed over.
        """
        row, weeks = self.row(product, time), self.demand.get(product, {})
        if row is None or (written and row.fitted):
            rows = [row for row in weeks.values() if not (written and row.fitted)]
            row = min(rows, key=lambda row: abs((row.week or 0) - week_of(time)), default=None)
        if row:
            return row.rate
        rule = min(self.tariffs.get(product, ()), key=lambda rule: abs(rule.valid_from - time), default=None)
        return self.tariff(product, time) or (rule.rate if rule else None)
