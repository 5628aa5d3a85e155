"""A sheet in a carrier's columns, as typed rows in ours."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from app.workbook.asides import data_records
from app.workbook.faults import CellError, Findings, show
from app.workbook.files import RawSheet
from app.workbook.mapping import notation
from app.workbook.mapping.headings import read_heading
from app.workbook.mapping.model import FileMapping, MappedColumn, code_key, heading, key_of, tables_fed
from app.workbook.mapping.places import Place
from app.workbook.mapping.shapes import Fit
from app.workbook.mapping.targets import BOOKING_EXPORT, CLOSED_FIELDS, PER_TYPE, TARGETS
from app.workbook.marks import ErrorValue
from app.workbook.numbers import MONEY_STEP, NumberReader
from app.workbook.parse import Row, parse, reject
from app.workbook.sheets import Sheet, is_blank, report_shift, spills, too_long, width_of
from app.workbook.spec import NUMERIC_KINDS, TIME_KINDS, Column, Table

_FACTORS = {None: "1", "t": "1", "kg": "0.001", "lb": "0.00045359237", "percent": "0.01"}
_NOT_OFFERED = ("", "-", "--", "\u2013", "n/a", "na", "n.a.")  # in a column for one type or charge
LEFT_OUT, FAULTY = object(), object()

Cells = dict[str, object]


def translate(sheet: RawSheet, fit: Fit, findings: Findings) -> list[Row] | None:
    """Rows of the mapping's target, numbered by their `Place`. None if the header is at fault."""
    mapping, before = fit.mapping, findings.count
    indices = place_columns(sheet, fit, findings)
    if findings.count > before:
        return None
    records = list(Records(sheet, fit, indices, findings))
    if too_long(TARGETS[mapping.table], len(records), findings):
        return None
    wide, scaled = widened(mapping)
    rows = parse(Sheet(wide, records, from_file=True), findings)
    for column in scaled:
        convert(rows, column, mapping, findings)
    return rows


def widened(mapping: FileMapping) -> tuple[Table, list[Column]]:
    """The table to parse its rows by, and the columns that must then be converted."""
    target = TARGETS[mapping.table]
    scaled = {column.field for column in mapping.columns.values() if column.unit or column.per == "line"}
    # Until they are in our units, figures may be far out of range.
    wide = tuple(_unbounded(column) if column.name in scaled else column for column in target.columns)
    # Small charges among large ones are no sign of lost thousands.
    name = "charges" if "charges" in tables_fed(mapping) else target.name
    return replace(target, name=name, columns=wide), [c for c in target.columns if c.name in scaled]


def _cell_at(row: Sequence[object], index: int) -> object:
    cell = row[index] if index < len(row) else None
    return (
        cell or ErrorValue("#N/A") if isinstance(cell, ErrorValue) else cell
    )  # it must not pass for a blank


def joined(*parts: object) -> str:
    """A size and its type, or a date and its time of day, whichever column comes first."""
    texts = map(heading, parts)
    return " ".join(sorted(texts, key=lambda text: (":" in text, not text[:1].isdigit())))


def _unbounded(column: Column) -> Column:
    return replace(column, high=1e12, below_high=False)


def convert(rows: Sequence[Row], field: Column, mapping: FileMapping, findings: Findings) -> None:
    checked = NumberReader(field, (), from_file=False)
    for row in rows:
        assert isinstance(row.number, Place)
        if (value := row.values.get(field.name)) is None:
            continue
        header = row.number.headings.get(field.name)
        column = mapping.columns[header] if header else MappedColumn(field=field.name)
        boxes = row.values.get("containers") if column.per == "line" else 1
        try:
            each = Decimal(str(value)) * Decimal(_FACTORS[column.unit]) / boxes if boxes else None
            step = MONEY_STEP if field.kind == "money" else Decimal("1e-6")
            row.values[field.name] = None if each is None else checked(each.quantize(step).normalize() + 0)
        except CellError as error:
            detail = f"In Headhaul's units, {error.detail}"
            mend = f"{error.mend} Or change the column's unit in the mapping, or whether it is per container."
            reject(mapping.table, row, field.name, CellError(error.code, detail, mend), findings)


def place_columns(sheet: RawSheet, fit: Fit, findings: Findings) -> dict[str, int]:
    """Where each column that the mapping uses is."""
    mapping, source, number = fit.mapping, sheet.source, fit.top + 1
    known = {key_of(header): header for header in mapping.columns}
    filled = {column.field for column in mapping.columns.values() if not column.sets}
    change = f"change the mapping {show(fit.name)}"
    indices: dict[str, int] = {}
    for index, cell in enumerate(sheet.grid[fit.top] if sheet.grid else ()):
        if is_blank(cell):
            continue
        if (header := known.get(key_of(cell))) is None:
            new, mend = heading(cell), f"Say what it means, or that it is to be ignored: {change}."
            detail = f"The column {show(new)} is new."
            # A new column of currencies or of another type would change what the file says.
            if meant := [
                c.field for c in read_heading(new, mapping.table) if c.sets or c.field not in filled
            ]:
                findings.fault(source, number, new, "new_column", f"{detail} It may give {meant[0]}.", mend)
            else:
                findings.warn(source, number, new, "unknown_column", f"{detail} It was ignored.", mend)
        elif header in indices:
            detail = f"Two columns are called {show(header)}."
            findings.fault(source, number, header, "duplicate_column", detail, "Rename one of them.")
        elif mapping.columns[header].field:
            indices[header] = index
    for header in fit.lacking:
        mend = f"Export it again with that column, or {change}."
        findings.fault(source, number, header, "missing_column", "The column is missing.", mend)
    return indices


class Records:
    """Raw cells by field. A row gives one record, or one for each column that `sets` something."""

    def __init__(self, sheet: RawSheet, fit: Fit, indices: dict[str, int], findings: Findings) -> None:
        self.sheet, self.fit, self.indices, self.findings = sheet, fit, indices, findings
        self.mapping, self.fields = fit.mapping, TARGETS[fit.mapping.table].by_name
        self.columns = {header: self.mapping.columns[header] for header in indices}
        self.names = {header: f"{index}_{self.columns[header].field}" for header, index in indices.items()}
        self.codes = {
            header: {code_key(code): meaning for code, meaning in column.codes.items()}
            for header, column in self.columns.items()
        }
        self.read: dict[tuple[str, object], object] = {}  # so that each new code is reported once
        groups = defaultdict(list)
        for header, column in self.columns.items():
            groups[frozenset(column.sets.items())].append(header)
        self.common = groups.pop(frozenset(), [])
        # Codes that leave a row out come first, so that nothing else in such a row is a fault.
        self.common.sort(key=lambda header: None not in self.columns[header].codes.values())
        self.groups = [(dict(sets), headers) for sets, headers in groups.items()] or [({}, [])]

    def __iter__(self) -> Iterator[tuple[int, Cells]]:
        for number, given in self._without_asides():
            for sets, own in self.groups:
                if offered := [header for header in own if not self._is_void(header, given[header])]:
                    yield from self._records(number, given, sets, offered)
                elif not own:
                    yield from self._records(number, given, sets, [])

    def _without_asides(self) -> Iterator[tuple[int, Cells]]:
        """Cells by heading. A total is told by the file's own cells, before constants fill its row."""
        records = [
            (number, {self.names[header]: _cell_at(row, i) for header, i in self.indices.items()})
            for number, row in self._rows()
        ]
        for number, cells in data_records(Sheet(self.as_table(), records, True), self.findings):
            yield number, dict(zip(self.names, cells.values(), strict=True))

    def as_table(self) -> Table:
        """The file's own columns, each of its field's kind."""
        fields = (
            (self.fields[self.columns[header].field or ""], name) for header, name in self.names.items()
        )
        return Table(self.sheet.source, (), tuple(replace(field, name=name) for field, name in fields))

    def _rows(self) -> Iterator[tuple[int, Sequence[object]]]:
        sheet, top = self.sheet, self.fit.top
        header, first = sheet.grid[top], dict[str, int]()
        rows = [
            (n, row) for n, row in enumerate(sheet.grid[top + 1 :], top + 2) if not all(map(is_blank, row))
        ]
        width = width_of(header, min((len(row) for _, row in rows), default=0))
        counted = self.mapping.table == BOOKING_EXPORT and "containers" not in self.mapping.constants
        for number, row in rows:
            if row == header:  # reports repeat it on each page
                continue
            if sheet.delimiter and (len(row) > width or spills(row, header)):
                report_shift(self.as_table(), number, len(row), header, sheet.delimiter, self.findings)
            elif counted and (twin := first.setdefault(repr(row).casefold(), number)) != number:
                mend = "Keep one. If each row is one box, give the mapping 1 as a constant for containers."
                self.findings.fault(
                    sheet.source, number, None, "duplicate_row", f"Row {twin} is the same.", mend
                )
            else:
                yield number, row

    def _is_void(self, header: str, cell: object) -> bool:
        none_booked = self.columns[header].field == "containers" and code_key(cell) == "0"
        return cell is None or none_booked or code_key(cell) in _NOT_OFFERED

    def _records(
        self, number: int, given: Cells, sets: dict[str, str], own: Sequence[str]
    ) -> Iterator[tuple[int, Cells]]:
        cells: Cells = {**self.mapping.constants, **sets}
        headings: dict[str, str | None] = dict.fromkeys(self.mapping.constants)
        headings |= dict.fromkeys(sets, own[0]) if own else {}
        is_whole = True
        for header in (*self.common, *own):
            field, cell = self.columns[header].field or "", given[header]
            if field in sets or (is_blank(cell) and field in cells):
                continue
            cell = None if is_blank(cell) else self.cell(number, header, cell)
            if cell is LEFT_OUT:
                return
            is_whole &= cell is not FAULTY
            if headings.get(field) and cells[field] is not None:
                cells[field] = joined(cells[field], cell)
            else:
                cells[field], headings[field] = cell, header
        if not is_whole:
            return
        place = Place.of(number, self.sheet.source, headings)
        types = cells.get("equipment")
        if self.mapping.table in PER_TYPE and isinstance(types, str) and "," in types:
            yield from ((place, {**cells, "equipment": code}) for code in types.split(","))
        else:
            yield place, cells

    def cell(self, number: int, header: str, cell: object) -> object:
        if (known := self.read.get((header, cell))) is not None:
            return known
        try:
            meaning = self.meaning(header, cell)
        except CellError as error:
            self.findings.fault(self.sheet.source, number, header, error.code, error.detail, error.mend)
            meaning = FAULTY
        self.read[header, cell] = meaning
        return meaning

    def meaning(self, header: str, cell: object) -> object:
        mapping, column, codes = self.mapping, self.columns[header], self.codes[header]
        field = self.fields[column.field or ""]
        if codes and code_key(cell) in codes:
            return codes[code_key(cell)] or LEFT_OUT
        if field.name == CLOSED_FIELDS.get(mapping.table):
            mend = f"Say what it means: change the mapping {show(self.fit.name)}."
            raise CellError("new_code", f"The {field.name} {show(cell)} is new.", mend)
        if isinstance(cell, str) and field.kind in TIME_KINDS and mapping.date_order:
            return notation.in_order(cell, mapping.date_order)
        if isinstance(cell, str) and field.kind in NUMERIC_KINDS:
            text = cell.strip().removesuffix("%") if column.unit == "percent" else cell
            return notation.with_mark(text, mapping.decimal_mark) if mapping.decimal_mark else text
        return cell
