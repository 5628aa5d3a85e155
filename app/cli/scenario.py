"""`headhaul scenario`: try changes on a workbook, with no server."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from app.cli import CommandError
from app.cli.encoding import add_encoding
from app.kit.causes import cause_of
from app.kit.problems import Problem
from app.kit.responses import dumps
from app.kit.settings import Settings
from app.planning.scenarios.offline import carrier_of
from app.planning.scenarios.schemas import ScenarioRequest
from app.planning.scenarios.trial import try_out
from app.workbook.faults import WorkbookError

SHOWN = 8  # rows of each list; `--json` has them all


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", help="a workbook")
    add_encoding(parser)
    parser.add_argument(
        "files", metavar="FILE", nargs="+", help="a body of POST /v1/scenarios; several are set side by side"
    )
    parser.add_argument(
        "--json", action="store_true", help="print each one's result on a line, as the API gives it"
    )


def run(arguments: Namespace) -> None:
    asked, results = [_read(Path(file)) for file in arguments.files], []
    try:
        with carrier_of(arguments.path, Settings(), arguments.encoding) as context:
            for file, scenario in zip(arguments.files, asked, strict=True):
                try:
                    results.append(try_out(context, scenario, _progress))
                except Problem as problem:
                    raise CommandError(f"{file}: {cause_of(problem)}") from problem
    except WorkbookError as error:
        raise CommandError(str(error)) from error
    if arguments.json:
        print("\n".join(dumps(result).decode() for result in results))
        return
    names = [scenario.name or file for file, scenario in zip(arguments.files, asked, strict=True)]
    print("\n\n".join([_gains(names, results), *map(_details, names, results)]).rstrip())


def _read(path: Path) -> ScenarioRequest:
    try:
        return ScenarioRequest.model_validate(json.loads(path.read_bytes()))
    except OSError as error:
        raise CommandError(f"{path}: {error.strerror}.") from error
    except ValidationError as error:
        fault = error.errors()[0]
        field = ".".join(map(str, fault["loc"])) or "the scenario"
        raise CommandError(f"{path}: {field}: {fault['msg'].removeprefix('Value error, ')}") from error
    except (ValueError, RecursionError) as error:
        raise CommandError(f"{path} is not JSON: {error}") from error


def _progress(stage: str, share: float) -> None:
    print(f"{share:4.0%} {stage}", file=sys.stderr, flush=True)


def _gains(names: Sequence[str], results: Sequence[dict[str, Any]]) -> str:
    parts = [part for part in results[0]["parts"] if any(round(result["parts"][part]) for result in results)]
    rows = [[results[0]["currency"], *names], ["gain", *(f"{result['gain']:,.0f}" for result in results)]]
    rows += [[f"  {part}", *(f"{result['parts'][part]:,.0f}" for result in results)] for part in parts]
    rows.append(["for cargo ready before", *(result["horizon_end"][:10] for result in results)])
    rows.append(["and in each later week", *(f"{result['steady_week_gain']:,.0f}" for result in results)])
    return _aligned(rows)


def _details(name: str, result: dict[str, Any]) -> str:
    blocks = [f"{name}: {note}" for note in result["notes"]]
    for key in ("by_service", "by_lane", "by_week", "floors", "fills", "moves", "contracts"):
        rows = result[key] if key in ("by_week", "contracts") else result[key][:SHOWN]
        if rows:
            columns = [column for column in rows[0] if column != "weeks"]
            cells = [[_cell(row[column]) for column in columns] for row in rows]
            blocks.append(f"{name}: {key.replace('_', ' ')}\n{_aligned([columns, *cells])}")
    return "\n\n".join(blocks)


def _cell(value: object) -> str:
    return "-" if value is None else f"{value:,.2f}" if isinstance(value, float) else str(value)


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    )
