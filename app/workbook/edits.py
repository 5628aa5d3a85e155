"""A requested change to the tables, parsed but not yet set against what is stored."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from app.workbook.faults import Findings
from app.workbook.files import Sheets
from app.workbook.parse import Row, parse
from app.workbook.sheets import Sheet, from_records
from app.workbook.spec import TABLES

if TYPE_CHECKING:
    from app.workbook.bulk.parsing import LongRows


@dataclass
class Edit:
    rows: list[Row] | None  # None: the table could not be read
    replace: bool = True  # otherwise the rows are upserted
    deletions: list[Row] = field(default_factory=list)
    superseded: frozenset[str] = frozenset()  # of history, which has no key: the references whose rows go
    long: "LongRows | None" = None  # of a long file of history, in place of `rows`

    def named(self, column: str) -> set[object]:
        return (
            self.long.named(column)
            if self.long is not None
            else {row.values.get(column) for row in self.rows or ()}
        )


@dataclass
class Draft:
    edits: dict[str, Edit]
    findings: Findings
    push_back: bool = False  # a call that a late one runs into, and do not refuse the two
    exported: dict[str, str] = field(default_factory=dict)  # the digests of tables that come from an export
    repaired: Callable[[str, str, int, int], int] | None = None  # at a depot, between two times


def edit_of(sheet: Sheet | None, findings: Findings, replace: bool = True) -> Edit:
    if sheet is None or type(sheet) is Sheet:
        return Edit(parse(sheet, findings) if sheet else None, replace)
    from app.workbook.bulk.parsing import parse_long
    from app.workbook.bulk.reading import LongSheet

    assert isinstance(sheet, LongSheet)
    return Edit([], replace, long=parse_long(sheet, findings))


def draft_of_sheets(sheets: Sheets, findings: Findings, replace: bool = True) -> Draft:
    edits = {name: edit_of(sheet, findings, replace) for name, sheet in sheets.items()}
    exported = {name: sheet.exported for name, sheet in sheets.items() if sheet and sheet.exported}
    return Draft(edits, findings, exported=exported)


def draft_of_records(tables: Mapping[str, Iterable[object]]) -> Draft:
    """Replace each of the named tables with rows of column names and values."""
    findings = Findings()
    _refuse_unknown(tables, findings)
    sheets = {name: from_records(TABLES[name], tables[name], findings) for name in TABLES if name in tables}
    return draft_of_sheets(sheets, findings)


def draft_of_patch(name: str, upsert: Iterable[object], delete: Iterable[object]) -> Draft:
    return draft_of_changes({name: {"upsert": upsert, "delete": delete}})


def draft_of_changes(changes: Mapping[str, Mapping[str, Iterable[object]]]) -> Draft:
    """By table: the rows that `replace` it, or those to `upsert` and the keys to `delete`."""
    draft = Draft({}, findings := Findings())
    _refuse_unknown(changes, findings)
    for name in (name for name in TABLES if name in changes):
        change, replace = changes[name], "replace" in changes[name]
        sheet = from_records(TABLES[name], change.get("replace" if replace else "upsert", ()), findings)
        draft.edits |= draft_of_sheets({name: sheet}, findings, replace).edits
        if not replace and (keys := from_records(TABLES[name], change.get("delete", ()), findings)):
            draft.edits[name].deletions = parse(keys, findings)
    return draft


def _refuse_unknown(tables: Mapping[str, object], findings: Findings) -> None:
    for name in tables.keys() - TABLES.keys():
        mend = f"The tables are {', '.join(TABLES)}."
        findings.fault(name, None, None, "unknown_table", "There is no such table.", mend)
