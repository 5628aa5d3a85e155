"""What a sheet holds besides its values, and calamine does not tell: it reads an error as a blank."""

import re
import struct
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from xml.parsers import expat
from zipfile import ZipFile

from app.workbook.numbers import signs_in

Place = tuple[int, int]  # row and column, from 0
Attributes = dict[str, str]

ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_BUILT_IN_CLOCKS = (18, 19, 20, 21, 22, 32, 33, 46)  # the number formats that show an hour
_MAX_COVERED = 2**20  # no sheet has more rows


class UncalculatedFormula:
    """A formula saved without its result, which must not pass for a blank."""

    def __str__(self) -> str:
        return "a formula"


class ErrorValue(str):
    """An error such as #N/A, in whatever language."""


@dataclass
class Marks:
    rows: int = 0  # up to the last value
    columns: int = 0
    characters: int = 0  # of text that the file holds once for many cells, and calamine copies into each
    unusable: dict[Place, object] = field(default_factory=dict)
    clocks: set[Place] = field(default_factory=set)  # only its format tells midnight from a whole day
    signs: dict[Place, str] = field(default_factory=dict)  # of the currency that a format shows
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # the first cell and the last
    hidden_rows: list[range] = field(default_factory=list)
    from_1904: bool = False

    def reach(self, row: int, column: int) -> None:
        if row >= self.rows:
            self.rows = row + 1
        if column >= self.columns:
            self.columns = column + 1


def shows_hour(number: int, formats: Mapping[int, str]) -> bool:
    if number not in formats:
        return number in _BUILT_IN_CLOCKS
    return "h" in re.sub(r'\[(?!h+\]).*?\]|".*?"|\\.', "", formats[number].lower())


def sign_shown(number: int, formats: Mapping[int, str]) -> str | None:
    """A format that the file does not spell out takes its sign from the reader's computer."""
    text = re.sub(r"\[\$([^]-]*)[^]]*]", r" \1 ", formats.get(number, ""))  # [$-409] is only a language
    return next(iter(signs_in(re.sub(r'\[.*?]|[_*].|["\\]', "", text))), None)


class _LocalNames(dict[str, str]):
    """Strict xlsx has other namespaces, and some writers other prefixes."""

    def __missing__(self, name: str) -> str:
        local = self[name] = name.rpartition(":")[2]
        return local


def _scan(
    archive: ZipFile,
    part: str,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    parser, local = expat.ParserCreate(), _LocalNames()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: start(local[tag], attributes)
    parser.EndElementHandler = (lambda tag: end(local[tag])) if end else None
    parser.CharacterDataHandler = text
    with archive.open(part) as stream:
        parser.ParseFile(stream)


def _elements(archive: ZipFile, part: str | None) -> list[tuple[str, Attributes]]:
    found: list[tuple[str, Attributes]] = []
    if part:
        _scan(archive, part, lambda tag, attributes: found.append((tag, _plain(attributes))))
    return found


def _plain(attributes: Attributes) -> Attributes:
    return {name.rpartition(":")[2]: value for name, value in attributes.items()}


def part_named(archive: ZipFile, ending: str) -> str | None:
    """Writers differ in letter case and slashes."""
    return next(
        (n for n in archive.namelist() if n.lower().replace("\\", "/").endswith(ending.lower())), None
    )


def _sheet_parts(archive: ZipFile, book: str) -> dict[str, str | None]:
    """By the id that the book knows them by."""
    return {
        link["Id"]: part_named(archive, "/".join(PurePosixPath(link["Target"]).parts[-2:]))
        for tag, link in _elements(archive, part_named(archive, f"_rels/{book}.rels"))
        if tag == "Relationship" and link["Type"].endswith("/worksheet")
    }


def _place(reference: str) -> Place:
    letters, column = reference.rstrip("0123456789"), 0
    for letter in letters:
        column = column * 26 + (ord(letter) & 31)
    return int(reference[len(letters) :]) - 1, column - 1


def _shared_lengths(archive: ZipFile) -> list[int]:
    lengths = [0]  # the first is of what comes before any string

    def count(text: str) -> None:
        lengths[-1] += len(text)

    if part := part_named(archive, "/sharedStrings.xml"):
        _scan(archive, part, lambda tag, _: lengths.append(0) if tag == "si" else None, text=count)
    return lengths[1:]


def of_xlsx(archive: ZipFile, wanted: Callable[[str], bool]) -> dict[str, Marks]:
    styles = _elements(archive, part_named(archive, "/styles.xml"))
    formats: dict[int, str] = {}
    numbers, section = [], ""
    for tag, style in styles:
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = tag
        elif (section, tag) == ("numFmts", "numFmt"):
            formats[int(style["numFmtId"])] = style["formatCode"]
        elif (section, tag) == ("cellXfs", "xf"):
            numbers.append(int(style.get("numFmtId", 0)))
    clocks = {str(style) for style, number in enumerate(numbers) if shows_hour(number, formats)}
    signs = {
        str(style): sign for style, number in enumerate(numbers) if (sign := sign_shown(number, formats))
    }
    book, parts = (
        _elements(archive, part_named(archive, "/workbook.xml")),
        _sheet_parts(archive, "workbook.xml"),
    )
    from_1904 = any(each.get("date1904") in ("1", "true") for _, each in book)
    found, lengths = {}, _shared_lengths(archive)
    for tag, sheet in book:
        if tag == "sheet" and sheet["id"] in parts:
            marks = found[sheet["name"]] = Marks(from_1904=from_1904)
            if wanted(sheet["name"]):
                scan = _XlsxSheet(marks, clocks, signs, lengths)
                _scan(archive, parts[sheet["id"]] or sheet["name"], scan.start, text=scan.text)
    return found


class _XlsxSheet:
    def __init__(
        self, marks: Marks, clock_styles: set[str], signs: dict[str, str], lengths: list[int]
    ) -> None:
        self.marks, self.clock_styles, self.signs, self.lengths = marks, clock_styles, signs, lengths
        self.row = self.column = -1
        self.kind: str | None = None
        self.awaits_result = False

    def start(self, tag: str, attributes: Attributes) -> None:
        marks, self.awaits_result = self.marks, False
        if tag == "c":
            reference, self.kind = attributes.get("r"), attributes.get("t")
            self.row, self.column = _place(reference) if reference else (self.row, self.column + 1)
            if attributes.get("s") in self.clock_styles:
                marks.clocks.add((self.row, self.column))
            elif self.signs and (sign := self.signs.get(attributes.get("s", "0"))):
                marks.signs[self.row, self.column] = sign
        elif tag in ("v", "is"):
            marks.reach(self.row, self.column)
            if marks.unusable or self.kind in ("e", "s"):
                self.awaits_result = True
                if self.kind == "str" or tag == "is":  # empty text is a result too
                    self.text("")
        elif tag == "f" and self.column >= 0:
            marks.reach(self.row, self.column)
            marks.unusable[self.row, self.column] = UncalculatedFormula()
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
            if attributes.get("hidden") in ("1", "true"):
                marks.hidden_rows.append(range(self.row, self.row + 1))
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            marks.merged.append((_place(first), _place(last or first)))
        elif tag == "extLst":  # the formulas of its validations belong to no cell
            self.column = -1

    def text(self, text: str) -> None:
        if self.awaits_result and not text.isspace():
            self.awaits_result = False
            if self.kind == "e":
                self.marks.unusable[self.row, self.column] = ErrorValue(text)
            else:
                self.marks.unusable.pop((self.row, self.column), None)
            if self.kind == "s" and text:
                self.marks.characters += self.lengths[int(text)]


# The types of record in an xlsb file.
_ROW, _FORMAT, _STYLE, _BOOK, _SHEET, _MERGED, _CELL_STYLES = 0, 44, 47, 153, 156, 176, 617
_VALUES, _ERROR_VALUES, _SHARED_VALUE, _SHARED_TEXT = range(2, 12), (3, 11), 7, 19


def _records(archive: ZipFile, part: str | None) -> Iterator[tuple[int, bytes]]:
    """Each opens with its type and its size, written seven bits to a byte."""
    content, at = archive.read(part) if part else b"", 0
    while at < len(content):
        head = []
        for most_bytes in (2, 4):
            number = 0
            for shift in range(0, 7 * most_bytes, 7):
                number |= (content[at] & 127) << shift
                at += 1
                if content[at - 1] < 128:
                    break
            head.append(number)
        yield head[0], content[at : at + head[1]]
        at += head[1]


def _wide_text(record: bytes, at: int) -> tuple[str, int]:
    """The text, and where it ends."""
    end = at + 4 + 2 * max(struct.unpack_from("<i", record, at)[0], 0)
    return record[at + 4 : end].decode("utf-16-le"), end


def of_xlsb(archive: ZipFile, wanted: Callable[[str], bool]) -> dict[str, Marks]:
    formats: dict[int, str] = {}
    numbers: list[int] = []  # of each style's format
    for kind, record in _records(archive, part_named(archive, "/styles.bin")):
        if kind == _FORMAT:
            formats[int.from_bytes(record[:2], "little")] = _wide_text(record, 2)[0]
        elif kind == _CELL_STYLES:
            numbers.clear()  # those before were of named styles
        elif kind == _STYLE:
            numbers.append(int.from_bytes(record[2:4], "little"))
    clocks = [shows_hour(number, formats) for number in numbers]
    signs = {style: sign for style, number in enumerate(numbers) if (sign := sign_shown(number, formats))}
    shared = _records(archive, part_named(archive, "/sharedStrings.bin"))
    lengths = [len(record) // 2 for kind, record in shared if kind == _SHARED_TEXT]
    found, parts, from_1904 = {}, _sheet_parts(archive, "workbook.bin"), False
    for kind, record in _records(archive, part_named(archive, "/workbook.bin")):
        if kind == _BOOK:
            from_1904 = bool(record[0] & 1)
        elif kind == _SHEET and (link := _wide_text(record, 8))[0] in parts:
            title = _wide_text(record, link[1])[0]
            found[title] = Marks(from_1904=from_1904)
            if wanted(title):
                _mark_xlsb_sheet(found[title], _records(archive, parts[link[0]]), clocks, signs, lengths)
    return found


def _mark_xlsb_sheet(
    marks: Marks,
    records: Iterator[tuple[int, bytes]],
    clocks: list[bool],
    signs: dict[int, str],
    lengths: list[int],
) -> None:
    row, clock_styles = 0, {style for style, clock in enumerate(clocks) if clock}
    for kind, record in records:
        if kind in _VALUES:
            column, style = struct.unpack_from("<II", record)
            marks.reach(row, column)
            if style & 0xFFFFFF in clock_styles:
                marks.clocks.add((row, column))
            elif sign := signs.get(style & 0xFFFFFF):
                marks.signs[row, column] = sign
            if kind == _SHARED_VALUE:
                marks.characters += lengths[int.from_bytes(record[8:12], "little")]
            elif kind in _ERROR_VALUES:
                marks.unusable[row, column] = ErrorValue(ERRORS.get(record[8], "#N/A"))
        elif kind == _ROW:
            row = int.from_bytes(record[:4], "little")
            if record[11] & 0x10:
                marks.hidden_rows.append(range(row, row + 1))
        elif kind == _MERGED:
            top, bottom, left, right = struct.unpack_from("<4I", record)
            marks.merged.append(((top, left), (bottom, right)))


_ODS_CONTENT = {"value-type", "formula", "value", "string-value", "date-value", "time-value", "boolean-value"}


def of_ods(archive: ZipFile) -> dict[str, Marks]:
    """Of every sheet, since calamine reads them all."""
    scan = _OdsBook()
    _scan(archive, "content.xml", scan.start, scan.end, scan.text)
    return scan.found


class _OdsBook:
    def __init__(self) -> None:
        self.found: dict[str, Marks] = {}
        self.marks = Marks()
        self.rows = self.columns = range(0)  # a row or a cell can stand for many that are alike
        self.cell: Attributes = {}
        self.shown: str | None = None
        self.in_comment = False
        self.covered = 0

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag in ("table-cell", "covered-table-cell"):
            self.cell, self.shown = _plain(attributes), None
            if "error" in (value for name, value in attributes.items() if name.endswith(":value-type")):
                self.cell["value-type"] = "error"
            self.columns = _following(self.columns, self.cell.get("number-columns-repeated"))
        elif tag == "p" and not self.in_comment:
            self.shown = self.shown or ""
        elif tag == "s":  # a run of spaces
            self._count(max(int(_plain(attributes).get("c", 1)), 1))
        elif tag == "annotation":
            self.in_comment = True
        elif tag == "table-row":
            row = _plain(attributes)
            self.rows, self.columns = _following(self.rows, row.get("number-rows-repeated")), range(0)
            if row.get("visibility") in ("collapse", "filter"):
                self.marks.hidden_rows.append(self.rows)
        elif tag == "table" and (title := _plain(attributes).get("name")):
            self.marks, self.rows = self.found.setdefault(title, Marks()), range(0)

    def _count(self, characters: int) -> None:
        self.marks.characters += characters * max(len(self.rows) * len(self.columns), 1)

    def text(self, text: str) -> None:
        if self.shown is not None:
            self._count(len(text))
        if self.shown is not None and not self.in_comment and len(self.shown) < 100:
            self.shown += text

    def end(self, tag: str) -> None:
        if tag == "annotation":
            self.in_comment = False
        elif tag in ("table-cell", "covered-table-cell"):
            if self.cell.keys() & _ODS_CONTENT:
                self._mark(self.cell, self.marks)
            self.shown = None

    def _mark(self, cell: Attributes, marks: Marks) -> None:
        marks.reach(self.rows[-1], self.columns[-1])
        self._count(len(cell.get("string-value", "")))
        height, width = (int(cell.get(f"number-{side}-spanned", 1)) for side in ("rows", "columns"))
        if height * width > 1:
            top, left = self.rows[0], self.columns[0]
            marks.merged.append(((top, left), (top + height - 1, left + width - 1)))
        kind, shown = cell.get("value-type"), self.shown or ""
        if kind == "error" or ("formula" in cell and re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", shown)):
            marks.unusable |= dict.fromkeys(self._places(), ErrorValue(shown))
        elif kind is None and self.shown is None and "formula" in cell:
            marks.unusable |= dict.fromkeys(self._places(), UncalculatedFormula())
        elif kind == "date" and ":" in shown:
            marks.clocks.update(self._places())
        elif kind in ("currency", "float") and (
            signs := signs_in(shown) or signs_in(cell.get("currency", ""))
        ):
            marks.signs |= dict.fromkeys(self._places(), signs[0])

    def _places(self) -> Iterator[Place]:
        self.covered += len(self.rows) * len(self.columns) - 1
        if self.covered > _MAX_COVERED:
            raise ValueError("too many repeated cells")
        return ((row, column) for row in self.rows for column in self.columns)


def _following(before: range, repeats: str | None) -> range:
    return range(before.stop, before.stop + max(int(repeats or 1), 1))
