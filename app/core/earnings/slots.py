"""What each leg pays for extra slots. It follows the ledger, until an edit would rewrite the past."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np
from sqlalchemy import Connection

import db.slots
from app.core.snapshot.past import carried_within, network_within
from app.kit.times import iso
from engine.base.clock import NEVER
from engine.carrier.network import Network
from engine.carrier.search import LONGEST_TRANSIT

if TYPE_CHECKING:
    from app.core.ledger.txn import Txn

Bill = dict[str, Any]  # a row of `slot_bills`
Tables = Mapping[str, Iterable[Mapping[str, Any]]]


def bills(connection: Connection, network: Network, now: int) -> list[Bill]:
    """Those that buy anything. A settled one counts unless its leg has been put back into the future."""
    found = _by_ledger(connection, network, network.extra.legs.tolist())
    for bill in db.slots.settled(connection):
        leg = network.call_index.get(bill["call"])
        if leg is None or network.departure[leg] <= now:
            found[bill["call"]] = bill
    return [bill for bill in found.values() if bill["slots"]]


def at_risk(txn: "Txn", stored: Tables, edited: Tables, in_part: bool) -> dict[str, Bill]:
    """Before an edit: the bills of the legs that have sailed and are not settled.

    `in_part` says that the tables have only some of the calls.
    """
    rows = (
        row for side in (stored, edited) for name in ("vessels", "schedule") for row in side.get(name, ())
    )
    if not any(row.get("extra_teu") for row in rows) and not (in_part and len(txn.network.extra.legs)):
        return {}
    since = _reach(stored, edited) if txn.network.tables.past else 0
    network = network_within(txn.connection, txn.network, since)
    sailed = np.flatnonzero(
        network.is_leg & (network.departure >= since) & (network.departure <= txn.now)
    ).tolist()
    settled = {bill["call"] for bill in db.slots.settled(txn.connection)}
    return _by_ledger(txn.connection, network, [n for n in sailed if network.calls[n].call not in settled])


def _reach(stored: Tables, edited: Tables) -> int:
    """The earliest departure of a leg whose bill an edit can change."""

    def changed(name: str) -> list[dict[str, Any]]:
        old, new = (
            {frozenset((key, value) for key, value in row.items() if key != "id") for row in rows}
            for rows in ((stored[name], edited[name]) if name in edited else ((), ()))
        )
        return list(map(dict, old ^ new))

    if changed("vessels") or changed("equipment"):
        return 0
    return min((int(row["departure"]) for row in changed("schedule")), default=NEVER) - LONGEST_TRANSIT


def settle(txn: "Txn", before: Mapping[str, Bill]) -> None:
    """After the edit: keep each bill that it changed or took away."""
    if not before:
        return
    network = network_within(txn.connection, txn.network, min(bill["departure"] for bill in before.values()))
    after = _by_ledger(txn.connection, network, network.extra.legs.tolist())
    for call, bill in before.items():
        leg, new = network.call_index.get(call), after.get(call, {"slots": 0, "cost": 0})
        has_sailed = leg is None or network.departure[leg] <= txn.now
        if has_sailed and (new["slots"], new["cost"]) != (bill["slots"], bill["cost"]):
            txn.insert(db.slots.slot_bills, bill)
            shown = bill | {"departure": iso(bill["departure"]), "cost": float(bill["cost"])}
            txn.record("slot_bill.settled", bill["id"], shown)


def _by_ledger(connection: Connection, network: Network, legs: list[int]) -> dict[str, Bill]:
    """By call, for the cargo and empties that are booked. An unused allotment buys nothing."""
    load = np.zeros(network.capacity.shape)
    for held in carried_within(connection, int(network.departure[legs].min())) if legs else ():
        if box := network.equipment.get(held.equipment):
            load[network.legs_of(held.itinerary), :2] += held.containers * box.teu, held.gross_kg / 1000
    slots, found = network.extra.bought(load), {}
    for leg in legs:
        call = network.calls[leg]
        found[call.call] = {
            "id": f"slots:{call.call}",
            **{name: getattr(call, name) for name in ("call", "departure", "service", "vessel", "voyage")},
            "slots": round(float(slots[leg]), 4),
            "cost": Decimal(f"{slots[leg] * network.extra.price[leg]:.2f}"),
        }
    return found
