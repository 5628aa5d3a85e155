"""The strict base of every problem and state, their field types, and per-period numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, Discriminator, Field, Tag, ValidationError
from pydantic.fields import FieldInfo

from engine.models.errors import ModelError

MAX_PERIODS = 1_000_000
_FAULTS_SHOWN = 5


class Strict(BaseModel):
    """Refuses unknown fields, NaN, infinity, and text or booleans in place of numbers."""

    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, frozen=True, strict=True, use_attribute_docstrings=True
    )


Name = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]+$")]
Count = Annotated[int, Field(ge=0, le=10**9)]
Whole = Annotated[int, Field(ge=-(10**9), le=10**9)]
Number = Annotated[float, Field(ge=-1e12, le=1e12)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Positive = Annotated[float, Field(ge=1e-12, le=1e12)]
Chance = Annotated[float, Field(ge=0, le=1)]


def _one_or_each(value: Any) -> str:
    return "<each>" if isinstance(value, list) else "<one>"


T = TypeVar("T")
_BY_PERIOD = Discriminator(_one_or_each)
# `PerPeriod[Chance]` is one chance for all periods, or a list of them, first period first.
PerPeriod = Annotated[
    Annotated[T, Tag("<one>")]
    | Annotated[list[T], Field(min_length=1, max_length=MAX_PERIODS), Tag("<each>")],
    _BY_PERIOD,
]


def at(value: float | Sequence[float], period: int) -> float:
    """A per-period number in one period, counted from 0. A list's last entry holds beyond its end."""
    return value[min(period, len(value) - 1)] if isinstance(value, Sequence) else value


def series(value: float | Sequence[float], periods: int) -> np.ndarray:
    """A per-period number as an array of `periods` floats. A list's last entry holds beyond its end."""
    given = np.atleast_1d(np.asarray(value, dtype=float))
    return given[np.minimum(np.arange(periods), given.size - 1)]


def check_periods(part: BaseModel, periods: int, beyond: int = 0, _path: str = "") -> None:
    """Refuse any `PerPeriod` list, at any depth, without `periods` entries (or up to `beyond` more)."""
    for name, info in type(part).model_fields.items():
        value, path = getattr(part, name), _path + (info.alias or name)
        if isinstance(value, BaseModel):
            check_periods(value, periods, beyond, f"{path}.")
        elif isinstance(value, list) and _is_per_period(info):
            if not periods <= len(value) <= periods + beyond:
                raise ModelError(f"has {len(value)} entries; give one number or a list of {periods}", path)
        elif isinstance(value, list) and value and isinstance(value[0], BaseModel):
            for index, item in enumerate(value):
                check_periods(item, periods, beyond, f"{path}.{index}.")


def _is_per_period(info: FieldInfo) -> bool:
    # An optional field keeps the marker inside its union.
    inner = (getattr(branch, "__metadata__", ()) for branch in get_args(info.annotation))
    return any(_BY_PERIOD in marks for marks in (info.metadata, *inner))


def check_unique(names: Iterable[str], field: str) -> None:
    """Refuse a name that is given twice."""
    for name, count in Counter(names).items():
        if count > 1:
            raise ModelError(f"{name!r} is given {count} times", field)


def index_of(name: str, names: Sequence[str], field: str) -> int:
    """The place of `name` among `names`, or a refusal that lists the choices."""
    if name not in names:
        more = ", ..." if len(names) > 10 else ""
        raise ModelError(f"{name!r} is unknown; choose from {', '.join(names[:10])}{more}", field)
    return names.index(name)


S = TypeVar("S", bound=BaseModel)


def parse(schema: type[S], data: Any) -> S:
    """Validate JSON-like data, raising a `ModelError` that names the first faults and their fields."""
    if isinstance(data, schema):
        return data
    if not isinstance(data, dict):
        raise ModelError(f"expected a JSON object, not {type(data).__name__}")
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        first, *rest = (_fault(entry, data) for entry in error.errors()[:_FAULTS_SHOWN])
        details = [first.detail, *map(str, rest)]
        if error.error_count() > _FAULTS_SHOWN:
            details.append(f"and {error.error_count() - _FAULTS_SHOWN} more")
        raise ModelError("; ".join(details), first.field) from None


def _fault(entry: Any, data: Any) -> ModelError:
    path = []
    for place, key in enumerate(entry["loc"]):
        # pydantic puts the tag of a union's branch in the path, though the input has no such key.
        if isinstance(data, list) and isinstance(key, int):
            data = data[key] if key < len(data) else None
        elif isinstance(data, dict) and key in data:
            data = data[key]
        elif entry["type"] != "missing" or place < len(entry["loc"]) - 1:
            continue
        path.append(str(key))
    cause = entry.get("ctx", {}).get("error")
    if isinstance(cause, ModelError):
        return ModelError(cause.detail, ".".join(filter(None, [*path, cause.field])) or None)
    plain = {"extra_forbidden": "unknown field", "missing": "is required"}
    return ModelError(str(cause or plain.get(entry["type"], entry["msg"])), ".".join(path) or None)
