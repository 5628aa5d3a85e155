"""Stored rows in the form that people and programs see, which loads back unchanged."""

import re
from decimal import Decimal

from app.kit.times import iso
from app.workbook.parse import Values
from app.workbook.spec import NUMERIC_KINDS, TIME_KINDS, Column, Table

_LOOKS_GROUPED = re.compile(r"[1-9]\d{0,2}\.\d{3}")


def show_row(table: Table, row: Values, as_text: bool = False) -> Values:
    """`as_text` is for CSV, where 2.125 is written 2.1250 so that no reader can take it for 2125."""
    return {column.name: _show(column, row[column.name], as_text) for column in table.columns}


def _show(column: Column, value: object, as_text: bool) -> object:
    if isinstance(value, int) and column.kind in TIME_KINDS:
        return iso(value)[:10] if column.kind == "week" else iso(value)
    if value is not None and as_text and column.kind in NUMERIC_KINDS:
        number = Decimal(str(value))
        text = f"{number.normalize():f}"
        return text + "0" if _LOOKS_GROUPED.fullmatch(text) else number
    return value
