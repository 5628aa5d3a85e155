"""The requests that fits are made from. They grow by appending, so each is read and matched only once."""

from collections.abc import Iterable
from dataclasses import replace
from operator import attrgetter

import numpy as np

from engine.base.clock import WEEK
from engine.carrier.charges import Charges
from engine.carrier.tables import BUILT_IN_EQUIPMENT, Tables
from engine.carrier.terms import default_class
from engine.forecast.exclusions import Exclusions
from engine.forecast.requests import Request, Shipments, Tally, past_without_charges, without_charges

LOOK_BACK_S = 156 * WEEK
UNUSABLE = -1


class Records:
    """Keeps the requests for what the tables define and do not exclude.

    A blank or retired class is the default one, and rates become base freight.
    """

    def __init__(self, tables: Tables, requests: Iterable[Request] = ()) -> None:
        self.given = self.repeated_tries = 0
        self.exclusions = Exclusions(tables.exclusions)
        self.charges = Charges(tables)
        self._locations = {row.code for row in tables.locations}
        self._equipment = {row.code for row in (*BUILT_IN_EQUIPMENT, *tables.equipment)}
        self._classes = [row.name for row in tables.classes]
        self._default_class = default_class(self._classes)
        self._tally, self._columns = Tally(), Shipments.of([], self._classes)
        self._changed: set[int] = set()
        for request in sorted(past_without_charges(requests, self.charges), key=attrgetter("requested")):
            self.add(request)

    def add(self, request: Request, *, only_try: bool = False) -> int:
        """Append a try, and give the place by which to `cancel` it."""
        self.given += 1
        origin, destination, code, name = request.product
        known = origin in self._locations and destination in self._locations and code in self._equipment
        if not (known and self._default_class) or self.exclusions.names(request):
            return UNUSABLE
        if name not in self._classes:
            request = request._replace(product=(origin, destination, code, self._default_class))
        counted = len(self._tally.shipments)
        place = self._tally.count(without_charges(request, self.charges), only_try)
        self.repeated_tries += place < counted
        self._changed.add(place)
        return place

    def cancel(self, place: int, time: int, *, no_show: bool = False) -> None:
        if place != UNUSABLE:
            shipments, outcome = self._tally.shipments, "no_show" if no_show else "cancelled"
            shipments[place] = shipments[place]._replace(outcome=outcome, cancelled_at=time)
            self._changed.add(place)

    def as_of(self, now: int) -> Shipments:
        """The recent shipments in the order of time, as they stood at `now`."""
        self._read_changes()
        requested = self._columns.requested
        recent = (now - LOOK_BACK_S <= requested) & (requested <= now)
        rows = np.flatnonzero(recent & ~self.exclusions.in_holes(self._columns))
        known = self._columns.where(rows[np.argsort(requested[rows], kind="stable")])
        later = known.cancelled_at > now
        known.cancelled[later], known.no_show[later], known.cancelled_at[later] = False, False, np.nan
        return known.renumbered(
            [known.products[index] for index in np.unique(known.product).tolist()],
            [known.customers[index] for index in np.unique(known.customer).tolist() if index >= 0],
        )

    def _read_changes(self) -> None:
        if not self._changed:
            return
        places, shipments = sorted(self._changed), self._tally.shipments
        old, new = self._columns, Shipments.of([shipments[place] for place in places], self._classes)
        names = sorted({*old.products, *new.products}), sorted({*old.customers, *new.customers})
        old, new = old.renumbered(*names), new.renumbered(*names)
        columns = old.columns()
        columns |= {name: np.resize(column, len(shipments)) for name, column in columns.items()}
        for name, column in new.columns().items():
            columns[name][places] = column
        self._columns, self._changed = replace(old, **columns), set()
