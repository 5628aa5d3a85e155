"""Stored rows as JSON, CSV, zip or xlsx, in a form that loads back unchanged."""

import io
import re
import zipfile
from decimal import Decimal
from pathlib import Path

from app.kit import csv_text
from app.kit.times import iso
from app.workbook import stamps
from app.workbook.parse import RowsByTable, Values
from app.workbook.spec import NUMERIC_KINDS, TABLES, TIME_KINDS, Column, Table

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


def as_csv_files(tables: RowsByTable, stamped: bool) -> dict[str, bytes]:
    # Without the byte-order mark, Excel takes UTF-8 for Windows-1252.
    return {
        f"{name}.csv": b"\xef\xbb\xbf"
        + csv_text.write((show_row(TABLES[name], row, True) for row in rows), list(TABLES[name].by_name))
        for name, rows in tables.items()
    } | ({stamps.FILENAME: stamps.as_file(tables)} if stamped else {})


def as_zip(tables: RowsByTable, stamped: bool = True) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for filename, content in as_csv_files(tables, stamped).items():
            archive.writestr(filename, content)
    return out.getvalue()


def as_xlsx(tables: RowsByTable, stamped: bool = True) -> bytes:
    from openpyxl import Workbook
    from openpyxl.packaging.custom import StringProperty
    from openpyxl.utils import get_column_letter

    book, out = Workbook(write_only=True), io.BytesIO()
    for name, rows in tables.items():
        table, sheet = TABLES[name], book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for number, column in enumerate(table.columns, 1):
            wide = column.kind in (*TIME_KINDS, "text", "zone") or column.name == "call"
            sheet.column_dimensions[get_column_letter(number)].width = 24 if wide else len(column.name) + 6
        sheet.append(list(table.by_name))
        for row in rows:
            sheet.append([_cell(value) for value in show_row(table, row).values()])
    for name, digest in stamps.as_properties(tables).items() if stamped else ():
        book.custom_doc_props.append(StringProperty(name, digest))  # type: ignore[attr-defined]
    book.save(out)
    return out.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, float) and float(f"{value:.16g}") != value:
        return repr(value)  # openpyxl writes 16 digits
    return csv_text.guard(value) if isinstance(value, str) else value


def write_path(path: Path, tables: RowsByTable, overwrite: bool, stamped: bool = True) -> None:
    """Write xlsx or zip as the name says, or else a folder of CSV files. Raises FileExistsError."""
    pack = {".xlsx": as_xlsx, ".zip": as_zip}.get(path.suffix.lower())
    files = (
        {path: pack(tables, stamped)}
        if pack
        else {path / name: text for name, text in as_csv_files(tables, stamped).items()}
    )
    for file in files:
        if file.exists() and not overwrite and file.name != stamps.FILENAME:
            raise FileExistsError(f"{file} exists; choose another name, or add --force")
    for file, content in files.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        # A full disk must not cost the file that was there.
        partial = file.with_name(f".{file.name}.partial")
        try:
            partial.write_bytes(content)
            partial.replace(file)
        finally:
            partial.unlink(missing_ok=True)
