"""Rows with named fields, for kernels. A class declares the fields, and arrays of it are structured."""

from collections import namedtuple
from collections.abc import Iterator
from typing import Any, Protocol, TypeVar, get_type_hints, overload

import numpy as np

Row = TypeVar("Row", covariant=True)


class Rows(Protocol[Row]):
    """A structured array as a kernel sees it, so that mypy checks the names of its fields."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Row]: ...
    @overload
    def __getitem__(self, index: int | tuple[int, int]) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> "Rows[Row]": ...


_KINDS = {int: np.int64, float: np.float64, bool: np.bool_}


def record(fields: type, **nested: tuple[type, tuple[int, ...]]) -> np.dtype[np.void]:
    """The dtype of a class's annotated fields. `nested` gives the type and shape of any that is an array."""
    hints = get_type_hints(fields)
    return np.dtype([(name, nested.get(name) or _KINDS[kind]) for name, kind in hints.items()], align=True)


def from_columns(dtype: np.dtype[np.void], shape: int | tuple[int, ...], **columns: Any) -> Any:
    """Rows from one column, or one value, for every field."""
    if set(columns) != set(dtype.names or ()):
        raise ValueError(f"expected the columns {dtype.names}, not {tuple(columns)}")
    rows = np.zeros(shape, dtype)
    for name, column in columns.items():
        rows[name] = column
    return rows


def named(dtype: np.dtype[np.void]) -> Any:
    """A named tuple with a dtype's fields."""
    return namedtuple("Row", dtype.names or ())
