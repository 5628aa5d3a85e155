"""The part of the schedule that a response can bear on, and which of its calls are in use."""

from collections.abc import Collection, Sequence

from app.core.ledger.txn import Txn
from app.edge.dcsa.visits import Visit
from app.operations.tables.impact import held_at
from app.workbook.parse import Values
from db import workbook
from engine.carrier.holds import itinerary_calls
from engine.carrier.search import LONGEST_TRANSIT


def calls_near(txn: Txn, visits: Sequence[Visit], whole: bool) -> dict[str, Values]:
    """By name: those that the visits name, and the recent and coming ones of their vessels."""
    connection, references = txn.connection, {visit.source.transportCallReference for visit in visits}
    named = [
        row
        for column in ("call", "reference")
        for row in workbook.rows_among(connection, "schedule", {column: references})
    ]
    # A reference that another call has for its name needs a name that is free in the whole schedule.
    if any(row["call"] in references and row["reference"] not in (None, row["call"]) for row in named):
        return {row["call"]: row for row in workbook.read_rows(connection, "schedule")}
    vessels = {visit.vessel for visit in visits if visit.vessel} | {row["vessel"] for row in named}
    vessels |= {row.vessel for row in txn.network.tables.vessels if whole}
    times = [
        txn.now,
        *(time for visit in visits for time in visit.times.values()),
        *(row["arrival"] for row in named),
    ]
    rows = workbook.rows_among(connection, "schedule", {"vessel": vessels}, min(times) - LONGEST_TRANSIT)
    return {row["call"]: row for row in rows}


def calls_held(txn: Txn, calls: Collection[str]) -> set[str]:
    """Of some calls, at least those at which a booking or order loads or discharges."""
    holders = workbook.holders(txn.connection, held_at(txn.position, calls))
    itineraries = {hold["itinerary"] for hold in holders}
    return {call for itinerary in itineraries for ride in itinerary_calls(itinerary) for call in ride}


def usual_calls(txn: Txn) -> list[Values]:
    """Enough of each live call to tell the usual passages."""
    return [
        {
            "vessel": call.vessel,
            "location": call.location,
            "arrival": call.arrival,
            "departure": call.departure,
        }
        for call in txn.network.calls
    ]
