"""The `history` table, as blocks of rows in Parquet.

The list of blocks is kept apart from their bytes, so that a load can store those beforehand and then switch
the list in a short transaction. pyarrow is imported only where there is a block.
"""

import time
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np
import sqlalchemy as sa

from db.base import metadata

Frame = Any  # a pyarrow table
Row = dict[str, Any]

BLOCK_ROWS = 32_768
TAIL_ROWS = 2_048  # an append joins the last block, up to this size
_ROWS_AT_ONCE = 1_024
STAGED_FOR_S = 86_400  # bytes that no load has put in force by then were left by a crash

TEXTS = ("origin", "destination", "equipment", "outcome", "reference", "class", "customer")
WHOLES = ("requested", "ready", "cancelled", "containers")
MONEY = ("rate", "quoted")
MONEY_UNITS = 10_000  # in one of the currency
COLUMNS = (*TEXTS, *WHOLES, *MONEY, "weight_t")
CODED = [name for name in TEXTS if name != "reference"]  # few values, each in many rows

blocks = sa.Table(
    "history_blocks",
    metadata,
    sa.Column("last_id", sa.BigInteger, primary_key=True, autoincrement=False),  # of its rows
    sa.Column("blob", sa.Text, nullable=False),
    sa.Column("row_count", sa.Integer, nullable=False),
    sa.Column("last_requested", sa.BigInteger, nullable=False),
    sa.Column("first_priced", sa.BigInteger, index=True),  # the earliest ready time of a row with a price
    sa.Column("least_reference", sa.Text),  # this and the next are case-folded
    sa.Column("greatest_reference", sa.Text),
)

blobs = sa.Table(
    "history_blobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# The blobs of no block: staged for a load, or replaced by one.
loose = sa.Table(
    "history_loose",
    metadata,
    sa.Column("blob", sa.Text, primary_key=True),
    sa.Column("kept_until", sa.BigInteger, nullable=False),  # by the machine's clock
)


class Block(NamedTuple):
    """Its rows' ids rise to `last_id`. The blob holds only their spacing, so a block can go anywhere."""

    last_id: int
    blob: str
    row_count: int
    last_requested: int
    first_priced: int | None
    least_reference: str | None
    greatest_reference: str | None


class Packed(NamedTuple):
    block: Block
    content: bytes


@cache
def schema() -> Any:
    import pyarrow as pa

    kinds = dict.fromkeys(TEXTS, pa.string()) | dict.fromkeys((*WHOLES, *MONEY), pa.int64())
    return pa.schema(kinds | {"weight_t": pa.float64()})


def frame_of(rows: Sequence[Mapping[str, Any]]) -> Frame:
    import pyarrow as pa

    columns = {name: [row.get(name) for row in rows] for name in COLUMNS}
    for name in MONEY:
        columns[name] = [None if amount is None else stored_money(amount) for amount in columns[name]]
    return pa.table(columns, schema=schema())


def stored_money(amount: Decimal | float) -> int:
    return round(Decimal(str(amount)).scaleb(4))


def rows_of(frame: Frame) -> list[Row]:
    columns = {name: frame[name].to_pylist() for name in frame.column_names}
    for name in columns.keys() & MONEY:
        amounts = {n: Decimal(n).scaleb(-4) for n in set(columns[name]) if n is not None}
        columns[name] = list(map(amounts.get, columns[name]))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def pack(frame: Frame) -> Packed:
    """Rows without an `id` are numbered from 1."""
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    ids = frame["id"] if "id" in frame.column_names else pa.array(np.arange(1, len(frame) + 1))
    frame, out = frame.select(COLUMNS).cast(schema()), pa.BufferOutputStream()
    steps = dict.fromkeys(("id", "requested", "ready", "cancelled"), "DELTA_BINARY_PACKED")
    pq.write_table(
        frame.append_column("id", ids),
        out,
        compression="zstd",
        use_dictionary=[*CODED, "containers"],
        column_encoding=steps | {"reference": "DELTA_BYTE_ARRAY"},
        write_statistics=False,
        write_page_checksum=True,
        store_schema=False,
    )
    priced = frame["ready"].filter(pc.or_(frame["rate"].is_valid(), frame["quoted"].is_valid()))
    span = pc.min_max(_folded(frame["reference"])).as_py()
    last_requested, first_priced = pc.max(frame["requested"]).as_py(), pc.min(priced).as_py()
    block = Block(ids[-1].as_py(), uuid4().hex, len(frame), last_requested, first_priced, *span.values())
    return Packed(block, out.getvalue().to_pybytes())


def _folded(references: Any) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    if pc.all(pc.string_is_ascii(references), min_count=0).as_py():
        return pc.ascii_lower(references)
    return pa.array([text and text.casefold() for text in references.to_pylist()], pa.string())


def read(
    connection: sa.Connection, block: Block, columns: Sequence[str] = (*COLUMNS, "id"), coded: bool = False
) -> Frame:
    """If `coded`, the columns in CODED come as dictionaries."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    content = connection.execute(sa.select(blobs.c.content).where(blobs.c.id == block.blob)).scalar_one()
    file = pq.ParquetFile(
        pa.BufferReader(content), read_dictionary=CODED if coded else None, page_checksum_verification=True
    )
    frame = file.read(list(columns), use_threads=False)
    if "id" not in columns:
        return frame
    ids = frame["id"].to_numpy()
    return frame.set_column(frame.column_names.index("id"), "id", pa.array(ids + (block.last_id - ids[-1])))


def list_blocks(connection: sa.Connection, *wanted: sa.ColumnElement[bool]) -> list[Block]:
    query = sa.select(blocks).where(*wanted).order_by(blocks.c.last_id)
    return [Block(*row) for row in connection.execute(query)]


def last_block(connection: sa.Connection) -> Block | None:
    row = connection.execute(sa.select(blocks).order_by(blocks.c.last_id.desc()).limit(1)).first()
    return Block(*row) if row else None


def may_name(found: Sequence[Block], references: Collection[str]) -> list[Block]:
    """The blocks that could hold any of these references, in any letter case."""
    names = sorted(reference.casefold() for reference in references)
    return [
        block
        for block in found
        if block.least_reference
        and bisect_left(names, block.least_reference) < bisect_right(names, block.greatest_reference or "")
    ]


def outcomes_of(connection: sa.Connection, references: Collection[str]) -> set[tuple[str, str]]:
    """The reference and outcome of each row that has one of these references, in any letter case."""
    found: set[tuple[str, str]] = set()
    if references and (chosen := may_name(list_blocks(connection), references)):
        import pyarrow as pa
        import pyarrow.compute as pc

        names = pa.array([reference.casefold() for reference in references], pa.string())
        for block in chosen:
            frame = read(connection, block, ("reference", "outcome"))
            frame = frame.filter(pc.is_in(_folded(frame["reference"]), names))
            found.update(zip(frame["reference"].to_pylist(), frame["outcome"].to_pylist(), strict=True))
    return found


def each_row(connection: sa.Connection, equal: Mapping[str, str], after: int) -> Iterator[Row]:
    """In order, each with its `id`."""
    found = list_blocks(connection, blocks.c.last_id > sa.literal(after, sa.BigInteger))
    for block in may_name(found, [equal["reference"]]) if "reference" in equal else found:
        import pyarrow.compute as pc

        keys = read(connection, block, ("id", *equal))
        wanted = pc.greater(keys["id"], after)
        for name, value in equal.items():
            wanted = pc.and_(wanted, pc.equal(keys[name], value))
        if pc.any(wanted).as_py():
            frame = read(connection, block).filter(wanted)
            for start in range(0, len(frame), _ROWS_AT_ONCE):
                yield from rows_of(frame.slice(start, _ROWS_AT_ONCE))


def frames(connection: sa.Connection, since: int = 0) -> Iterator[Frame]:
    """Block by block, the rows that were requested since a time, with CODED columns as dictionaries."""
    for block in list_blocks(connection, blocks.c.last_requested >= since):
        frame = read(connection, block, COLUMNS, coded=True)
        recent = frame["requested"].to_numpy() >= since
        yield frame if recent.all() else frame.filter(recent)


def first_priced(connection: sa.Connection) -> int | None:
    first: int | None = connection.scalar(sa.select(sa.func.min(blocks.c.first_priced)))
    return first


def count_rows(connection: sa.Connection) -> int:
    """Of the blocks whose bytes are there."""
    query = sa.select(sa.func.sum(blocks.c.row_count)).join_from(blocks, blobs, blocks.c.blob == blobs.c.id)
    return int(connection.scalar(query) or 0)


def stage(connection: sa.Connection, packed: Packed) -> None:
    connection.execute(blobs.insert(), {"id": packed.block.blob, "content": packed.content})
    until = int(time.time()) + STAGED_FOR_S
    connection.execute(loose.insert(), {"blob": packed.block.blob, "kept_until": until})


def switch(connection: sa.Connection, dropped: Sequence[Block], added: Sequence[Block]) -> bool:
    """Put staged blocks in force in place of others. False if one of them has been swept away."""
    if dropped:
        gone = [{"name": block.blob, "at": block.last_id} for block in dropped]
        connection.execute(blocks.delete().where(blocks.c.last_id == sa.bindparam("at")), gone)
        connection.execute(loose.insert().values(blob=sa.bindparam("name"), kept_until=0), gone)
    if not added:
        return True
    connection.execute(blocks.insert(), [block._asdict() for block in added])
    claim = loose.delete().where(loose.c.blob.in_([block.blob for block in added]))
    return connection.execute(claim).rowcount == len(added)


def unwanted(connection: sa.Connection, staged: Collection[str] = ()) -> list[str]:
    """The blobs that may go, with those of `staged` that were not put in force."""
    rows, now = connection.execute(sa.select(loose)), time.time()
    return [blob for blob, kept_until in rows if kept_until <= now or blob in staged]


def sweep(connection: sa.Connection, blob: str) -> None:
    if connection.execute(loose.delete().where(loose.c.blob == blob)).rowcount:
        connection.execute(blobs.delete().where(blobs.c.id == blob))
