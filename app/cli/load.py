"""`headhaul load`: load a workbook, all or nothing."""

import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from app.cli import CommandError, row_changes
from app.cli.encoding import add_encoding
from app.core.context import Context
from app.kit.causes import cause_of
from app.kit.problems import Problem
from app.kit.settings import Settings
from app.operations.mappings.loading import load_path
from app.operations.tables.service import Options
from app.workbook.faults import Fault, WorkbookError


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "path",
        metavar="PATH",
        help="a folder or zip of tables, a spreadsheet, or one CSV, gzip or Parquet file",
    )
    parser.add_argument("--dry-run", action="store_true", help="show the effect, and change nothing")
    parser.add_argument("--confirm", action="store_true", help="go ahead although bookings lose their calls")
    parser.add_argument("--push-back", action="store_true", help="delay a call that a late one runs into")
    parser.add_argument("--mapping", metavar="NAME", help="the saved mapping to use, if several fit")
    add_encoding(parser)


def run(arguments: Namespace) -> None:
    with Context.open(Settings()) as context:
        try:
            options = Options(
                arguments.confirm,
                arguments.dry_run,
                push_back=arguments.push_back,
                encoding=arguments.encoding,
            )
            report = load_path(context.ledger, Path(arguments.path), options, arguments.mapping)
        except WorkbookError as error:
            raise CommandError(str(error)) from error
        except Problem as problem:
            if not problem.confirmable:
                raise
            held = _listed(problem.extra.get("bookings", ()))
            raise CommandError(f"{cause_of(problem)} To go ahead, load with --confirm.{held}") from problem
    for warning in report["warnings"]:
        print(f"warning: {Fault(**warning)}", file=sys.stderr)
    for used in report["mappings"]:
        print(f"{used['source']}: {used['rows']} rows, through the mapping {used['mapping']}")
    columns = ("rows", "added", "changed", "removed", "kept")
    print(f"{'table':<12}" + "".join(f"{column:>9}" for column in columns))
    for name, counts in report["tables"].items():
        print(f"{name:<12}" + "".join(f"{counts[column]:>9}" for column in columns))
    for line in row_changes.lines(report) if report["dry_run"] else ():
        print(line)
    if report["bookings_entered"]:
        print(f"Bookings entered in the ledger: {report['bookings_entered']}")
    for change, count in Counter(booking["change"] for booking in report["bookings_changed"]).items():
        print(f"Bookings now {change}: {count}")
    if report["moves_entered"]:
        print(f"Moves of empties entered in the ledger: {report['moves_entered']}")
    if report["disrupted"]:
        print(f"{'Would be disrupted' if report['dry_run'] else 'Disrupted'}:{_listed(report['disrupted'])}")
    if report["missed_connections"]:
        print(f"Still booked, but missing a connection:{_listed(report['missed_connections'])}")
    if report["retimed"]:
        print(f"Bookings and orders at other times: {len(report['retimed'])}")
    if report["overfilled_legs"]:
        print(f"Overfilled legs: {', '.join(leg['id'] for leg in report['overfilled_legs'])}")
    print("Dry run: nothing was changed." if report["dry_run"] else "Loaded.")


def _listed(holders: Iterable[dict[str, Any]]) -> str:
    return "".join(
        f"\n  {held['kind']} {held['id']}{f' ({ref})' if (ref := held['reference']) else ''}: {held['cause']}"
        for held in holders
    )
