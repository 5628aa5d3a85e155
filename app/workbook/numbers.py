"""Numbers as spreadsheets write them. The column, not the cell, settles what 1.860 means."""

import re
from collections.abc import Iterable
from decimal import Decimal

from app.workbook.faults import CellError, show
from app.workbook.spec import Column

MONEY_STEP = Decimal("0.0001")
MOST_REMEMBERED = 500_000  # readings of a column's texts; any more are made twice

_SIGNS = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "R$": "BRL", "¥": "¥"}
_CODES = "USD|EUR|GBP|JPY|CNY|RMB|HKD|SGD|KRW|INR|AUD|NZD|CAD|CHF|DKK|NOK|SEK|PLN|AED|SAR|BRL|MXN|ZAR|TWD|KR"
_CURRENCY = re.compile(rf"(?:US|HK|NZ|[RSAC])?\$|[€£¥₹₩]|(?<![A-Z])(?:{_CODES})(?![A-Z])", re.IGNORECASE)
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?", re.ASCII)
_SIMPLE = re.compile(r"\d{1,15}(\.\d\d?)?", re.ASCII)
_SPACES = " '\u2019\u00a0\u202f\u2009"


def _notation(mark: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator}{_SPACES}]\d{{3}})+"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if separator == "," else ""
    # No one groups thousands before an exponent, so 1.860E+03 has one reading.
    whole = rf"\d*|(?:{grouped}{lakhs})(?!.*[eE])"
    return re.compile(rf"([+-]?)({whole})(?:[{mark}](\d*))?([eE][+-]?\d{{1,3}})?", re.ASCII)


_NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}
_LENIENT = (Column("amount", "money"), Column("share", "share"))


def currency_of(text: str) -> str | None:
    found = None if _SIMPLE.fullmatch(text) else _CURRENCY.search(text)
    return _SIGNS.get(found[0].upper(), found[0].upper()) if found else None


def signs_in(text: str) -> list[str]:
    """Signs and codes of currencies, as they are written."""
    return _CURRENCY.findall(text)


def _readings(text: str, column: Column) -> dict[str, Decimal]:
    """What the text is worth under each decimal mark that can read it."""
    if len(text) > 60:
        return {}
    if simple := _SIMPLE.fullmatch(text):  # most cells, so they are spared the rest
        return {".": Decimal(text)} if simple[1] else dict.fromkeys(".,", Decimal(f"{text}.0"))
    scale = 0
    if column.kind == "money":
        text = _CURRENCY.sub("", text, count=1).strip()
        text = re.sub(r"(?<=\d)[.,]-$", "", "0" if text == "-" else text)  # accountants' 0 and 1.860,-
    elif column.kind == "share" and text.endswith("%"):
        text, scale = text[:-1].strip(), -2
    # Accountants write a negative number as (5) or 5-.
    text = re.sub(r"^\((.*)\)$|^(.*\d)-$", r"-\1\2", text.replace("\u2212", "-"))
    readings = {}
    for mark, notation in _NOTATIONS.items():
        if (found := notation.fullmatch(text)) and (found[2] or found[3]):
            whole = re.sub(r"\D", "", found[2])
            readings[mark] = Decimal(f"{found[1]}{whole}.{found[3] or 0}{found[4] or ''}").scaleb(scale)
    return readings


def possible_values(cell: object) -> set[Decimal]:
    """Every number that a cell could stand for, whatever its column."""
    text = str(cell).strip()
    return {value for column in _LENIENT for value in _readings(text, column).values()}


def _fits(number: Decimal, column: Column) -> bool:
    return (
        (number > column.low if column.above_low else number >= column.low)
        and (number < column.high if column.below_high else number <= column.high)
        and (column.kind != "integer" or number == number.to_integral_value())
    )


def is_capacity(column: Column) -> bool:
    return column.name.endswith(("teu", "tonnes")) and column.high > 1000


def _allowed(column: Column, from_file: bool) -> str:
    noun = {"integer": "a whole number", "share": "a share", "money": "an amount"}.get(
        column.kind, "a number"
    )
    low, high = (f"{Decimal(str(limit)).normalize():,f}" for limit in (column.low, column.high))
    start = f"above {low}, up to" if column.above_low else f"from {low} to"
    end = f"under {high}" if column.below_high else high
    example = ", such as 0.2 or 20%" if from_file else ", such as 0.2 for 20%"  # JSON takes no percent sign
    return f"Give {noun} {start} {end}{example if column.kind == 'share' else ''}."


class NumberReader:
    """Reads the cells of one column. Text that a program sent (`from_file` false) has a decimal point."""

    def __init__(self, column: Column, texts: Iterable[str], from_file: bool, of_ships: bool = False) -> None:
        self._column = column
        self._from_file = from_file
        self._mend = _allowed(column, from_file)
        self._readings: dict[str, dict[str, Decimal]] = {}
        self._mark = self._settle_mark(texts if from_file else ())
        self._of_ships = of_ships
        self.rounded = False

    def _settle_mark(self, texts: Iterable[str]) -> str | None:
        marks, fitting_marks = set[str](), set[str]()
        for text in texts:
            readings = _readings(text, self._column)
            if len(self._readings) < MOST_REMEMBERED:
                self._readings[text] = readings
            if len(readings) == 1:
                marks.update(readings)
            elif not marks:
                # 1.860 boxes cannot be 1.86, and a latitude of 49.125 cannot be 49125.
                fitting = [mark for mark, number in readings.items() if _fits(number, self._column)]
                fitting_marks.update(fitting if len(fitting) == 1 else ())
        marks = marks or fitting_marks
        return marks.pop() if len(marks) == 1 else None

    def __call__(self, cell: object) -> Decimal | float | int:
        column, number = self._column, self._number(cell)
        if column.kind == "money" and abs(number) <= column.high:
            exact, number = number, number.quantize(MONEY_STEP)
            self.rounded |= abs(exact - number) > Decimal("1e-9")  # less is a spreadsheet's binary noise
        if not _fits(number, column):
            raise CellError("out_of_range", f"{show(cell)} is not allowed here.", self._mend)
        if column.kind == "money":
            return number + 0  # -0 becomes 0
        if column.kind == "integer":
            return int(number)
        if number and abs(number) < Decimal("1e-9") and column.above_low:
            raise CellError("out_of_range", f"{show(cell)} is too close to 0.", self._mend)
        return float(number)

    def _number(self, cell: object) -> Decimal:
        if isinstance(cell, str) and self._from_file:
            readings = self._readings.get(cell) or _readings(cell, self._column)
            if len(set(readings.values())) == 1:
                return next(iter(readings.values()))
            if readings and self._mark:
                return readings[self._mark]
            if readings and self._of_ships:
                return max(readings.values())  # no ship has 1.200 TEU
            if readings:
                small, large = sorted(readings.values())
                raise CellError(
                    "ambiguous_number",
                    f"{show(cell)} could be {large:.0f} or {small}; its column does not settle it.",
                    f"Write {large:.0f} without a separator, or {small:.4f} with four decimals.",
                )
        elif isinstance(cell, str | int | float | Decimal) and _PLAIN.fullmatch(str(cell)):
            return Decimal(str(cell))
        elif self._column.kind != "share" and (
            meant := sorted({*_readings(str(cell), self._column).values()})
        ):
            plain = " or ".join(f"{number.normalize():f}" for number in meant)
            mend = f"Write it as {plain}{', without a currency' if currency_of(str(cell)) else ''}."
            raise CellError("not_a_number", f"{show(cell)} is not a plain number.", mend)
        raise CellError("not_a_number", f"{show(cell)} is not a number.", self._mend)
