"""Find the tables in a folder, a zip, an xlsx file or loose CSV files."""

import io
import zipfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from app.workbook.delimited import csv_grid, read_csv
from app.workbook.excel import read_xlsx
from app.workbook.faults import CellError, Findings, show, suggest
from app.workbook.sheets import Grid, Sheet, from_grid, plain_name
from app.workbook.spec import TABLES

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 256 * 2**20
MAX_FILES = 1000

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_DERIVED_FROM = {"demand": "history", "schedule": "rotations"}
_MEND = "Give a folder or zip of CSV files, or one xlsx file with a sheet for each table."

Sheets = dict[str, Sheet | None]  # None: the table is there but cannot be read


class RawSheet(NamedTuple):
    title: str  # the sheet's, or the text file's without its suffix
    source: str  # where it is, for messages
    grid: Grid  # row n of the file is grid[n - 1]
    delimiter: str | None = None


class _Collector:
    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.sheets: Sheets = {}
        self.whole = False  # a whole workbook must hold every required table; loose CSV files need not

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
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            self.whole = True
            self._add_archive(filename, content)
        elif content.startswith(b"\xd0\xcf\x11\xe0"):
            detail = f"{show(filename)} is an old xls file, or has a password."
            raise CellError("unreadable", detail, "Save it as xlsx, without a password.")
        elif _path(filename).suffix.lower() in _TEXT_SUFFIXES:
            self.add_csv(filename, content, loose=True)
        else:
            raise CellError("unreadable", f"{show(filename)} is not zip or xlsx, nor named .csv.", _MEND)

    def add_csv(self, filename: str, content: bytes, loose: bool = False) -> None:
        if name := self.claim(_path(filename).stem, filename, loose):
            self.sheets[name] = read_csv(TABLES[name], content, self.findings)

    def _add_archive(self, filename: str, content: bytes) -> None:
        grids, texts = _unpack(filename, content, lambda title: plain_name(title) in TABLES)
        for title, grid in grids.items():
            if name := self.claim(title, title):
                self.sheets[name] = from_grid(TABLES[name], grid, self.findings)
        for member, text in texts:
            self.add_csv(member, text)

    def finish(self) -> Sheets:
        for name, table in TABLES.items():
            derived = _DERIVED_FROM.get(name) in self.sheets
            if self.whole and table.required and name not in self.sheets and not derived:
                mend = f"Add {name}.csv, or a sheet called {name}."
                self.findings.fault(name, None, None, "missing_table", "The table is missing.", mend)
                self.sheets[name] = None
        return self.sheets


def _unpack(
    filename: str, content: bytes, wanted: Callable[[str], bool]
) -> tuple[Mapping[str, Grid], list[tuple[str, bytes]]]:
    """The sheets of an xlsx file, or the text files of a zip."""
    grids, texts = {}, []
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = archive.infolist()
            # zipfile stops at the size that a member declares, so the sum can be trusted.
            if len(members) > MAX_FILES or sum(m.file_size for m in members) > MAX_UNPACKED_BYTES:
                raise _too_large(filename)
            if "[Content_Types].xml" in archive.namelist():
                grids = read_xlsx(content, wanted)
            else:
                texts = [(m.filename, archive.read(m)) for m in members if is_table_file(m.filename)]
    except CellError:
        raise
    except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have their own
        detail = f"{show(filename)} is damaged or has a password ({show(error)})."
        raise CellError("unreadable", detail, "Save it again, without a password.") from error
    return grids, texts


def _path(filename: str) -> PurePosixPath:
    return PurePosixPath(filename.replace("\\", "/"))


def is_table_file(filename: str) -> bool:
    path = _path(filename)  # macOS adds ._stock.csv, and an open Excel ~$stock.csv
    return path.suffix.lower() in _TEXT_SUFFIXES and not path.name.startswith((".", "~$"))


def _too_large(filename: str) -> CellError:
    limits = f"{MAX_FILE_BYTES >> 20} MiB, or {MAX_UNPACKED_BYTES >> 20} MiB in {MAX_FILES} files unpacked"
    return CellError("too_large", f"{show(filename)} is over the limit of {limits}.", "Send fewer rows.")


def _read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise _too_large(path.name)
    return content


def read_files(files: Iterable[tuple[str, bytes]], findings: Findings) -> Sheets:
    """Read uploads, each a name and its content. A file that cannot be opened raises WorkbookError."""
    collector = _Collector(findings)
    try:
        for filename, content in files:
            collector.add_file(filename, content)
    except CellError as error:
        findings.fault(None, None, None, error.code, error.detail, error.mend)
        findings.raise_faults()
    return collector.finish()


def read_path(path: Path, findings: Findings) -> Sheets:
    collector = _Collector(findings)
    try:
        if path.is_dir():
            collector.whole = True
            for file in sorted(path.iterdir()):
                if file.is_file() and is_table_file(file.name):
                    collector.add_csv(file.name, _read_bytes(file))
        else:
            collector.add_file(path.name, _read_bytes(path))
    except OSError as error:
        findings.fault(None, None, None, "unreadable", f"{error.filename or path}: {error.strerror}.", _MEND)
        findings.raise_faults()
    except CellError as error:
        findings.fault(None, None, None, error.code, error.detail, error.mend)
        findings.raise_faults()
    return collector.finish()


def read_grids(filename: str, content: bytes, findings: Findings) -> list[RawSheet]:
    """Every sheet of a file as raw cells, whatever its name and columns, for saved mappings."""
    grids: Mapping[str, Grid] = {}
    texts = [(filename, content)]
    try:
        if len(content) > MAX_FILE_BYTES:
            raise _too_large(filename)
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            grids, texts = _unpack(filename, content, lambda title: True)
    except CellError as error:
        findings.fault(None, None, None, error.code, error.detail, error.mend)
        return []
    found = [RawSheet(title, f"{filename}, sheet {title}", grid) for title, grid in grids.items()]
    for name, text in texts:
        if read := csv_grid(name, text, findings):
            found.append(RawSheet(_path(name).stem, name, *read))
    return found
