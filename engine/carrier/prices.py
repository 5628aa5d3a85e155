"""Look-ups in the demand and tariff tables, and the price to quote."""

import math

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

    def list_price(self, product: Product, ready: int, row: Demand | None) -> float | None:
        """The tariff in force, the latest to start if there are several, or else the row's rate."""
        for rule in self.tariffs.get(product, ()):
            if rule.valid_from <= ready and (rule.valid_to is None or ready < rule.valid_to):
                return rule.rate
        return row.rate if row else None


def best_price(floor: float, row: Demand | None, list_price: float | None, elasticity: float) -> float | None:
    """The price that earns most over a floor, in whole cents. None if the lane allows no such price.

    Volume falls as exp(-elasticity x price / rate), so the best mark-up is rate / elasticity. A lane
    without a demand row takes its list price for the rate. `elasticity` is the class's.
    """
    rate = row.rate if row else list_price
    if rate is None:
        return None
    lowest, highest = (row.min_rate or 0.0, row.max_rate) if row else (0.0, None)
    if row and row.elasticity is not None:
        elasticity = row.elasticity
    least = math.ceil(round(100 * max(floor, lowest, 0.0), 4)) / 100
    if highest is not None and least > highest:
        return None
    # Customers who ignore price would bear any; they get the ceiling, or else the list price.
    best = floor + rate / elasticity if elasticity > 0 else highest or list_price or rate
    return max(round(best if highest is None else min(best, highest), 2), least)
