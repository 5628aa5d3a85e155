"""Rows to typed records, and back.

A record is a frozen dataclass, so mypy checks its fields in `dataclasses.replace` too. Give a new field a
default, also inside a JSON column, and the rows and events stored without it still open.
"""

from collections.abc import Generator, Iterable, Mapping
from decimal import Decimal
from typing import Any, Generic, TypeVar

import msgspec
import sqlalchemy as sa

from db.database import OPEN_CURSORS

Record = TypeVar("Record")
Shown = dict[str, Any]  # part of an answer, kept as it was sent

ROWS_AT_ONCE = 200


class Codec(Generic[Record]):
    def __init__(self, record: type[Record], columns: Iterable[Any], **column_of: str) -> None:
        """`column_of` names the column of each field that is called otherwise."""
        self._record = record
        field_of = {column: field for field, column in column_of.items()}
        # SQLAlchemy's column names are a subclass of str, which orjson refuses as keys.
        names = [str(column.name) for column in columns]
        self._fields = {name: field_of.get(name, name) for name in names}

    def read(self, row: Iterable[Any], **more: Any) -> Record:
        """From a row in the order of the columns. `more` are fields that have no column."""
        return msgspec.convert(dict(zip(self._fields.values(), row, strict=True), **more), self._record)

    def read_named(self, values: Mapping[str, Any]) -> Record:
        """From values by column name, as an event has them."""
        return msgspec.convert({self._fields.get(name, name): v for name, v in values.items()}, self._record)

    def all(self, connection: sa.Connection, query: sa.Executable) -> list[Record]:
        return [self.read(row) for row in connection.execute(query)]

    def each(self, connection: sa.Connection, query: sa.Executable) -> Generator[Record, None, None]:
        return (self.read(row) for row in streamed(connection, query))

    def row(self, record: Record) -> dict[str, Any]:
        """The values to store, by column name."""
        values = plain(record)
        return {name: values[field] for name, field in self._fields.items()}


def streamed(
    connection: sa.Connection, query: sa.Executable, at_once: int = ROWS_AT_ONCE
) -> Generator[Any, None, None]:
    """Rows as the database finds them. The end of the transaction closes a cursor that is left open."""
    cursors = connection.info.setdefault(OPEN_CURSORS, set())
    with connection.execute(query, execution_options={"yield_per": at_once}) as result:
        cursors.add(result)
        yield from result
    cursors.discard(result)


def streamed_dicts(connection: sa.Connection, query: sa.Select[Any]) -> Generator[dict[str, Any], None, None]:
    names = [str(name) for name in query.selected_columns.keys()]  # noqa: SIM118
    return (dict(zip(names, row, strict=True)) for row in streamed(connection, query))


def plain(value: object) -> Any:
    """Records as dictionaries, without the fields that are UNSET. Money stays exact."""
    return msgspec.to_builtins(value, builtin_types=(Decimal,), enc_hook=_from_numpy)


def _from_numpy(scalar: Any) -> Any:
    return scalar.item()
