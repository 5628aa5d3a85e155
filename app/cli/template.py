"""`headhaul template`: write a filled example workbook."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from app.kit.settings import Settings
from app.workbook.output import write_path
from app.workbook.template import example


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "path",
        metavar="PATH",
        type=Path,
        nargs="?",
        default="workbook.xlsx",
        help="an xlsx or zip file, or a folder",
    )
    parser.add_argument("--force", action="store_true", help="replace files that exist")


def run(arguments: Namespace) -> None:
    write_path(arguments.path, example(Settings().now()), arguments.force, stamped=False)
    print(f"Wrote {arguments.path}. Its figures are invented: put in your own, then run `headhaul load`.")
