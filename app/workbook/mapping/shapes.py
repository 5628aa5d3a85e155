"""Which saved mapping a sheet has the columns of, whatever its name and their order."""

from collections.abc import Mapping
from typing import NamedTuple

from app.workbook.faults import Findings, show
from app.workbook.files import RawSheet
from app.workbook.mapping.model import FileMapping, key_of
from app.workbook.sheets import HEADER_WITHIN_ROWS, MAX_COLUMNS, find_header, is_blank, plain_name
from app.workbook.spec import TABLES

NEAR_SHARE = 0.6  # of a mapping's columns: a file with so many is a changed export, and not another


class Fit(NamedTuple):
    name: str
    mapping: FileMapping
    top: int  # the header's index in the grid
    lacking: list[str]  # the headings that the mapping uses and the sheet has not
    found: int  # how many of the mapping's it has
    new: int  # how many others

    @property
    def is_near(self) -> bool:
        return self.found >= NEAR_SHARE * max(self.found + len(self.lacking), self.found + self.new)


def fit_of(sheet: RawSheet, name: str, mapping: FileMapping) -> Fit:
    known = {key_of(header) for header in mapping.columns}
    rows = [
        {key_of(cell) for cell in row[:MAX_COLUMNS] if not is_blank(cell)}
        for row in sheet.grid[:HEADER_WITHIN_ROWS]
    ] or [set()]
    top = max(range(len(rows)), key=lambda index: len(rows[index] & known))
    lacking = [
        name for name, column in mapping.columns.items() if column.field and key_of(name) not in rows[top]
    ]
    return Fit(name, mapping, top, lacking, len(rows[top] & known), len(rows[top] - known))


def best_fit(sheet: RawSheet, saved: Mapping[str, FileMapping], findings: Findings) -> Fit | None:
    """It may lack columns, which reading it reports. None for a sheet that no mapping is about."""
    fits = [fit_of(sheet, name, mapping) for name, mapping in saved.items()]
    if table := TABLES.get(plain_name(sheet.title)):
        # One of our own tables stays one, unless a mapping has its very columns, or knows more of them.
        own = find_header(table, sheet.grid)[1]
        fits = [fit for fit in fits if _distance(fit) == (0, 0) or fit.found - len(fit.lacking) > own]
    fits = sorted((fit for fit in fits if fit.is_near), key=_distance)
    if len(fits) > 1 and not fits[0].lacking and _distance(fits[0]) == _distance(fits[1]):
        detail = f"It fits the mappings {show(fits[0].name)} and {show(fits[1].name)} equally."
        mend = "Name the mapping to load it with, or delete one."
        findings.fault(sheet.source, None, None, "ambiguous_mapping", detail, mend)
    return fits[0] if fits else None


def _distance(fit: Fit) -> tuple[int, int]:
    return len(fit.lacking), fit.new
