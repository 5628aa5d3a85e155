"""The cells of a long sheet to typed values, with the findings that `app.workbook.parse` would give."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np

from app.workbook import doubts
from app.workbook.asides import Record, find_asides
from app.workbook.bulk.cells import Cells, Numbers, first_rows, listed, paired
from app.workbook.bulk.reading import LongSheet
from app.workbook.currencies import CURRENCY
from app.workbook.faults import CellError, Findings
from app.workbook.numbers import possible_values
from app.workbook.parse import CellReader, flag_in, tidy
from app.workbook.sheets import is_blank
from app.workbook.spec import NUMERIC_KINDS, Column
from engine.base.arrays import Flags, Floats


@dataclass
class Parsed:
    cells: Cells
    values: Any  # one for each distinct cell: floats with NaN for figures, or else a list
    bad: Flags  # likewise: already reported, and blank


@dataclass
class LongRows:
    numbers: Numbers
    columns: dict[str, Parsed]  # those that were given

    def __len__(self) -> int:
        return len(self.numbers.array)

    def named(self, name: str) -> set[Any]:
        return set(self.columns[name].values) if name in self.columns else set()


def parse_long(sheet: LongSheet, findings: Findings) -> LongRows:
    """It takes the sheet's columns, so that each is held only once."""
    kept = without_asides(sheet, findings)
    if cancelled := sheet.columns.get("cancelled"):
        if outcome := sheet.columns.get("outcome"):
            outcome.put(cancelled.rows_where(flag_in) & ~outcome.rows_where(is_blank), "cancelled")
        cancelled.put(cancelled.rows_where(lambda cell: flag_in(cell) is not None), None)
    rows = LongRows(sheet.numbers._replace(array=sheet.numbers.array[kept]), {})
    # A row's currency is read before its amounts.
    for column in sorted(sheet.table.columns, key=lambda column: column.name != CURRENCY):
        if column.name in sheet.columns:
            cells = sheet.columns.pop(column.name).only(kept)
            rows.columns[column.name] = _parse_column(sheet, column, cells, rows, findings)
    return rows


def without_asides(sheet: LongSheet, findings: Findings) -> Flags:
    """A row with words in two columns is no row of units, total or fence, so only others are looked at."""
    kept, words = np.ones(len(sheet.numbers.array), bool), np.zeros(len(sheet.numbers.array), np.int8)
    coded = (column.name for column in sheet.table.columns if column.kind in ("code", "outcome"))
    telling = [sheet.columns[name] for name in coded if name in sheet.columns and "reference" not in name]
    for cells in telling:
        words += cells.rows_where(lambda cell: not is_blank(cell) and not possible_values(cell))

    def doubtful() -> Iterator[tuple[int, Record]]:
        for row in map(int, np.flatnonzero(words < 2)):
            yield row, (sheet.numbers.at(row), {name: own.at(row) for name, own in sheet.columns.items()})

    @cache
    def readings(name: str) -> Floats:
        values = (possible_values(cell) or {Decimal()} for cell in sheet.columns[name].distinct)
        return np.fromiter(((min(each), max(each)) for each in values), np.dtype((float, 2)))

    def sums(name: str, start: int, stop: int) -> list[Decimal]:
        codes = sheet.columns[name].codes[start:stop][kept[start:stop]]
        return [Decimal(float(reading[codes].sum())) for reading in readings(name).T]

    # With fewer such columns the load fails anyway, for want of the others.
    for row in find_asides(sheet.table, doubtful(), len(kept), sums, findings) if len(telling) > 1 else ():
        kept[row] = False
    return kept


def _parse_column(
    sheet: LongSheet, column: Column, cells: Cells, rows: LongRows, findings: Findings
) -> Parsed:
    def tidied(cell: object) -> object:
        return tidy(cell, column) if isinstance(cell, str) else cell

    numbers, currencies = rows.numbers, [None] * len(cells.distinct)  # the second by distinct cell
    if column.kind == "money" and (named := rows.columns.get(CURRENCY)):
        amount, currency, codes = paired(cells.codes, named.cells.codes)
        cells = Cells([cells.distinct[n] for n in amount.tolist()], codes)
        currencies = [named.values[n] for n in currency.tolist()]
    texts = (text for text in map(tidied, cells.distinct) if isinstance(text, str) and text)
    read, count = CellReader(column, texts, from_file=True), len(cells.distinct)
    values: Any = np.full(count, np.nan) if column.kind in NUMERIC_KINDS else [None] * count
    kinds: dict[str, int] = {}
    fault = np.zeros(count, np.int8)  # its kind, from 1
    for place, cell in enumerate(map(tidied, cells.distinct)):
        try:
            if cell is not None and cell != "":
                values[place] = read(cell, currencies[place])
        except CellError as error:
            fault[place] = kinds.setdefault(error.code, len(kinds) + 1)
    if kinds:
        by_row = fault[cells.codes]
        with findings.counting(int(np.count_nonzero(by_row))):
            for row in listed([by_row == kind for kind in kinds.values()]):
                try:
                    read(tidied(cells.at(row)), currencies[cells.codes[row]])
                except CellError as error:
                    where = sheet.table.name, numbers.at(row), column.name
                    findings.fault(*where, error.code, error.detail, error.mend)
    read.warn_of_rounding(sheet.table.name, findings)

    def cell_of(row: int) -> doubts.Cell:
        return doubts.Cell(numbers.at(row), tidied(cells.at(row)), values[cells.codes[row]], None)

    if column.name == "reference":
        lost = np.array([doubts.is_shortened(value) for value in values], bool)
        doubts.warn_of_doubts(
            sheet, column, map(cell_of, first_rows(cells.codes)[lost].tolist()), False, findings
        )
    elif doubts.may_lose_thousands(sheet.table.name, column):
        counts, small = np.bincount(cells.codes, minlength=count), []
        for code in dict.fromkeys(currencies):
            own = np.where(np.array(currencies, object) == code, values, np.nan)
            found = doubts.small_ones(sheet, column, own, counts, lambda n: tidied(cells.distinct[n]), False)
            small += listed([found[cells.codes]], doubts.MOST_WARNINGS)
        doubts.warn_of_small(sheet, column, list(map(cell_of, small)), findings)
    if column.kind in NUMERIC_KINDS:
        cells.distinct = []  # nothing more will be said of them
    return Parsed(cells, values, fault > 0)
