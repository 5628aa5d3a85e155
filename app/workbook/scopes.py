"""Refuse rows of which none is the most specific for some case. The rule is `engine.carrier.scopes`."""

from collections import defaultdict
from collections.abc import Sequence

from app.workbook.faults import Findings
from app.workbook.parse import Row
from app.workbook.spec import Table
from engine.carrier.scopes import Groups, Scope, Scopes


def check_ties(table: Table, rows: Sequence[Row], groups: Groups, findings: Findings) -> None:
    contests: dict[tuple[str, tuple[object, ...]], dict[Scope, Row]] = defaultdict(dict)
    cells = [name for name in table.by_name if name not in table.key]
    for row in sorted(rows, key=lambda row: row.number is None):
        if any(name in (*table.scope, *table.competes_by) for name in row.bad):
            continue
        scope = tuple(row.values.get(name) for name in table.scope)
        subject = tuple(row.values.get(name) for name in table.competes_by)
        for cell in [name for name in cells if row.values.get(name) is not None] if table.by_cell else [""]:
            contests[cell, subject].setdefault(scope, row)
    blamed = set()
    for (cell, _), first in contests.items():
        for one, two, case in Scopes(first, groups).ties():
            named = dict(zip(table.scope, case, strict=True))
            other, scope = sorted((one, two), key=lambda scope: first[scope].number or 0)
            row = first[scope]
            if id(row) in blamed or (named.get("origin") and named["origin"] == named.get("destination")):
                continue
            blamed.add(id(row))
            ours, theirs, cargo = (_words(table.scope, part) for part in (scope, other, case))
            both = f"both give {cell} for" if cell else "both cover"
            detail = f"The rows for {ours} and those for {theirs} are as specific, and {both} {cargo}."
            mend = f"Add rows for {cargo}, or make one of the two more specific."
            column = next(name for name, code in zip(table.scope, scope, strict=True) if code)
            findings.fault(table.name, row.number, column, "tied_rows", detail, mend)


def _words(columns: Sequence[str], scope: Scope) -> str:
    return " with ".join(f"{name} {code}" for name, code in zip(columns, scope, strict=True) if code)
