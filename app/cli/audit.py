"""`headhaul audit`: check what is stored against the events."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict

import db.ledger
from app.cli import CommandError
from app.edge.audit.checks import audit
from app.kit.settings import Settings
from db.database import Database

MAX_PRINTED = 100
_ADVICE = "check HEADHAUL_DATABASE_URL, or run `headhaul load`"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print every finding, as JSON")


def run(arguments: Namespace) -> None:
    with open_used(Settings()) as database:
        report(database, arguments.json)


@contextmanager
def open_used(settings: Settings) -> Iterator[Database]:
    """The database, unless it is new: a mistyped address must not pass for a sound, empty ledger."""
    with closing(Database(settings.database_url)) as database:
        if database.file and not database.file.exists():
            raise CommandError(f"the database is empty, as there is no file {database.file}; {_ADVICE}")
        database.migrate()
        with database.read() as connection:
            used = db.ledger.read_head(connection).seq or db.ledger.first_time(connection) is not None
        if not used:
            raise CommandError(f"the database is empty; {_ADVICE}")
        yield database


def report(database: Database, as_json: bool = False) -> None:
    with database.read() as connection:
        result = audit(connection)
    if as_json:
        print(json.dumps(asdict(result)))
    elif result.findings:
        print(*(f"{found.subject}: {found.detail}" for found in result.findings[:MAX_PRINTED]), sep="\n")
    else:
        counts = f"events {result.events}, holds {result.holds}, records {result.records}"
        print(f"The ledger equals its events ({counts}).")
    if result.findings:
        raise CommandError(f"the ledger differs from its events; findings: {len(result.findings)}")
