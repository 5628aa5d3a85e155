"""CSV text to batches of columns. pyarrow takes the stretches that it reads just as `csv` does."""

import csv
import io
import re
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from app.workbook.delimited import csv_reader
from app.workbook.sheets import MAX_COLUMNS, is_blank, spills
from engine.base.arrays import Flags, Ints


class Batch(NamedTuple):
    """Rows that are neither blank nor the header again."""

    numbers: Ints
    lengths: Ints
    spilled: Flags  # has a filled cell past the header's last
    columns: list[Any]  # one for each of the header's


class Records:
    """Reads stretches of whole lines. `count` is the rows so far, blank ones too."""

    def __init__(self, texts: Iterator[str], delimiter: str) -> None:
        self.count = 0
        self._texts, self._delimiter = texts, delimiter

    def by_row(self, text: str) -> list[list[str]]:
        """It reads on into the next stretch if this one ends within quotes. Raises csv.Error."""
        lines, rows = deque(io.StringIO(text, newline="")), []

        def feed() -> Iterator[str]:
            while lines or (more := next(self._texts, None)):
                lines.extend(() if lines else io.StringIO(more, newline=""))
                yield lines.popleft()

        for row in csv_reader(feed(), self._delimiter) if lines else ():
            rows.append(row)
            self.count += 1
            if not lines:
                break
        return rows

    def batches(self, header: Sequence[str], first: list[list[str]]) -> Iterator[Batch]:
        """`first` has the rows below the header that were read with it."""
        yield self._of_rows(first, header)
        for text in self._texts:
            columns = self._by_column(text, len(header))
            yield self._of_columns(columns, header) if columns else self._of_rows(self.by_row(text), header)

    def _of_rows(self, rows: list[list[str]], header: Sequence[str]) -> Batch:
        places = [n for n, row in enumerate(rows) if row and _is_record(row, header)]
        numbers, rows = self.count - len(rows) + 1 + np.array(places, np.int64), [rows[n] for n in places]
        width = len(header)
        columns = zip_longest([None] * width, *(row[:width] for row in rows))
        return Batch(
            numbers,
            np.array(list(map(len, rows)), np.int64),
            np.array([len(row) > width and spills(row, header) for row in rows], bool),
            [pa.array(column[1:], pa.string()) for column in columns],
        )

    def _of_columns(self, columns: list[Any], header: Sequence[str]) -> Batch:
        rows, length = len(columns[0]), len(columns)
        numbers, self.count = self.count + 1 + np.arange(rows), self.count + rows
        columns, place = columns[: len(header)], next(n for n, name in enumerate(header) if name.strip())
        # A row whose first named cell is filled, and is not that name, is a record.
        filled = pc.utf8_is_alnum(pc.utf8_slice_codeunits(columns[place], 0, 1))
        kept = pc.and_(filled, pc.not_equal(columns[place], header[place])).to_numpy(False)
        if not kept.all():
            others = zip(*(column.filter(~kept).to_pylist() for column in columns), strict=True)
            blanks = [""] * (length - len(header))
            kept[~kept] = [_is_record([*row, *blanks], header) for row in others]
            numbers, columns = numbers[kept], [column.filter(kept) for column in columns]
        return Batch(numbers, np.full(len(numbers), length), np.zeros(len(numbers), bool), columns)

    def _by_column(self, text: str, named: int) -> list[Any] | None:
        """None unless all rows are of one length, properly quoted, and empty past the header's columns."""
        mark, content = self._delimiter, text.encode() + b"\n" * (not text.endswith("\n"))
        first = text[: text.find("\n")]
        length = len(
            next(csv.reader([first.partition("\r")[0][: csv.field_size_limit()]], delimiter=mark), ())
        )
        quoted = b'"' in content
        if not named <= length <= MAX_COLUMNS or text.startswith("\ufeff"):
            return None
        if quoted:
            cell, between = rf'("([^"]|"")*"|([^"{mark}\r\n ][^{mark}\r\n]*)?)', re.escape(mark)
            form = rf"^({cell}({between}{cell}){{{length - 1}}}\r?\n)*$"
            if not pc.match_substring_regex(pa.array([content], pa.binary()), form)[0].as_py():
                return None
        names = list(map(str, range(length)))
        try:
            table = pyarrow.csv.read_csv(
                pa.py_buffer(content),
                pyarrow.csv.ReadOptions(use_threads=False, block_size=len(content) + 1, column_names=names),
                pyarrow.csv.ParseOptions(delimiter=mark, newlines_in_values=quoted, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(check_utf8=False, column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        columns = [column.combine_chunks() if column.num_chunks != 1 else column.chunk(0) for column in table]
        longest = [pc.max(pc.binary_length(column)).as_py() for column in columns]
        if max(longest) > csv.field_size_limit() or any(longest[named:]):
            return None
        return columns if quoted else [pc.ascii_ltrim(column, " ") for column in columns]


def _is_record(row: list[str], header: Sequence[str]) -> bool:
    return row != header and not all(map(is_blank, row))
