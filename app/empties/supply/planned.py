"""The plan's leases, repairs and off-hires: listed as orders are, and each ordered once."""

import db.supply
from app.core.ledger.ledger import View
from app.core.ledger.txn import Txn
from app.empties.moves import ashore, handles, shown
from app.empties.moves.handles import Twin
from app.empties.moves.service import require_depot
from app.empties.supply import service
from app.empties.supply.schemas import SupplyRequest
from app.empties.supply.service import Row
from engine.carrier.supplies import Supply


def planned_orders(view: View) -> list[Row]:
    """Released clients never saw a null `id` or `created_at`, so those are the handle and the plan's time."""
    return [
        {
            "id": planned,
            "status": "planned",
            "kind": supply.kind,
            "location": supply.location,
            "equipment": supply.equipment,
            "containers": containers,
            "available": time,
            "cost": round((supply.cost(view.network) or 0.0) * containers, 2),
            "saving": round(saving * containers, 2) + 0.0,
            "planned": planned,
            "planned_for": planned_for,
            "reference": None,
            "created_at": view.plan.made_at,
        }
        for planned, planned_for, (supply, time, containers, saving) in handles.listed_supplies(view)
        if view.plan and supply.kind != "haul"
    ]


def order_once(txn: Txn, asked: SupplyRequest, confirm: bool = False) -> Row:
    require_depot(txn.network, asked.location, asked.equipment)
    supply = Supply(asked.kind, asked.location, asked.equipment)
    available = asked.available or handles.time_of(txn, asked.planned)
    time = ashore.due_time(txn, supply, available, "available")
    rows = db.supply.standing(txn.connection, **asked.model_dump(exclude={"available", "planned", "shown"}))
    dated = ((Twin(row["id"], row["planned"]), row["available"]) for row in rows)
    left = handles.left_of(txn, supply, time if available else None)
    twins = handles.due_together(dated, time, txn.now)
    if asked.shown:
        like, cost = (asked.kind, asked.location, asked.equipment), supply.cost(txn.network)
        shown.require_as_shown(txn, asked.shown, like, asked.planned, left, cost, (time, time))
    handle = handles.settle(txn, asked.planned, asked.containers, left, twins, confirm)
    return service.order(txn, asked.model_copy(update={"planned": handle, "available": available}))
