"""A long CSV or Parquet file to the cells of a table."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.workbook import delimited, encodings, sheets
from app.workbook.bulk.batches import Batch, Records
from app.workbook.bulk.cells import Cells, Gatherer, listed
from app.workbook.faults import Findings
from app.workbook.parquet import Parquet
from app.workbook.sheets import Sheet, is_blank, plain_name
from app.workbook.sources import MAX_HISTORY_BYTES, Source
from app.workbook.spec import Table
from engine.base.arrays import Ints

MAX_ROWS = 20_000_000
TOP_CHARACTERS = 2**18  # in which the header is looked for
TOP_ROWS = 10_000  # from which a mapping is proposed


@dataclass(kw_only=True)
class LongSheet(Sheet):
    """It has columns in place of `records`."""

    numbers: Ints  # of its rows
    columns: dict[str, Cells]


def read_csv(table: Table, source: Source, findings: Findings, encoding: str | None) -> Sheet | None:
    """Raises CellError for a file that cannot be unpacked."""
    own = Findings()
    try:
        sheet = _read_text(
            table, encodings.lines_of(source.chunks(), encodings.likeliest(source.head(4))), own
        )
    except UnicodeError:
        own = Findings()
        name = delimited.other_encoding(table, source.chunks, encoding, own)
        sheet = _read_text(table, encodings.lines_of(source.chunks(), name), own) if name else None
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


def _read_text(table: Table, texts: Iterator[str], findings: Findings) -> Sheet | None:
    first = next(texts, "")
    if (delimiter := delimited.delimiter_of(table, table.name, first, findings)) is None:
        return None
    cut = first.find("\n", TOP_CHARACTERS) + 1 or len(first)
    records, own = Records(chain(filter(None, [first[cut:]]), texts), delimiter), Findings()
    try:
        grid = records.by_row(first[:cut])
        sheet = None
        if found := sheets.read_header(table, grid, own):
            top, places = found
            batches = records.batches(grid[top], grid[top + 1 :])
            sheet = _gather(table, grid[top], top, places, batches, delimiter, own)
    except csv.Error as error:
        delimited.report_break(table, records.count + 1, error, findings)
        return None
    findings.add(own)
    return sheet


def read_parquet(table: Table, file: Parquet, findings: Findings) -> Sheet | None:
    def batches() -> Iterator[Batch]:
        number = 2
        for columns in file.batches(lambda name: plain_name(name) in table.by_name, MAX_HISTORY_BYTES):
            read = [column for column in columns if column is not None]
            kept, blank = np.ones(len(read[0]), bool), np.arange(len(read[0]))
            for column in read:
                cells = column.take(blank)
                blanks = (
                    [cell for cell in pc.unique(cells).to_pylist() if is_blank(cell)] if len(blank) else []
                )
                blank = (
                    blank[pc.is_in(cells, pa.array(blanks, cells.type)).to_numpy(False)]
                    if blanks
                    else blank[:0]
                )
            kept[blank] = False
            numbers, number = number + np.flatnonzero(kept), number + len(kept)
            columns = [
                column.filter(kept) if column is not None and len(blank) else column for column in columns
            ]
            yield Batch(numbers, np.full(len(numbers), len(columns)), np.zeros(len(numbers), bool), columns)

    if _too_long(table, file.rows, findings) or not (
        found := sheets.read_header(table, [file.header], findings)
    ):
        return None
    return _gather(table, file.header, *found, batches(), ",", findings)


def _gather(
    table: Table,
    header: Sequence[str],
    top: int,
    places: dict[str, int],
    batches: Iterable[Batch],
    delimiter: str,
    findings: Findings,
) -> Sheet | None:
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
    return LongSheet(table, [], from_file=True, numbers=numbers, columns=columns)


def _too_long(table: Table, rows: int, findings: Findings) -> bool:
    return sheets.too_long(table, rows, findings, MAX_ROWS)
