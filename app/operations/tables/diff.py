"""The difference between a stored table and its new rows, so that only that much is written."""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter

from app.workbook.output import show_row
from app.workbook.parse import Values
from app.workbook.spec import Table

MAX_SHOWN = 50  # of a table's added rows, and as many of its changed and its removed ones


@dataclass
class Diff:
    added: int = 0
    changed: int = 0
    removed: int = 0
    dropped_ids: list[int] = field(default_factory=list)
    written: list[Values] = field(default_factory=list)
    first: list[tuple[Values | None, Values | None]] = field(default_factory=list)  # old and new


def compare(table: Table, stored: Sequence[Values], rows: Sequence[Values], last_id: int = 0) -> Diff:
    """A changed row keeps its place. Rows of a table without a key are told apart by all their values.

    `last_id` is the table's, if `stored` is only a part of it.
    """
    content = itemgetter(*table.by_name)
    identity = itemgetter(*table.key) if table.key else content
    unclaimed: dict[object, deque[Values]] = defaultdict(deque)
    for before in stored:
        unclaimed[identity(before)].append(before)
    diff = Diff()
    last_id = max([last_id, *(before["id"] for before in stored)])
    for row in rows:
        if not (twins := unclaimed.get(identity(row))):
            diff.added += 1
            diff.written.append({**row, "id": last_id + diff.added})
            if diff.added <= MAX_SHOWN:
                diff.first.append((None, row))
        elif content(before := twins.popleft()) != content(row):
            diff.changed += 1
            diff.dropped_ids.append(before["id"])
            diff.written.append({**row, "id": before["id"]})
            if diff.changed <= MAX_SHOWN:
                diff.first.append((before, row))
    gone = [before for twins in unclaimed.values() for before in twins]
    diff.removed = len(gone)
    diff.dropped_ids += (before["id"] for before in gone)
    diff.first += ((before, None) for before in gone[:MAX_SHOWN])
    # The first class is the default one, so there the order is part of the data.
    if table.name == "classes" and list(map(identity, stored)) != list(map(identity, rows)):
        diff.dropped_ids = [before["id"] for before in stored]
        diff.written = [{**row, "id": number} for number, row in enumerate(rows, 1)]
    return diff


def show_changes(table: Table, diff: Diff) -> list[Values]:
    shown = []
    for pair in diff.first:
        old, new = (show_row(table, row) if row else {} for row in pair)
        shown.append(
            {
                "table": table.name,
                "change": "changed" if old and new else "added" if new else "removed",
                "key": {name: (old or new)[name] for name in table.key},
                "columns": [name for name in table.by_name if old.get(name) != new.get(name)],
                "old": old or None,
                "new": new or None,
            }
        )
    return shown
