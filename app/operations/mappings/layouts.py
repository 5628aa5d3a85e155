"""The columns of each table and of each layout that a file can be mapped to, described for a screen."""

from typing import Any

from app.workbook.glossary import PURPOSES, term_of
from app.workbook.mapping.model import PER_LINE_FIELDS, WEIGHTS
from app.workbook.mapping.targets import PER_TYPE, STATUSES, TARGETS, WITH_LINES
from app.workbook.spec import NUMERIC_KINDS, TABLES, Column, Table
from engine.carrier.tables import BUILT_IN_EQUIPMENT

_CHOICES = {
    "status": list(STATUSES),
    "outcome": list(dict.fromkeys(STATUSES.values())),
    "per": ["container", "teu", "booking"],
}


def layouts() -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "title": PURPOSES[name][0],
            "purpose": PURPOSES[name][1],
            "stored": name in TABLES,
            "key": table.key,
            "record": table.is_record,
            "local_to": table.local_to,
            "several_types": name in PER_TYPE,
            "columns": [_described(table, column) for column in table.columns],
        }
        for name, table in TARGETS.items()
    ]


def _described(table: Table, column: Column) -> dict[str, Any]:
    name, is_share = column.name, column.kind == "share"
    return {
        "name": name,
        **term_of(table.name, column)._asdict(),
        "kind": column.kind,
        "required": column.required,
        "high": column.high if column.kind in NUMERIC_KINDS else None,
        "below_high": column.below_high,
        "stored": table.name in TABLES and name in TABLES[table.name].by_name,
        "refers_to": column.refers_to,
        "takes_groups": name in table.scope,
        "choices": _CHOICES.get(name, []),
        "built_in": [each.code for each in BUILT_IN_EQUIPMENT if column.refers_to == "equipment"],
        "file_units": ["t", "kg", "lb"] if name in WEIGHTS else ["percent"] if is_share else [],
        "per_line": name in PER_LINE_FIELDS and table.name in WITH_LINES,
    }
