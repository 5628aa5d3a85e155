"""Loads that are sound, but probably not what was meant."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from app.workbook.faults import Fault
from app.workbook.parse import RowsByTable
from engine.base.words import counted, when

_GO_LIVE = ("bookings", "empty_moves")  # the ledger keeps what their rows entered


def warnings(
    stored: RowsByTable,
    edited: RowsByTable,
    counts: Mapping[str, Mapping[str, Any]],
    moved_on: Collection[str],
    now: int,
) -> Iterator[Fault]:
    """`moved_on` has the tables that were exported, and have been changed since."""
    for name, rows in edited.items():
        if stored[name] and not rows and name not in _GO_LIVE:
            yield emptied(name, len(stored[name]))
        if name in moved_on and any(counts[name][what] for what in ("added", "changed", "removed")):
            yield stale_export(name)
    if (last := max((call["departure"] for call in edited.get("schedule", ())), default=now)) < now:
        detail = f"The whole schedule is in the past: it ends at {when(last)}, and it is now {when(now)}."
        yield Fault("schedule", None, None, "past_schedule", detail, "Nothing can be booked. Check the year.")
    newest = {(row["location"], row["equipment"]): row["counted_at"] for row in stored.get("stock", ())}
    older = [
        row
        for row in edited.get("stock", ())
        if row["counted_at"] < (newest.get((row["location"], row["equipment"])) or 0)
    ]
    if older and "stock" not in moved_on:
        first = f"{older[0]['equipment']} at {older[0]['location']}"
        detail = f"This puts {counted(len(older), 'older count')} in place of newer ones, as for {first}."
        yield Fault("stock", None, "counted_at", "older_count", detail, "Check that this is the latest file.")


def emptied(name: str, rows: int) -> Fault:
    detail = f"The table is emptied of its {counted(rows, 'row')}."
    return Fault(name, None, None, "emptied", detail, "To keep them, leave the table out of the load.")


def stale_export(name: str) -> Fault:
    detail = "The export is older than the stored table, or from another database."
    mend = "Loading it undoes what was changed since. To keep that, edit a new export."
    return Fault(name, None, None, "stale_export", detail, mend)
