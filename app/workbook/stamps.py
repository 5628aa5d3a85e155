"""An export carries a digest of each table, by which a later load sees that the stored one has moved on."""

import hashlib
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

FILENAME = ".headhaul-export"  # in a folder or zip; a spreadsheet has them as custom properties
_PREFIX = "headhaul."


def digest(rows: Sequence[Mapping[str, Any]]) -> str:
    """Without blanks, so that a column added by a later release changes nothing."""
    summed = hashlib.sha256()
    for row in rows:
        cells = [
            (name, float(value) if isinstance(value, Decimal | int) else value)
            for name, value in sorted(row.items())
            if value is not None and name != "id"
        ]
        summed.update(ascii(cells).encode())
    return summed.hexdigest()[:16]


def as_properties(tables: Mapping[str, Sequence[Mapping[str, Any]]]) -> dict[str, str]:
    return {_PREFIX + name: digest(rows) for name, rows in tables.items()}


def as_file(tables: Mapping[str, Sequence[Mapping[str, Any]]]) -> bytes:
    return "".join(f"{name}={value}\n" for name, value in as_properties(tables).items()).encode()


def of_properties(properties: Mapping[str, str]) -> dict[str, str]:
    """The digests, by table."""
    return {
        name.removeprefix(_PREFIX): value for name, value in properties.items() if name.startswith(_PREFIX)
    }


def of_file(content: bytes) -> dict[str, str]:
    lines = content[:10_000].decode("ascii", "replace").split()
    return of_properties(dict(line.partition("=")[::2] for line in lines))
