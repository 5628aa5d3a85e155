"""The stored rows that a draft can bear on, so that a small edit reads and checks no whole table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date
from typing import Any

from sqlalchemy import Connection

from app.operations.tables.history import Prepared
from app.workbook.codes import NOUNS, Codes
from app.workbook.dates import to_seconds
from app.workbook.edits import Draft, Edit
from app.workbook.parse import RowsByTable, Values
from app.workbook.sheets import MAX_ROWS
from app.workbook.spec import LIVE_TABLES, TABLES
from db import workbook
from engine.carrier.search import LONGEST_TRANSIT

MAX_PATCH_ROWS = 500

_NAMED = (*NOUNS, "groups", "currencies")  # by the rows of other tables
_UNNAMED = {"stock", "tariff", "demand", "charges", "schedule"}  # by any, so no other needs checking again
# No rule spans two rows that differ in these columns.
_PARTED_BY = {
    "stock": ("location",),
    "tariff": ("origin", "destination"),
    "demand": ("origin", "destination"),
    "schedule": ("vessel",),
}


@dataclass
class Reach:
    rows: dict[str, list[Values]]  # it lacks the tables that have no bearing
    beyond: dict[str, int] = field(default_factory=dict)  # of a table that is read in part, the rows left out
    last_id: dict[str, int] = field(default_factory=dict)  # of such a table

    def tells_enough(self, edited: RowsByTable, now: int) -> bool:
        """Whether the parts show that no table is left empty, and that the schedule is not all past."""
        if "schedule" in self.beyond:
            return any(call["departure"] >= now for call in edited["schedule"])
        return all(edited[name] or left_out for name, left_out in self.beyond.items())


def read_whole(connection: Connection, draft: Draft) -> Reach:
    names = {*LIVE_TABLES, "rotations", *draft.edits}
    return Reach({name: workbook.read_rows(connection, name) for name in names})


def read_reach(connection: Connection, draft: Prepared, versions: Mapping[str, Mapping[str, Any]]) -> Reach:
    if not draft.edits.keys() <= _UNNAMED:
        return read_whole(connection, draft)
    more = ["rotations"] if "schedule" in draft.edits and draft.edits["schedule"].replace else []
    more += ["charges"] if draft.change else []  # for `early_history`
    reach = Reach({name: workbook.read_rows(connection, name) for name in (*_NAMED, *more)})
    for name, edit in draft.edits.items():
        count = versions[name]["row_count"]
        if not _is_small_patch(name, edit, draft, count):
            reach.rows[name] = workbook.read_rows(connection, name)
            continue
        rows = reach.rows[name] = _part(connection, name, edit, reach.rows)
        reach.beyond[name], reach.last_id[name] = count - len(rows), workbook.last_id(connection, name)
    return reach


def _is_small_patch(name: str, edit: Edit, draft: Draft, stored: int) -> bool:
    if name not in _PARTED_BY or edit.replace or edit.rows is None or name in draft.exported:
        return False
    # A call's new name must be free in the whole schedule, whose usual passages say how far to push back.
    if name == "schedule" and (draft.push_back or not all(row.values.get("call") for row in edit.rows)):
        return False
    return len(edit.rows) + len(edit.deletions) <= MAX_PATCH_ROWS and stored + len(edit.rows) <= MAX_ROWS


def _part(connection: Connection, name: str, edit: Edit, named: RowsByTable) -> list[Values]:
    given, since = [row.values for row in (*(edit.rows or ()), *edit.deletions)], None
    if name == "schedule":
        calls = workbook.rows_among(connection, name, {"call": {row.get("call") or "" for row in given}})
        days = [time for row in given for column in ("arrival", "departure") if (time := row.get(column))]
        times = [to_seconds(date(day.year, day.month, day.day), UTC) for day in days]
        # No earlier call can overlap these, or load cargo for them.
        since = min([*times, *(call["arrival"] for call in calls)], default=0) - LONGEST_TRANSIT
        given += calls
    among = {}
    for column in _PARTED_BY[name]:
        source = TABLES[name].by_name[column].refers_to or ""
        codes = Codes(source, [row[TABLES[source].key[0]] for row in named[source]])
        among[column] = {codes.find(code) or code for row in given if (code := row.get(column))}
    return workbook.rows_among(connection, name, among, since)
