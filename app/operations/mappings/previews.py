"""What is in a file, and what an unsaved mapping makes of it. Nothing is stored."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal

import db.mappings
from app.kit import etags
from app.kit.problems import Problem
from app.operations.mappings import service
from app.operations.mappings.service import Json
from app.workbook.faults import Fault, Findings, show
from app.workbook.files import RawSheet
from app.workbook.mapping.figures import MOST_CODES
from app.workbook.mapping.model import (
    FileMapping,
    MappedColumn,
    flaws,
    given_fields,
    heading,
    key_of,
    missing_fields,
)
from app.workbook.mapping.places import as_in_files
from app.workbook.mapping.propose import open_codes, propose
from app.workbook.mapping.shapes import best_fit, fit_of
from app.workbook.mapping.survey import Columns, Known, Note
from app.workbook.mapping.targets import TARGETS
from app.workbook.mapping.translate import translate
from app.workbook.sheets import find_header, is_blank, plain_name
from app.workbook.spec import TABLES

ROWS_SHOWN = 5
ROWS_TRIED = 1_000  # a preview follows each correction; the dry run reads them all


def only(sheets: Sequence[RawSheet], source: str | None) -> RawSheet:
    found = [sheet for sheet in sheets if source in (None, sheet.source)]
    if len(found) != 1:
        detail = f"There is no sheet {show(source)}." if source and not found else "One sheet is needed."
        mend = f"The upload has {', '.join(show(sheet.source) for sheet in sheets) or 'none'}."
        raise Problem(422, "invalid_request", detail, "sheet", mend)
    return found[0]


def describe(file: int, sheet: RawSheet, known: Known, saved: Sequence[db.mappings.Row]) -> Json | None:
    """None for a blank sheet."""
    if not (columns := Columns(sheet)).cells:
        return None
    rows = {row["name"]: row for row in saved}
    mappings = {name: FileMapping.model_validate(row["mapping"]) for name, row in rows.items()}
    fit = best_fit(sheet, mappings, Findings())
    table = None if fit else _own_table(sheet)
    made = _for_headings(fit.mapping, columns) if fit else None if table else propose(sheet, known)
    return {
        "file": file,
        "source": sheet.source,
        "table": table,
        "saved": fit and {"name": fit.name, "etag": etags.of(service.shown(rows[fit.name]))},
        "proposal": made and service.proposal_json(sheet, *made),
        "columns": [
            {
                "heading": header,
                "samples": [None if is_blank(cell) else heading(cell) for cell in cells[:ROWS_SHOWN]],
                "values": [] if table else columns.values(header)[:MOST_CODES],
            }
            for header, cells in columns.cells.items()
        ],
    }


def _own_table(sheet: RawSheet) -> str | None:
    """A carrier's `stock.csv` has a table's name, and need not have its columns."""
    if (table := TABLES.get(plain_name(sheet.title))) is None:
        return None
    top, named = find_header(table, sheet.grid)
    found = {plain_name(cell) for cell in sheet.grid[top]}
    is_whole = all(column.name in found for column in table.columns if column.required)
    return table.name if named and is_whole else None


def _for_headings(mapping: FileMapping, columns: Columns) -> tuple[FileMapping, list[Note]]:
    """A saved mapping, with the headings that the file has today."""
    own, found = {key_of(header): c for header, c in mapping.columns.items()}, set(map(key_of, columns.cells))
    notes = [
        *(Note(h, "ignored", "it is new in this file") for h in columns.cells if key_of(h) not in own),
        *(
            Note(header, "dropped", "this file lacks it")
            for header, column in mapping.columns.items()
            if column.field and key_of(header) not in found
        ),
    ]
    aligned = {header: own.get(key_of(header), MappedColumn(field=None)) for header in columns.cells}
    return mapping.model_copy(update={"columns": aligned}), notes


def preview(sheet: RawSheet, mapping: FileMapping) -> Json:
    findings, rows = Findings(), None
    unsound, is_known = list(flaws(mapping)), mapping.table in TARGETS
    missing = missing_fields(mapping) if is_known else []
    if (mapping.table, mapping.mode) == ("rotations", "replace"):  # required of a service, not of each row
        missing += [name for name in ("vessels", "first_date") if name not in given_fields(mapping)]
    if not unsound:
        fit = fit_of(sheet, "in hand", mapping)
        rows = translate(sheet._replace(grid=sheet.grid[: fit.top + 1 + ROWS_TRIED]), fit, findings)
    about_missing = {f"constants.{name}" for name in missing}
    faults = [fault for fault in as_in_files(findings.faults) if fault.code != "new_code"]  # see `open_codes`
    return {
        "missing": missing,
        "open_codes": [{"heading": header, "code": code} for header, code in open_codes(sheet, mapping)],
        "flaws": list(dict.fromkeys(detail for place, detail in unsound if place not in about_missing)),
        "errors": list(map(Fault._asdict, faults)),
        "rows": [
            {"row": int(row.number or 0), "values": _shown(row.values)} for row in (rows or [])[:ROWS_SHOWN]
        ],
    }


def _shown(values: Mapping[str, object]) -> Json:
    """Times stay as the file gives them: their zone is settled by the locations, at the load."""
    return {
        name: value.isoformat()
        if isinstance(value, date)
        else float(value)
        if isinstance(value, Decimal)
        else value
        for name, value in values.items()
    }
