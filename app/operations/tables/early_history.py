"""Warns of history from before a charge began. If its rates hold the charge, they overstate base freight."""

from sqlalchemy import Connection

import db.history
from app.workbook.faults import Fault, show
from app.workbook.parse import RowsByTable
from engine.base.clock import DAY
from engine.base.words import when


def warnings(connection: Connection, stored: RowsByTable, edited: RowsByTable, loaded: bool) -> list[Fault]:
    """Once the load is stored: for each charge that it dates anew, or for all if history is `loaded`."""
    before, after = _starts(stored), _starts({**stored, **edited})
    dated = {name: start for name, start in after.items() if loaded or before.get(name) != start}
    if not dated or (first := db.history.first_priced(connection)) is None:
        return []
    mend = "If those rates include it, date it from when you began to levy it. A new charge needs no change."
    found = []
    for name, start in dated.items():
        if start - first >= DAY:  # the two may be midnights of different time zones
            detail = (
                f"{show(name)} begins at {when(start)}, and history has rates from {when(first)}. "
                "The earlier ones are taken not to include it."
            )
            found.append(Fault("charges", None, "valid_from", "earlier_history", detail, mend))
    return found


def _starts(tables: RowsByTable) -> dict[str, int]:
    starts: dict[str, int] = {}
    for row in sorted(tables.get("charges", ()), key=lambda row: row["valid_from"]):
        starts.setdefault(row["charge"], row["valid_from"])
    return starts
