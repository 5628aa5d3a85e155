"""`headhaul replay`."""

import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from app.cli import CommandError
from app.cli.encoding import add_encoding
from app.core.snapshot.tables import rows_from_path, to_engine
from app.edge.demo.carrier import workbook
from app.kit.responses import dumps
from app.kit.settings import Settings
from app.planning.replays.requests import REQUESTS, Rows, read_requests
from app.planning.replays.schemas import ReplayRequest
from app.planning.replays.service import replay
from app.workbook.delimited import read_csv
from app.workbook.edits import draft_of_records
from app.workbook.faults import Findings, WorkbookError
from app.workbook.merge import merge
from app.workbook.parse import Values
from engine.base.garbage import seldom_collected
from engine.replay.policies import ABLATIONS, USUAL

FLAGS: dict[str, dict[str, Any]] = {
    "weeks": {"type": int, "metavar": "N"},
    "seeds": {"type": int, "metavar": "N"},
    "start": {"metavar": "DATE"},
    "policies": {"type": lambda names: names.split(","), "metavar": "A,B"},
    "replan_days": {"type": float, "metavar": "DAYS"},
    "demand_level": {"type": float, "metavar": "FACTOR"},
    "lane_error": {"type": float, "metavar": "SHARE"},
    "price_sensitive": {"action": "store_true"},
    "moving_market": {"action": "store_true"},
    "at_sea": {"action": BooleanOptionalAction},
    "late_days": {"type": float, "metavar": "DAYS"},
    "turn_spread": {"type": float, "metavar": "SHARE"},
    "history": {"action": "store_true"},
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", help="a workbook, or `demo` for the built-in carrier")
    for name, how in FLAGS.items():
        field = ReplayRequest.model_fields[name]
        default = f" The default is {field.default:g}." if field.default else ""
        parser.add_argument("--" + name.replace("_", "-"), help=f"{field.description}{default}", **how)
    parser.add_argument(
        "--requests", metavar="FILE", help="Replay the requests in a CSV file, and draw none."
    )
    parser.add_argument("--ablations", action="store_true", help="Also switch off each part in turn.")
    parser.add_argument(
        "--processes", type=int, metavar="N", help="Without Dask. The default is one for each core."
    )
    add_encoding(parser)
    parser.add_argument("--json", action="store_true", help="Print the result as /v1/replays gives it.")


@seldom_collected()
def run(arguments: Namespace) -> None:
    settings = Settings()
    given = {name: value for name in FLAGS if (value := getattr(arguments, name)) is not None}
    if arguments.ablations:
        given["policies"] = [*given.get("policies", USUAL), *ABLATIONS]
    try:
        request = ReplayRequest.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
        flag = str(fault["loc"][0]).replace("_", "-")
        raise CommandError(f"--{flag}: {fault['msg'].removeprefix('Value error, ')}") from error

    def progress(stage: str, share: float) -> None:
        print(f"{share:4.0%} {stage}", file=sys.stderr, flush=True)

    if request.history and arguments.requests:
        raise CommandError("Give --requests or --history, and not both.")
    if arguments.requests and (request.demand_level != 1 or request.lane_error or request.price_sensitive):
        raise CommandError(
            "Each of --demand-level, --lane-error and --price-sensitive is an option of drawn requests."
        )
    try:
        rows = read_rows(
            arguments.path,
            settings.now(),
            settings.currency,
            request.opens_at_sea(bool(arguments.requests)),
            arguments.encoding,
        )
        requests = (
            requests_in(Path(arguments.requests), rows, arguments.encoding) if arguments.requests else None
        )
    except WorkbookError as error:
        raise CommandError(str(error)) from error
    result = replay(rows, request, settings, progress, arguments.processes, requests)
    print(dumps(result).decode() if arguments.json else table(result))


def requests_in(path: Path, rows: Rows, encoding: str | None = None) -> list[Values]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise CommandError(f"--requests: {path}: {error.strerror}.") from error
    findings = Findings()
    return read_requests(read_csv(REQUESTS, content, findings, encoding), findings, rows, to_engine(rows))


def read_rows(
    path: str, now: int, home: str | None = None, at_sea: bool = False, encoding: str | None = None
) -> Rows:
    """Unless the run opens `at_sea`, the demo's depots hold the empties that would be under way."""
    if path == "demo" and not Path(path).exists():
        return merge(draft_of_records(workbook(datetime.fromtimestamp(now, UTC).date(), at_sea)), {}, now)[0]
    return rows_from_path(path, now, home, encoding)


def table(result: dict[str, Any]) -> str:
    def interval(figure: dict[str, Any] | None) -> str:
        if figure is None:
            return ""
        spread = "" if figure["half_width"] is None else f" ± {figure['half_width']:,.0f}"
        return f"{figure['mean']:,.0f}{spread}"

    first = next(iter(result["policies"]))
    rows = [
        ["policy", "profit", "of hindsight", f"{first} earns more", "load", "rolled", "empties", "leases"]
    ]
    for name, policy in result["policies"].items():
        share = policy["share_of_hindsight"]
        rows.append([name, interval(policy["profit"]), "" if share is None else f"{share:.2%}"])
        rows[-1] += [interval(result["differences"].get(name)), f"{policy['load_factor']:.1%}"]
        rows[-1] += [f"{policy[figure]:,.0f}" for figure in ("rolled", "empty_moves", "leases")]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    ]
    runs = "recorded requests" if result["requests"] == "recorded" else f"{result['seeds']} simulated streams"
    head = f"{result['weeks']} weeks from {result['start'][:10]}, {runs}; {result['currency']}"
    if any(policy["profit"]["half_width"] is not None for policy in result["policies"].values()):
        head += ", 95% intervals"
    return "\n".join([head, "", *lines])
