"""What the values in a sheet's columns seem to mean: their notation, units, codes and currency."""

from collections import Counter
from math import log
from statistics import median, pvariance
from typing import Any

from app.workbook.currencies import CURRENCY, may_mean
from app.workbook.faults import show
from app.workbook.mapping import notation, vocabulary
from app.workbook.mapping.headings import currency_named
from app.workbook.mapping.labels import signs_in_title, validity_in
from app.workbook.mapping.model import (
    PER_LINE_FIELDS,
    WEIGHTS,
    FileMapping,
    MappedColumn,
    given_fields,
    key_of,
    missing_fields,
    tables_fed,
    words_of,
)
from app.workbook.mapping.survey import Columns, Known, Note
from app.workbook.mapping.targets import (
    BOOKING_EXPORT,
    CLOSED_FIELDS,
    RATE_SHEET,
    STATUSES,
    TARGETS,
    WITH_LINES,
)
from app.workbook.numbers import currency_of, possible_values
from app.workbook.spec import NUMERIC_KINDS, TIME_KINDS
from engine.carrier.charges import BASE_FREIGHT

ALWAYS = "2000-01-01"  # an undated rate must also cover the history, whose rates include its charges
MOST_CODES = 200
MOST_IN_A_BOX_T = 35
_SAMPLE = 5000  # rows, for what is judged by its figures


class Figures:
    """Completes a mapping whose columns are named, and adds to its notes."""

    def __init__(self, columns: Columns, known: Known, mapping: FileMapping, notes: list[Note]) -> None:
        self.columns, self.known, self.mapping, self.notes = columns, known, mapping, notes
        self.target = TARGETS[mapping.table]

    def read(self) -> None:
        self._notation()
        for header, column in self.mapping.columns.items():
            if column.field not in self.target.by_name:
                continue
            self._codes(header, column)
            if column.field in PER_LINE_FIELDS and self.target.name in WITH_LINES:
                self._per(header, column)
            if column.field in WEIGHTS or self.target.by_name[column.field].kind == "share":
                self._unit(header, column)
        self._currency()
        self._rest()

    def _headers(self, *kinds: str) -> list[str]:
        fields = {column.name for column in self.target.columns if column.kind in kinds}
        return [header for header, column in self.mapping.columns.items() if column.field in fields]

    def _set(self, part: str, value: Any, why: str, guess: bool = True) -> None:
        setattr(self.mapping, part, value)
        self.notes.append(Note(part, str(value), why, guess))

    def _notation(self) -> None:
        if orders := notation.orders_reading(self.columns.texts(self._headers(*TIME_KINDS))):
            sure = len(orders) == 1
            why = "no other order reads its dates" if sure else f"{' and '.join(orders)} all read its dates"
            self._set("date_order", orders[0], why, not sure)
        texts = self.columns.texts(self._headers(*NUMERIC_KINDS))
        if shown := Counter(filter(None, map(notation.mark_shown, texts))):
            self._set("decimal_mark", shown.most_common(1)[0][0], "its numbers show it", len(shown) > 1)
        elif doubtful := sorted(filter(notation.mark_in_doubt, texts)):
            mark = "." if notation.mark_in_doubt(doubtful[0]) == "," else ","
            self._set("decimal_mark", mark, f"{show(doubtful[0])} is taken to be in thousands")

    def _number(self, cell: object) -> float | None:
        mark = self.mapping.decimal_mark
        if isinstance(cell, str) and mark and notation.mark_in_doubt(cell) and not notation.mark_shown(cell):
            cell = notation.with_mark(cell, mark)
        return float(max(possible_values(cell), default=0)) or None

    def _lines(self, header: str) -> list[tuple[float, float]]:
        """A column's figures, each with its row's containers."""
        sets, cells = self.mapping.columns[header].sets, self.columns.cells
        counts = [h for h, c in self.mapping.columns.items() if c.field == "containers" and c.sets == sets]
        boxes = cells[counts[0]] if counts else [1] * _SAMPLE
        pairs = (
            (self._number(a), self._number(b)) for a, b in zip(cells[header][:_SAMPLE], boxes, strict=False)
        )
        return [(figure, count) for figure, count in pairs if figure and count and min(figure, count) > 0]

    def _per(self, header: str, column: MappedColumn) -> None:
        lines = self._lines(header)
        said = {vocabulary.PER_WORDS.get(word) for word in words_of(header)} - {None}
        if len(said) == 1:
            per_line, why = "line" in said, "its heading says so"
        elif len(lines) >= 3 and len({count for _, count in lines}) > 1:
            # Whichever varies less from row to row is the figure for one box.
            per_line = pvariance([log(a / b) for a, b in lines]) < pvariance([log(a) for a, _ in lines])
            why = f"it {'grows' if per_line else 'does not grow'} with the number of containers"
        else:
            per_line, why = False, "the rows do not show whether it is a line's total"
        column.per = "line" if per_line else "box"
        self.notes.append(Note(header, f"per {column.per}", why))

    def _unit(self, header: str, column: MappedColumn) -> None:
        figures = [figure / (count if column.per == "line" else 1) for figure, count in self._lines(header)]
        if column.field not in WEIGHTS:
            if max(figures, default=0) > self.target.by_name[column.field or ""].high:
                column.unit = "percent"
                self.notes.append(Note(header, "in percent", "its figures are too large for shares"))
            return
        said = next((unit for word in words_of(header) if (unit := vocabulary.WEIGHT_UNITS.get(word))), None)
        most_t = MOST_IN_A_BOX_T if (column.field or "").endswith("_t") else 300_000
        chosen: Any = said or ("kg" if figures and median(figures) > 10 * most_t else "t")
        column.unit = chosen
        why = "its heading says so" if said else "by the size of its figures"
        self.notes.append(
            Note(
                header,
                f"in {chosen}{', without tare' * (column.field == 'weight_t')}",
                why,
                not said or column.field == "weight_t",
            )
        )

    def _codes(self, header: str, column: MappedColumn) -> None:
        is_closed = column.field == CLOSED_FIELDS.get(self.target.name)
        is_port = self.target.by_name[column.field or ""].refers_to == "locations"
        typed = [other for other in self.mapping.columns.values() if other.field == "equipment"]
        is_size = self.target.name == "costs" and typed == [column]
        ports = {key_of(name): code for code, name in self.known.locations.items() if name}
        codes = self.columns.values(header)[:MOST_CODES] if is_closed or is_port or is_size else []
        if is_size and vocabulary.SIZES.keys() & set(map(key_of, codes)):
            # A later file's 40 would otherwise be read as the 42G1 alone.
            codes += [size for size in ("20", "40", "45", "RF") if size.lower() not in map(key_of, codes)]
        for code in codes:
            key, why = key_of(code), "a usual code for it"
            if is_port:
                meaning = None if code.upper() in self.known.locations else ports.get(key)
                why = "the location has that name"
            elif is_size:
                meaning, why = vocabulary.SIZES.get(key), "the types that terminals bill so"
            elif column.field == "charge":
                meaning = BASE_FREIGHT if key in vocabulary.BASE_CHARGES else code
                why = (
                    why
                    if meaning == BASE_FREIGHT
                    else "not a usual code for base freight, so a charge on top"
                )
            else:
                meaning = vocabulary.STATUS_CODES.get(key)
                meaning = STATUSES[meaning] if meaning and column.field == "outcome" else meaning
            if meaning:
                column.codes = {**column.codes, code: meaning}
                self.notes.append(
                    Note(
                        header,
                        f"{code} is {meaning}",
                        why,
                        key != key_of(meaning) or column.field == "charge",
                    )
                )

    def _currency(self) -> None:
        headers = [h for h in self._headers("money") if CURRENCY not in self.mapping.columns[h].sets]
        if not headers or any(column.field == CURRENCY for column in self.mapping.columns.values()):
            return
        named = sorted({code for header in headers if (code := currency_named(header))})
        formatted = [sign for header, sign in self.columns.signs if header in headers]
        signs = self._currencies([*self.columns.texts(headers), *formatted])
        titled = self._currencies(signs_in_title(self.columns.title))
        reasons = (
            (named, "a heading says so"),
            (signs, "its amounts have that sign"),
            (titled, "its title says so"),
        )
        codes, why = next((reason for reason in reasons if reason[0]), ([self.known.home], "none is named"))
        if len(named) > 1:
            why = f"its headings name {' and '.join(named)}, but a row has one currency"
        self._constant(CURRENCY, codes[0], why, len(named) != 1)

    def _currencies(self, texts: list[str]) -> list[str]:
        """Those that the texts show. The home currency comes first, and is what a shared sign means."""
        home = self.known.home
        shown = {home if may_mean(text, home) else sign for text in texts if (sign := currency_of(text))}
        codes = (code for code in shown if code == home or code.lower() in vocabulary.CURRENCIES)
        return sorted(codes, key=lambda code: (code != home, code))

    def _constant(self, name: str, value: str, why: str, guess: bool = True) -> None:
        self.mapping.constants = {**self.mapping.constants, name: value}
        self.notes.append(Note(name, value, why, guess))

    def _rest(self) -> None:
        for name, day in validity_in(self.columns.title, self.mapping).items():
            self._constant(name, str(day), "its title says so")
        mapping, missing = self.mapping, missing_fields(self.mapping)
        if "valid_from" in missing:
            self._constant(
                "valid_from", ALWAYS, "the sheet has no dates, so its rates hold for the history too"
            )
        if "containers" in missing and mapping.table in WITH_LINES:
            self._constant("containers", "1", "no column counts them, so each row is one box")
        if "class" in missing and mapping.table == RATE_SHEET and self.known.classes:
            mapping.classes = dict.fromkeys(self.known.classes, 1.0)
            self.notes.append(
                Note("classes", ", ".join(mapping.classes), "the sheet names none, so all pay its prices")
            )
        tables = " and ".join(tables_fed(mapping))
        if mapping.table == BOOKING_EXPORT or (
            mapping.table == "history" and "reference" in given_fields(mapping)
        ):
            self._set("mode", "update", "a booking is known again by its reference", False)
        elif self.known.fed & set(tables_fed(mapping)) and self.target.name != "history":
            self._set("mode", "update", f"another mapping fills {tables} too")
        else:
            self._set("mode", "replace", f"each file is taken to hold all of {tables}")
