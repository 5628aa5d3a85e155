"""Turn raw cells into typed values, a column at a time."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, partial
from typing import Any
from zoneinfo import available_timezones

from app.kit.csv_text import unguard
from app.workbook.asides import data_records
from app.workbook.codes import LOOKALIKES
from app.workbook.currencies import CURRENCY, read_currency, require_sign
from app.workbook.dates import DateReader, read_clock
from app.workbook.doubts import Cell, warn_of_doubts
from app.workbook.faults import CellError, Findings, show
from app.workbook.marks import ErrorValue, UncalculatedFormula
from app.workbook.numbers import NumberReader, currency_of, is_capacity
from app.workbook.sheets import Sheet, is_blank, plain_name
from app.workbook.spec import NUMERIC_KINDS, TIME_KINDS, Column
from engine.base.words import counted

Values = dict[str, Any]
RowsByTable = Mapping[str, Sequence[Values]]

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0", "x", "wahr", "ja", "vrai", "oui"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0", "falsch", "nein", "faux", "non"), False),
}
_OUTCOMES = {
    "accepted": ("accept", "booked", "confirmed", "shipped", "delivered", "won"),
    "rejected": ("reject", "refused", "declined"),
    "cancelled": ("canceled", "cancel"),
    "no_show": ("noshow",),
    "lost": ("expired", "quoted"),
}
_BASES = {"container": ("box", "unit", "ctr", "cntr"), "teu": (), "booking": ("shipment", "bl", "b_l")}
_SPREADSHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|##+)|Err:5\d\d")
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


@dataclass(slots=True)
class Row:
    number: int | None  # None: a stored row
    values: Values
    bad: Collection[str] = ()  # columns already reported; their values are None


def parse(sheet: Sheet, findings: Findings) -> list[Row]:
    """Rows hold only the columns that were given. Times stay as written until their zone is known."""
    records = data_records(sheet, findings) if sheet.from_file else sheet.records
    if sheet.table.name == "history":
        records = [(number, _fold_cancelled_flag(cells)) for number, cells in records]
    rows = [
        Row(number, {}, tuple(sheet.table.by_name) if number in sheet.shifted else ())
        for number, _ in records
    ]
    ships = not any("truck" in str(cells.get("mode")).lower() for _, cells in records)
    # A row's currency is read before its amounts.
    for column in sorted(sheet.table.columns, key=lambda column: column.name != CURRENCY):
        cells = [
            (row, tidy(cell, column) if isinstance(cell := record[column.name], str) else cell)
            for row, (_, record) in zip(rows, records, strict=True)
            if column.name in record
        ]
        texts = {cell for _, cell in cells if isinstance(cell, str) and cell}
        read = CellReader(column, texts, sheet.from_file, ships)
        known: dict[str, object] = {"": None}
        for row, cell in cells:
            try:
                if not isinstance(cell, str):
                    value = None if cell is None else read(cell)
                elif cell and column.kind == "money" and (own := _own_currency(sheet, row, cell)):
                    value = read(cell, own)
                elif cell in known:
                    value = known[cell]
                else:
                    value = known[cell] = read(cell)
            except CellError as error:
                reject(sheet.table.name, row, column.name, error, findings)
            else:
                row.values[column.name] = value
        read.warn_of_rounding(sheet.table.name, findings)
        read_cells = (
            Cell(row.number, cell, row.values.get(column.name), row.values.get(CURRENCY))
            for row, cell in cells
        )
        warn_of_doubts(sheet, column, read_cells, ships and is_capacity(column), findings)
    return rows


class CellReader:
    """Reads the filled cells of one column, once they are tidy. `texts` are all of those that are text."""

    def __init__(self, column: Column, texts: Iterable[str], from_file: bool, ships: bool = False) -> None:
        self._column, self._read = column, _reader(column, texts, from_file, ships)
        self._currency: str | None = None  # of the first amount with a sign

    def __call__(self, cell: object, currency: str | None = None) -> object:
        """`currency` is that of its row, if the row names one."""
        value = self._read(_usable(cell))
        if self._column.kind == "money" and isinstance(cell, str):
            if currency:
                require_sign(cell, currency)
            else:
                self._currency = _same_currency(cell, self._currency)
        return value

    def warn_of_rounding(self, table: str, findings: Findings) -> None:
        if isinstance(self._read, NumberReader) and self._read.rounded:
            detail, mend = "Amounts were rounded to four decimals.", "Round them first to choose how."
            findings.warn(table, None, self._column.name, "rounded", detail, mend)


def _own_currency(sheet: Sheet, row: Row, amount: str) -> str | None:
    """Charges mix currencies as a rule, so where one names none, the sign on its amount does."""
    if sheet.table.name == "charges" and not row.values.get(CURRENCY) and CURRENCY not in row.bad:
        sign = currency_of(amount)
        if sign and len(sign) == 3 and sign.isalpha():
            row.values[CURRENCY] = sign
    return row.values.get(CURRENCY)


def reject(table: str, row: Row, column: str, error: CellError, findings: Findings) -> None:
    """Report a cell, and blank it so that later checks do not report it again."""
    findings.fault(*error.at(table, row.number, column))
    row.values[column] = None
    row.bad = (*row.bad, column)


def tidy(text: str, column: Column) -> str:
    """Take out what the eye cannot tell apart. Free text keeps its own characters, bar no-break spaces."""
    if isinstance(text, ErrorValue):
        return text or ErrorValue("#N/A")
    if not text.isascii():
        text = text.replace("\u00a0", " ") if column.kind == "text" else text.translate(LOOKALIKES)
    return text.strip()


def _reader(column: Column, texts: Iterable[str], from_file: bool, ships: bool) -> Callable[[object], object]:
    if column.kind in NUMERIC_KINDS:
        return NumberReader(column, texts, from_file, ships and is_capacity(column))
    if column.kind in TIME_KINDS:
        return DateReader(texts)
    if named := {CURRENCY: read_currency, "per": _basis}.get(column.name):
        return named
    if column.kind in ("code", "text"):
        return partial(_text, column, from_file)
    return {"flag": _flag, "zone": _zone, "outcome": _outcome, "clock": read_clock}[column.kind]


def _usable(cell: object) -> object:
    if isinstance(cell, UncalculatedFormula):
        mend = "Open the workbook in a spreadsheet program and save it, or paste the values."
        raise CellError("uncalculated_formula", "The formula was saved without its result.", mend)
    if isinstance(cell, ErrorValue) or (isinstance(cell, str) and _SPREADSHEET_ERROR.fullmatch(cell)):
        raise CellError("spreadsheet_error", f"The cell holds the error {show(cell)}.", "Mend its formula.")
    return cell


def _same_currency(text: str, earlier: str | None) -> str | None:
    currency = currency_of(text)
    if currency and earlier and currency != earlier:
        detail = f"{show(text)} is in {currency}, and earlier amounts are in {earlier}."
        raise CellError("mixed_currencies", detail, "Convert all amounts to one currency.")
    return currency or earlier


def _text(column: Column, from_file: bool, cell: object) -> str:
    if isinstance(cell, bool) or not isinstance(cell, str | int | float | Decimal):
        raise CellError("not_text", f"{show(cell)} is not text.", "Give it as text, or format the cell so.")
    text = str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
    if from_file:
        text = unguard(text)
    if _UNPRINTABLE.search(text):
        raise CellError("not_text", f"{show(text)} holds a control character.", "Type the value again.")
    text = unicodedata.normalize(
        "NFC", " ".join(text.split()) if column.kind == "code" else re.sub(r"\r\n?", "\n", text)
    )
    if len(text) > column.max_length:
        detail = f"{show(text)} is {counted(len(text), 'character')} long."
        raise CellError("too_long", detail, f"Shorten it to {column.max_length}.")
    return text.lower() if column.name == "mode" else text


def _basis(cell: object) -> str:
    word = plain_name(cell).removeprefix("per_")
    for basis, synonyms in _BASES.items():
        if word == basis or word in synonyms:
            return basis
    raise CellError("unknown_basis", f"A charge cannot be per {show(cell)}.", f"Use {', '.join(_BASES)}.")


def _flag(cell: object) -> bool:
    if (flag := _FLAGS.get(str(cell).lower())) is None:
        raise CellError("not_a_flag", f"{show(cell)} is neither yes nor no.", "Write true or false.")
    return flag


@cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime", "Factory"}}


def _zone(cell: object) -> str:
    if (zone := _zones().get(str(cell).lower().replace(" ", "_"))) is None:
        mend = "Name it by its region and city, such as Europe/Berlin or Asia/Shanghai."
        raise CellError("unknown_timezone", f"{show(cell)} is not a time zone.", mend)
    return zone


def _outcome(cell: object) -> str:
    word = plain_name(cell)
    for outcome, synonyms in _OUTCOMES.items():
        if word == outcome or word in synonyms:
            return outcome
    raise CellError("unknown_outcome", f"{show(cell)} is not an outcome.", f"Use {', '.join(_OUTCOMES)}.")


def flag_in(cell: object) -> bool | None:
    return _FLAGS.get(str(cell).strip().lower())


def _fold_cancelled_flag(cells: dict[str, object]) -> dict[str, object]:
    """Some systems know only whether a booking was cancelled, and not when."""
    flag = flag_in(cells.get("cancelled"))
    if flag is None:
        return cells
    outcome = cells.get("outcome")
    return {**cells, "cancelled": None, "outcome": "cancelled" if flag and not is_blank(outcome) else outcome}
