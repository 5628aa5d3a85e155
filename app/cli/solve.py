"""`headhaul solve`: one problem file in, its result out."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from app.cli import CommandError
from engine.models import SUMMARIES, get_model
from engine.models.errors import ModelError

MAX_FILE_BYTES = 64 * 2**20


def configure(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = "models:\n" + "\n".join(f"  {name:12}{summary}" for name, summary in SUMMARIES.items())
    parser.add_argument("model", metavar="MODEL", choices=list(SUMMARIES), help="one of the models below")
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", metavar="FILE", nargs="?", help="a JSON problem, or - for standard input")
    source.add_argument("--example", action="store_true", help="print a problem to start from")


def run(arguments: argparse.Namespace) -> None:
    model = get_model(arguments.model)
    try:
        output = model.example if arguments.example else model.solve(_read(arguments.file)).result
    except ModelError as error:
        raise CommandError(f"{arguments.file}: {error}") from error
    print(_layout(output))


def _read(name: str) -> Any:
    try:
        with sys.stdin.buffer if name == "-" else Path(name).open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise CommandError(f"cannot read {name}: {error.strerror}") from error
    if len(content) > MAX_FILE_BYTES:
        raise CommandError(f"{name} is larger than {MAX_FILE_BYTES >> 20} MiB")
    try:
        return json.loads(content, object_pairs_hook=_without_repeats)
    except RecursionError as error:
        raise CommandError(f"{name} is nested too deeply") from error
    except ValueError as error:
        raise CommandError(f"{name} is not valid JSON: {error}") from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise ValueError(f"the field {key!r} is given twice")
        fields[key] = value
    return fields


def _layout(value: Any, indent: str = "") -> str:
    """JSON with short objects and lists of numbers on one line each, which `indent=2` would spread out."""
    flat, inner = json.dumps(value), indent + "  "
    if len(flat) + len(indent) > 110:
        if isinstance(value, dict):
            rows = (f"{inner}{json.dumps(key)}: {_layout(item, inner)}" for key, item in value.items())
            return "{\n" + ",\n".join(rows) + f"\n{indent}}}"
        if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
            return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    return flat
