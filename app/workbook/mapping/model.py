"""A mapping: what each column of a carrier's file means. It is stored, shown and sent as this JSON."""

import unicodedata
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, StringConstraints

from app.kit.schemas import PRINTABLE, Code, Strict, Text
from app.workbook.faults import show, suggest
from app.workbook.mapping.targets import (
    BOOKING_EXPORT,
    CLOSED_FIELDS,
    PER_TYPE,
    RATE_SHEET,
    STATUSES,
    TARGETS,
    WITH_LINES,
)
from app.workbook.sheets import MAX_COLUMNS, plain_name
from app.workbook.spec import TABLES, Column
from engine.carrier.charges import BASE_FREIGHT

Constant = Annotated[str, StringConstraints(min_length=1, max_length=2000, pattern=PRINTABLE)]
Multiple = Annotated[float, Field(gt=0, le=100)]

WEIGHTS = ("weight_t", "tonnes", "extra_tonnes", "tare_t", "payload_t")
PER_LINE_FIELDS = ("weight_t", "rate", "quoted")
# `Rate $` and `Rate €` are different columns.
_SIGNS = str.maketrans({"$": " usd ", "€": " eur ", "£": " gbp ", "¥": " yen ", "%": " pct ", "#": " no "})


class MappedColumn(Strict):
    field: Code | None = Field(description="The column of the table that it fills. Null ignores it.")
    unit: Literal["t", "kg", "lb", "percent"] | None = Field(
        default=None, description="If not the field's own."
    )
    per: Literal["box", "line"] = Field(
        default="box", description="`line`: a total for the row's containers."
    )
    codes: dict[Text, Text | None] = Field(
        default={}, max_length=5000, description="What its values stand for. Null leaves such rows out."
    )
    sets: dict[Code, Text] = Field(
        default={},
        max_length=10,
        description="What its heading says, such as an `equipment` or `charge`. It gives rows of its own.",
    )


class FileMapping(Strict):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "table": "stock",
                    "columns": {
                        "Depot": {"field": "location"},
                        "40HC": {"field": "empty", "sets": {"equipment": "45G1"}},
                    },
                }
            ]
        }
    )

    table: Code = Field(description=f"A table, `{BOOKING_EXPORT}` or `{RATE_SHEET}`.")
    columns: dict[Text, MappedColumn] = Field(min_length=1, max_length=MAX_COLUMNS, description="By heading.")
    constants: dict[Code, Constant] = Field(
        default={}, max_length=50, description="For the fields that the file lacks or leaves blank."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        default=None, description="Of dates like 03/04/27."
    )
    decimal_mark: Literal[".", ","] | None = Field(default=None, description="Of numbers like 1.860.")
    mode: Literal["replace", "update"] = Field(
        default="replace",
        description="`update` keeps the rows that a file lacks, as a booking export always does.",
    )
    classes: dict[Code, Multiple] = Field(
        default={},
        max_length=100,
        description="For a rate sheet: each class's price, as a multiple of the sheet's.",
    )
    multiple_of: Literal["base_freight", "all_in"] = "base_freight"


def heading(cell: object) -> str:
    """A header cell as a mapping holds it: on one line."""
    text = str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())[:200].strip()


def words_of(cell: object) -> list[str]:
    return plain_name(unicodedata.normalize("NFKC", heading(cell)).translate(_SIGNS)).split("_")


@lru_cache(4096, typed=True)
def key_of(cell: object) -> str:
    """`Bkg No`, `BKG_NO` and `Bkg #` are one heading."""
    return "".join(words_of(cell)) or heading(cell)


def code_key(cell: object) -> str:
    return unicodedata.normalize("NFKC", heading(cell)).casefold()


def given_fields(mapping: FileMapping) -> set[str]:
    used = [column for column in mapping.columns.values() if column.field]
    return {*mapping.constants, *(name for column in used for name in (column.field or "", *column.sets))}


def charges_named(mapping: FileMapping) -> set[str]:
    """Of a rate sheet. An amount that names no charge is base freight."""
    default = mapping.constants.get("charge", BASE_FREIGHT)
    columns = mapping.columns.values()
    if coded := [column for column in columns if column.field == "charge"]:
        return {name for column in coded for name in column.codes.values() if name}
    return {column.sets.get("charge", default) for column in columns if column.field == "amount"}


def tables_fed(mapping: FileMapping) -> list[str]:
    if mapping.table == RATE_SHEET:
        charges = charges_named(mapping)
        return ["tariff"] * (BASE_FREIGHT in charges) + ["charges"] * bool(charges - {BASE_FREIGHT})
    return ["history", "bookings"] if mapping.table == BOOKING_EXPORT else [mapping.table]


def missing_fields(mapping: FileMapping) -> list[str]:
    needed = [column.name for column in TARGETS[mapping.table].columns if column.required]
    given = given_fields(mapping)
    if mapping.table == BOOKING_EXPORT and "departure" not in given:
        needed.append("ready")
    if mapping.table == RATE_SHEET and "tariff" in tables_fed(mapping):
        needed += ["origin", "destination", "equipment", *(() if mapping.classes else ("class",))]
    if mapping.mode == "update" and mapping.table == "history":
        needed.append("reference")  # or a second load would add every row again
    elif mapping.mode == "update" and mapping.table in TABLES:
        needed = [name for name in needed if name in TABLES[mapping.table].key or mapping.table == "schedule"]
    return [name for name in needed if name not in given]


def flaws(mapping: FileMapping) -> Iterator[tuple[str, str]]:
    """Why it could not load any file: each place in the mapping, with the cause."""
    if (target := TARGETS.get(mapping.table)) is None:
        yield "table", f"There is no table {show(mapping.table)}. Use {', '.join(TARGETS)}."
        return
    fields = target.by_name
    named = [(f"constants.{name}", name) for name in mapping.constants]
    filled = Counter[tuple[str, frozenset[tuple[str, str]]]]()
    for header, column in mapping.columns.items():
        if column.field:
            named += [(f"columns.{header}", name) for name in (column.field, *column.sets)]
            filled[column.field, frozenset(column.sets.items())] += 1
        if column.field in fields:
            yield from (
                (f"columns.{header}", text) for text in _column_flaws(mapping, column, fields[column.field])
            )
    for place, name in named:
        if name not in fields:
            yield (
                place,
                f"There is no field {show(name)}. {suggest(name, fields)}Use {', '.join(fields)}.",
            )
    for (name, sets), count in filled.items():
        # A size may stand beside its type, and a date beside its time.
        most = 2 if name == "equipment" or (name in fields and fields[name].kind == "time") else 1
        if count > most or (sets and (name, frozenset()) in filled):
            yield "columns", f"Several columns fill {name}. Ignore all but one, or say what each stands for."
    for key, count in Counter(map(key_of, mapping.columns)).items():
        if count > 1:
            yield "columns", f"{count} headings are {show(key)}, apart from letter case and punctuation."
    if not filled:
        yield "columns", "No column is used."
    if mapping.classes and mapping.table != RATE_SHEET:
        yield "classes", f"Only a {RATE_SHEET} has prices for classes."
    if (coded := CLOSED_FIELDS.get(mapping.table)) and (meaning := mapping.constants.get(coded)):
        yield from ((f"constants.{coded}", text) for text in _meaning_flaws(coded, meaning))
    for name in missing_fields(mapping):
        yield f"constants.{name}", f"Nothing gives {name}. Name its column, or give a constant."


def _column_flaws(mapping: FileMapping, column: MappedColumn, field: Column) -> Iterator[str]:
    if column.unit and not (field.kind == "share" if column.unit == "percent" else field.name in WEIGHTS):
        yield f"{field.name} cannot be in {column.unit}."
    if column.per == "line" and not (field.name in PER_LINE_FIELDS and mapping.table in WITH_LINES):
        yield f"Only a booking's {', '.join(PER_LINE_FIELDS)} can be per line."
    types = [column.sets.get("equipment"), *(column.codes.values() if field.name == "equipment" else ())]
    if mapping.table not in PER_TYPE and any("," in (codes or "") for codes in types):
        yield f"A row of {mapping.table} cannot stand for several equipment types."
    if field.name == CLOSED_FIELDS.get(mapping.table):
        for meaning in filter(None, column.codes.values()):
            yield from _meaning_flaws(field.name, meaning)


def _meaning_flaws(field: str, meaning: str) -> Iterator[str]:
    known = {"status": STATUSES, "outcome": dict.fromkeys(STATUSES.values(), "")}.get(field)
    if known and meaning not in known:
        yield f"{show(meaning)} is no {field}. Use {', '.join(known)}."
