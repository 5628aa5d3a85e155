"""Gives costs to the bookings that an earlier release stored without them. It runs once, at the upgrade."""

from dataclasses import replace
from typing import TYPE_CHECKING

import db.bookings
import db.earnings
import db.ledger
from app.core.earnings import costs as costing
from app.core.earnings.decided import with_advice, with_override
from app.core.earnings.rows import row_of
from db.bookings import Booking, Costs
from db.database import Database
from db.tallies import restating

if TYPE_CHECKING:
    from app.core.ledger.ledger import Ledger
    from app.core.ledger.txn import Txn

AT_ONCE = 2000  # bookings in one write, so that other processes get their turn at the lock


def cost_earlier_bookings(database: Database, ledger: "Ledger") -> None:
    with database.read() as connection:
        waiting = bool(db.earnings.uncosted(connection, 1))
    while waiting:
        waiting = ledger.write_sync(_cost_some)


def _cost_some(txn: "Txn") -> bool:
    found = db.earnings.uncosted(txn.connection, AT_ONCE)
    if costed := [replace(booking, costs=_costs(txn, booking)) for booking in found]:
        rows, totals = (
            [row_of(each, txn.network) for each in costed],
            (db.earnings.TOTALS, db.earnings.ADVICE),
        )
        with restating(txn.connection, totals, "seq IN :seqs", seqs=[each.seq for each in costed]):
            db.earnings.set_costs(txn.connection, costed)
            txn.connection.execute(db.earnings.earnings.insert(), rows)
    return len(found) == AT_ONCE


def _costs(txn: "Txn", booking: Booking) -> Costs:
    """Handling, slots and boxes come from its stored floor. The rest can only come from today's tables."""
    network, details, decided, actor = txn.network, booking.details, booking, None
    if booking.version > 1 or details.override:
        for event in reversed(db.ledger.events_of(txn.connection, booking.id)):
            state = db.bookings.CODEC.read_named(event["data"])
            if state.details.economics != details.economics:
                break
            decided, actor = state, event["actor"] if state.details.override else actor
    economics, taken = details.economics, booking.status != "rejected"
    if not taken:
        costs = Costs() if details.advice else costing.of_refusal(network, booking.cargo_class, booking.cargo)
    else:
        costs = costing.of_cargo(network, booking.itinerary or "", booking.cargo, None)
        first = costing.of_cargo(network, decided.itinerary or "", decided.cargo, economics)
        terms = network.classes.get(booking.cargo_class)
        for code, lines in costs.each.items():
            lines |= first.each.get(code, {})
            if economics:
                lines["handling"] = economics["handling_cost"] / decided.containers
            if details.rolled and terms:
                lines["rolling"] = terms.roll_cost
    freight = float(decided.freight)
    if taken and details.override and economics:
        containers, floor = decided.containers, economics["floor"]
        if not decided.details.override and details.amendment and details.amendment["economics"]:
            containers = max(booking.containers - containers, 1)
            freight, floor = details.amendment["freight"], details.amendment["economics"]["floor"]
        reason = details.override["reason"]
        costs = with_override(costs, actor, decided.updated_at, reason, containers, freight, floor)
    if decided.details.advice:
        costs = with_advice(costs, True, decided.details.advice, float(decided.freight))
    return costs
