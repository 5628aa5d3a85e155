"""The metadata and column types that all tables share. Times are BigInteger seconds since 1970."""

import importlib
import pkgutil
from decimal import ROUND_HALF_EVEN, Decimal

from sqlalchemy import (
    JSON,
    BigInteger,
    ColumnElement,
    Dialect,
    Index,
    Integer,
    MetaData,
    TypeDecorator,
    literal_column,
    text,
)

import db

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)

# SQLite numbers rows by itself only in a key declared as plain INTEGER, which is 64 bits wide there.
BigId = BigInteger().with_variant(Integer(), "sqlite")

# Not JSONB, which reorders keys: a stored answer must replay as it was first sent.
Json = JSON(none_as_null=True)


class Money(TypeDecorator[Decimal]):
    """An exact amount, stored as a whole number of ten-thousandths."""

    impl = BigInteger
    cache_ok = True

    def process_bind_param(self, value: Decimal | float | None, dialect: Dialect) -> int | None:
        if value is None:
            return None
        if isinstance(value, int | float) and abs(value) < 1e9:
            units = round(value * 10_000)
            if abs(value * 10_000 - units) < 0.49:  # far from a tie, so its decimal text would give the same
                return units
        return int(Decimal(str(value)).scaleb(4).to_integral_value(ROUND_HALF_EVEN))

    def process_result_value(self, value: int | None, dialect: Dialect) -> Decimal | None:
        return None if value is None else from_ten_thousandths(value)


def from_ten_thousandths(amount: int) -> Decimal:
    return Decimal(amount).scaleb(-4)


def partial_index(name: str, condition: str, *columns: str) -> Index:
    return Index(name, *columns, sqlite_where=text(condition), postgresql_where=text(condition))


def unindexed(column: ColumnElement[str]) -> ColumnElement[str]:
    """The same text, in a form that keeps the planner off the column's index."""
    return column.concat(literal_column("''"))


def full_metadata() -> MetaData:
    """The metadata, once every module that declares a table has been imported."""
    for module in pkgutil.walk_packages(db.__path__, "db."):
        importlib.import_module(module.name)
    return metadata
