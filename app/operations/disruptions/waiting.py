"""What still waits to be settled: cargo that has no way to its destination, and legs that hold too much."""

from sqlalchemy import Connection

import db.rolls
from app.kit.times import iso
from app.operations.rolls.trouble import MISSES_CONNECTION, misses_connection
from app.sales.orders.answers import Json
from db import workbook
from db.bookings import Booking
from engine.base.arrays import Floats
from engine.carrier.network import Network
from engine.carrier.overfill import excess
from engine.carrier.position import Position

LISTED = 500


def legs_json(position: Position, now: int) -> list[Json]:
    """Those booked past their capacity, first to leave first."""
    calls, over_limit = position.network.calls, excess(position, now)
    return [
        {
            "id": calls[leg].call,
            "vessel": calls[leg].vessel,
            "voyage": calls[leg].voyage,
            "origin": calls[leg].location,
            "destination": calls[leg + 1].location,
            "departure": iso(calls[leg].departure),
            "over_capacity": _load(over),
            "over_limit": _load(over_limit[leg]) if leg in over_limit else None,
        }
        for leg, over in sorted(excess(position, now, True).items(), key=lambda it: calls[it[0]].departure)
    ]


def _load(over: Floats) -> dict[str, float]:
    return dict(zip(("teu", "tonnes", "plugs"), over.round(4).tolist(), strict=True))


def bookings_json(connection: Connection, network: Network, now: int) -> Json:
    late = [name for name in db.rolls.transshipping(connection) if misses_connection(network, name, now)]
    held = workbook.holders(connection, late)
    missed = {hold["subject"] for hold in held if hold["status"] in ("confirmed", "shipped")}
    found = db.rolls.stakes(connection, missed)
    return {
        "total": {
            "bookings": len(found),
            "containers": sum(stake.containers for stake in found),
            "freight": float(sum(stake.freight for stake in found)),
        },
        "bookings": [
            {**brief(booking), "cause": booking.details.disruption or MISSES_CONNECTION}
            for booking in db.rolls.named(connection, [stake.id for stake in found[:LISTED]])
        ],
    }


def brief(booking: Booking) -> Json:
    return {
        "id": booking.id,
        "status": booking.status,
        "customer": booking.customer,
        "reference": booking.reference,
        "origin": booking.origin,
        "destination": booking.destination,
        "containers": booking.containers,
        "freight": float(booking.freight),
        "itinerary": booking.details.itinerary,
        "afloat": bool(booking.details.afloat),
    }
