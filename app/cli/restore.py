"""`headhaul restore`: bring a backup back, all or nothing."""

from argparse import ArgumentParser, Namespace
from contextlib import closing
from pathlib import Path

from app.cli.audit import report
from app.edge.backup.archive import restore
from app.kit.settings import Settings
from db.database import Database


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", type=Path, help="a file from `headhaul backup`")
    parser.add_argument(
        "--replace", action="store_true", help="discard what the database holds; stop its servers first"
    )


def run(arguments: Namespace) -> None:
    with closing(Database(Settings().database_url)) as database:
        manifest = restore(database, arguments.path, arguments.replace)
        print(f"Restored the backup of {manifest.made_at}, up to event {manifest.last_event}.")
        report(database)
