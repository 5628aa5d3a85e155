"""Resolved terms as rows for the kernel. A product is entered when it is first asked for."""

from collections.abc import Collection
from typing import Any

import numpy as np

from engine.base.clock import DAY, NEVER
from engine.carrier.network import Network
from engine.carrier.orders import OrderError
from engine.carrier.prices import Product
from engine.carrier.terms import credit_per_container, unknown
from engine.desk.rows import TERMS, TermsRow

Asked = tuple[str, str, str, str | None]  # origin, destination, equipment, and a class or the default


class Catalogue(dict[Asked, int]):
    """Gives each product's first row, or -1 if the tables lack a part of it."""

    def __init__(self, network: Network, forecast: Collection[tuple[str, str]]) -> None:
        """`forecast` holds the lanes whose demand the plan knew."""
        self.network = network
        self.rows: Any = np.zeros(256, TERMS)
        self._used = 0
        self._forecast = forecast

    def __missing__(self, asked: Asked) -> int:
        try:
            product = self.product(asked)
        except OrderError:
            return -1  # and not kept, or callers could fill the memory with names
        changes = self.network.terms.changes(product)
        spans = zip([0, *changes], [*changes, NEVER], strict=True)
        rows = [self._row(product, start, until) for start, until in spans]
        first, self._used = self._used, self._used + len(rows)
        if self._used > len(self.rows):
            self.rows = np.resize(self.rows, 2 * self._used)
        self.rows[first : self._used] = rows
        self[asked] = first
        return first

    def product(self, asked: Asked, line: int = 0) -> Product:
        """With its class filled in. Raises OrderError, naming what the tables lack."""
        origin, destination, equipment, name = asked
        for field, code in (("origin", origin), ("destination", destination)):
            if code not in self.network.locations:
                raise unknown("location", field, code, "locations")
        if origin == destination:
            raise OrderError("same_location", "destination", "It is the origin.", "Name another location.")
        cargo_class = self.network.terms.cargo_class(name)
        if equipment not in self.network.equipment:
            raise unknown("equipment", f"cargo.{line}.equipment", equipment, "equipment")
        return origin, destination, equipment, cargo_class.name

    def _row(self, product: Product, ready: int, until: int) -> TermsRow:
        network, terms = self.network, self.network.terms.of(product, ready)
        return TermsRow(
            until=until,
            lane=network.lane(*product[:2]),
            forecast=product[:2] in self._forecast,
            kind=network.equipment_index[product[2]],
            teu=terms.equipment.teu,
            tare_t=terms.equipment.tare_t,
            plugs=terms.equipment.reefer,
            payload_t=blank_as_nan(terms.equipment.payload_t),
            weight_t=terms.weight_t,
            list_price=blank_as_nan(terms.list_price),
            usual_rate=blank_as_nan(terms.usual_rate),
            elasticity=terms.elasticity,
            min_rate=terms.min_rate,
            max_rate=blank_as_nan(terms.max_rate),
            transit_s=terms.transit_s,
            wait_s=terms.cargo_class.wait_days * DAY,
            cancel_share=terms.cargo_class.cancel_share,
            credit=credit_per_container(terms.cargo_class),
        )


def blank_as_nan(figure: float | None) -> float:
    return np.nan if figure is None else figure
