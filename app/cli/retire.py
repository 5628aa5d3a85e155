"""`headhaul retire`: do now what the worker does once a day."""

import json
import sys
from argparse import ArgumentParser, Namespace

import db.retirement
from app.cli.audit import open_used
from app.core.context import Context
from app.core.retirement.service import retire
from app.kit.settings import Settings
from app.kit.times import iso

REPORT_EVERY = 50_000


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the counts as JSON")


def run(arguments: Namespace) -> None:
    settings, reported = Settings(), 0

    def progress(subjects: int) -> None:
        nonlocal reported
        if subjects >= reported + REPORT_EVERY:
            reported = subjects
            print(f"{subjects:,} so far", file=sys.stderr, flush=True)

    with open_used(settings), Context.open(settings) as context:
        done = retire(context.ledger, progress)
        with context.database.read() as connection:
            holds = db.retirement.count_live(connection)
            calls = len(db.retirement.live_calls(connection, db.retirement.read_horizon(connection)))
    before = iso(done.before) if done.before else None
    if arguments.json:
        print(
            json.dumps({"retired": done.subjects, "before": before, "live_holds": holds, "live_calls": calls})
        )
        return
    said = f"Retired {done.subjects:,} bookings and orders that had finished by {before}."
    print(said if before else "Nothing is old enough to retire.", f"Live: {holds:,} holds, {calls:,} calls.")
