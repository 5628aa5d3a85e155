"""Requests spell codes as tables may. What is judged, stored and answered is the code itself.

A name that is not known stays as it was sent, for whoever needs it to refuse.
"""

from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from pydantic import BaseModel

from app.workbook.codes import Codes
from app.workbook.groups import GROUPED
from engine.carrier.network import Network

Body = TypeVar("Body", bound=BaseModel)

# The table that defines the codes in each field of a body or filter of a list.
_TABLE_OF = {
    **dict.fromkeys(("origin", "destination", "location", "locations"), "locations"),
    **dict.fromkeys(("equipment", "stock"), "equipment"),
    **dict.fromkeys(("class", "cargo_class"), "classes"),
    "vessel": "vessels",
}
_NESTED = ("cargo", "rates")  # lists of bodies
_CODES: WeakKeyDictionary[Network, dict[str, Codes]] = WeakKeyDictionary()


def _codes(network: Network) -> dict[str, Codes]:
    if (found := _CODES.get(network)) is None:
        defined: dict[str, Collection[str]] = {
            "locations": network.locations,
            "equipment": network.equipment,
            "classes": network.classes,
            "vessels": [row.vessel for row in network.tables.vessels],
        }
        found = _CODES[network] = {table: Codes(table, codes) for table, codes in defined.items()}
        for row in network.tables.groups:
            for table in GROUPED:
                if row.member in defined[table]:
                    found[table].add_group(row.group)
    return found


def code_in(network: Network, table: str, name: str, or_group: bool = False) -> str:
    return _codes(network)[table].find(name, or_group) or name


def respelt(network: Network, field: str, value: Any, or_group: bool = False) -> Any:
    """The value of a field of that name: a code, a list of codes or counts by code."""
    if field == "customer" and isinstance(value, str):
        return value.strip()
    if (table := _TABLE_OF.get(field)) is None:
        return value
    if isinstance(value, str):
        return code_in(network, table, value, or_group)
    if isinstance(value, list):
        return [code_in(network, table, name) if isinstance(name, str) else name for name in value]
    if isinstance(value, dict):
        counts = {code_in(network, table, name): count for name, count in value.items()}
        return counts if len(counts) == len(value) else value  # one count must not replace another
    return value


def respelt_fields(network: Network, fields: Mapping[str, Any], or_group: bool = False) -> dict[str, Any]:
    return {field: respelt(network, field, value, or_group) for field, value in fields.items()}


@lru_cache
def _coded_fields(kind: type[BaseModel]) -> list[str]:
    return [name for name in kind.model_fields if name in _TABLE_OF or name in _NESTED]


def respelt_body(network: Network, body: Body, or_group: bool = False) -> Body:
    changes: dict[str, Any] = {}
    codes = _codes(network)
    for field in _coded_fields(type(body)):
        if not (value := getattr(body, field)):
            continue
        if isinstance(value, str) and codes[_TABLE_OF[field]].find(value, or_group) == value:
            continue
        if field in _NESTED:
            new = [respelt_body(network, part, or_group) for part in value]
        else:
            new = respelt(network, field, value, or_group)
        if new != value:
            changes[field] = new
    if not changes:
        return body
    line = vars(body)
    if "non_operating" in line and codes["equipment"].is_dry_reefer(line["equipment"]):
        changes["non_operating"] = True
    return body.model_copy(update=changes)
