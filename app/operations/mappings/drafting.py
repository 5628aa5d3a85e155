"""Files to one draft of the tables: each sheet through its saved mapping, or as one of our own tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection

import db.mappings
from app.core.snapshot.tables import to_engine
from app.workbook.currencies import CURRENCY, no_exchange_rate
from app.workbook.edits import Draft, Edit, edit_of
from app.workbook.faults import CellError, Findings, show
from app.workbook.files import RawSheet, in_full, read_grids, read_source
from app.workbook.mapping.labels import check_labels
from app.workbook.mapping.model import FileMapping, tables_fed
from app.workbook.mapping.money import Money, bring_home, split_rates
from app.workbook.mapping.places import Place
from app.workbook.mapping.shapes import Fit, best_fit, fit_of
from app.workbook.mapping.targets import BOOKING_EXPORT, RATE_SHEET, STATUSES, TARGETS
from app.workbook.mapping.translate import translate
from app.workbook.merge import merge
from app.workbook.parse import Row, reject
from app.workbook.references import Spellings
from app.workbook.sheets import from_grid, is_blank, plain_name
from app.workbook.sources import Source
from app.workbook.spec import TABLES
from db import workbook
from engine.carrier.exchange import Exchange

if TYPE_CHECKING:
    from app.workbook.bulk.parsing import LongRows

PROPOSE = "If it has columns of its own, save a mapping for it first."


@dataclass
class MappedDraft:
    draft: Draft
    used: list[dict[str, Any]] = field(default_factory=list)  # each sheet's mapping, for the report
    shipments: list[Row] = field(default_factory=list)  # the rows of booking exports
    basis: list[str] = field(default_factory=list)  # the content of those mappings


def match_sheets(
    files: Sequence[tuple[str, bytes | Source]],
    saved: Mapping[str, FileMapping],
    named: str | None,
    findings: Findings,
    encoding: str | None = None,
) -> list[tuple[RawSheet, Fit | None]]:
    sheets = [sheet for name, content in files for sheet in read_grids(name, content, findings, encoding)]
    choice = {named: saved[named]} if named else saved
    matched = [(sheet, best_fit(sheet, choice, findings)) for sheet in sheets]
    if named and sheets and not any(fit for _, fit in matched):  # reading the nearest says what it lacks
        fits = [fit_of(sheet, named, saved[named]) for sheet in sheets]
        nearest = max(fits, key=lambda fit: fit.found)
        return [(sheet, fit if fit is nearest else None) for sheet, fit in zip(sheets, fits, strict=True)]
    return matched


def draft_of_matches(
    connection: Connection,
    matched: Sequence[tuple[RawSheet, Fit | None]],
    home: str,
    now: int,
    findings: Findings,
    encoding: str | None = None,
) -> MappedDraft:
    """Tables that the files lack stay as they are. Raises WorkbookError if a file cannot be understood."""
    mapped = MappedDraft(Draft({}, findings))
    for sheet in (sheet for sheet, fit in matched if fit is None):
        _add_table(mapped.draft, sheet, encoding)
    plain = set(mapped.draft.edits)
    fitted = [(sheet, fit) for sheet, fit in matched if fit]
    spellings = Spellings(())
    unpriced: set[str] = set()  # the currencies without an exchange rate
    # Exchange rates come first, as the others' amounts may need them.
    for sheet, fit in sorted(fitted, key=lambda pair: pair[1].mapping.table != "currencies"):
        mapping, long = fit.mapping, None
        if sheet.long and _takes_long(mapping):
            long, rows = _translate_long(sheet, fit, findings, encoding)
        else:
            sheet = in_full(sheet, findings, encoding)
            rows = translate(sheet, fit, findings)
        if rows is None:
            continue
        if not rows and not findings.count and mapping.mode == "replace" and mapping.table != BOOKING_EXPORT:
            mend = "Export it again. To empty the table, load it under Headhaul's own columns."
            findings.fault(sheet.source, None, None, "no_rows", "The file has no rows.", mend)
        check_labels(sheet, fit, rows, home, findings)
        money = Money(home, _exchange(connection, mapped.draft, now), now)
        if mapping.table != "currencies" and (lacking := money.lacking(rows)):
            for code in sorted(lacking.keys() - unpriced):
                findings.fault(*no_exchange_rate(code, home).at(mapping.table, lacking[code], CURRENCY))
            unpriced.update(lacking)
            continue
        if long is not None:
            edits, count = {"history": _long_edit(long, money)}, len(long)
        else:
            if "history" in tables_fed(mapping):
                _spell_references(connection, rows, spellings)
            edits, count = _edits(connection, mapped, mapping, rows, money), len({row.number for row in rows})
        for name, edit in edits.items():
            _add_edit(mapped.draft, name, edit, sheet.source, name in plain)
        mapped.used.append({"source": sheet.source, "mapping": fit.name, "rows": count})
        mapped.basis.append(mapping.model_dump_json())
    if unpriced or any(not isinstance(fault.row, Place) for fault in findings.faults):
        findings.raise_faults()  # rows were left out, so the tables' checks would mislead
    return mapped


def _takes_long(mapping: FileMapping) -> bool:
    """Whether it replaces `history`, with one row for each of the file's and the references as written."""
    columns = mapping.columns.values()
    references = [column for column in columns if column.field == "reference"]
    if len(references) > 1 or "reference" in mapping.constants or any(c.codes for c in references):
        return False
    return (mapping.table, mapping.mode) == ("history", "replace") and not any(c.sets for c in columns)


def _translate_long(
    sheet: RawSheet, fit: Fit, findings: Findings, encoding: str | None
) -> "tuple[LongRows | None, list[Row] | None]":
    """The rows as columns, and a few that stand for them in the checks of currencies."""
    from app.workbook.mapping import long

    rows = long.translate_long(sheet, fit, findings, encoding)
    return rows, None if rows is None else list(long.in_each_currency(rows))


def _long_edit(rows: "LongRows", money: Money) -> Edit:
    from app.workbook.mapping import long

    long.bring_home(rows, money)
    return Edit([], long=rows)


def _spell_references(connection: Connection, rows: Sequence[Row], spellings: Spellings) -> None:
    if named := [row.values for row in rows if row.values.get("reference")]:
        spellings.add_stored(db.mappings.known_references(connection, {row["reference"] for row in named}))
        for values in named:
            values["reference"] = spellings.of(values["reference"])


def _add_table(draft: Draft, sheet: RawSheet, encoding: str | None) -> None:
    findings, name = draft.findings, plain_name(sheet.title)
    if name in draft.edits:
        detail = f"{show(sheet.source)} is a second copy of this table."
        findings.fault(name, None, None, "duplicate_table", detail, "Keep one of them.")
    elif name in TABLES and sheet.long:
        draft.edits[name] = edit_of(read_source(name, sheet.long, findings, encoding), findings)
    elif name in TABLES:
        read = from_grid(TABLES[name], sheet.grid, findings, sheet.delimiter)
        draft.edits[name] = edit_of(read, findings)
    elif not all(is_blank(cell) for row in sheet.grid for cell in row):
        detail = f"{show(sheet.source)} fits no mapping and is not named after a table, so it was left out."
        findings.warn(None, None, None, "unknown_table", detail, PROPOSE)


def _exchange(connection: Connection, draft: Draft, now: int) -> Exchange:
    tables = {"currencies": workbook.read_rows(connection, "currencies")}
    if edit := draft.edits.get("currencies"):
        if edit.rows is None or any(row.bad for row in edit.rows):
            draft.findings.raise_faults()  # or every amount in that currency would be a fault too
        tables = merge(Draft({"currencies": edit}, Findings()), tables, now)[0]
    return Exchange(to_engine(tables).currencies)


def _edits(
    connection: Connection, mapped: MappedDraft, mapping: FileMapping, rows: list[Row], money: Money
) -> dict[str, Edit]:
    findings, replace = mapped.draft.findings, mapping.mode == "replace"
    if mapping.table == RATE_SHEET:
        return {
            name: Edit(part, replace) for name, part in split_rates(mapping, rows, money, findings).items()
        }
    name = tables_fed(mapping)[0]
    if CURRENCY not in TABLES[name].by_name:
        bring_home(TARGETS[mapping.table], rows, money)
    if name != "history" or (replace and mapping.table == name):
        return {name: Edit(rows, replace)}
    for row in rows:
        for needed in ("reference", "status") if mapping.table == BOOKING_EXPORT else ("reference",):
            if row.values.get(needed) is None and needed not in row.bad:
                reject(
                    name, row, needed, CellError("required", "The value is missing.", "Fill it in."), findings
                )
    if mapping.table == BOOKING_EXPORT:
        mapped.shipments += rows
        rows = list(map(_as_history, rows))
    references = {row.values["reference"] for row in rows} - {None}
    # The forecast reads those from the ledger already.
    twins = {tuple(map(_folded, twin)) for twin in db.mappings.requested_here(connection, references)}
    past = [row for row in rows if _identity(row.values) not in twins]
    return {name: Edit(past, replace=False, superseded=frozenset(references))}


def _folded(code: str | None) -> str:
    return (code or "").casefold().replace(" ", "")


def _identity(values: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(_folded(values.get(name)) for name in ("reference", "origin", "destination"))


def _as_history(row: Row) -> Row:
    assert isinstance(row.number, Place)
    values = {name: value for name, value in row.values.items() if name in TABLES["history"].by_name}
    values["outcome"] = STATUSES.get(row.values["status"])
    place, bad = row.number.renamed(outcome="status"), [*row.bad, *("outcome",) * ("status" in row.bad)]
    if values.get("ready") is None and "departure" in row.values and "ready" not in bad:
        values["ready"] = row.values["departure"]
        place = place if "ready" in place.headings else place.renamed(ready="departure")
        bad += ["ready"] * ("departure" in bad)
    return Row(place, values, bad)


def _add_edit(draft: Draft, name: str, edit: Edit, source: str, is_plain: bool) -> None:
    """Several files may each hold a part of a table."""
    before = draft.edits.setdefault(name, edit)
    if before is edit:
        return
    if is_plain or before.long or edit.long:
        detail, mend = f"It fills {name}, which another file holds whole.", "Load them one after the other."
        draft.findings.fault(source, None, None, "duplicate_table", detail, mend)
    elif both := before.superseded & edit.superseded:
        detail, mend = (
            f"Another file also has {show(min(both))}.",
            "Load them one at a time, the older first.",
        )
        draft.findings.fault(source, None, None, "duplicate_key", detail, mend)
    else:
        rows = [*(before.rows or ()), *(edit.rows or ())]
        draft.edits[name] = Edit(
            rows, before.replace or edit.replace, superseded=before.superseded | edit.superseded
        )
