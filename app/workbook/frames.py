"""Rows of history held as pyarrow columns, in the types in which they are stored."""

from collections.abc import Iterator, Sequence
from operator import eq
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from app.workbook.parse import Values
from db import history
from db.history import Frame
from engine.base import fingerprints
from engine.base.arrays import Ints


class History(Sequence[Values]):
    """Reads as a list of rows, which are made only when they are asked for."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame

    @classmethod
    def joined(cls, parts: Sequence[Frame]) -> "History":
        import pyarrow as pa

        return cls(pa.concat_tables(parts))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and all(map(eq, self, other))

    def __len__(self) -> int:
        return len(self.frame)

    @overload
    def __getitem__(self, index: int) -> Values: ...

    @overload
    def __getitem__(self, index: slice) -> "History": ...

    def __getitem__(self, index: int | slice) -> "Values | History":
        if isinstance(index, slice):
            return History(self.frame[index])
        return history.rows_of(self.frame.slice(range(len(self))[index], 1))[0]

    def __iter__(self) -> Iterator[Values]:
        for frame in in_blocks(self.frame):
            yield from history.rows_of(frame.cast(history.schema()))


def frame_of(rows: Sequence[Values]) -> Frame:
    return rows.frame if isinstance(rows, History) else history.frame_of(rows)


def in_blocks(frame: Frame) -> Iterator[Frame]:
    return (frame.slice(start, history.BLOCK_ROWS) for start in range(0, len(frame), history.BLOCK_ROWS))


def in_one(column: Any) -> Any:
    """A table's column as one array."""
    if not hasattr(column, "num_chunks"):
        return column
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def codes_of(column: Any) -> tuple[list[Any], NDArray[np.int32]]:
    """The distinct values, with None last, and each row's place among them."""
    coded = in_one(column).dictionary_encode()
    return [*coded.dictionary.to_pylist(), None], coded.indices.fill_null(len(coded.dictionary)).to_numpy()


def bytes_of(texts: Any) -> tuple[NDArray[np.uint8], NDArray[np.int32]]:
    """Of an array of strings: all their bytes, and where each begins and the last ends."""
    _, ends, joined = texts.buffers()
    places = np.frombuffer(ends, np.int32, len(texts) + 1, 4 * texts.offset)
    return np.frombuffer(joined or b"", np.uint8), places


def prints_of(column: Any) -> Ints:
    """The fingerprint of each text."""
    texts = in_one(column)
    if hasattr(texts, "dictionary"):
        prints = np.append(prints_of(texts.dictionary), fingerprints.BLANK)
        return np.asarray(prints[texts.indices.fill_null(-1).to_numpy()])
    return fingerprints.of_bytes(*bytes_of(texts.fill_null(""))) if len(texts) else np.zeros(0, np.int64)


def row_prints(frame: Frame) -> Ints:
    """A fingerprint of each whole row."""
    prints = np.zeros(len(frame), np.uint64)
    for name in history.COLUMNS:
        cells = prints_of(frame[name]) if name in history.TEXTS else frame[name].fill_null(-1).to_numpy()
        prints ^= cells.view(np.uint64)
        # The finisher of SplitMix64, so that changes in two columns do not cancel.
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            prints = (prints ^ (prints >> np.uint64(shift))) * np.uint64(factor)
    return prints.view(np.int64)
