"""What a proposal goes by, a sheet's columns and the stored codes, and the notes that it leaves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from app.workbook.files import RawSheet
from app.workbook.mapping.headings import read_heading
from app.workbook.mapping.labels import title_of
from app.workbook.mapping.model import (
    code_key,
    heading,
    key_of,
)
from app.workbook.mapping.targets import (
    TARGETS,
)
from app.workbook.sheets import HEADER_WITHIN_ROWS, MAX_COLUMNS, is_blank


@dataclass(frozen=True)
class Known:
    """What the carrier has stored already."""

    home: str = "USD"
    locations: Mapping[str, str | None] = field(default_factory=dict)  # names by code
    classes: Sequence[str] = ()
    fed: frozenset[str] = frozenset()  # the tables that other mappings fill


@dataclass(frozen=True)
class Note:
    about: str  # a heading, or a part of the mapping
    says: str
    why: str
    guess: bool = True


class Columns:
    """A sheet's cells by heading. The header is the row with most headings that the trade uses."""

    def __init__(self, sheet: RawSheet) -> None:
        rows = [
            [heading(cell) for cell in row[:MAX_COLUMNS] if not is_blank(cell)]
            for row in sheet.grid[:HEADER_WITHIN_ROWS]
        ]

        def likeness(index: int) -> tuple[bool, int, int]:
            row = set(rows[index])
            named = sum(any(read_heading(cell, table) for table in TARGETS) for cell in row if cell)
            return named > len(row) / 2 > 0.5, len(row), -index

        widest = max(map(len, rows), default=0)
        wide = [index for index, row in enumerate(rows) if len(row) > widest / 2]
        self.top = next((index for index in wide if likeness(index)[0]), wide[0] if wide else 0)
        header = sheet.grid[self.top][:MAX_COLUMNS] if wide else ()
        body = [row for row in sheet.grid[self.top + 1 :] if row != header and not all(map(is_blank, row))]
        first = {
            key_of(cell): i
            for i, cell in reversed(list(enumerate(header)))
            if cell is not None and heading(cell)
        }
        self.cells = {
            heading(header[i]): [row[i] if i < len(row) else None for row in body]
            for i in sorted(first.values())
        }
        self.title = title_of(sheet, self.top)
        names = {i: heading(header[i]) for i in first.values()}
        self.signs = {(names[j], sign) for (i, j), sign in sheet.signs.items() if i > self.top and j in names}

    def values(self, header: str) -> list[str]:
        """Each once, in order."""
        cells = (cell for cell in dict.fromkeys(self.cells.get(header, ())) if not is_blank(cell))
        return list({code_key(cell): heading(cell) for cell in cells if heading(cell)}.values())

    def texts(self, headers: Sequence[str]) -> set[str]:
        return {cell for header in headers for cell in self.cells[header] if isinstance(cell, str)}
