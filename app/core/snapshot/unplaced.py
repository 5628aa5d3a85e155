"""The cargo of disrupted bookings, which holds nothing and must still be carried."""

from collections.abc import Mapping
from typing import Any

import msgspec
from sqlalchemy import Connection

import db.bookings
from engine.carrier.rollovers import Unplaced


def read_unplaced(connection: Connection) -> dict[str, list[Unplaced]]:
    return {row["id"]: unplaced_lines(row) for row in db.bookings.disrupted_rows(connection)}


def unplaced_lines(booking: Mapping[str, Any]) -> list[Unplaced]:
    """From a booking's row, which its events also carry. Cargo afloat is known by its holds."""
    if booking["status"] != "disrupted" or booking["grounds"].get("afloat"):
        return []
    return [
        Unplaced(
            origin=booking["origin"],
            destination=booking["destination"],
            equipment=boxes.equipment,
            cargo_class=booking["class"],
            containers=boxes.containers,
            weight_t=line.weight_t,
            shipper_owned=line.shipper_owned,
            firm=booking["contract"] is not None,
            ready=booking["ready"],
            arrive_by=booking["arrive_by"],
            non_operating=bool(line.non_operating),
            in_place_of="" if boxes.equipment == line.equipment else line.equipment,
        )
        for line in msgspec.convert(booking["cargo"], list[db.bookings.BookedLine])
        for boxes in line.boxes()
    ]
