"""Inserts of whole rows, without the work that SQLAlchemy does anew for each row and statement."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import sqlalchemy as sa

MOST_VALUES = 999  # in one statement, which any build of SQLite takes


class _Insert(NamedTuple):
    start: str
    marks: str  # of one row
    encoders: Sequence[tuple[int, Callable[[Any], Any]]]  # by place in a row, as the columns' types have them


def insert(
    connection: sa.Connection, table: sa.Table, rows: Sequence[Mapping[str, Any]], ending: str = ""
) -> None:
    """Each row has the columns of the first. The others take the database's own defaults.

    Many go in one statement, since a driver gives up the interpreter lock at each, and then waits for it.
    """
    names = tuple(rows[0])
    start, marks, encoders = _prepared(connection.dialect, table, names)
    most = max(MOST_VALUES // len(names), 1)
    for first in range(0, len(rows), most):
        some = rows[first : first + most]
        values = [row[name] for row in some for name in names]
        for place, encode in encoders:
            values[place :: len(names)] = map(encode, values[place :: len(names)])
        connection.exec_driver_sql(start + ", ".join([marks] * len(some)) + ending, tuple(values))


@lru_cache(maxsize=256)
def _prepared(dialect: sa.Dialect, table: sa.Table, names: tuple[str, ...]) -> _Insert:
    quoted, columns = dialect.identifier_preparer, [table.c[name] for name in names]
    encoders = [column.type.dialect_impl(dialect).bind_processor(dialect) for column in columns]
    return _Insert(
        f"INSERT INTO {quoted.format_table(table)} ({', '.join(map(quoted.format_column, columns))}) VALUES ",
        f"({', '.join(['?' if dialect.paramstyle == 'qmark' else '%s'] * len(names))})",
        [(place, encode) for place, encode in enumerate(encoders) if encode],
    )
