"""Orders and cancels leases, repairs and off-hires, under the ledger's lock."""

from typing import Any

import db.supply
from app.core.ledger.txn import Txn
from app.empties.moves import ashore
from app.empties.moves.service import require_depot
from app.empties.supply.schemas import SupplyRequest
from app.kit import times
from app.kit.ids import new_id
from app.kit.problems import not_found
from engine.carrier.supplies import Supply

Row = dict[str, Any]


def order(txn: Txn, asked: SupplyRequest) -> Row:
    require_depot(txn.network, asked.location, asked.equipment)
    supply = Supply(asked.kind, asked.location, asked.equipment)
    available = ashore.due_time(txn, supply, asked.available, "available")
    if problem := ashore.refusal(txn, supply, asked.containers, available):
        raise problem
    return enter(txn, supply, asked.containers, available, asked.reference, asked.planned)


def enter(
    txn: Txn, supply: Supply, containers: int, available: int, reference: str | None, planned: str | None
) -> Row:
    """Store an order that is known to fit."""
    price = supply.cost(txn.network)
    row: Row = {
        "id": new_id("supply"),
        "status": "ordered",
        "kind": supply.kind,
        "location": supply.location,
        "equipment": supply.equipment,
        "containers": containers,
        "available": available,
        "cost": None if price is None else round(price * containers, 4),
        "planned": planned,
        "reference": reference,
        "created_at": txn.now,
        "updated_at": txn.now,
    }
    txn.insert(db.supply.supply_orders, row)
    holds = supply.holds(txn.network, containers, available)
    txn.record("supply.ordered", row["id"], show(row), holds=holds, new=True)
    return show(row)


def cancel(txn: Txn, order_id: str, confirm: bool = False) -> Row:
    row = db.supply.get(txn.connection, order_id)
    if row is None:
        raise not_found("supply order", order_id)
    if row["status"] == "cancelled":
        return show(row)
    ashore.require_withdrawable(txn, txn.holds_of(order_id), confirm, "Correct the stock with a new count.")
    cancelled = show(db.supply.set_status(txn.connection, order_id, "cancelled", txn.now))
    txn.record("supply.cancelled", order_id, cancelled, holds=[])
    return cancelled


def absorb(txn: Txn, counted: ashore.Counted) -> None:
    for row in db.supply.due_at(txn.connection, {time for _, _, time in counted}):
        if holds := ashore.absorbed(txn.holds_of(row["id"]), counted):
            txn.record("supply.counted", row["id"], show(row), holds=holds)


def show(row: Row) -> Row:
    return {
        **{key: row[key] for key in ("id", "status", "kind", "location", "equipment", "containers")},
        "available": times.iso(row["available"]),
        "cost": None if row["cost"] is None else float(row["cost"]),
        "saving": row.get("saving"),
        "planned": row["planned"],
        "reference": row["reference"],
        "created_at": times.iso(row["created_at"]),
    }
