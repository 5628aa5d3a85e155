"""Cells that were read, but may not mean what they say."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from app.workbook.faults import Findings, show
from app.workbook.sheets import Sheet
from app.workbook.spec import Column
from engine.base.arrays import Flags, Floats, Ints

MOST_WARNINGS = 20  # of a column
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
    if column.name == "reference" and sheet.from_file:
        if short := next((cell for cell in cells if is_shortened(cell.value)), None):
            detail = (
                f"{show(short.written)} looks like a long number whose last digits a spreadsheet dropped."
            )
            mend = "Format the column as text, and export it again."
            findings.warn(sheet.table.name, short.row, column.name, "lost_digits", detail, mend)
    elif sheet.from_file and may_lose_thousands(sheet.table.name, column):
        by_currency, small = defaultdict(list), list[Cell]()
        for cell in cells:
            if cell.value:
                by_currency[cell.currency if column.kind == "money" else None].append(cell)
        for alike in by_currency.values():
            values, written = (
                np.array([cell.value for cell in alike], float),
                [cell.written for cell in alike],
            )
            found = small_ones(sheet, column, values, np.ones(len(alike), int), written.__getitem__, of_ships)
            small += (alike[place] for place in np.flatnonzero(found))
        warn_of_small(sheet, column, small, findings)


def is_shortened(reference: str | None) -> bool:
    return bool(reference and _SHORTENED.fullmatch(reference))


def may_lose_thousands(table: str, column: Column) -> bool:
    """Charges and exchange rates differ a thousandfold by nature."""
    return (
        column.kind in ("money", "number")
        and column.high >= 10_000
        and table not in ("charges", "currencies")
    )


def small_ones(
    sheet: Sheet,
    column: Column,
    values: Floats,
    counts: Ints,
    written: Callable[[int], object],
    of_ships: bool,
) -> Flags:
    """Values such as 1.42 among hundreds: a spreadsheet took 1.420 for a fraction. Each has `counts` rows."""
    large, small = values >= 100, np.zeros(len(values), bool)
    if not large.any() and not of_ships:
        return small
    usual = np.median(np.repeat(values[large], counts[large])) if large.any() else _SMALL_SHIP
    limit = usual / 1000**0.5  # under it, a thousand times as much is nearer
    for place in map(int, np.flatnonzero((values >= 1) & (values < limit))):
        small[place] = bool(_SHORT_FRACTION.fullmatch(str(written(place))))
    others = (np.abs(values) > 0) & ~small
    whole = column.kind == "money" or not (values[others] % 1).any()
    small &= bool(whole and 2 * counts[large].sum() >= counts[others].sum())
    # An export's own numbers are as they were stored.
    for place in map(int, np.flatnonzero(small) if sheet.exported else ()):
        small[place] = isinstance(written(place), str)
    return small


def warn_of_small(sheet: Sheet, column: Column, small: Sequence[Cell], findings: Findings) -> None:
    for cell in small[:MOST_WARNINGS]:
        meant = f"{float(cell.value) * 1000:.0f}"
        detail = f"was read as {float(cell.value):g}, which is very small here. It may be {meant}."
        mend = f"If so, write {meant} without a separator."
        where = sheet.table.name, cell.row, column.name
        findings.warn(*where, "lost_thousands", f"{show(cell.written)} {detail}", mend)
