"""Propose which table a sheet is and which column is which, with reasons. Nothing here is applied."""

from collections.abc import Callable, Mapping

from app.workbook.currencies import CURRENCY
from app.workbook.files import RawSheet
from app.workbook.mapping import vocabulary
from app.workbook.mapping.figures import MOST_CODES, Figures
from app.workbook.mapping.headings import currency_named, read_heading
from app.workbook.mapping.model import (
    FileMapping,
    MappedColumn,
    code_key,
    given_fields,
    heading,
    key_of,
    missing_fields,
    words_of,
)
from app.workbook.mapping.survey import Columns, Known, Note
from app.workbook.mapping.targets import (
    CLOSED_FIELDS,
    TARGETS,
)
from app.workbook.sheets import is_blank, plain_name
from engine.base.words import counted
from engine.carrier.charges import BASE_FREIGHT
from engine.carrier.trade_names import iso_code


def propose(
    sheet: RawSheet, known: Known, table: str | None = None, fields: Mapping[str, str | None] | None = None
) -> tuple[FileMapping, list[Note]] | None:
    """`table`, and `fields` by heading, are the user's word. None if nothing tells which table it is."""
    columns = Columns(sheet)
    if not columns.cells:
        return None
    fields = {key_of(header): name for header, name in (fields or {}).items()}
    tried = [_Proposal(columns, name, known, fields) for name in ([table] if table else TARGETS)]
    best = max(tried, key=lambda proposal: proposal.score(plain_name(sheet.title)))
    used = sum(column.field is not None for column in best.mapping.columns.values())
    if not table:
        if used < 2:
            return None
        why = f"it takes {used} of its {counted(len(columns.cells), 'column')}, and no table fits better"
        best.notes.insert(0, Note("table", best.mapping.table, why))
    Figures(columns, known, best.mapping, best.notes).read()
    return best.mapping, best.notes


def open_codes(sheet: RawSheet, mapping: FileMapping) -> list[tuple[str, str]]:
    """The codes that need a meaning before this sheet can load, each with its heading."""
    columns, own = Columns(sheet), {key_of(header): column for header, column in mapping.columns.items()}
    return [
        (header, code)
        for header in columns.cells
        if (column := own.get(key_of(header))) and column.field == CLOSED_FIELDS.get(mapping.table, "")
        for code in columns.values(header)[:MOST_CODES]
        if code_key(code) not in map(code_key, column.codes)
    ]


class _Proposal:
    def __init__(self, columns: Columns, table: str, known: Known, fields: Mapping[str, str | None]) -> None:
        self.columns, self.known, self.target = columns, known, TARGETS[table]
        self.notes: list[Note] = []
        self.mapping = FileMapping(
            table=table, columns={name: MappedColumn(field=None) for name in columns.cells}
        )
        self._name_columns(fields)

    def score(self, title: str) -> float:
        fitting = sum(column.field is not None for column in self.mapping.columns.values())
        missing = set(missing_fields(self.mapping)) - {"valid_from", "first_date", "class"}
        return fitting - 0.75 * len(missing) + 0.5 * (title == self.target.name)

    def _name_columns(self, fields: Mapping[str, str | None]) -> None:
        mapped, taken = self.mapping.columns, set()
        meanings = {header: read_heading(header, self.target.name) for header in mapped}
        reasons: dict[str, tuple[str, bool]] = {}

        def take(header: str, column: MappedColumn, why: str, guess: bool = True) -> None:
            key = (column.field, column.sets.get("equipment"), column.sets.get("charge"))
            if header not in reasons and (key not in taken or not guess):
                taken.add(key)
                mapped[header], reasons[header] = column, (why, guess)

        for header in mapped:
            if (name := fields.get(key_of(header), "")) != "":
                sets = next((column.sets for column in meanings[header] if name), {})
                take(header, MappedColumn(field=name, sets=sets), "as you said", False)
        for header in mapped:
            own = meanings[header][0].field if meanings[header] else None
            if own and key_of(header) == key_of(own) and (own, None, None) not in taken:
                take(header, meanings[header][0], "Headhaul's own name", False)
        for rank in range(max(map(len, meanings.values()))):
            for header in (header for header in mapped if rank < len(meanings[header])):
                column = meanings[header][rank]
                take(
                    header,
                    column,
                    "its heading names a type or charge" if column.sets else "a usual name for it",
                )
        for header in (header for header in mapped if header not in reasons and not meanings[header]):
            for name, what in self._by_values(header):
                if name in self.target.by_name and name not in given_fields(self.mapping):
                    take(header, MappedColumn(field=name), f"its values are {what}")
        for header in (header for header in mapped if header not in reasons):
            if other := self._other_half(header):
                mapped[header] = MappedColumn(field=mapped[other].field)
                reasons[header] = (f"it goes together with {other}", True)
        self._settle_amounts(reasons)
        for header, column in mapped.items():
            unused = (
                "another column gives the same" if meanings[header] else "it is no usual name for a field"
            )
            says = ", ".join([column.field or "ignored", *(f"{k} {v}" for k, v in column.sets.items())])
            self.notes.append(Note(header, says, *reasons.get(header, (unused, True))))

    def _other_half(self, header: str) -> str | None:
        """The size of a type, the type of a size, or the date of a time of day."""
        key = key_of(header)
        for other, column in self.mapping.columns.items():
            pair, field = {key, key_of(other)}, self.target.by_name.get(column.field or "")
            if field is None or column.sets or len(pair) < 2:
                continue
            if (
                field.name == "equipment"
                and len({name.removesuffix("size").removesuffix("type") for name in pair}) == 1
            ):
                return other
            if (
                field.kind == "time"
                and len({name.removesuffix("date").removesuffix("time") for name in pair}) == 1
            ):
                return other
        return None

    def _by_values(self, header: str) -> list[tuple[str, str]]:
        values = [heading(cell) for cell in self.columns.cells[header][:50] if not is_blank(cell)]

        def mostly(test: Callable[[str], object]) -> bool:
            return bool(values) and sum(bool(test(value)) for value in values) >= 0.8 * len(values)

        if mostly(lambda value: not value.isdigit() and iso_code(value)):
            return [("equipment", "equipment types")]
        if mostly(lambda value: value.upper() in self.known.locations):
            return [(name, "locations") for name in ("location", "origin", "destination")]
        if mostly(lambda value: key_of(value) in vocabulary.STATUS_CODES):
            return [(name, "statuses") for name in ("status", "outcome")]
        return (
            [(CURRENCY, "currencies")] if mostly(lambda value: value.lower() in vocabulary.CURRENCIES) else []
        )

    def _settle_amounts(self, reasons: dict[str, tuple[str, bool]]) -> None:
        """Beside columns for each type or charge, a plain one is base freight, or else their total."""
        mapped = self.mapping.columns
        spread = [column for column in mapped.values() if column.sets]
        for header, column in mapped.items():
            if column.sets or (not reasons.get(header, ("", False))[1] and column.field != "amount"):
                continue
            if like := [other for other in spread if other.field == column.field]:
                is_total = vocabulary.bare(header) == "allin" or "total" in words_of(header)
                if not is_total and all(
                    other.sets.get("charge", BASE_FREIGHT) != BASE_FREIGHT for other in like
                ):
                    column.sets = {"charge": BASE_FREIGHT}
                    column.sets |= {CURRENCY: named} if (named := currency_named(header)) else {}
                else:
                    column.field, reasons[header] = None, ("it seems to add up other columns", True)
