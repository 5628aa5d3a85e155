"""A table's raw cells, gathered as each column's distinct values and a number for each row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.workbook.bulk.clocks import as_written, to_the_hour
from app.workbook.faults import MAX_LISTED
from app.workbook.spec import TIME_KINDS, Column
from engine.base.arrays import Flags, Ints

# A reference of this form is read as it stands, so the millions of them need no reading.
_PLAIN_CODE = r"^[0-9A-Za-z]( ?[0-9A-Za-z_./#-])*$"


class Numbers(NamedTuple):
    """Of rows, as their file has them."""

    array: Any
    make: Callable[[int], int] = int  # a mapped row's number also remembers its file

    def at(self, row: int) -> int:
        return self.make(int(self.array[row]))


@dataclass
class Cells:
    distinct: list[Any]
    codes: Any  # by row: its place in `distinct`
    taken: Any = None  # by row, of times: as `to_the_hour` gives it
    plain: Any = None  # by row, of references: the text, where `distinct` has a blank in its place

    def at(self, row: int) -> object:
        """As it was written."""
        if self.plain is not None and (text := self.plain[row].as_py()):
            return text
        return as_written(self.distinct[self.codes[row]], 0 if self.taken is None else int(self.taken[row]))

    def rows_where(self, test: Callable[[Any], object]) -> Flags:
        return np.asarray(
            np.fromiter(map(bool, map(test, self.distinct)), bool, len(self.distinct))[self.codes]
        )

    def put(self, rows: Flags, cell: object) -> None:
        self.codes = np.where(rows, len(self.distinct), self.codes)
        self.distinct = [*self.distinct, cell]

    def only(self, kept: Flags) -> "Cells":
        """Of some rows, with just their distinct cells, in the order in which they first come."""
        rows = slice(None) if kept.all() else kept
        used, codes = numbered(self.codes[rows])
        plain = self.plain if self.plain is None or kept.all() else self.plain.filter(kept)
        taken = None if self.taken is None else self.taken[rows]
        return Cells([self.distinct[n] for n in used.tolist()], codes, taken, plain)


class Gatherer:
    """Takes one column's cells, a batch at a time."""

    def __init__(self, column: Column) -> None:
        self._column, self._is_reference = column, column.name.endswith("reference")
        self._coded: list[Any] = []
        self._taken: list[Ints] = []
        self._plain: list[Any] = []

    def add(self, cells: Any) -> None:
        if self._is_reference and pa.types.is_integer(cells.type):
            cells = cells.cast(pa.string())
        if cells.type == pa.string() and self._column.kind in TIME_KINDS:
            cells, taken = to_the_hour(cells)
            self._taken.append(taken)
        elif cells.type == pa.string() and self._is_reference:
            short = pc.less_equal(pc.binary_length(cells), self._column.max_length)
            is_plain = pc.and_(short, pc.match_substring_regex(cells, _PLAIN_CODE))
            self._plain.append(pc.if_else(is_plain, cells, None))
            cells = pc.if_else(is_plain, None, cells)
        self._coded.append(cells.dictionary_encode(null_encoding="encode"))

    def finish(self) -> Cells:
        if not self._coded:
            return Cells([], np.zeros(0, np.int32))
        parts = [part.dictionary for part in self._coded]
        wide = [part.cast(pa.large_string()) if part.type == pa.string() else part for part in parts]
        every = pa.concat_arrays(wide).dictionary_encode(null_encoding="encode")
        places = np.split(every.indices.to_numpy(), np.cumsum(list(map(len, parts))))
        codes = [own[part.indices.to_numpy()] for own, part in zip(places, self._coded, strict=False)]
        taken = np.concatenate(self._taken) if any(part.any() for part in self._taken) else None
        plain = pa.chunked_array(self._plain) if self._plain else None
        return Cells(every.dictionary.to_pylist(), np.concatenate(codes), taken, plain)


def numbered(values: Any) -> tuple[Any, Any]:
    """The distinct numbers in the order in which they first come, and each row's place among them."""
    coded = pa.array(values).dictionary_encode()
    return coded.dictionary.to_numpy(), coded.indices.to_numpy()


def paired(one: Any, other: Any) -> tuple[Ints, Ints, Any]:
    """As `numbered`, of the pairs in two columns of codes."""
    base = int(other.max(initial=0)) + 1
    pairs, codes = numbered(one.astype(np.int64) * base + other)
    return pairs // base, pairs % base, codes


def first_rows(codes: Any) -> Ints:
    """Of codes that are numbered in the order in which they first come."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def listed(kinds: Sequence[Flags], most: int = MAX_LISTED) -> list[int]:
    """The rows, in order, that are among the first of some kind. No report lists any other."""
    return sorted({row for kind in kinds for row in np.flatnonzero(kind)[:most].tolist()})
