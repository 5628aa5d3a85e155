"""A table as it arrives: raw cells under the names of the columns that they belong to."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass

from app.workbook.faults import Findings, show, suggest
from app.workbook.spec import Table
from engine.base.words import counted

MAX_ROWS = 1_000_000
MAX_COLUMNS = 256
HEADER_WITHIN_ROWS = 30

Grid = Sequence[Sequence[object]]


@dataclass
class Sheet:
    table: Table
    records: list[tuple[int, dict[str, object]]]  # each with its row number
    from_file: bool
    shifted: Set[int] = frozenset()  # rows with too many cells, of which only the key was kept
    exported: str | None = None  # the digest that the table had, if the file comes from an export


def plain_name(text: object) -> str:
    """`Handling Cost` and `handling-cost` are both handling_cost."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", str(text)[:200])
    return "_".join(re.findall(r"[^\W_]+", words.lower()))


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def find_header(table: Table, grid: Grid) -> tuple[int, int]:
    """Give the index of the row that names most of the table's columns, and how many it names."""
    counts = [
        len({plain_name(cell) for cell in row[:MAX_COLUMNS]} & table.by_name.keys())
        for row in grid[:HEADER_WITHIN_ROWS]
    ]
    return (counts.index(max(counts)), max(counts)) if counts else (0, 0)


def read_header(table: Table, grid: Grid, findings: Findings) -> tuple[int, dict[str, int]] | None:
    """Its index among title rows, and where each of the table's columns is."""
    top, named = find_header(table, grid)
    if not named:
        needed = ", ".join([column.name for column in table.columns if column.required] or table.key)
        detail = f"None of the first {HEADER_WITHIN_ROWS} rows names the table's columns."
        findings.fault(table.name, None, None, "no_header", detail, f"Start with a row naming {needed}.")
        return None
    return top, _place_columns(table, grid[top], top + 1, findings)


def from_grid(table: Table, grid: Grid, findings: Findings, delimiter: str | None = None) -> Sheet | None:
    """Drop blank rows, and columns that are not ours."""
    if not (found := read_header(table, grid, findings)):
        return None
    top, places = found
    header = grid[top]
    body = list(grid[top + 1 :])
    if body and not delimiter:  # headings that are merged down, beside a row of units
        body[0] = [None if cell == name else cell for cell, name in zip(body[0], header, strict=False)]
    rows = [(n, row) for n, row in enumerate(body, top + 2) if not all(map(is_blank, row))]
    if too_long(table, len(rows), findings):
        return None
    width = width_of(header, min((len(row) for _, row in rows), default=0))
    unnamed = [i for i, cell in enumerate(header) if is_blank(cell)]
    records, shifted = [], set()
    for number, row in rows:
        if delimiter and (len(row) > width or spills(row, header)):
            report_shift(table, number, len(row), header, delimiter, findings)
            shifted.add(number)
            if len(table.key) == 1 and table.key[0] in places:  # or each use of its code is a fault too
                records.append((number, {table.key[0]: row[places[table.key[0]]]}))
        elif row != header:  # reports repeat it on each page
            records.append((number, {name: row[i] if i < len(row) else None for name, i in places.items()}))
    for i in unnamed:
        if any(i < len(row) and not is_blank(row[i]) for _, row in rows):
            warn_of_unnamed(table, top, i, findings)
    return Sheet(table, records, from_file=True, shifted=shifted)


def width_of(header: Sequence[object], shortest_row: int) -> int:
    """A blank cell too many is harmless if every row has it, and a sign of a shifted row if not."""
    return max(len(header), shortest_row)


def spills(row: Sequence[object], header: Sequence[object]) -> bool:
    return not all(map(is_blank, row[len(header) :]))


def report_shift(
    table: Table, number: int, cells: int, header: Sequence[object], delimiter: str, findings: Findings
) -> None:
    detail = f"The row has {counted(cells, 'cell')}, and the header {len(header)}."
    mend = f"Put double quotes around any value that contains {delimiter!r}."
    findings.fault(table.name, number, None, "too_many_cells", detail, mend)


def warn_of_unnamed(table: Table, top: int, place: int, findings: Findings) -> None:
    detail = f"Column {place + 1} has no name and was ignored."
    findings.warn(table.name, top + 1, None, "unknown_column", detail, "Name it if it is needed.")


def _place_columns(table: Table, header: Sequence[object], row: int, findings: Findings) -> dict[str, int]:
    names = [plain_name(cell) if not is_blank(cell) else "" for cell in header]
    for name, count in Counter(names).items():
        if count > 1 and name in table.by_name:
            detail = f"{counted(count, 'column')} are called {name}."
            findings.fault(table.name, row, name, "duplicate_column", detail, "Keep one of them.")
    absent = table.by_name.keys() - names
    for cell, name in zip(header, names, strict=True):
        if name and name not in table.by_name:
            mend = suggest(name, absent) or "Rename it if it is needed."
            detail = f"The column {show(cell)} was ignored."
            findings.warn(table.name, row, name, "unknown_column", detail, mend.strip())
    return {name: names.index(name) for name in names if name in table.by_name}


def from_records(table: Table, items: Iterable[object], findings: Findings) -> Sheet | None:
    """Take rows that a program sent. Unlike a file's, their unknown columns are refused."""
    records = []
    for number, item in enumerate(items, 1):
        if not isinstance(item, Mapping):
            mend = "Send each row as an object of column names and values."
            findings.fault(table.name, number, None, "not_a_row", f"{show(item)} is not a row.", mend)
            continue
        for name in sorted(item.keys() - table.by_name.keys()):
            hint = suggest(name, table.by_name) if findings.count < 100 else ""
            mend = f"{hint}The columns are {', '.join(table.by_name)}."
            detail = f"There is no column {show(name)}."
            findings.fault(table.name, number, show(name)[1:-1], "unknown_column", detail, mend)
        records.append((number, {name: cell for name, cell in item.items() if name in table.by_name}))
    return None if too_long(table, len(records), findings) else Sheet(table, records, from_file=False)


def too_long(table: Table, rows: int, findings: Findings, most: int | None = None) -> bool:
    if rows > (most := most or MAX_ROWS):
        detail = f"The table has more than {counted(most, 'row')}."
        findings.fault(table.name, None, None, "too_large", detail, "Leave out the oldest rows.")
    return rows > most
