"""`headhaul backup`: copy everything to one file, while the service runs."""

import signal
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from pathlib import Path

from app.cli.audit import open_used
from app.core.clock import read_now
from app.edge.backup.archive import back_up
from app.kit.settings import Settings


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", type=Path, help="the zip file to write")
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def run(arguments: Namespace) -> None:
    settings = Settings()
    with open_used(settings) as database, ExitStack() as stack:
        # A scheduler's time limit must not leave a hidden, partial file behind each night.
        stack.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
        with database.read() as connection:
            now = read_now(connection, settings)
        manifest = back_up(database, arguments.path, now, arguments.force)
    rows = sum(table.rows for table in manifest.tables.values())
    print(f"Wrote {rows} rows, up to event {manifest.last_event}, to {arguments.path}.")
