"""An export carries a digest of each table, by which a later load sees that the stored one has moved on."""

import hashlib
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

FILENAME = ".headhaul-export"  # in a folder or zip; a spreadsheet has them as custom properties
_PREFIX = "headhaul."


class Digest:
    """Without blanks, so that a column added by a later release changes nothing."""

    def __init__(self) -> None:
        self._summed = hashlib.sha256()

    def add(self, row: Mapping[str, Any]) -> None:
        cells = [
            (name, float(value) if isinstance(value, Decimal | int) else value)
            for name, value in sorted(row.items())
            if value is not None and name != "id"
        ]
        self._summed.update(ascii(cells).encode())

    def __str__(self) -> str:
        return self._summed.hexdigest()[:16]


def digest(rows: Iterable[Mapping[str, Any]]) -> str:
    summed = Digest()
    for row in rows:
        summed.add(row)
    return str(summed)


def as_properties(digests: Mapping[str, Digest]) -> dict[str, str]:
    return {_PREFIX + name: str(summed) for name, summed in digests.items()}


def as_file(digests: Mapping[str, Digest]) -> bytes:
    return "".join(f"{name}={value}\n" for name, value in as_properties(digests).items()).encode()


def of_properties(properties: Mapping[str, str]) -> dict[str, str]:
    """The digests, by table."""
    return {
        name.removeprefix(_PREFIX): value for name, value in properties.items() if name.startswith(_PREFIX)
    }


def of_file(content: bytes) -> dict[str, str]:
    lines = content[:10_000].decode("ascii", "replace").split()
    return of_properties(dict(line.partition("=")[::2] for line in lines))
