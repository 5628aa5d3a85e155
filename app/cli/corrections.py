"""The flags with which `headhaul mappings` corrects any part of a mapping."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from pydantic import ValidationError

from app.cli import CommandError
from app.workbook.faults import show, suggest
from app.workbook.mapping.model import FileMapping, code_key, key_of
from app.workbook.mapping.survey import Note

IGNORE = "ignore"
_PARTS = ("date_order", "decimal_mark", "mode", "multiple_of")


def configure(parser: ArgumentParser) -> None:
    def listed(flag: str, metavar: str, help: str, dest: str | None = None) -> None:
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=help, dest=dest)

    parser.add_argument("--table", help="a table, booking_export or rate_sheet")
    listed(
        "--column", "HEADING=FIELD", f"or {IGNORE}; then any of unit:kg per:line equipment:45G1 charge:BAF"
    )
    listed("--code", "HEADING:CODE=MEANING", f"what a value stands for; {IGNORE} leaves its rows out")
    listed("--set", "FIELD=VALUE", "a constant for a field that the file lacks; no value takes it away")
    listed("--class", "CLASS=MULTIPLE", "a class's price, as a multiple of a rate sheet's", "classes")
    parser.add_argument("--multiple-of", choices=("base_freight", "all_in"), help="what --class multiplies")
    parser.add_argument("--date-order", choices=("dmy", "mdy", "ymd"))
    parser.add_argument("--decimal-mark", choices=(".", ","))
    parser.add_argument(
        "--mode", choices=("replace", "update"), help="update keeps the rows that a file lacks"
    )


def fields(arguments: Namespace) -> dict[str, str | None]:
    """By heading, so that a proposal can go on from them to units and codes."""
    words = {header: (said.split() or [IGNORE])[0] for header, said in _pairs(arguments.column, "--column")}
    return {header: None if word == IGNORE else word for header, word in words.items()}


def apply(
    mapping: FileMapping, arguments: Namespace, notes: Sequence[Note] = (), add_columns: bool = False
) -> tuple[FileMapping, list[Note]]:
    """The corrected mapping, and its notes less those that were overruled."""
    body, kept = mapping.model_dump(), list(notes)
    columns = body["columns"]

    def said(about: str, says: str, *overruled: str) -> None:
        kept[:] = [
            n for n in kept if n.about != about or not (n.says.startswith(overruled) or n.says == says)
        ]
        kept.append(Note(about, says, "as you said", guess=False))

    body["table"] = arguments.table or body["table"]
    for part in (part for part in _PARTS if getattr(arguments, part)):
        body[part] = getattr(arguments, part)
        said(part, body[part], "")
    for given, text in _pairs(arguments.column, "--column"):
        header, (field, *options) = _heading(columns, given, add_columns), text.split() or [IGNORE]
        column = columns.get(header)
        if column is None or column["field"] != field:
            column = columns[header] = {"field": None if field == IGNORE else field, "codes": {}, "sets": {}}
        for name, _, value in (option.partition(":") for option in options):
            _put(column if name in ("unit", "per") else column["sets"], name, value)
            start = {"unit": "in ", "per": "per "}.get(name, f"{name} ")
            said(header, start + value, start, f"{field}, ")
    for given, meaning in _pairs(arguments.code, "--code"):
        header, code = _coded(columns, given)
        codes = {old: new for old, new in columns[header]["codes"].items() if code_key(old) != code_key(code)}
        columns[header]["codes"] = codes | ({code: None if meaning == IGNORE else meaning} if meaning else {})
        said(header, f"{code} is {meaning or 'itself'}", f"{code} is ")
    for name, value in _pairs(arguments.set, "--set"):
        _put(body["constants"], name, value)
        said(name, value or "none", "")
    if arguments.classes:
        body["classes"] = {name: _multiple(text) for name, text in _pairs(arguments.classes, "--class")}
        said("classes", ", ".join(arguments.classes), "")
    try:
        return FileMapping.model_validate(body), kept
    except ValidationError as error:
        causes = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors())
        raise CommandError("; ".join(causes)) from error


def _pairs(texts: Iterable[str], flag: str) -> Iterator[tuple[str, str]]:
    for text in texts:
        name, sign, value = text.partition("=") if flag == "--set" else text.rpartition("=")
        if not (sign and name.strip()):
            raise CommandError(f"{flag} {show(text)} needs a name, an = and a value.")
        yield name.strip(), value.strip()


def _put(values: dict[str, Any], name: str, value: str) -> None:
    if value:
        values[name] = value
    else:
        values.pop(name, None)


def _heading(columns: Iterable[str], given: str, may_be_new: bool = False) -> str:
    header = next((header for header in columns if key_of(header) == key_of(given)), None)
    if header is None and not may_be_new:
        raise CommandError(
            f"There is no column {show(given)}. {suggest(given, columns)}It has {', '.join(columns)}."
        )
    return header or given


def _coded(columns: Iterable[str], given: str) -> tuple[str, str]:
    """A heading may hold a colon too, so the longest that fits is taken."""
    known = set(map(key_of, columns))
    colons = [index for index, letter in enumerate(given) if letter == ":"]
    if not colons:
        raise CommandError(f"--code {show(given)} needs its column, as in Status:SHP=shipped.")
    at = next((index for index in reversed(colons) if key_of(given[:index]) in known), colons[0])
    return _heading(columns, given[:at]), given[at + 1 :].strip()


def _multiple(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise CommandError(f"--class needs a number such as 0.8, and not {show(text)}.") from None
