"""Stored rows as JSON, CSV, zip or xlsx, in a form that loads back unchanged."""

import codecs
import functools
import re
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from typing import IO

from app.kit import csv_text, spools
from app.kit.problems import Problem
from app.kit.times import iso
from app.workbook import stamps
from app.workbook.parse import Values
from app.workbook.spec import NUMERIC_KINDS, TABLES, TIME_KINDS, Column, Table

SHEET_ROWS = 1_048_576  # Excel's limit, header included
_LOOKS_GROUPED = re.compile(r"[1-9]\d{0,2}\.\d{3}")

Tables = Mapping[str, Iterable[Values]]  # each is read once, and no row is kept
Write = Callable[[IO[bytes]], object]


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


def write_zip(out: IO[bytes], tables: Tables, stamped: bool = True) -> None:
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for filename, write in _csv_files(tables, stamped).items():
            # A member must say beforehand whether it passes 2 GB, so it is measured first.
            with spools.new() as text:
                write(text)
                member = zipfile.ZipInfo(filename, time.localtime()[:6])
                member.compress_type, member.file_size = zipfile.ZIP_DEFLATED, text.tell()
                with archive.open(member, "w") as packed:
                    packed.writelines(spools.chunks(text))


def write_xlsx(out: IO[bytes], tables: Tables, stamped: bool = True) -> None:
    from openpyxl import Workbook
    from openpyxl.packaging.custom import StringProperty
    from openpyxl.utils import get_column_letter

    book, digests, too_long = Workbook(write_only=True), {name: stamps.Digest() for name in tables}, []
    for name, rows in tables.items():
        table, sheet = TABLES[name], book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for number, column in enumerate(table.columns, 1):
            wide = column.kind in (*TIME_KINDS, "text", "zone") or column.name == "call"
            sheet.column_dimensions[get_column_letter(number)].width = 24 if wide else len(column.name) + 6
        sheet.append(list(table.by_name))
        for number, values in enumerate(spools.giving_way(_shown(name, rows, digests[name], False)), 2):
            if number > SHEET_ROWS:
                too_long.append(name)
                break
            sheet.append([_cell(value) for value in values])
    for name, digest in stamps.as_properties(digests).items() if stamped else ():
        book.custom_doc_props.append(StringProperty(name, digest))  # type: ignore[attr-defined]
    book.save(out)  # also when it is refused, as only this removes the sheets' temporary files
    if too_long:
        detail = f"{too_long[0]} has more rows than a sheet holds ({SHEET_ROWS - 1:,})."
        raise Problem(422, "too_many_rows", detail, "format", "Export it as a zip of CSV files.")


def write_path(path: Path, tables: Tables, overwrite: bool, stamped: bool = True) -> None:
    """Write xlsx or zip as the name says, or else a folder of CSV files. Raises FileExistsError."""
    pack = {".xlsx": write_xlsx, ".zip": write_zip}.get(path.suffix.lower())
    files: dict[Path, Write] = (
        {path: lambda out: pack(out, tables, stamped)}
        if pack
        else {path / name: write for name, write in _csv_files(tables, stamped).items()}
    )
    for file in files:
        if file.exists() and not overwrite and file.name != stamps.FILENAME:
            raise FileExistsError(f"{file} exists; choose another name, or add --force")
    # A failure midway must neither cost the files that were there, nor leave some tables without the rest.
    partials = {file: file.with_name(f".{file.name}.partial") for file in files}
    try:
        for file, write in files.items():
            file.parent.mkdir(parents=True, exist_ok=True)
            with partials[file].open("wb") as out:
                write(out)
        for file, partial in partials.items():
            partial.replace(file)
    finally:
        for partial in filter(Path.exists, partials.values()):
            partial.unlink()


def _csv_files(tables: Tables, stamped: bool) -> dict[str, Write]:
    """To be written in this order, since the stamp sums the others up."""
    digests = {name: stamps.Digest() for name in tables}

    def write(name: str, out: IO[bytes]) -> None:
        out.write(codecs.BOM_UTF8)  # without it, Excel takes UTF-8 for Windows-1252
        csv_text.write_rows(out, list(TABLES[name].by_name), _shown(name, tables[name], digests[name], True))

    files: dict[str, Write] = {f"{name}.csv": functools.partial(write, name) for name in tables}
    if stamped:
        files[stamps.FILENAME] = lambda out: out.write(stamps.as_file(digests))
    return files


def _shown(
    name: str, rows: Iterable[Values], digest: stamps.Digest, as_text: bool
) -> Iterator[Iterable[object]]:
    for row in rows:
        digest.add(row)
        yield show_row(TABLES[name], row, as_text).values()


def _cell(value: object) -> object:
    if isinstance(value, float) and float(f"{value:.16g}") != value:
        return repr(value)  # openpyxl writes 16 digits
    return csv_text.guard(value) if isinstance(value, str) else value
