"""Whole tables out of one database and into another, as the plain values that both kinds store."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from db.base import Json, full_metadata
from db.records import streamed

_REVISIONS = "alembic_version"
_LARGE_ROWS = ("jobs", "roll_plans", "tariff_proposals")  # whose JSON can take megabytes


def revision(connection: sa.Connection) -> str:
    return str(connection.exec_driver_sql(f"SELECT version_num FROM {_REVISIONS}").scalar_one())


def stored_tables(connection: sa.Connection, names: Collection[str] | None = None) -> list[sa.Table]:
    """Those of the named tables that exist, or of all of Headhaul's, each after those that it refers to.

    Columns are read from the database, so they are right for any revision of the schema.
    """
    wanted = full_metadata().tables if names is None else names
    found = sa.MetaData()

    @sa.event.listens_for(found, "column_reflect")
    def keep_nulls(_inspector: object, _table: object, column: dict[str, Any]) -> None:
        if isinstance(column["type"], sa.JSON):
            column["type"] = Json

    found.reflect(connection, only=lambda name, _: name in wanted)
    return found.sorted_tables


def rows(connection: sa.Connection, table: sa.Table) -> Iterator[Sequence[Any]]:
    return streamed(connection, sa.select(table).order_by(*table.primary_key), rows_at_once(table))


def rows_at_once(table: sa.Table) -> int:
    is_large = table.name in _LARGE_ROWS or any(isinstance(column.type, sa.LargeBinary) for column in table.c)
    return 1 if is_large else 500


def filled(connection: sa.Connection) -> list[str]:
    """The names of Headhaul's tables that have a row. The head is there even after a dry run."""
    tables = (table for table in stored_tables(connection) if table.name != "ledger_head")
    return [table.name for table in tables if connection.scalar(sa.select(1).select_from(table).limit(1))]


def drop_all(connection: sa.Connection) -> None:
    for table in reversed(stored_tables(connection, {*full_metadata().tables, _REVISIONS})):
        table.drop(connection)


def insert(connection: sa.Connection, table: sa.Table, values: Sequence[Mapping[str, Any]]) -> None:
    if values:
        connection.execute(table.insert(), values)


def resume_numbering(connection: sa.Connection, table: sa.Table) -> None:
    """Postgres does not notice numbers that were inserted by hand, and would give them out again."""
    column = table.autoincrement_column
    if column is not None and connection.dialect.name == "postgresql":
        sequence = sa.func.pg_get_serial_sequence(table.name, column.name)
        connection.execute(sa.select(sa.func.setval(sequence, sa.func.max(column))))


def copy_rows(
    source: sa.Connection, target: sa.Connection, only: Mapping[str, sa.ColumnElement[bool]]
) -> None:
    """Fill a newly migrated database. Of a table in `only`, just the rows that meet its condition."""
    for table in full_metadata().sorted_tables:
        target.execute(table.delete())
        query = sa.select(table).where(only.get(table.name, sa.true()))
        for rows in (
            source.execute(query.execution_options(yield_per=rows_at_once(table))).mappings().partitions()
        ):
            insert(target, table, [dict(row) for row in rows])
