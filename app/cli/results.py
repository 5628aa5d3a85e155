"""`headhaul results`: what was earned, or the pilot's report, from the database or from a workbook."""

import sys
import textwrap
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any, get_args

import db.earnings
from app.cli import CommandError
from app.cli.encoding import add_encoding
from app.core.context import Context
from app.core.snapshot.tables import rows_from_path
from app.kit import csv_text, times
from app.kit.problems import Problem
from app.kit.responses import dumps
from app.kit.settings import Settings
from app.planning.replays.backtest import ASSUMED, backtest
from app.planning.replays.estimate import estimate
from app.planning.results import pilot, report
from app.planning.results.schemas import By, Difference, columns
from app.workbook.faults import WorkbookError
from db.tallies import Period

Json = dict[str, Any]

_FIGURES = ("containers", "freight", "margin", "net_margin")
_DIFFERENCES = {
    "agreed": "the advice agreed",
    "refuse": "taken, and the advice was to refuse",
    "take": "refused, and the advice was to take",
    "impossible": "taken, with no room in the tables",
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "path",
        metavar="PATH",
        nargs="?",
        help="a workbook with bookings or history; by default, the database",
    )
    add_encoding(parser)
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--by", choices=get_args(By), default="week", help="the default is week")
    what.add_argument("--pilot", action="store_true", help="give the pilot's report")
    parser.add_argument("--from", metavar="DATE", help="first departures from this date on")
    parser.add_argument("--to", metavar="DATE", help="and before this one")
    parser.add_argument(
        "--start",
        metavar="DATE",
        help="a workbook's history is recorded from here; by default, its first call",
    )
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print it as /v1/results gives it")
    form.add_argument("--csv", action="store_true", help="print its items as CSV")


def run(arguments: Namespace) -> None:
    settings = Settings()
    first, last, start = (_time(arguments, flag) for flag in ("from", "to", "start"))
    if first is not None and last is not None and last < first:
        raise CommandError("--to is before --from.")
    if arguments.path:
        found = _of_workbook(arguments, settings, (first, last), start)
    elif start is not None:
        raise CommandError("--start is for a workbook. Give its PATH, or use --from.")
    else:
        with Context.open(settings) as context:
            found = _read(context, arguments, (first, last), context.now())
    if arguments.csv:
        header = columns(Difference) if arguments.pilot else report.columns(arguments.by)
        sys.stdout.write(csv_text.write(found["items"], header).decode())
    elif arguments.json:
        print(dumps(found).decode())
    else:
        print(_pilot_text(found) if arguments.pilot else _results_text(found, arguments.by))


def _time(arguments: Namespace, flag: str) -> int | None:
    text = getattr(arguments, flag)
    try:
        return None if text is None else times.parse(text)
    except ValueError as error:
        raise CommandError(f"--{flag}: {error}") from error


def _progress(stage: str, share: float) -> None:
    print(f"{share:4.0%} {stage}", file=sys.stderr, flush=True)


def _of_workbook(arguments: Namespace, settings: Settings, period: Period, start: int | None) -> Json:
    try:
        rows = rows_from_path(arguments.path, settings.now(), encoding=arguments.encoding)
        with backtest(rows, settings, start, _progress) as played:
            for cause, count in sorted(played.left_out.items()):
                print(f"Left out {count:,} of the history's rows: {cause}.", file=sys.stderr)
            if arguments.pilot and not played.requests:
                raise CommandError(
                    f"No row of `history` could be recorded from {times.iso(played.start)[:10]} on. "
                    "A pilot needs past requests, and the `schedule` that they sailed on."
                )
            # An export's last request shows how far it is complete, unless --to says.
            complete = played.last_request if period[1] is None else period[1]
            found = _read(played.context, arguments, period, complete)
            if played.requests:
                print(ASSUMED, file=sys.stderr)
            return found
    except WorkbookError as error:
        raise CommandError(str(error)) from error


def _read(context: Context, arguments: Namespace, period: Period, now: int) -> Json:
    with context.database.read() as connection:
        if arguments.pilot:
            differing = db.earnings.differing(connection, period, 0, 2**31 - 1)
            found = {"items": list(map(pilot.difference_json, differing)), **pilot.report(connection, period)}
        else:
            view = context.ledger.view(connection)
            found = report.results(connection, view.network, arguments.by, period, view.now)
    if arguments.pilot and not arguments.csv:
        try:
            found |= {"estimate": estimate(context, period, now, _progress), "note": None}
        except Problem as problem:
            if problem.code != "nothing_recorded":
                raise CommandError(problem.detail) from problem
            found |= {"estimate": None, "note": problem.detail}
    return {**found, "next": None, "currency": context.settings.currency}


def _results_text(found: Json, by: str) -> str:
    against = ("expected", "volume", "rate", "cost") if by == "week" else ()
    rows = [[by, *_FIGURES, *against]]
    for item in [*found["items"], {by: "total", **found["total"]}]:
        name = " ".join(filter(None, (item.get("vessel"), item[by]))) or "(none)"
        rows.append([name, *(f"{item[figure]:,.0f}" for figure in _FIGURES)])
        planned = [item["expected"]["margin"], *item["variance"].values()] if item.get("expected") else []
        rows[-1] += [f"{amount:,.0f}" for amount in planned] or [""] * len(against)
    overrides = [f"Overrides by {row['key']} cost {row['cost']:,.0f}." for row in found["overrides"]]
    return "\n".join([f"By first departure, in {found['currency']}", "", *_aligned(rows), *overrides])


def _pilot_text(found: Json) -> str:
    rows = [["", "requests", "containers", "freight"]]
    for name, tally in found["differences"].items():
        rows.append([_DIFFERENCES[name], *(f"{figure:,.0f}" for figure in tally.values())])
    if found["estimate"] is None:
        return "\n".join([*_aligned(rows), "", textwrap.fill(f"There is no estimate. {found['note']}", 100)])
    return "\n".join([*_aligned(rows), "", *_estimate_lines(found["estimate"], found["currency"])])


def _estimate_lines(found: Json, currency: str) -> list[str]:
    head = (
        f"On cargo ready from {found['from'][:10]} until {found['to'][:10]}, following Headhaul would have "
        f"gained an estimated {found['gain']:,.0f} {currency}"
    )
    if found["gain_share"] is not None:
        head += f": {found['gain_share']:.1%} of a margin of {found['carrier']['margin']:,.0f}"
    parts = [[part, f"{amount:,.0f}"] for part, amount in found["parts"].items() if amount]
    limits = [textwrap.fill(f"- {limit}", 100, subsequent_indent="  ") for limit in found["limits"]]
    method = textwrap.fill(found["method"], 100)
    return [
        textwrap.fill(f"{head}.", 100),
        "",
        *_aligned([["part", "gain"], *parts]),
        "",
        method,
        "",
        *limits,
    ]


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    ]
