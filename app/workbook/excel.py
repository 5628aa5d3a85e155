"""The sheets of an xlsx, xlsb, ods or xls file, as grids of plain values."""

import io
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from typing import Any, NamedTuple
from zipfile import ZipFile

from python_calamine import CalamineWorkbook

from app.workbook import marks as marking
from app.workbook.dates import NumberFrom1904
from app.workbook.faults import CellError
from app.workbook.marks import ERRORS, ErrorValue, Marks, Place, part_named, shows_hour, sign_shown
from app.workbook.sheets import MAX_COLUMNS, is_blank

MAX_CELLS = 10_000_000
MAX_CHARACTERS = 250_000_000

Cells = list[list[Any]]


class Worksheet(NamedTuple):
    grid: Cells  # empty if the sheet was not wanted
    hidden_rows: list[int]  # those with values, from 1
    signs: Mapping[Place, str] = {}  # of the currencies that formats show
    merged: Sequence[tuple[Place, Place]] = ()


class Book(NamedTuple):
    sheets: dict[str, Worksheet]
    properties: dict[str, str]  # the custom ones


def is_spreadsheet(archive: ZipFile) -> bool:
    return bool({"[Content_Types].xml", "content.xml"}.intersection(archive.namelist()))


def read_zipped(content: bytes, archive: ZipFile, wanted: Callable[[str], bool]) -> Book:
    """Formulas are read as their saved results."""
    if "content.xml" in archive.namelist():
        found = marking.of_ods(archive)
    elif part_named(archive, "/workbook.bin"):
        found = marking.of_xlsb(archive, wanted)
    else:
        found = marking.of_xlsx(archive, wanted)
    # Before calamine is asked: it sets aside the whole rectangle, and ends the process if it cannot.
    _require_room(sum(marks.rows * marks.columns for marks in found.values()))
    if sum(marks.characters for marks in found.values()) > MAX_CHARACTERS:
        detail = f"The workbook has more than {MAX_CHARACTERS} characters of text."
        raise CellError("too_large", detail, "Delete columns of long notes, or send fewer rows.")
    sheets = dict.fromkeys(found, Worksheet([], []))
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            for title in filter(wanted, found):
                cells = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
                sheets[title] = _worksheet(cells, found[title])
            return Book(sheets, book.workbook_properties.custom_properties)
    except BaseException as error:
        if type(error).__name__ == "PanicException":  # Rust's, which is no Exception and cannot be imported
            raise ValueError(error) from error
        raise


def read_xls(content: bytes, wanted: Callable[[str], bool]) -> Book:
    """By xlrd, which tells the errors and hidden rows of this format."""
    import xlrd  # only xls files should pay for the import

    sheets, count = {}, 0
    with xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, ragged_rows=True, logfile=io.StringIO()
    ) as book:
        formats = {key: each.format_str for key, each in book.format_map.items() if each.format_str}
        # xlrd fills in the American form of those that follow the reader's computer.
        spelt = {
            key: text for key, text in formats.items() if text != xlrd.formatting.std_format_strings.get(key)
        }
        clocks = [shows_hour(style.format_key, formats) for style in book.xf_list]
        signs = [sign_shown(style.format_key, spelt) for style in book.xf_list]
        for title in book.sheet_names():
            sheets[title] = Worksheet([], [])
            if not wanted(title):
                continue
            sheet, marks = book.sheet_by_name(title), Marks(from_1904=bool(book.datemode))
            cells: Cells = [list(sheet.row_values(row)) for row in range(sheet.nrows)]
            _require_room(count := count + sum(map(len, cells)))
            for i, row in enumerate(cells):
                for j, kind in enumerate(sheet.row_types(i)):
                    if kind == xlrd.XL_CELL_ERROR:
                        row[j] = ErrorValue(ERRORS.get(row[j], "#N/A"))
                    elif kind == xlrd.XL_CELL_BOOLEAN:
                        row[j] = bool(row[j])
                    elif kind == xlrd.XL_CELL_NUMBER and (sign := signs[sheet.cell_xf_index(i, j)]):
                        marks.signs[i, j] = sign
                    elif kind == xlrd.XL_CELL_DATE:
                        with suppress(OverflowError):
                            moment = xlrd.xldate_as_datetime(row[j], book.datemode)
                            whole_day = not row[j] % 1 and not clocks[sheet.cell_xf_index(i, j)]
                            row[j] = moment.time() if row[j] < 1 else moment.date() if whole_day else moment
            marks.merged = [((top, left), (end - 1, stop - 1)) for top, end, left, stop in sheet.merged_cells]
            marks.hidden_rows = [range(i, i + 1) for i, row in sheet.rowinfo_map.items() if row.hidden]
            sheets[title] = _worksheet(cells, marks)
            book.unload_sheet(title)
    return Book(sheets, {})


def _require_room(cells: int) -> None:
    if cells > MAX_CELLS:
        detail = f"The workbook has more than {MAX_CELLS} cells."
        raise CellError("too_large", detail, "Delete unused rows and columns, or send CSV files.")


def _worksheet(cells: Cells, marks: Marks) -> Worksheet:
    width = min(max(marks.columns, *map(len, cells), 0), MAX_COLUMNS)
    grid: Cells = [[_value(cell, marks.from_1904) for cell in row[:width]] for row in cells]
    grid += ([] for _ in range(marks.rows - len(grid)))
    for row in grid:
        row += [None] * (width - len(row))
    for i, j in marks.clocks:
        if i < len(grid) and j < width and type(grid[i][j]) is date:
            grid[i][j] = datetime.combine(grid[i][j], time())
    for (i, j), mark in marks.unusable.items():
        if j < width:
            grid[i][j] = mark
    filled = [not all(map(is_blank, row)) for row in grid]
    if marks.merged:
        _fill_merged(grid, marks, filled)
    hidden = {
        i + 1 for rows in marks.hidden_rows for i in range(len(grid))[rows.start : rows.stop] if filled[i]
    }
    return Worksheet(grid, sorted(hidden), marks.signs, marks.merged)


def _value(cell: object, from_1904: bool) -> object:
    if isinstance(cell, float):
        if from_1904:
            return NumberFrom1904(cell)
        return int(cell) if cell.is_integer() and abs(cell) < 1e18 else cell
    return None if cell == "" else cell


def _fill_merged(grid: Cells, marks: Marks, filled: list[bool]) -> None:
    """A merged value counts in each row that has values of its own, and each column that has a heading.

    So a tall row is one row, and a wide title or heading is one cell.
    """
    headed_from = [
        next((i for i, cell in enumerate(column) if not is_blank(cell)), len(grid))
        for column in zip(*grid, strict=True)
    ]
    count = 0
    for (top, left), (bottom, right) in marks.merged:
        rows, columns = range(len(grid))[top : bottom + 1], range(len(headed_from))[left : right + 1]
        _require_room(count := count + len(rows) * len(columns))
        for j in columns:
            for i in rows if j == left or headed_from[j] < top else ():
                if filled[i]:
                    grid[i][j] = grid[top][left]
