"""CSV files in any common encoding, with commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from app.workbook import sheets
from app.workbook.encodings import END_OF_FILE, Chunks, decode, settle
from app.workbook.faults import CellError, Findings
from app.workbook.spec import Table


def _delimiter(table: Table | None, text: str) -> str:
    """Choose the delimiter that finds most of the table's columns; `csv.Sniffer` trips on title rows."""

    def columns_found(delimiter: str) -> int:
        top: list[list[str]] = []
        with suppress(csv.Error):
            reader = csv.reader(io.StringIO(text[:200_000], newline=""), delimiter=delimiter)
            top.extend(islice(reader, sheets.HEADER_WITHIN_ROWS))
        if table is None:  # any names will do, and decimal commas make none
            return max(
                (sum(cell.strip()[:1].isalpha() or cell[-1:].isalpha() for cell in row) for row in top),
                default=0,
            )
        return sheets.find_header(table, top)[1]

    return max(",;\t|", key=columns_found)


def read_csv(
    table: Table, content: bytes, findings: Findings, encoding: str | None = None
) -> sheets.Sheet | None:
    read = csv_grid(table, content, findings, encoding)
    return sheets.from_grid(table, read[0], findings, read[1]) if read else None


def csv_grid(
    table: Table | str, content: bytes, findings: Findings, encoding: str | None = None
) -> tuple[sheets.Grid, str] | None:
    """The cells and their delimiter. A file with columns of its own gives its name for `table`."""
    known, table = (None, Table(table, (), ())) if isinstance(table, str) else (table, table)
    most_lines = 3 * sheets.MAX_ROWS  # room for the blank rows that Excel leaves behind
    if (lines := content.count(b"\n")) > most_lines and sheets.too_long(table, lines, findings):
        return None
    try:
        text, doubt = decode(content, encoding)
    except CellError as error:
        findings.fault(table.name, None, None, error.code, error.detail, error.mend)
        return None
    if doubt:
        findings.warn(table.name, None, None, doubt.code, doubt.detail, doubt.mend)
    text = text.removesuffix(END_OF_FILE)
    if (delimiter := delimiter_of(known, table.name, text, findings)) is None:
        return None
    reader = csv_reader(io.StringIO(text, newline=""), delimiter)
    grid: list[list[str]] = []
    filled = 0
    try:
        for row in reader:
            grid.append(row if any(row) else [])
            filled += bool(grid[-1])
            if len(grid) > most_lines or filled > sheets.MAX_ROWS + 2 * sheets.HEADER_WITHIN_ROWS:
                sheets.too_long(table, len(grid), findings)
                return None
    except csv.Error as error:
        report_break(table, len(grid) + 1, error, findings)
        return None
    return grid, delimiter


def other_encoding(table: Table, chunks: Chunks, encoding: str | None, findings: Findings) -> str | None:
    """Of a long file that is not in the likeliest."""
    try:
        name, doubt = settle(chunks, encoding)
    except CellError as error:
        findings.fault(table.name, None, None, error.code, error.detail, error.mend)
        return None
    if doubt:
        findings.warn(table.name, None, None, doubt.code, doubt.detail, doubt.mend)
    return name


def delimiter_of(table: Table | None, name: str, text: str, findings: Findings) -> str | None:
    """None if the text is not CSV at all."""
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        mend = "Open it in a spreadsheet program, and save it as xlsx."
        findings.fault(name, None, None, "unreadable", "The file is a web page or XML.", mend)
        return None
    return _delimiter(table, text)


def csv_reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def report_break(table: Table, row: int, error: csv.Error, findings: Findings) -> None:
    mend = "Close its quotes, and double any quote inside a quoted value."
    findings.fault(table.name, row, None, "unreadable", f"The CSV breaks down in this row: {error}.", mend)
