"""Keeps each allotment's hold level with the bookings made on it. Runs under the ledger lock."""

from collections.abc import Sequence

import db.contracts
from app.core.ledger.txn import Txn
from db.contracts import Allotment
from engine.carrier.allotments import release_time
from engine.carrier.holds import Hold


def hold_of(allotment: Allotment) -> Hold | None:
    """What is left of it, unless its hold was dropped."""
    return Hold.stored(allotment.hold) if allotment.hold else None


def redraw(txn: Txn, contract_id: str, before: Sequence[Hold], after: Sequence[Hold]) -> None:
    """Take from the allotments, or give back, what one booking has just gained or given up."""
    contract = db.contracts.get(txn.connection, contract_id)
    assert contract is not None
    for row in contract.allotments:
        hold = hold_of(row)
        if hold is None or not txn.position.allotments.is_live(hold):
            continue
        cargo = [
            (sign, h)
            for sign, holds in ((1, before), (-1, after))
            for h in holds
            if h.itinerary == hold.itinerary
        ]
        if not cargo:
            continue
        containers = hold.containers + sum(sign * h.containers for sign, h in cargo)
        kg = hold.gross_kg + sum(sign * h.gross_kg for sign, h in cargo)
        # Cargo beyond the allotment took nothing from it, and so gives nothing back.
        left = hold._replace(
            containers=max(min(containers, contract.containers - row.booked_containers), 0),
            gross_kg=max(min(kg, row.gross_kg - row.booked_kg), 0),
        )
        if left != hold:
            data = {"id": row.id, "contract": contract_id, "available": left.containers}
            txn.record("allotment.changed", row.id, data, contract.account, [left])


def release_lapsed(txn: Txn) -> None:
    """Drop the holds that have lapsed. Due before a retiming, which could revive one whose space is sold."""
    for allotment_id, account, *fields in db.contracts.held_allotments(txn.connection):
        time = release_time(Hold.stored(fields), txn.network)
        if time is not None and time <= txn.now:
            release(txn, allotment_id, account, time)


def release(txn: Txn, allotment_id: str, account: str, time: int) -> None:
    db.contracts.mark_released(txn.connection, allotment_id, time)
    txn.record("allotment.released", allotment_id, {"id": allotment_id, "available": 0}, account, [])
