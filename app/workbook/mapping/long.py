"""A long file of history through its mapping, a column at a time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.workbook.bulk.cells import Cells, first_rows, listed, numbered, paired
from app.workbook.bulk.parsing import LongRows, Parsed, parse_long, without_asides
from app.workbook.bulk.reading import Layout, LongSheet, read_long
from app.workbook.currencies import CURRENCY
from app.workbook.faults import CellError, Findings
from app.workbook.files import RawSheet, reporting
from app.workbook.mapping.model import FileMapping
from app.workbook.mapping.money import Money
from app.workbook.mapping.places import Place
from app.workbook.mapping.shapes import Fit
from app.workbook.mapping.targets import TARGETS
from app.workbook.mapping.translate import FAULTY, LEFT_OUT, Records, convert, joined, place_columns, widened
from app.workbook.parse import Row
from app.workbook.sheets import is_blank
from app.workbook.spec import Column
from db.history import MONEY_UNITS
from engine.base.arrays import Ints

_ROWS_AT_ONCE = 50_000


def translate_long(sheet: RawSheet, fit: Fit, findings: Findings, encoding: str | None) -> LongRows | None:
    """As `translate`. Raises WorkbookError for a file that cannot be unpacked."""
    assert sheet.long and sheet.delimiter
    mapping, before = fit.mapping, findings.count
    indices = place_columns(sheet, fit, findings)
    if findings.count > before:
        return None
    records = Records(sheet, fit, indices, findings)
    layout = Layout(fit.top, {records.names[header]: indices[header] for header in indices}, sheet.delimiter)
    with reporting(findings):
        raw = read_long(records.as_table(), sheet.long, findings, encoding, layout)
    if raw is None:
        return None
    numbers, by_field, headings = _by_field(raw, records, findings)
    wide, scaled = widened(mapping)
    number = partial(Place.of, source=sheet.source, headings=headings)
    rows = parse_long(
        LongSheet(wide, [], True, numbers=raw.numbers._replace(array=numbers, make=number), columns=by_field),
        findings,
    )
    for column in (column for column in scaled if column.name in rows.columns):
        rows.columns[column.name] = _converted(rows, column, mapping, findings)
    if "reference" in rows.columns:
        _spell_references(rows.columns["reference"].cells)
    return rows


def _by_field(
    raw: LongSheet, records: Records, findings: Findings
) -> tuple[Ints, dict[str, Cells], dict[str, str | None]]:
    """The rows that are kept, what their cells mean, and the heading behind each field."""
    looked_at, faulty = without_asides(raw, findings), np.zeros(len(raw.numbers.array), bool)
    fields: dict[str, Cells] = {}
    headings: dict[str, str | None] = dict.fromkeys(records.mapping.constants)
    for header in records.common:
        cells, field = raw.columns.pop(records.names[header]), records.columns[header].field or ""
        rows = np.flatnonzero(looked_at)
        used, codes = numbered(cells.codes[rows])
        meanings: list[object] = [None] * len(cells.distinct)
        for place, row in zip(used.tolist(), rows[first_rows(codes)].tolist(), strict=True):
            try:
                if not is_blank(cell := cells.distinct[place]):
                    meanings[place] = records.meaning(header, cell)
            except CellError:
                meanings[place] = records.cell(raw.numbers.at(row), header, cells.at(row))
        cells.distinct = meanings
        faulty |= cells.rows_where(lambda meaning: meaning is FAULTY)
        looked_at &= ~cells.rows_where(lambda meaning: meaning is LEFT_OUT)
        fields[field] = _joined(fields[field], cells) if field in fields else cells
        headings[field] = headings.get(field) or header
    for field, constant in records.mapping.constants.items():
        cells = fields.setdefault(field, Cells([None], np.zeros(len(faulty), np.int32)))
        cells.distinct = [constant if cell is None else cell for cell in cells.distinct]
    kept = looked_at & ~faulty
    return raw.numbers.array[kept], {field: fields.pop(field).only(kept) for field in list(fields)}, headings


def _joined(one: Cells, other: Cells) -> Cells:
    first, second, codes = paired(one.codes, other.codes)
    pairs = (
        (one.distinct[a], other.distinct[b]) for a, b in zip(first.tolist(), second.tolist(), strict=True)
    )
    distinct = [b if a is None else a if b is None else joined(a, b) for a, b in pairs]
    return Cells(distinct, codes, other.taken if one.taken is None else one.taken)


def _converted(rows: LongRows, column: Column, mapping: FileMapping, findings: Findings) -> Parsed:
    """Each distinct figure is converted once, or once for each number of containers that shares it."""
    given, boxes = rows.columns[column.name], rows.columns["containers"]
    shared = any(each.per == "line" and each.field == column.name for each in mapping.columns.values())
    figure, _, codes = paired(given.cells.codes, boxes.cells.codes * shared)

    def converted(places: list[int], findings: Findings) -> list[Row]:
        found = []
        for row in places:
            value, count = float(given.values[given.cells.codes[row]]), boxes.values[boxes.cells.codes[row]]
            cells = {
                column.name: value if value == value else None,
                "containers": int(count) if count > 0 else None,
            }
            found.append(Row(rows.numbers.at(row), cells))
        convert(found, column, mapping, findings)
        return found

    firsts, values, bad = first_rows(codes), np.empty(len(figure)), np.zeros(len(figure), bool)
    for some in (slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(firsts), _ROWS_AT_ONCE)):
        done = converted(firsts[some].tolist(), Findings())
        values[some], bad[some] = (
            np.array([row.values[column.name] for row in done], float),
            [bool(row.bad) for row in done],
        )
    with findings.counting(int(bad[codes].sum())):
        converted(listed([bad[codes]]), findings)
    return Parsed(Cells([], codes), values, bad | given.bad[figure])


def _spell_references(cells: Cells) -> None:
    """`bk1` after `BK1` is the same booking."""
    if (texts := cells.plain) is not None and not (texts.equals(upper := pc.ascii_upper(texts))):
        codes = upper.combine_chunks().dictionary_encode(null_encoding="encode").indices.to_numpy()
        cells.plain = texts.take(pa.array(first_rows(codes)[codes]))


def in_each_currency(rows: LongRows) -> Iterator[Row]:
    """The first row in each currency, with any one of its amounts: enough to check the currencies by."""
    named = rows.columns.get(CURRENCY) or Parsed(
        Cells([], np.zeros(len(rows), np.int32)), [None], np.zeros(1, bool)
    )
    priced = np.zeros(len(rows), bool)
    for name in _amounts(rows):
        priced |= (rows.columns[name].values > 0)[rows.columns[name].cells.codes]
    has_price = np.bincount(named.cells.codes, priced)
    for place, row in enumerate(first_rows(named.cells.codes).tolist()):
        values = {CURRENCY: named.values[place], "rate": has_price[place]}
        yield Row(rows.numbers.at(row), values, (CURRENCY,) * int(named.bad[place]))


def bring_home(rows: LongRows, money: Money) -> None:
    """Each request is converted at the rate of its day."""
    if (named := rows.columns.pop(CURRENCY, None)) is None or not set(named.values) - {None, money.home}:
        return
    asked = rows.columns["requested"]
    currency, moment, codes = paired(named.cells.codes, asked.cells.codes)
    pairs = zip(currency.tolist(), moment.tolist(), strict=True)
    rates = np.array([money.rate_when(named.values[a], asked.values[b]) for a, b in pairs], float)[codes]
    for name in _amounts(rows):
        given = rows.columns[name]
        # Without the binary noise, half a unit goes to the even one, as it does for a Decimal.
        units = np.rint((given.values[given.cells.codes] * MONEY_UNITS * rates).round(5))
        own = Cells([], np.arange(len(rows), dtype=np.int32))
        rows.columns[name] = replace(
            given, cells=own, values=units / MONEY_UNITS, bad=given.bad[given.cells.codes]
        )


def _amounts(rows: LongRows) -> list[str]:
    return [c.name for c in TARGETS["history"].columns if c.kind == "money" and c.name in rows.columns]
