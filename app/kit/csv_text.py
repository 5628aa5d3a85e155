"""CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from app.kit.responses import dumps

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # the last four are their full-width forms


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run. `unguard` undoes exactly this."""
    return "'" + text if _is_risky(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _is_risky(text[1:]) else text


def write(items: Iterable[Mapping[str, Any]], columns: Sequence[str] = ()) -> bytes:
    """One row an item. Nested objects become dotted columns after `columns`, and lists become JSON."""
    rows = [_flatten(item) for item in items]
    names = list(dict.fromkeys([*columns, *(name for row in rows for name in row)]))
    # An object that is null in some rows would leave an empty column beside its members.
    parents = {name.rpartition(".")[0] for name in names}
    names = [name for name in names if name not in parents or any(row.get(name) is not None for row in rows)]
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(map(guard, names))
    writer.writerows([_cell(row.get(name)) for name in names] for row in rows)
    return out.getvalue().encode()


def _is_risky(text: str) -> bool:
    bare = text.lstrip("'")
    return bare.startswith(("\t", "\r", "\n")) or bare.lstrip().startswith(_FORMULA_STARTS)


def _flatten(item: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in item.items():
        if isinstance(value, Mapping):
            flat.update(_flatten(value, f"{prefix}{name}."))
        else:
            flat[prefix + name] = value
    return flat


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return guard(value)
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    return dumps(value).decode()
