"""A long CSV or Parquet file to the cells of a table."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.workbook import delimited, encodings, parquet, sheets
from app.workbook.bulk.batches import Batch, Records
from app.workbook.bulk.cells import Cells, Gatherer, Numbers, listed
from app.workbook.faults import Findings
from app.workbook.sheets import Sheet, is_blank
from app.workbook.sources import MAX_HISTORY_BYTES, Source
from app.workbook.spec import Table

MAX_ROWS = 20_000_000
TOP_CHARACTERS = 2**18  # in which the header is looked for
TOP_ROWS = 10_000  # from which a mapping is proposed


@dataclass(kw_only=True)
class LongSheet(Sheet):
    """It has columns in place of `records`."""

    numbers: Numbers
    columns: dict[str, Cells]


class Layout(NamedTuple):
    top: int  # the header's index among the rows
    places: dict[str, int]  # of the table's columns
    delimiter: str


def read_long(
    table: Table, source: Source, findings: Findings, encoding: str | None, layout: Layout | None = None
) -> LongSheet | None:
    """A mapping gives its `layout`. Raises CellError for a file that cannot be unpacked."""
    if source.is_parquet():
        with parquet.opened(source) as file:
            return _read_parquet(table, file, layout, findings)

    def read_in(name: str | None) -> LongSheet | None:
        return _read_text(table, encodings.lines_of(source.chunks(), name), layout, own) if name else None

    own = Findings()
    try:
        sheet = read_in(encodings.likeliest(source.head(4)))
    except UnicodeError:
        own = Findings()
        sheet = read_in(delimited.other_encoding(table, source.chunks, encoding, own))
    findings.add(own)
    return sheet


def top_of(source: Source, findings: Findings, encoding: str | None) -> tuple[sheets.Grid, str] | None:
    """The first rows of a file with columns of its own, and their delimiter."""
    table, name = Table(source.name, (), ()), encodings.likeliest(source.head(4))
    try:
        first = next(encodings.lines_of(source.chunks(), name), "")
    except UnicodeError:
        if not (other := delimited.other_encoding(table, source.chunks, encoding, own := Findings())):
            findings.add(own)
            return None
        first = next(encodings.lines_of(source.chunks(), other), "")
    if (delimiter := delimited.delimiter_of(None, table.name, first, findings)) is None:
        return None
    grid: list[list[str]] = []
    with suppress(csv.Error):  # reading the whole file reports it
        grid.extend(islice(delimited.csv_reader(io.StringIO(first, newline=""), delimiter), TOP_ROWS))
    return grid, delimiter


def _read_text(
    table: Table, texts: Iterator[str], given: Layout | None, findings: Findings
) -> LongSheet | None:
    first = next(texts, "")
    delimiter = given.delimiter if given else delimited.delimiter_of(table, table.name, first, findings)
    if delimiter is None:
        return None
    cut = first.find("\n", TOP_CHARACTERS) + 1 or len(first)
    records, own = Records(chain(filter(None, [first[cut:]]), texts), delimiter), Findings()
    try:
        grid = records.by_row(first[:cut])
        sheet = None
        if found := given[:2] if given else sheets.read_header(table, grid, own):
            header, below = grid[found[0]], grid[found[0] + 1 :]
            sheet = _gather(table, header, Layout(*found, delimiter), records.batches(header, below), own)
    except csv.Error as error:
        delimited.report_break(table, records.count + 1, error, findings)
        return None
    findings.add(own)
    return sheet


def _read_parquet(
    table: Table, file: parquet.Parquet, given: Layout | None, findings: Findings
) -> LongSheet | None:
    if _too_long(table, file.rows, findings):
        return None
    if not (found := given[:2] if given else sheets.read_header(table, [file.header], findings)):
        return None
    wanted = {file.header[place] for place in found[1].values()}

    def batches() -> Iterator[Batch]:
        number = 2
        for columns in file.batches(wanted.__contains__, MAX_HISTORY_BYTES):
            kept = _filled([column for column in columns if column is not None])
            numbers, number = number + np.flatnonzero(kept), number + len(kept)
            columns = [column if column is None or kept.all() else column.filter(kept) for column in columns]
            yield Batch(numbers, np.full(len(numbers), len(columns)), np.zeros(len(numbers), bool), columns)

    return _gather(table, file.header, Layout(*found, ","), batches(), findings)


def _filled(columns: Sequence[Any]) -> Any:
    """Which rows are not blank."""
    filled = np.zeros(len(columns[0]), bool)
    for column in columns:
        if len(cells := column.filter(~filled)):
            blanks = filter(is_blank, pc.unique(cells).to_pylist())
            filled[~filled] = ~pc.is_in(cells, pa.array(list(blanks), cells.type)).to_numpy(False)
    return filled


def _gather(
    table: Table, header: Sequence[str], layout: Layout, batches: Iterable[Batch], findings: Findings
) -> LongSheet | None:
    top, places, delimiter = layout
    gatherers = {name: Gatherer(table.by_name[name]) for name in places}
    unnamed = {place: False for place, name in enumerate(header) if is_blank(name)}  # whether it is filled
    shapes: list[tuple[Any, ...]] = [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, bool))]
    rows = 0
    for batch in batches:
        if _too_long(table, rows := rows + len(batch.numbers), findings):
            return None
        if not len(batch.numbers):
            continue
        shapes.append((batch.numbers.astype(np.int32), batch.lengths.astype(np.int32), batch.spilled))
        for name, place in places.items():
            gatherers[name].add(batch.columns[place])
        for place in (n for n, filled in unnamed.items() if not filled and batch.columns[n] is not None):
            unnamed[place] = not all(map(is_blank, pc.unique(batch.columns[place]).to_pylist()))
    numbers, lengths, spilled = map(np.concatenate, zip(*shapes, strict=True))
    shifted = spilled | (lengths > sheets.width_of(header, int(lengths.min()) if rows else 0))
    with findings.counting(int(shifted.sum())):
        for row in listed([shifted]):
            sheets.report_shift(table, int(numbers[row]), int(lengths[row]), header, delimiter, findings)
    for place in (place for place, filled in unnamed.items() if filled):
        sheets.warn_of_unnamed(table, top, place, findings)
    columns = {name: gatherers.pop(name).finish() for name in places}
    if shifted.any():
        numbers, columns = numbers[~shifted], {name: columns.pop(name).only(~shifted) for name in places}
    return LongSheet(table, [], from_file=True, numbers=Numbers(numbers), columns=columns)


def _too_long(table: Table, rows: int, findings: Findings) -> bool:
    return sheets.too_long(table, rows, findings, MAX_ROWS)
