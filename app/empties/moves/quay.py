"""A count made at the quay, as the row of the `stock` table that gives it."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import db.ledger
from app.core.ledger.txn import Txn
from app.empties.timings.service import note_counts
from app.kit.problems import Problem
from db import workbook
from engine.base.words import when
from engine.carrier.holds import Hold
from engine.carrier.position import Position
from engine.carrier.tables import Stock


def count_for(
    position: Position, call: int, equipment: str, left: int, recent: Sequence[Hold], now: int
) -> Stock:
    """The count, dated now, that leaves so many boxes as the vessel sails. It is never below zero.

    `recent` has at least the holds dated today. The position keeps those at its next moment, and so
    cannot tell by itself on which side of a new count they fall.
    """
    network = position.network
    location, departure = network.calls[call].location, int(network.departure[call])
    depot = network.location_index[location], network.equipment_index[equipment]
    nothing = Stock(location, equipment, 0, max(now, int(position.counted_at[depot])))
    recounted = copy(network)
    recounted.tables = replace(network.tables, stock=(nothing,))

    def change(held: Position) -> int:
        start, end = (held.committed(location, equipment, time) for time in (nothing.counted_at, departure))
        return end - start

    after = change(position) - change(Position(network, recent, now))
    after += Position(recounted, recent, now).committed(location, equipment, departure)
    return replace(nothing, empty=max(left - after, 0))


def record_count(txn: Txn, count: Stock) -> None:
    """A later count stands. The damaged boxes stay as the last count and the repairs since have left them."""
    depot = {"location": count.location, "equipment": count.equipment}
    stored = workbook.read_rows(txn.connection, "stock", depot)
    was = stored[0] if stored else None
    if count.counted_at > max(txn.now, was["counted_at"] if was else 0):
        detail = f"It is only {when(txn.now)}, so nothing was counted at {when(count.counted_at)}."
        raise Problem(
            422, "future_date", detail, "quay.counted_at", "Give the time of the count, or leave it out."
        )
    row = dict(was or {"id": workbook.last_id(txn.connection, "stock") + 1, **depot, "damaged": None})
    row |= {"empty": count.empty, "counted_at": count.counted_at}
    if was and (row == was or was["counted_at"] > count.counted_at):
        return
    if was and was["damaged"]:
        repaired = db.ledger.repaired(
            txn.connection, count.location, count.equipment, was["counted_at"], count.counted_at
        )
        row["damaged"] = max(was["damaged"] - repaired, 0)
    rows, version = workbook.read_versions(txn.connection)["stock"]["row_count"] + (not was), txn.seq + 1
    workbook.write_rows(txn.connection, "stock", [row["id"]], [row])
    workbook.set_version(txn.connection, "stock", version, rows, txn.now)
    counts = {"rows": rows, "added": int(not was), "changed": int(bool(was)), "removed": 0, "kept": 0}
    txn.record("tables.changed", "tables", {"stock": {**counts, "version": version, "ids": [row["id"]]}})
    note_counts(txn, stored, [row])
