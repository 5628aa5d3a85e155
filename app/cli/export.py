"""`headhaul export`: write the stored tables as a workbook."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from app.cli import CommandError
from app.core.context import Context
from app.core.snapshot.tables import stream_workbook
from app.kit.settings import Settings
from app.workbook.output import write_path
from db import workbook


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", type=Path, help="an xlsx or zip file, or a folder")
    parser.add_argument("--force", action="store_true", help="replace files that exist")


def run(arguments: Namespace) -> None:
    with Context.open(Settings()) as context, context.database.read() as connection:
        tables, versions = stream_workbook(connection), workbook.read_versions(connection)
        if not (rows := sum(versions[name]["row_count"] for name in tables)):
            raise CommandError(
                "the database holds no tables; check HEADHAUL_DATABASE_URL, or run `headhaul load`"
            )
        write_path(arguments.path, tables, arguments.force)
    print(f"Wrote {rows} rows to {arguments.path}.")
