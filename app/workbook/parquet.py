"""Parquet files. Their cells are read like a spreadsheet's, with the column names as row 1."""

import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from app.workbook import sheets
from app.workbook.faults import CellError, show
from app.workbook.sources import MAX_UNPACKED_BYTES, Source, too_large
from engine.base.words import counted

_BATCH_ROWS = 131_072
MAX_CELLS = 30_000_000  # of a file that is read row by row


class Parquet:
    def __init__(self, source: Source, file: Any) -> None:
        self._source, self._metadata = source, pq.read_metadata(file)
        self.header: list[str] = self._metadata.schema.to_arrow_schema().names
        groups = [self._metadata.row_group(n) for n in range(self._metadata.num_row_groups)]
        self.rows: int = sum(group.num_rows for group in groups)
        source.require_room(sum(group.total_byte_size for group in groups))
        # As dictionaries, one long text in many rows can be measured before it is copied into each.
        texts = [column.path for column in self._metadata.schema if column.physical_type == "BYTE_ARRAY"]
        self._file = pq.ParquetFile(
            file, metadata=self._metadata, read_dictionary=texts, page_checksum_verification=True
        )

    def batches(self, wanted: Callable[[str], bool], most_bytes: int) -> Iterator[list[Any]]:
        """Each has an array for every column, or None for one that is not wanted."""
        names, size = list(dict.fromkeys(filter(wanted, self.header))), 0
        for group in range(self._metadata.num_row_groups if names else 0):
            for batch in self._file.iter_batches(_BATCH_ROWS, [group], names, use_threads=False):
                batch.validate(full=True)
                if (size := size + sum(map(_size, batch.columns))) > most_bytes:
                    raise too_large(self._source.name)
                found = dict(zip(reversed(batch.schema.names), reversed(batch.columns), strict=True))
                yield [_plain(name, found[name]) if name in found else None for name in self.header]

    def grid(self, wanted: Callable[[str], bool], top: int = 0) -> list[list[object]]:
        """Given `top`, only so many rows."""
        if not top and (self.rows > sheets.MAX_ROWS or self.rows * len(self.header) > MAX_CELLS):
            detail = (
                f"{show(self._source.name)} has {counted(self.rows, 'row')} "
                f"of {counted(len(self.header), 'column')}."
            )
            raise CellError("too_large", detail, "Send fewer rows, or leave out columns that are not read.")
        grid: list[list[object]] = [[*self.header]]
        for batch in self.batches(wanted, MAX_UNPACKED_BYTES):
            rows = len(next(column for column in batch if column is not None)[: top or None])
            columns = [[None] * rows if column is None else column[:rows].to_pylist() for column in batch]
            grid += map(list, zip(*columns, strict=True))
            if top:
                break
        return grid


@contextmanager
def opened(source: Source) -> Iterator[Parquet]:
    with ExitStack() as stack:
        if source.is_plain:
            file = stack.enter_context(source.opener())
        else:
            file = io.BytesIO()
            file.writelines(source.chunks())
        try:
            yield Parquet(source, file)
        except (pa.ArrowException, OSError, UnicodeError) as error:
            detail = f"{show(source.name)} is damaged, or is not Parquet ({show(error)})."
            raise CellError("unreadable", detail, "Export it again.") from error


def _size(column: Any) -> int:
    if pa.types.is_dictionary(column.type) and _is_text(column.type.value_type):
        return int(pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0)
    return int(column.nbytes)


def _is_text(kind: Any) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def _plain(name: str, column: Any) -> Any:
    """As text, a number or a flag."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind = column.type
    if pa.types.is_timestamp(kind) and kind.tz:
        in_utc = column.view(pa.timestamp(kind.unit)).cast(pa.string())
        return pc.binary_join_element_wise(in_utc, "Z", "")
    if pa.types.is_floating(kind):
        # By way of text, a 32-bit 14.2 stays 14.2.
        column = column if kind == pa.float64() else column.cast(pa.string()).cast(pa.float64())
        return pc.if_else(pc.is_nan(column), None, column)
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind) or pa.types.is_decimal(kind):
        return column
    if pa.types.is_nested(kind) or pa.types.is_duration(kind):
        detail = f"The column {show(name)} is of the type {show(kind)}."
        raise CellError("unreadable", detail, "Export it as text, numbers or times, or leave it out.")
    return column.cast(pa.string())
