"""The sheets of an xlsx file, as grids of plain values."""

import io
import re
import warnings
from collections.abc import Callable
from contextlib import closing
from datetime import datetime, time
from typing import Any

from app.workbook.faults import CellError
from app.workbook.sheets import MAX_COLUMNS

MAX_CELLS = 10_000_000
_LAST_ROW = 1_048_576  # Excel's own limit


class UncalculatedFormula:
    """A formula saved without its result, which must not pass for a blank."""

    def __str__(self) -> str:
        return "a formula"


def _value(cell: Any) -> object:
    value = cell.value
    if isinstance(value, datetime) and value.time() == time():
        # Only its format tells a whole day from midnight.
        shown = re.sub(r'\[.*?\]|".*?"', "", cell.number_format.lower())
        return value if "h" in shown else value.date()
    return value


def _cells(content: bytes, wanted: Callable[[str], bool], results: bool) -> dict[str, list[list[object]]]:
    from openpyxl import load_workbook  # takes a tenth of a second, which only xlsx files should pay

    grids: dict[str, list[list[object]]] = {}
    count = 0
    with closing(load_workbook(io.BytesIO(content), read_only=True, data_only=results)) as book:
        sheet: Any
        for sheet in book.worksheets:
            grid = grids[sheet.title] = []
            if not wanted(sheet.title):
                continue
            sheet.reset_dimensions()  # some programs write wrong ones, which would cut rows off
            for row in sheet.iter_rows():
                count += len(row)
                if count > MAX_CELLS or len(grid) >= _LAST_ROW:
                    detail = f"The workbook has more than {MAX_CELLS} cells."
                    raise CellError("too_large", detail, "Delete unused rows and columns, or send CSV files.")
                grid.append([_read(cell, results) for cell in row[:MAX_COLUMNS]])
    return grids


def _read(cell: Any, results: bool) -> object:
    if cell.data_type == "f":
        return UncalculatedFormula()
    if results and cell.value is None and cell.data_type == "str":
        return ""  # a formula whose result is empty text
    return _value(cell)


def read_xlsx(content: bytes, wanted: Callable[[str], bool]) -> dict[str, list[list[object]]]:
    """Read formulas as their saved results. Sheets that are not wanted come back empty."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and extensions that it drops
        grids = _cells(content, wanted, results=False)
        formulas = [
            (title, i, j)
            for title, grid in grids.items()
            for i, row in enumerate(grid)
            for j, cell in enumerate(row)
            if isinstance(cell, UncalculatedFormula)
        ]
        results = _cells(content, wanted, results=True) if formulas else {}
    for title, i, j in formulas:
        if results[title][i][j] is not None:
            grids[title][i][j] = results[title][i][j]
    return grids
