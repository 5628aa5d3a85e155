"""The rows that a dry run would change, old beside new."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, SupportsFloat

_SHOWN = 10  # of each table's added, changed and removed rows


def lines(report: Mapping[str, Any]) -> Iterator[str]:
    for table, counts in report["tables"].items():
        for change in ("changed", "removed", "added"):
            rows = [row for row in report["changes"] if (row["table"], row["change"]) == (table, change)]
            if rows:
                yield f"{table}, {change}:"
                yield from (f"  {_described(row)}" for row in rows[:_SHOWN])
                if counts[change] > _SHOWN:
                    yield f"  and {counts[change] - _SHOWN} more"


def _described(row: Mapping[str, Any]) -> str:
    key, old, new = row["key"], row["old"], row["new"]
    if old and new:
        cells = [f"{name} {_cell(old[name])} -> {_cell(new[name])}" for name in row["columns"]]
    else:
        cells = [f"{name} {_cell((old or new)[name])}" for name in row["columns"] if name not in key]
    named = " ".join(_cell(value) for value in key.values() if value is not None)
    return ": ".join(filter(None, (named, ", ".join(cells))))


def _cell(value: str | SupportsFloat | None) -> str:
    if value is None:
        return "(blank)"
    if isinstance(value, str):
        return value if value.isprintable() else json.dumps(value)
    return str(value).lower() if isinstance(value, bool) else f"{float(value):.15g}"
