"""What the planner leaves out of every fit: some requests, or periods that are then holes in the records."""

from collections.abc import Iterable

import numpy as np

from engine.base import fingerprints
from engine.base.arrays import Flags, Floats, Ints
from engine.base.clock import DAY
from engine.carrier.tables import Exclusion
from engine.forecast.requests import Shipments, Tries


class Exclusions:
    def __init__(self, rows: Iterable[Exclusion]) -> None:
        self.holes: list[Exclusion] = []
        self.by_name: list[Exclusion] = []
        for row in rows:
            (self.by_name if row.reference or row.customer else self.holes).append(row)

    def names(self, tries: Tries) -> Flags:
        """Whether a row leaves each out by its reference, its id or its customer."""
        named = np.zeros(len(tries), bool)
        if not self.by_name:
            return named
        prints = fingerprints.of_texts(row.reference for row in self.by_name)
        given = prints[prints != fingerprints.BLANK]
        cited = np.flatnonzero(np.isin(tries.reference, given) | np.isin(tries.id, given))
        for row, name in zip(self.by_name, prints, strict=True):
            if row.reference:
                rows = cited[(tries.reference[cited] == name) | (tries.id[cited] == name)]
                rows = rows[tries.is_party(tries.customer[rows], row.customer)] if row.customer else rows
            else:
                rows = np.flatnonzero(tries.is_party(tries.customer, row.customer))
            products, product = np.unique(tries.product[rows], return_inverse=True)
            lanes = np.array([on_lane(row, *tries.products[n][:2]) for n in products.tolist()], bool)
            named[rows] |= lanes[product] & _in_period(row, tries.requested[rows], tries.ready[rows])
        return named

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


def _in_period(row: Exclusion, requested: Ints, ready: Ints) -> Flags:
    asked = (row.requested_from <= requested) & (requested < row.requested_to)
    return asked & (row.ready_from <= ready) & (ready < row.ready_to)
