"""Orders and cancels leases and repairs, under the ledger's lock."""

from collections.abc import Iterable, Mapping
from typing import Any

import db.supply
from app.core.ledger.txn import Txn
from app.empties.moves.service import require_depot, require_unpromised
from app.empties.supply.schemas import SupplyRequest
from app.kit import times
from app.kit.ids import new_id
from app.kit.problems import Problem, not_found
from engine.base.clock import DAY
from engine.carrier.holds import Hold

Row = dict[str, Any]


def order(txn: Txn, asked: SupplyRequest) -> Row:
    require_depot(txn.network, asked.location, asked.equipment)
    place = txn.network.depots[asked.location, asked.equipment]
    count, available = asked.containers, _available(txn, asked)
    leasing = asked.kind == "lease"
    if leasing and place.lease_cost is None:
        mend = "Give the location a `lease_cost`, or move empties there."
        raise Problem(
            409, "no_lease", f"No {asked.equipment} can be leased at {place.code}.", "location", mend
        )
    if leasing and count > (left := txn.position.leasable(place.code, asked.equipment, available)):
        detail = f"{left:g} of the `lease_limit` at {place.code} is left in that week, not {count}."
        mend = "Lease fewer, or spread them over several weeks."
        raise Problem(409, "over_lease_limit", detail, "containers", mend, available=int(left))
    if not leasing and count > (left := txn.position.damaged(place.code, asked.equipment)):
        detail = f"{place.code} has {left} damaged {asked.equipment} to repair, not {count}."
        mend = "Repair fewer, or enter a new stock count."
        raise Problem(409, "too_few_damaged", detail, "containers", mend, available=left)
    price = place.lease_cost if leasing else place.repair_cost
    row = {
        **asked.model_dump(),
        "id": new_id("supply"),
        "status": "ordered",
        "available": available,
        "cost": None if price is None else round(price * count, 4),
        "created_at": txn.now,
        "updated_at": txn.now,
    }
    txn.insert(db.supply.supply_orders, row)
    leased = count if leasing else 0
    hold = Hold("supply", "", asked.equipment, count - leased, 0, count, leased, 0.0, available, place.code)
    txn.record("supply.ordered", row["id"], show(row), holds=[hold], new=True)
    return show(row)


def cancel(txn: Txn, order_id: str, confirm: bool = False) -> Row:
    row = db.supply.get(txn.connection, order_id)
    if row is None:
        raise not_found("supply order", order_id)
    if row["status"] == "cancelled":
        return show(row)
    for hold in txn.holds_of(order_id):
        place, kind = (
            txn.network.location_index.get(hold.location),
            txn.network.equipment_index.get(hold.equipment),
        )
        if place is None or kind is None:
            continue
        if not hold.boxes or hold.booked_at < txn.position.counted_at[place, kind]:
            detail = "A later stock count already includes these boxes."
            raise Problem(409, "already_counted", detail, mend="Correct the stock with a new count.")
        if not confirm:
            require_unpromised(txn, hold.location, hold.equipment, hold.booked_at, hold.boxes)
    cancelled = show(db.supply.set_status(txn.connection, order_id, "cancelled", txn.now))
    txn.record("supply.cancelled", order_id, cancelled, holds=[])
    return cancelled


def absorb(txn: Txn, counts: Iterable[Mapping[str, Any]]) -> None:
    """A new count includes the boxes that were due at its very second, as under a fixed clock.

    The position cannot tell which of the two came first, and takes an order to follow the count.
    """
    counted = {(count["location"], count["equipment"], count["counted_at"]) for count in counts}
    for row in db.supply.due_at(txn.connection, {time for _, _, time in counted}):
        if (row["location"], row["equipment"], row["available"]) in counted:
            holds = [hold._replace(containers=0, boxes=0) for hold in txn.holds_of(row["id"])]
            txn.record("supply.counted", row["id"], show(row), holds=holds)


def show(row: Row) -> Row:
    return {
        **{key: row[key] for key in ("id", "status", "kind", "location", "equipment", "containers")},
        "available": times.iso(row["available"]),
        "cost": None if row["cost"] is None else float(row["cost"]),
        "reference": row["reference"],
        "created_at": times.iso(row["created_at"]),
    }


def _available(txn: Txn, asked: SupplyRequest) -> int:
    network = txn.network
    zone = network.locations[asked.location].timezone
    time = txn.now if asked.available is None else times.parse(asked.available, zone)
    if time <= txn.now - DAY:  # today's date means now
        mend = "Leave it out for now. Boxes that have already come belong in a stock count."
        raise Problem(422, "in_the_past", f"{times.iso(time)} has passed.", "available", mend)
    if time > network.call_times.max(initial=txn.now):
        mend = "Give an earlier time, or extend the schedule."
        raise Problem(422, "beyond_schedule", "The schedule ends before then.", "available", mend)
    # A count that is dated ahead cannot include boxes that are ordered after it was entered.
    depot = network.location_index[asked.location], network.equipment_index[asked.equipment]
    return max(time, txn.now, int(txn.position.counted_at[depot]))
