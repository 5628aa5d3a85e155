"""The `currencies` table, and money moved between currencies in whole cents."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal

from engine.base.clock import NEVER
from engine.carrier.tables import ExchangeRate, Tables

CENT = Decimal("0.01")


def exact(amount: float) -> Decimal:
    """The decimal that was meant, which is a float's shortest text."""
    return Decimal(repr(float(amount)))


def cents(amount: float, times: float = 1.0, over: float = 1.0) -> float:
    """Amount x times / over. Half a cent goes up, as on an invoice."""
    return float((exact(amount) * exact(times) / exact(over)).quantize(CENT, ROUND_HALF_UP))


class Exchange:
    """A currency without rows is the home currency: loading refuses any other."""

    def __init__(self, rows: Iterable[ExchangeRate]) -> None:
        self._rows: dict[str | None, list[ExchangeRate]] = {}
        for row in sorted(rows, key=lambda row: row.date):
            self._rows.setdefault(row.currency, []).append(row)
        self.currencies = sorted(filter(None, self._rows))
        self._dates = sorted(row.date for rows in self._rows.values() for row in rows[1:])

    def row(self, currency: str | None, day: int) -> ExchangeRate | None:
        """The latest by that time, or else the first."""
        rows = self._rows.get(currency)
        return rows[max(bisect_right(rows, day, key=lambda row: row.date) - 1, 0)] if rows else None

    def rate(self, currency: str | None, day: int) -> float:
        """The home currency paid for one unit."""
        row = self.row(currency, day)
        return row.rate if row else 1.0

    def at_home(self, amount: float, currency: str | None, day: int) -> float:
        row = self.row(currency, day)
        return cents(amount, row.rate) if row else amount

    def next_change(self, day: int) -> int:
        later = bisect_right(self._dates, day)
        return self._dates[later] if later < len(self._dates) else NEVER


def held_at(tables: Tables, day: int) -> Tables:
    """With one day's exchange rates for all time."""
    exchange = Exchange(tables.currencies)
    rows = (exchange.row(currency, day) for currency in exchange.currencies)
    return replace(tables, currencies=tuple(filter(None, rows))) if tables.currencies else tables
