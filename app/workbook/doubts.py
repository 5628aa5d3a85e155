"""Cells that were read, but may not mean what they say."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from statistics import median
from typing import Any, NamedTuple

from app.workbook.faults import Findings, show
from app.workbook.sheets import Sheet
from app.workbook.spec import Column

_MOST_WARNINGS = 20  # of a column
_SMALL_SHIP = 300  # TEU or tonnes
_SHORT_FRACTION = re.compile(r"\D*\d{1,3}[.,](\d{3}|\d?[1-9]0?)\D*")
_SHORTENED = re.compile(r"\d(?:[.,]\d+)?E\+\d\d")


class Cell(NamedTuple):
    row: int | None
    written: object
    value: Any
    currency: str | None  # of its row


def warn_of_doubts(
    sheet: Sheet, column: Column, cells: Iterable[Cell], of_ships: bool, findings: Findings
) -> None:
    table = sheet.table.name

    def warn(cell: Cell, code: str, detail: str, mend: str) -> None:
        findings.warn(table, cell.row, column.name, code, f"{show(cell.written)} {detail}", mend)

    if column.name == "reference" and sheet.from_file:
        if short := next((cell for cell in cells if _SHORTENED.fullmatch(cell.value or "")), None):
            detail = "looks like a long number whose last digits a spreadsheet dropped."
            warn(short, "lost_digits", detail, "Format the column as text, and export it again.")
    elif sheet.from_file and _may_lose_thousands(table, column):
        # An export's own numbers are as they were stored.
        small = [
            c for c in _small(column, cells, of_ships) if isinstance(c.written, str) or not sheet.exported
        ]
        for cell in small[:_MOST_WARNINGS]:
            meant = f"{float(cell.value) * 1000:.0f}"
            detail = f"was read as {float(cell.value):g}, which is very small here. It may be {meant}."
            warn(cell, "lost_thousands", detail, f"If so, write {meant} without a separator.")


def _may_lose_thousands(table: str, column: Column) -> bool:
    """Charges and exchange rates differ a thousandfold by nature."""
    return (
        column.kind in ("money", "number")
        and column.high >= 10_000
        and table not in ("charges", "currencies")
    )


def _small(column: Column, cells: Iterable[Cell], of_ships: bool) -> Iterator[Cell]:
    """Values such as 1.42 among hundreds: a spreadsheet took 1.420 for a fraction."""
    by_currency = defaultdict(list)
    for cell in cells:
        if cell.value:
            by_currency[cell.currency if column.kind == "money" else None].append(cell)
    for alike in by_currency.values():
        large = [float(cell.value) for cell in alike if cell.value >= 100]
        if not large and not of_ships:
            continue
        limit = median(large or [_SMALL_SHIP]) / 1000**0.5  # under it, a thousand times as much is nearer
        small: list[Cell] = []
        others: list[Cell] = []
        for cell in alike:
            is_small = 1 <= float(cell.value) < limit and _SHORT_FRACTION.fullmatch(str(cell.written))
            (small if is_small else others).append(cell)
        whole = column.kind == "money" or not any(cell.value % 1 for cell in others)
        if whole and 2 * len(large) >= len(others):
            yield from small
