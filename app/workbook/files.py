"""Find the tables in a folder, a zip, a spreadsheet or loose CSV files."""

import io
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
from app.workbook.spec import TABLES
from app.workbook.tiers import join_tiers

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_FILES = 1000

_ZIP, _XLS = (b"PK\x03\x04", b"PK\x05\x06"), b"\xd0\xcf\x11\xe0"
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_SPREADSHEET_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_DERIVED_FROM = {"demand": "history", "schedule": "rotations"}
_MEND = "Give a folder or zip of CSV files, or one xlsx, xls, xlsb or ods file with a sheet for each table."

Sheets = dict[str, Sheet | None]  # None: the table is there but cannot be read
Files = list[tuple[str, bytes]]


class RawSheet(NamedTuple):
    title: str  # the sheet's, or the text file's without its suffix
    source: str  # where it is, for messages
    grid: Grid  # row n of the file is grid[n - 1]
    delimiter: str | None = None
    signs: Mapping[tuple[int, int], str] = {}  # of the currencies that formats show, by index in the grid


class _Unpacker:
    """Holds a zip and the spreadsheets in it to one limit."""

    def __init__(self) -> None:
        self.bytes_left = MAX_UNPACKED_BYTES

    def open(self, filename: str, content: bytes, wanted: Callable[[str], bool]) -> Book | Files:
        """The sheets of a spreadsheet, or the files of a zip."""
        try:
            if content.startswith(_XLS):
                return excel.read_xls(content, wanted)
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                members = archive.infolist()
                # zipfile stops at the size that a member declares, so the sum can be trusted.
                self.bytes_left -= sum(member.file_size for member in members)
                if len(members) > MAX_FILES or self.bytes_left < 0:
                    raise _too_large(filename)
                if excel.is_spreadsheet(archive):
                    if archive.testzip():  # calamine would unpack more than is declared
                        raise ValueError("a part fails its checksum")
                    return excel.read_zipped(content, archive, wanted)
                return [(m.filename, archive.read(m)) for m in members if _is_of_workbook(m.filename)]
        except CellError:
            raise
        except Exception as error:  # zipfile, zlib, the XML parser and the readers each have their own
            detail = f"{show(filename)} is damaged or has a password ({show(error)})."
            raise CellError("unreadable", detail, "Save it again, without a password.") from error

    def book(self, filename: str, content: bytes, wanted: Callable[[str], bool]) -> Book:
        if not isinstance(opened := self.open(filename, content, wanted), Book):
            raise CellError("unreadable", f"{show(filename)} is a zip, and not a spreadsheet.", _MEND)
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

    def add_file(self, filename: str, content: bytes) -> None:
        if len(content) > MAX_FILE_BYTES:
            raise _too_large(filename)
        if not content:
            raise CellError("unreadable", f"{show(filename)} is empty.", "Save or export it again.")
        if not is_packed(content):
            if _path(filename).suffix.lower() not in (*_TEXT_SUFFIXES, ".xls"):  # some systems call text so
                detail = f"{show(filename)} is not a zip or a spreadsheet, nor named .csv."
                raise CellError("unreadable", detail, _MEND)
            return self.add_table(filename, content, loose=True)
        opened = self.unpacker.open(filename, content, _names_table)
        if not isinstance(opened, Book):
            self.add_folder(opened)
        elif not any(map(_names_table, opened.sheets)):
            self.unpacker = _Unpacker()  # it is opened again, for its other sheets
            self.add_table(filename, content, loose=True)
        else:
            self.whole |= sum(map(_names_table, opened.sheets)) > 1
            self.exported |= stamps.of_properties(opened.properties)
            for title, sheet in opened.sheets.items():
                if name := self.claim(title, title):
                    self.sheets[name] = _from_worksheet(name, sheet, self.findings)

    def add_folder(self, files: Files) -> None:
        self.whole = True
        texts = {_stem(name) for name, _ in files if _path(name).suffix.lower() in _TEXT_SUFFIXES}
        for filename, content in files:
            if _path(filename).name == stamps.FILENAME:
                self.exported |= stamps.of_file(content)
            elif _path(filename).suffix.lower() in _TEXT_SUFFIXES or _stem(filename) not in texts:
                self.add_table(filename, content)
            else:
                detail = f"{show(filename)} was ignored for the CSV file of its name."
                self.findings.warn(
                    _stem(filename), None, None, "duplicate_table", detail, "Keep one of them."
                )

    def add_table(self, filename: str, content: bytes, loose: bool = False) -> None:
        """A file that is named after its one table."""
        if name := self.claim(_path(filename).stem, filename, loose):
            self.sheets[name] = self.table_in(name, filename, content)

    def table_in(self, name: str, filename: str, content: bytes) -> Sheet | None:
        if not is_packed(content):
            return read_csv(TABLES[name], content, self.findings, self.encoding)
        book = self.unpacker.book(filename, content, lambda title: True)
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
    """Whether it is a zip or a spreadsheet, whatever its name."""
    return content.startswith((*_ZIP, _XLS))


def _path(filename: str) -> PurePosixPath:
    return PurePosixPath(filename.replace("\\", "/"))


def _stem(filename: str) -> str:
    return plain_name(_path(filename).stem)


def _names_table(title: str) -> bool:
    return plain_name(title) in TABLES


def is_table_file(filename: str) -> bool:
    path = _path(filename)  # macOS adds ._stock.csv, and an open Excel ~$stock.csv
    known = path.suffix.lower() in (*_TEXT_SUFFIXES, *_SPREADSHEET_SUFFIXES)
    return known and not path.name.startswith((".", "~$"))


def _is_of_workbook(filename: str) -> bool:
    return is_table_file(filename) or _path(filename).name == stamps.FILENAME


def _too_large(filename: str) -> CellError:
    limits = f"{MAX_FILE_BYTES >> 20} MiB, or {MAX_UNPACKED_BYTES >> 20} MiB in {MAX_FILES} files unpacked"
    return CellError("too_large", f"{show(filename)} is over the limit of {limits}.", "Send fewer rows.")


def _read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise _too_large(path.name)
    return content


@contextmanager
def _collecting(findings: Findings, encoding: str | None) -> Iterator[_Collector]:
    """A file that cannot be opened raises WorkbookError."""
    try:
        yield _Collector(findings, encoding)
    except OSError as error:
        findings.fault(None, None, None, "unreadable", f"{error.filename}: {error.strerror}.", _MEND)
        findings.raise_faults()
    except CellError as error:
        findings.fault(None, None, None, error.code, error.detail, error.mend)
        findings.raise_faults()


def read_files(files: Iterable[tuple[str, bytes]], findings: Findings, encoding: str | None = None) -> Sheets:
    """Read uploads, each a name and its content. `encoding` is that of text that is not Unicode."""
    with _collecting(findings, encoding) as collector:
        for filename, content in files:
            collector.add_file(filename, content)
    return collector.finish()


def read_table(name: str, content: bytes, findings: Findings, encoding: str | None = None) -> Sheets:
    """One table, from CSV or a spreadsheet."""
    with _collecting(findings, encoding) as collector:
        collector.sheets[name] = collector.table_in(name, "the body", content)
    return collector.finish()


def read_path(path: Path, findings: Findings, encoding: str | None = None) -> Sheets:
    with _collecting(findings, encoding) as collector:
        if path.is_dir():
            files = [file for file in sorted(path.iterdir()) if file.is_file() and _is_of_workbook(file.name)]
            needed = {*TABLES, _stem(stamps.FILENAME)}
            collector.add_folder(
                [(f.name, _read_bytes(f) if _stem(f.name) in needed else b"") for f in files]
            )
        else:
            if path.suffix.lower() == ".csv" and (stamp := path.with_name(stamps.FILENAME)).is_file():
                collector.exported = stamps.of_file(_read_bytes(stamp))
            collector.add_file(path.name, _read_bytes(path))
    return collector.finish()


def read_grids(
    filename: str, content: bytes, findings: Findings, encoding: str | None = None
) -> list[RawSheet]:
    """Every sheet of a file as raw cells, whatever its name and columns, for saved mappings."""
    books: Mapping[str, Book] = {}
    files, unpacker = [(filename, content)], _Unpacker()
    try:
        if len(content) > MAX_FILE_BYTES:
            raise _too_large(filename)
        opened = unpacker.open(filename, content, lambda title: True) if is_packed(content) else files
        if isinstance(opened, Book):
            books, files = {filename: opened}, []
        else:
            files = [file for file in opened if _path(file[0]).name != stamps.FILENAME]
            books = {
                name: unpacker.book(name, part, lambda title: True) for name, part in files if is_packed(part)
            }
    except CellError as error:
        findings.fault(None, None, None, error.code, error.detail, error.mend)
        return []
    found = []
    for name, book in books.items():
        filled = [title for title, sheet in book.sheets.items() if sheet.grid]
        for title, sheet in book.sheets.items():
            by_file = filled == [title] and _stem(name) in TABLES and not _names_table(title)
            source, label = f"{name}, sheet {title}", _stem(name) if by_file else title
            grid = sheet.grid if _names_table(label) else join_tiers(sheet.grid, sheet.merged)
            found.append(RawSheet(label, source, grid, signs=sheet.signs))
            _warn_of_hidden(source, sheet, findings)
    for name, text in files:
        if name not in books and (read := csv_grid(name, text, findings, encoding)):
            found.append(RawSheet(_path(name).stem, name, *read))
    return found
