"""The requests that fits are made from. They grow by appending, so each is read and matched only once."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from engine.base.clock import NEVER, WEEK
from engine.carrier.charges import Charges
from engine.carrier.prices import Product
from engine.carrier.tables import BUILT_IN_EQUIPMENT, Tables
from engine.carrier.terms import default_class
from engine.forecast.base_freight import past_without_charges, without_charges
from engine.forecast.exclusions import Exclusions
from engine.forecast.requests import Request, Shipments, Tries
from engine.forecast.tally import count_once

LOOK_BACK_S = 156 * WEEK
UNUSABLE = -1


class Records:
    """Keeps the requests for what the tables define and do not exclude.

    A blank or retired class is the default one, and rates become base freight.
    """

    def __init__(self, tables: Tables, requests: Iterable[Request] = (), until: int = NEVER) -> None:
        """Requests made after `until` are counted as given, and not kept."""
        self.exclusions = Exclusions(tables.exclusions)
        self.charges = Charges(tables)
        self._locations = {row.code for row in tables.locations}
        self._equipment = {row.code for row in (*BUILT_IN_EQUIPMENT, *tables.equipment)}
        self._classes = [row.name for row in tables.classes]
        self._default_class = default_class(self._classes)
        tries = past_without_charges(Tries.of(requests), self.charges, until)
        products = list(map(self._usable, tries.products))
        kept = np.array([product is not None for product in products], bool)[tries.product]
        kept &= (tries.requested <= until) & ~self.exclusions.names(tries)
        tries = replace(
            tries, products=[new or old for new, old in zip(products, tries.products, strict=True)]
        )
        self._columns = Shipments.of(count_once(tries, kept)[0], self._classes)
        self.given, self.repeated_tries = len(tries), int(kept.sum()) - len(self._columns)
        self._first_added = len(self._columns)
        self._added: list[Request] = []
        self._changed: set[int] = set()

    def _usable(self, product: Product) -> Product | None:
        origin, destination, code, name = product
        known = origin in self._locations and destination in self._locations and code in self._equipment
        if not (known and self._default_class):
            return None
        return product if name in self._classes else (origin, destination, code, self._default_class)

    def add(self, request: Request) -> int:
        """Append a shipment's only try, and give the place by which to `cancel` it."""
        self.given += 1
        product = self._usable(request.product)
        if product is None or (self.exclusions.by_name and self.exclusions.names(Tries.of([request]))[0]):
            return UNUSABLE
        request = request if product is request.product else request._replace(product=product)
        self._changed.add(place := len(self._added))
        self._added.append(without_charges(request, self.charges))
        return place

    def cancel(self, place: int, time: int, *, no_show: bool = False) -> None:
        if place != UNUSABLE:
            outcome = "no_show" if no_show else "cancelled"
            self._added[place] = self._added[place]._replace(outcome=outcome, cancelled_at=time)
            self._changed.add(place)

    def as_of(self, now: int) -> Shipments:
        """The recent shipments in the order of time, as they stood at `now`."""
        self._read_changes()
        requested = self._columns.requested
        recent = (now - LOOK_BACK_S <= requested) & (requested <= now)
        known = self._columns.where(recent & ~self.exclusions.in_holes(self._columns))
        if (known.requested[1:] < known.requested[:-1]).any():
            known = known.where(np.argsort(known.requested, kind="stable"))
        if (later := known.cancelled_at > now).any():
            known = replace(
                known,
                cancelled=known.cancelled & ~later,
                no_show=known.no_show & ~later,
                cancelled_at=np.where(later, np.nan, known.cancelled_at),
            )
        return known.trimmed()

    def _read_changes(self) -> None:
        if not self._changed:
            return
        places = sorted(self._changed)
        old, new = self._columns, Shipments.of([self._added[place] for place in places], self._classes)
        names = sorted({*old.products, *new.products}), sorted({*old.customers, *new.customers})
        old, new = old.renumbered(*names), new.renumbered(*names)
        columns: dict[str, Any] = {}
        more = self._first_added + len(self._added) - len(old)
        for name, column in new.columns().items():
            columns[name] = np.append(getattr(old, name), np.zeros(more, column.dtype))
            columns[name][self._first_added :][places] = column
        self._columns, self._changed = replace(old, **columns), set()
