"""Look-ups in the demand and tariff tables."""

from engine.base.clock import week_of
from engine.carrier.tables import Demand, Tables, Tariff

Product = tuple[str, str, str, str]  # origin, destination, equipment, class


class PriceList:
    def __init__(self, tables: Tables) -> None:
        self.demand: dict[Product, dict[int | None, Demand]] = {}
        self.tariffs: dict[Product, list[Tariff]] = {}
        for row in tables.demand:
            product = (row.origin, row.destination, row.equipment, row.cargo_class)
            self.demand.setdefault(product, {})[row.week] = row
        for rule in sorted(tables.tariff, key=lambda rule: -rule.valid_from):
            product = (rule.origin, rule.destination, rule.equipment, rule.cargo_class)
            self.tariffs.setdefault(product, []).append(rule)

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

    def list_price(self, product: Product, ready: int, row: Demand | None) -> float | None:
        """The tariff in force, or else the row's rate."""
        tariff = self.tariff(product, ready)
        return row.rate if tariff is None and row else tariff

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
