"""Find the tables in a folder, a zip, a spreadsheet or loose CSV, gzip or Parquet files."""

import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from app.workbook import excel, stamps
from app.workbook.delimited import csv_grid, read_csv
from app.workbook.excel import Book, Worksheet
from app.workbook.faults import CellError, Findings, show, suggest
from app.workbook.sheets import Grid, Sheet, find_header, from_grid, plain_name
from app.workbook.sources import (
    GZIP,
    MAX_FILE_BYTES,
    MAX_FILES,
    MAX_UNPACKED_BYTES,
    PARQUET,
    PARQUET_SUFFIXES,
    Source,
    damaged,
    too_large,
)
from app.workbook.spec import TABLES
from app.workbook.tiers import join_tiers

# A longer history is read a column at a time.
LONG_BYTES, LONG_ROWS = 2**20, 10_000
GRID_BYTES, GRID_ROWS = MAX_FILE_BYTES, 500_000  # likewise, for a file with columns of its own

_ZIP, _XLS = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_SPREADSHEET_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_DERIVED_FROM = {"demand": "history", "schedule": "rotations"}
_MEND = "Give a folder or zip of CSV or Parquet files, or one spreadsheet with a sheet for each table."

Sheets = dict[str, Sheet | None]  # None: the table is there but cannot be read
Files = list[Source]


class RawSheet(NamedTuple):
    title: str  # the sheet's, or the text file's without its suffix
    source: str  # where it is, for messages
    grid: Grid  # row n of the file is grid[n - 1]
    delimiter: str | None = None
    signs: Mapping[tuple[int, int], str] = {}  # of the currencies that formats show, by index in the grid
    long: Source | None = None  # a file that is too long for a grid, of which `grid` is only the top


class _Unpacker:
    """Holds a zip and the spreadsheets in it to one limit."""

    def __init__(self) -> None:
        self.bytes_left = MAX_UNPACKED_BYTES

    def open(self, source: Source, wanted: Callable[[str], bool]) -> Book | Files:
        """The sheets of a spreadsheet, or the files of a zip."""
        try:
            if source.head(4) == _XLS:
                return excel.read_xls(source.whole(), wanted)
            if not source.is_plain:
                source = Source.of(source.name, source.whole())
            with source.opener() as file, zipfile.ZipFile(file) as archive:
                members, is_book = archive.infolist(), excel.is_spreadsheet(archive)
                # zipfile stops at the size that a member declares, so the sum can be trusted.
                self.take(source, sum(m.file_size for m in members if is_book or not _is_history(m.filename)))
                if len(members) > MAX_FILES:
                    raise too_large(source.name)
                if is_book:
                    if archive.testzip():  # calamine would unpack more than is declared
                        raise ValueError("a part fails its checksum")
                    return excel.read_zipped(source.whole(), archive, wanted)
                return [source.member(m) for m in members if _is_of_workbook(m.filename)]
        except CellError:
            raise
        except Exception as error:  # zipfile, zlib, the XML parser and the readers each have their own
            raise damaged(source.name, error) from error

    def take(self, source: Source, size: int) -> None:
        self.bytes_left -= size
        if self.bytes_left < 0:
            raise too_large(source.name)

    def text(self, source: Source) -> bytes:
        """Of a file that may be gzip, which counts toward the limit too."""
        content = (inner := source.unzipped()).whole()
        self.take(source, 0 if inner is source else len(content))
        return content

    def book(self, source: Source, wanted: Callable[[str], bool]) -> Book:
        if not isinstance(opened := self.open(source, wanted), Book):
            raise CellError("unreadable", f"{show(source.name)} is a zip, and not a spreadsheet.", _MEND)
        return opened


class _Collector:
    def __init__(self, findings: Findings, encoding: str | None) -> None:
        self.findings, self.encoding = findings, encoding
        self.sheets: Sheets = {}
        self.whole = False  # a whole workbook must hold every required table; loose tables need not
        self.exported: dict[str, str] = {}
        self.unpacker = _Unpacker()

    def claim(self, label: str, source: str, loose: bool = False) -> str | None:
        """Name the table that a file or sheet holds, if any."""
        name = plain_name(label)
        if name not in TABLES:
            report = self.findings.fault if loose else self.findings.warn
            mend = f"{suggest(name, TABLES)}The tables are {', '.join(TABLES)}."
            report(None, None, None, "unknown_table", f"{show(source)} is not named after a table.", mend)
            return None
        if name in self.sheets:
            detail = f"{show(source)} is a second copy of this table."
            self.findings.fault(name, None, None, "duplicate_table", detail, "Keep one of them.")
            return None
        return name

    def add_file(self, source: Source) -> None:
        filename, head = source.name, source.head(4)
        if not head:
            raise CellError("unreadable", f"{show(filename)} is empty.", "Save or export it again.")
        if not _is_archive(head):
            named = (*_TEXT_SUFFIXES, *PARQUET_SUFFIXES, ".xls")  # some systems call text so
            if _path(filename).suffix.lower() not in named and not is_packed(head):
                detail = f"{show(filename)} is not a zip or a spreadsheet, nor named .csv."
                raise CellError("unreadable", detail, _MEND)
            return self.add_table(source, loose=True)
        opened = self.unpacker.open(source, _names_table)
        if not isinstance(opened, Book):
            self.add_folder(opened)
        elif not any(map(_names_table, opened.sheets)):
            self.unpacker = _Unpacker()  # it is opened again, for its other sheets
            self.add_table(source, loose=True)
        else:
            self.whole |= sum(map(_names_table, opened.sheets)) > 1
            self.exported |= stamps.of_properties(opened.properties)
            for title, sheet in opened.sheets.items():
                if name := self.claim(title, title):
                    self.sheets[name] = _from_worksheet(name, sheet, self.findings)

    def add_folder(self, files: Files) -> None:
        self.whole = True
        texts = {_stem(file.name) for file in files if _path(file.name).suffix.lower() in _TEXT_SUFFIXES}
        for file in files:
            if _path(filename := file.name).name == stamps.FILENAME:
                self.exported |= stamps.of_file(file.whole())
            elif _path(filename).suffix.lower() in _TEXT_SUFFIXES or _stem(filename) not in texts:
                self.add_table(file)
            else:
                detail = f"{show(filename)} was ignored for the CSV file of its name."
                self.findings.warn(
                    _stem(filename), None, None, "duplicate_table", detail, "Keep one of them."
                )

    def add_table(self, source: Source, loose: bool = False) -> None:
        """A file that is named after its one table."""
        if name := self.claim(_path(source.name).stem, source.name, loose):
            self.sheets[name] = self.table_in(name, source)

    def table_in(self, name: str, source: Source) -> Sheet | None:
        table, filename, inner = TABLES[name], source.name, source.unzipped()
        if name == "history" and _is_long(inner, LONG_BYTES, LONG_ROWS):
            from app.workbook.bulk.reading import read_long

            return read_long(table, inner, self.findings, self.encoding)
        if inner.is_parquet():
            from app.workbook import parquet

            with parquet.opened(inner) as file:
                grid = file.grid(lambda column: plain_name(column) in table.by_name)
            return from_grid(table, grid, self.findings, ",")
        if not _is_archive(inner.head(4)):
            return read_csv(table, self.unpacker.text(source), self.findings, self.encoding)
        book = self.unpacker.book(inner, lambda title: True)
        self.exported |= stamps.of_properties(book.properties)
        filled = {title: sheet for title, sheet in book.sheets.items() if sheet.grid}
        named = {title: find_header(TABLES[name], sheet.grid)[1] for title, sheet in filled.items()}
        needed = min(sum(column.required for column in TABLES[name].columns) or 1, max([0, *named.values()]))
        titles = [title for title in filled if plain_name(title) == name] or [
            title for title in filled if named[title] >= needed
        ]
        if len(titles) != 1:
            found = (
                f"could have it in {', '.join(map(show, titles[:5]))}" if titles else "has no filled sheet"
            )
            mend = f"Call the table's sheet {name}."
            self.findings.fault(name, None, None, "unknown_sheet", f"{show(filename)} {found}.", mend)
            return None
        for title in (title for title in filled if title != titles[0]):
            detail = f"The sheet {show(title)} was ignored for {show(titles[0])}."
            self.findings.warn(name, None, None, "unknown_table", detail, "Keep a table on one sheet.")
        return _from_worksheet(name, filled[titles[0]], self.findings)

    def finish(self) -> Sheets:
        for name, table in TABLES.items():
            derived = _DERIVED_FROM.get(name) in self.sheets
            if self.whole and table.required and name not in self.sheets and not derived:
                mend = f"Add {name}.csv, or a sheet called {name}."
                self.findings.fault(name, None, None, "missing_table", "The table is missing.", mend)
                self.sheets[name] = None
            elif sheet := self.sheets.get(name):
                sheet.exported = self.exported.get(name)
        return self.sheets


def _from_worksheet(name: str, sheet: Worksheet, findings: Findings) -> Sheet | None:
    _warn_of_hidden(name, sheet, findings)
    return from_grid(TABLES[name], sheet.grid, findings)


def _warn_of_hidden(table: str, sheet: Worksheet, findings: Findings) -> None:
    if rows := sheet.hidden_rows:
        more = f" and {len(rows) - 10} more" if len(rows) > 10 else ""
        detail = f"Hidden or filtered rows were read like the others: {', '.join(map(str, rows[:10]))}{more}."
        findings.warn(table, rows[0], None, "hidden_rows", detail, "Delete them if they are not to count.")


def is_packed(content: bytes) -> bool:
    """Whether it is a zip, a spreadsheet, gzip or Parquet, whatever its name."""
    return content.startswith((*_ZIP, _XLS, GZIP, PARQUET))


def _is_archive(head: bytes) -> bool:
    return head.startswith((*_ZIP, _XLS))


def _is_long(source: Source, size: int, rows: int) -> bool:
    if source.is_parquet():
        from app.workbook import parquet

        with parquet.opened(source) as file:
            return file.rows > rows
    return len(head := source.head(size + 1)) > size and not _is_archive(head)


def _path(filename: str) -> PurePosixPath:
    """As it would be called once it is out of any gzip."""
    path = PurePosixPath(filename.replace("\\", "/"))
    if path.suffix.lower() != ".gz":
        return path
    return path.with_suffix("" if PurePosixPath(path.stem).suffix else ".csv")


def _is_history(filename: str) -> bool:
    return _stem(filename) == "history"


def _stem(filename: str) -> str:
    return plain_name(_path(filename).stem)


def _names_table(title: str) -> bool:
    return plain_name(title) in TABLES


def is_table_file(filename: str) -> bool:
    path = _path(filename)  # macOS adds ._stock.csv, and an open Excel ~$stock.csv
    known = path.suffix.lower() in (*_TEXT_SUFFIXES, *PARQUET_SUFFIXES, *_SPREADSHEET_SUFFIXES)
    return known and not path.name.startswith((".", "~$"))


def _is_of_workbook(filename: str) -> bool:
    return is_table_file(filename) or _path(filename).name == stamps.FILENAME


@contextmanager
def _collecting(findings: Findings, encoding: str | None) -> Iterator[_Collector]:
    with reporting(findings):
        yield _Collector(findings, encoding)


@contextmanager
def reporting(findings: Findings) -> Iterator[None]:
    """A file that cannot be opened raises WorkbookError."""
    try:
        yield
    except OSError as error:
        findings.fault(None, None, None, "unreadable", f"{error.filename}: {error.strerror}.", _MEND)
        findings.raise_faults()
    except CellError as error:
        findings.fault(None, None, None, error.code, error.detail, error.mend)
        findings.raise_faults()


def read_files(
    files: Iterable[tuple[str, bytes | Source]], findings: Findings, encoding: str | None = None
) -> Sheets:
    """Read uploads, each a name and its content. `encoding` is that of text that is not Unicode."""
    with _collecting(findings, encoding) as collector:
        for filename, content in files:
            collector.add_file(Source.of(filename, content))
    return collector.finish()


def read_table(name: str, content: bytes, findings: Findings, encoding: str | None = None) -> Sheets:
    """One table, from CSV, gzip, Parquet or a spreadsheet."""
    with _collecting(findings, encoding) as collector:
        collector.sheets[name] = collector.table_in(name, Source.of("the body", content))
    return collector.finish()


def read_path(path: Path, findings: Findings, encoding: str | None = None) -> Sheets:
    with _collecting(findings, encoding) as collector:
        if path.is_dir():
            files = [file for file in sorted(path.iterdir()) if file.is_file() and _is_of_workbook(file.name)]
            collector.add_folder(list(map(Source.at, files)))
        else:
            if (
                _path(path.name).suffix.lower() == ".csv"
                and (stamp := path.with_name(stamps.FILENAME)).is_file()
            ):
                collector.exported = stamps.of_file(Source.at(stamp).whole())
            collector.add_file(Source.at(path))
    return collector.finish()


def read_grids(
    filename: str, content: bytes | Source, findings: Findings, encoding: str | None = None
) -> list[RawSheet]:
    """Every sheet of a file as raw cells, whatever its name and columns, for saved mappings."""
    books: Mapping[str, Book] = {}
    source, unpacker = Source.of(filename, content), _Unpacker()
    try:
        opened = unpacker.open(source, lambda title: True) if _is_archive(source.head(4)) else [source]
        if isinstance(opened, Book):
            books, files = {filename: opened}, []
        else:
            files = [file for file in opened if _path(file.name).name != stamps.FILENAME]
            books = {f.name: unpacker.book(f, lambda title: True) for f in files if _is_archive(f.head(4))}
        others = [_raw_sheet(file, unpacker, findings, encoding) for file in files if file.name not in books]
    except CellError as error:
        findings.fault(None, None, None, error.code, error.detail, error.mend)
        return []
    found = []
    for name, book in books.items():
        filled = [title for title, sheet in book.sheets.items() if sheet.grid]
        for title, sheet in book.sheets.items():
            by_file = filled == [title] and _stem(name) in TABLES and not _names_table(title)
            where, label = f"{name}, sheet {title}", _stem(name) if by_file else title
            grid = sheet.grid if _names_table(label) else join_tiers(sheet.grid, sheet.merged)
            found.append(RawSheet(label, where, grid, signs=sheet.signs))
            _warn_of_hidden(where, sheet, findings)
    return [*found, *filter(None, others)]


def _raw_sheet(
    source: Source, unpacker: _Unpacker, findings: Findings, encoding: str | None
) -> RawSheet | None:
    name, inner = source.name, source.unzipped()
    if not _is_long(inner, GRID_BYTES, GRID_ROWS):
        return _whole_sheet(source, unpacker, findings, encoding)
    from app.workbook import parquet
    from app.workbook.bulk.reading import top_of

    if not inner.is_parquet():
        top = top_of(inner, findings, encoding)
        return top and RawSheet(_path(name).stem, name, *top, long=inner)
    with parquet.opened(inner) as file:
        return RawSheet(_path(name).stem, name, file.grid(bool, LONG_ROWS), ",", long=inner)


def _whole_sheet(
    source: Source, unpacker: _Unpacker, findings: Findings, encoding: str | None
) -> RawSheet | None:
    name, inner = source.name, source.unzipped()
    if not inner.is_parquet():
        read = csv_grid(name, unpacker.text(source), findings, encoding)
        return read and RawSheet(_path(name).stem, name, *read)
    from app.workbook import parquet

    with parquet.opened(inner) as file:
        return RawSheet(_path(name).stem, name, file.grid(bool), ",")


def in_full(sheet: RawSheet, findings: Findings, encoding: str | None) -> RawSheet:
    """With all its rows in the grid. Raises WorkbookError if they are too many."""
    if sheet.long is None:
        return sheet
    with reporting(findings):
        whole = _whole_sheet(sheet.long, _Unpacker(), findings, encoding)
    if whole is None:
        findings.raise_faults()
    return whole or sheet


def read_source(name: str, source: Source, findings: Findings, encoding: str | None) -> Sheet | None:
    with _collecting(findings, encoding) as collector:
        return collector.table_in(name, source)
