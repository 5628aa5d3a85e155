"""What a sheet says of its figures outside their cells: in its title, and in their number formats."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from app.workbook.currencies import CURRENCY, may_mean
from app.workbook.dates import DateReader
from app.workbook.faults import CellError, Findings, show
from app.workbook.files import RawSheet
from app.workbook.mapping import notation
from app.workbook.mapping.model import FileMapping, heading, key_of
from app.workbook.mapping.places import Place
from app.workbook.mapping.shapes import Fit
from app.workbook.mapping.targets import TARGETS
from app.workbook.numbers import signs_in
from app.workbook.parse import Row
from app.workbook.sheets import is_blank

_NOT_MONEY = ("KR", "SAR")  # in a title they are Korea and Hong Kong
_NTH = r"\d\d?(?:st|nd|rd|th)?"
_DAY = rf"\d{{1,4}}[-/.]\w{{1,9}}[-/.]\d{{1,4}}|(?:{_NTH} [a-z]+\.?|[a-z]+\.? {_NTH}),? \d{{4}}"
_VALIDITY = {
    "valid_from": re.compile(rf"\b(?:from|effective|valid|validity|as of|w\.?e\.?f\.?):? ({_DAY})", re.I),
    "valid_to": re.compile(
        rf"(?:\b(?:to|until|till|through|thru|expires|expiry):?| [-\u2013]) ({_DAY})", re.I
    ),
}


def title_of(sheet: RawSheet, top: int) -> str:
    """The rows above the header, and a worksheet's name."""
    cells = [cell for row in sheet.grid[:top] for cell in row if not is_blank(cell)]
    texts = (f"{cell:%Y-%m-%d}" if isinstance(cell, date) else heading(cell) for cell in cells)
    return " ".join([*texts, *([] if sheet.delimiter else [sheet.title])])


def signs_in_title(title: str) -> list[str]:
    return [sign for sign in signs_in(title) if sign.upper() not in _NOT_MONEY]


def validity_in(title: str, mapping: FileMapping) -> dict[str, date]:
    """By field, for those that the mapping's table has and no column gives."""
    found, given = {}, {column.field for column in mapping.columns.values()}
    for name, pattern in _VALIDITY.items():
        if name in TARGETS[mapping.table].by_name and name not in given and (said := pattern.search(title)):
            with suppress(CellError):
                text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", said[1], flags=re.I)
                found[name] = _day(text, mapping)
    return found


def _day(text: str, mapping: FileMapping) -> date:
    text = notation.in_order(text, mapping.date_order) if mapping.date_order else text
    moment = DateReader([text])(text)
    return date(moment.year, moment.month, moment.day)


def check_labels(sheet: RawSheet, fit: Fit, rows: Sequence[Row], home: str, findings: Findings) -> None:
    """A later file may be in another currency, or for other dates, under the same headings."""
    mapping, title = fit.mapping, title_of(sheet, fit.top)
    change = f"change the mapping {show(fit.name)}"
    amounts = [column.name for column in TARGETS[mapping.table].columns if column.kind == "money"]
    priced = [row for row in rows if CURRENCY not in row.bad and any(map(row.values.get, amounts))]
    read_as = {row.values.get(CURRENCY) or home for row in priced}
    signs, has_own = signs_in_title(title), any(c.field == CURRENCY for c in mapping.columns.values())
    if signs and read_as and not has_own and not any(may_mean(s, code) for s in signs for code in read_as):
        detail = f"Its title names {signs[0]}, and its amounts would be read as {min(read_as)}."
        mend = f"Correct the title, or {change}."
        findings.fault(sheet.source, None, None, "mixed_currencies", detail, mend)
    elif sheet.signs:
        _check_formats(sheet, fit, priced, amounts, home, findings)
    for name, day in validity_in(title, mapping).items():
        constant = mapping.constants.get(name)
        with suppress(CellError):  # reading the rows reports a constant that is no date
            if constant is None or _day(constant, mapping) != day:
                detail = f"Its title gives {name} as {day}, and it was read as {constant or 'blank'}."
                findings.warn(
                    sheet.source, None, None, "title_date", detail, f"If the title is right, {change}."
                )


def _check_formats(
    sheet: RawSheet, fit: Fit, rows: Sequence[Row], amounts: Sequence[str], home: str, findings: Findings
) -> None:
    """Once for each column and currency."""
    indices = {key_of(cell): index for index, cell in enumerate(sheet.grid[fit.top]) if not is_blank(cell)}
    seen = set()
    for row in rows:
        assert isinstance(row.number, Place)
        currency = row.values.get(CURRENCY) or home
        for header in filter(None, map(row.number.headings.get, filter(row.values.get, amounts))):
            sign = sheet.signs.get((row.number - 1, indices[key_of(header)]))
            if sign and not may_mean(sign, currency) and (header, sign, currency) not in seen:
                seen.add((header, sign, currency))
                detail = f"The cell is formatted in {sign}, and would be read as {currency}."
                mend = f"Correct the format of such cells, or change the mapping {show(fit.name)}."
                findings.fault(sheet.source, int(row.number), header, "mixed_currencies", detail, mend)
