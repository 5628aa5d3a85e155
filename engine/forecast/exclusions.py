"""What the planner leaves out of every fit: some requests, or periods that are then holes in the records."""

from collections.abc import Iterable

import numpy as np

from engine.base.arrays import Flags, Floats, Ints
from engine.base.clock import DAY
from engine.carrier.tables import Exclusion
from engine.forecast.requests import Request, Shipments


class Exclusions:
    def __init__(self, rows: Iterable[Exclusion]) -> None:
        self.holes: list[Exclusion] = []
        self._by_reference: dict[str, list[Exclusion]] = {}
        self._by_customer: dict[str, list[Exclusion]] = {}
        for row in rows:
            if row.reference:
                self._by_reference.setdefault(row.reference, []).append(row)
            elif row.customer:
                self._by_customer.setdefault(row.customer, []).append(row)
            else:
                self.holes.append(row)

    def names(self, request: Request) -> bool:
        """Whether a row leaves it out by its reference, its id or its customer."""
        if not (self._by_reference or self._by_customer):
            return False
        rows = [
            row for name in (request.reference, request.id) for row in self._by_reference.get(name or "", ())
        ]
        return any(
            row.customer in (None, request.customer)
            and on_lane(row, *request.product[:2])
            and _in_period(row, request.requested, request.ready)
            for row in (*rows, *self._by_customer.get(request.customer or "", ()))
        )

    def in_holes(self, shipments: Shipments) -> Flags:
        inside = np.zeros(len(shipments), bool)
        for row in self.holes:
            lanes = np.array([on_lane(row, *product[:2]) for product in shipments.products], bool)
            inside |= lanes[shipments.product] & _in_period(row, shipments.requested, shipments.ready)
        return inside


def on_lane(row: Exclusion, origin: str, destination: str) -> bool:
    return row.origin in (None, origin) and row.destination in (None, destination)


def share_kept(holes: Iterable[Exclusion], start: int, ready_day: Ints, asked_day: Ints) -> Floats:
    """The share of each cell that lies in none of the holes. Days count from `start`."""

    def share(day: Ints, since: int, until: int) -> Floats:
        return np.asarray(
            np.clip((until - start) / DAY - day, 0, 1) - np.clip((since - start) / DAY - day, 0, 1)
        )

    kept = np.ones(asked_day.shape)
    for row in holes:
        ready = share(ready_day, row.ready_from, row.ready_to)
        kept *= 1 - ready * share(asked_day, row.requested_from, row.requested_to)
    return kept


def _in_period(row: Exclusion, requested: Ints | int, ready: Ints | int) -> Flags | bool:
    asked = (row.requested_from <= requested) & (requested < row.requested_to)
    return asked & (row.ready_from <= ready) & (ready < row.ready_to)
