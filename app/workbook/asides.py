"""Rows that people add around a table and that are not data: units, totals and code fences."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal

from app.workbook.faults import Findings, show
from app.workbook.numbers import currency_of, possible_values
from app.workbook.sheets import Sheet, is_blank, plain_name
from app.workbook.spec import NUMERIC_KINDS, Column, Table

Record = tuple[int, dict[str, object]]
# Of a column over some records, less the asides: with every 1.860 as the smaller value, and as the larger.
Sums = Callable[[str, int, int], Sequence[Decimal]]

_TOTAL = re.compile(r"\s*((grand |sub[ -]?)?totals?|sum|summe|gesamt|totale|totaal|合计|合計):?\s*", re.I)
_FENCE = re.compile(r"\s*(```|~~~)\w*\s*")
# By the end of a column's name. Any other unit would change what the figures mean, so it stays a fault.
_UNITS = {
    ("_days",): "d day days",
    ("_hours",): "h hour hours",
    ("_t", "tonnes"): "t mt ton tons tonnes per box container",
    ("teu",): "teu",
    ("containers", "empty", "damaged", "order_size", "lease_limit", "plugs"): "boxes containers units plugs",
    ("containers", "lease_limit"): "per week",
    ("latitude", "longitude"): "deg degrees",
    ("cost", "rate", "fee"): "per box container",
    ("holding_cost",): "day",
    ("extra_teu_cost",): "teu slot leg",
}


def data_records(sheet: Sheet, findings: Findings) -> list[Record]:
    """The sheet's records, less its asides."""
    records, asides = sheet.records, set[int]()

    def sums(name: str, start: int, stop: int) -> list[Decimal]:
        cells = (records[place][1].get(name) for place in range(start, stop) if place not in asides)
        parts = list(filter(None, map(possible_values, cells)))
        return [sum(map(pick, parts), Decimal()) for pick in (min, max)]

    for place in find_asides(sheet.table, enumerate(records), len(records), sums, findings):
        asides.add(place)
    return [record for place, record in enumerate(records) if place not in asides]


def find_asides(
    table: Table, doubtful: Iterable[tuple[int, Record]], count: int, sums: Sums, findings: Findings
) -> Iterator[int]:
    """Their places among `count` records. Nothing that could be data goes without a warning."""
    found, section = 0, 0  # the second is where the rows since the last subtotal start
    first: dict[str, object] = {}

    def warn(row: int, code: str, detail: str) -> None:
        findings.warn(table.name, row, None, code, detail, "Delete the row if it is not data.")

    for place, (number, cells) in doubtful:
        filled = _filled(cells)
        is_aside = len(filled) == 1 and bool(_FENCE.fullmatch(str(*filled.values())))
        if place == found and not is_aside and (is_aside := _is_units(table, filled)):
            warn(number, "units_row", "The row of units was ignored.")
        elif label := _total_label(filled):
            # A grand total comes last, or just before a footnote.
            starts, section = (section, 0) if place >= count - 3 else (section,), place
            if is_aside := any(_adds_up(table, filled, sums, start, place) for start in starts):
                warn(number, "total_row", "The row adds up those above it, and was ignored.")
            else:
                detail = f"{show(label)} is not the sum of the rows above, so it counts as data."
                warn(number, "total_row", detail)
        elif table.name == "classes" and len(filled) == 1 and not is_aside and len(first) > 1:
            # No other table could take a footnote for a whole row.
            warn(number, "lone_name", f"{show(*filled.values())} is alone in its row, and counts as a class.")
        if is_aside:
            found += 1
            yield place
        elif place == found:
            first = filled


def _filled(cells: dict[str, object]) -> dict[str, object]:
    return {name: cell for name, cell in cells.items() if not is_blank(cell)}


def _total_label(filled: dict[str, object]) -> str | None:
    """The word for a total, if all else in the row is a number. A customer may be called Total."""
    for label in filled.values():
        if isinstance(label, str) and _TOTAL.fullmatch(label):
            return label if all(cell is label or possible_values(cell) for cell in filled.values()) else None
    return None


def _is_units(table: Table, filled: dict[str, object]) -> bool:
    return bool(filled) and all(_is_unit(table.by_name[name], cell) for name, cell in filled.items())


def _is_unit(column: Column, cell: object) -> bool:
    if not isinstance(cell, str) or "%" in cell or column.kind not in NUMERIC_KINDS:
        return False
    units = {word for ends, words in _UNITS.items() if column.name.endswith(ends) for word in words.split()}
    return all(word in units or currency_of(word) for word in plain_name(cell).split("_") if word)


def _adds_up(table: Table, total: dict[str, object], sums: Sums, start: int, stop: int) -> bool:
    """Whether some column sums to its total."""
    return any(
        added and abs(added - value) <= abs(added) / 1000
        for name, cell in total.items()
        if table.by_name[name].kind in NUMERIC_KINDS
        for added in sums(name, start, stop)
        for value in possible_values(cell)
    )
