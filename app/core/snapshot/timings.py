"""What was learnt of late ships and slow boxes. The event that announces a fit is its store."""

from typing import Any

from sqlalchemy import Connection

import db.ledger
from engine.carrier.tables import Timing

SUBJECT, FITTED = "timings", "timings.fitted"


def read_learnt(connection: Connection) -> list[dict[str, Any]]:
    """By location: its timing, and how many observations are behind it."""
    data = db.ledger.latest_data(connection, SUBJECT, FITTED)
    return list(data["locations"]) if data else []


def read_timings(connection: Connection) -> tuple[Timing, ...]:
    return tuple(
        Timing(row["location"], row["late_days"], row["slow_days"], row["spread_days"])
        for row in read_learnt(connection)
    )
