"""Propose, save and delete mappings."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection

import db.mappings
from app.core.ledger.txn import Txn
from app.kit import etags
from app.kit.problems import Problem
from app.kit.times import iso
from app.workbook.faults import Findings, show
from app.workbook.files import RawSheet, read_grids
from app.workbook.mapping.model import FileMapping, flaws, tables_fed
from app.workbook.mapping.propose import open_codes, propose
from app.workbook.mapping.survey import Known, Note
from app.workbook.mapping.targets import TARGETS
from app.workbook.sources import Source
from db import workbook

Json = dict[str, Any]


def saved(connection: Connection) -> dict[str, FileMapping]:
    return {
        row["name"]: FileMapping.model_validate(row["mapping"]) for row in db.mappings.listing(connection)
    }


def find(connection: Connection, name: str) -> db.mappings.Row:
    if (row := db.mappings.get(connection, name)) is None:
        names = ", ".join(row["name"] for row in db.mappings.listing(connection))
        mend = f"Use {names}." if names else "None has been saved yet."
        raise Problem(404, "not_found", f"There is no mapping {show(name)}.", mend=mend)
    return row


def shown(row: db.mappings.Row) -> Json:
    tables = tables_fed(FileMapping.model_validate(row["mapping"]))
    return {
        "name": row["name"],
        "tables": tables,
        "saved_at": iso(row["saved_at"]),
        "mapping": row["mapping"],
    }


def as_json(mapping: FileMapping) -> Json:
    return mapping.model_dump(mode="json", exclude_defaults=True)


def save(
    txn: Txn, name: str, mapping: FileMapping, if_match: str | None = None, replace: bool = True
) -> Json:
    """This is the confirmation: from now on, files with its columns load through it."""
    if found := list(flaws(mapping)):
        errors = [{"field": field, "detail": detail} for field, detail in found]
        detail = " ".join(dict.fromkeys(detail for _, detail in found))
        raise Problem(422, "invalid_mapping", detail, found[0][0], "Nothing was saved.", errors=errors)
    before = db.mappings.get(txn.connection, name)
    if if_match is not None:
        etags.require_match(if_match, etags.of(shown(find(txn.connection, name))))
    if before and before["mapping"] == as_json(mapping):
        return shown(before)
    if before and not replace:
        detail = f"Another mapping is called {show(name)}."
        raise Problem(409, "mapping_exists", detail, "name", "Choose another name, or replace that one.")
    db.mappings.put(txn.connection, row := {"name": name, "mapping": as_json(mapping), "saved_at": txn.now})
    txn.record("mapping.saved", f"mapping:{name}", {"name": name, "mapping": row["mapping"]})
    return shown(row)


def delete(txn: Txn, name: str, if_match: str | None = None) -> Json:
    """What it loaded stays."""
    etags.require_match(if_match, etags.of(shown(find(txn.connection, name))))
    db.mappings.remove(txn.connection, name)
    txn.record("mapping.deleted", f"mapping:{name}", {"name": name})
    return {}


def known(connection: Connection, home: str, apart_from: str | None = None) -> Known:
    others = (mapping for name, mapping in saved(connection).items() if name != apart_from)
    return Known(
        home,
        {row["code"]: row["name"] for row in workbook.read_rows(connection, "locations")},
        [row["class"] for row in workbook.read_rows(connection, "classes")],
        frozenset(table for mapping in others for table in tables_fed(mapping)),
    )


def sheets_of(files: Iterable[tuple[str, bytes | Source]], encoding: str | None = None) -> list[RawSheet]:
    """Raises WorkbookError for a file that cannot be read."""
    findings = Findings()
    sheets = [sheet for name, content in files for sheet in read_grids(name, content, findings, encoding)]
    findings.raise_faults()
    return sheets


def proposals(
    sheets: list[RawSheet], stored: Known, table: str | None, fields: Mapping[str, str | None] | None = None
) -> list[tuple[RawSheet, FileMapping, list[Note]]]:
    """One for each sheet that looks like a table."""
    tables = f"{', '.join(TARGETS)}."
    if table is not None and table not in TARGETS:
        raise Problem(422, "invalid_request", f"There is no table {show(table)}.", "table", f"Use {tables}")
    found = [(sheet, *made) for sheet in sheets if (made := propose(sheet, stored, table, fields))]
    if not found and table:
        raise Problem(422, "unknown_layout", "The file is empty.", mend="Send one with a row of headings.")
    if not found:
        detail = "The file has too few headings that tell which table it is."
        raise Problem(422, "unknown_layout", detail, "table", f"Name its table: {tables}")
    return found


def questions(sheet: RawSheet, mapping: FileMapping) -> list[str]:
    """What the user must settle before this sheet can load."""
    codes = [f"What does {show(code)} mean in {show(header)}?" for header, code in open_codes(sheet, mapping)]
    return [*dict.fromkeys(detail for _, detail in flaws(mapping)), *codes]


def proposal_json(sheet: RawSheet, mapping: FileMapping, notes: list[Note]) -> Json:
    return {
        "source": sheet.source,
        "tables": tables_fed(mapping),
        "mapping": as_json(mapping),
        "notes": list(map(asdict, notes)),
        "questions": questions(sheet, mapping),
    }
