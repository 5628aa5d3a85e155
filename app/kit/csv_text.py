"""CSV that is safe to open in a spreadsheet."""

import codecs
import csv
import io
import pickle
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import chain, islice
from typing import IO, Any

from app.kit import spools
from app.kit.responses import dumps

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # the last four are their full-width forms
_PLAIN = frozenset({str, int, float, bool, list})  # spares most cells the slow test for a Mapping
_ROWS_AT_ONCE = 50


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run. `unguard` undoes exactly this."""
    return "'" + text if _is_risky(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _is_risky(text[1:]) else text


def write(items: Iterable[Mapping[str, Any]], columns: Sequence[str] = ()) -> bytes:
    out = io.BytesIO()
    write_items(out, items, columns)
    return out.getvalue()


def write_items(out: IO[bytes], items: Iterable[Mapping[str, Any]], columns: Sequence[str] = ()) -> None:
    """One row an item. Nested objects become dotted columns after `columns`, and lists become JSON.

    The header is known only after the last item, so the cells wait in a spool.
    """
    names, filled, rest, batches = dict.fromkeys(columns), set[str](), iter(items), 0
    with spools.new() as waiting:
        while rows := [_cells(item, "", {}) for item in islice(rest, _ROWS_AT_ONCE)]:
            for row in spools.giving_way(rows):
                if not row.keys() <= filled:
                    names |= dict.fromkeys(row)
                    filled.update([name for name, cell in row.items() if cell is not None])
            pickle.dump(rows, waiting)
            batches += 1
        # An object that is null in some rows would leave an empty column beside its members.
        parents = {name.rpartition(".")[0] for name in names}
        header = [name for name in names if name not in parents or name in filled]
        waiting.seek(0)
        stored = (row for _ in range(batches) for row in pickle.load(waiting))
        _write_cells(out, header, (map(row.get, header) for row in stored))


def write_rows(out: IO[bytes], columns: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Rows of plain values, in the order of the columns."""
    _write_cells(out, columns, (map(_cell, row) for row in rows))


def _write_cells(out: IO[bytes], header: Sequence[str], rows: Iterable[Iterable[str | None]]) -> None:
    csv.writer(codecs.getwriter("utf-8")(out)).writerows(chain([map(guard, header)], spools.giving_way(rows)))


def _is_risky(text: str) -> bool:
    if text[:1].isalnum():
        return False
    bare = text.lstrip("'")
    return bare.startswith(("\t", "\r", "\n")) or bare.lstrip().startswith(_FORMULA_STARTS)


def _cells(item: Mapping[str, Any], prefix: str, found: dict[str, str | None]) -> dict[str, str | None]:
    for name, value in item.items():
        if value is None:
            found[prefix + name] = None
        elif type(value) not in _PLAIN and isinstance(value, Mapping):
            _cells(value, f"{prefix}{name}.", found)
        else:
            found[prefix + name] = _cell(value)
    return found


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return guard(value)
    if isinstance(value, Decimal):
        return f"{value.normalize():f}"
    return dumps(value).decode()
