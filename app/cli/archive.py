"""`headhaul archive`: move old rejections, quotes and jobs to a file, while the service runs."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from app.cli import CommandError
from app.cli.audit import open_used
from app.core.context import Context
from app.edge.archive import service
from app.kit import times
from app.kit.settings import Settings
from db.archiving import TABLES, Kind


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("path", metavar="PATH", type=Path, help="a new file, such as 2027.jsonl.gz")
    parser.add_argument("--before", metavar="DATE", required=True, help="take what had ended by then")
    parser.add_argument("--only", choices=TABLES, action="append", help="take only these; may be repeated")
    parser.add_argument("--dry-run", action="store_true", help="count them, and change nothing")
    parser.add_argument("--confirm", action="store_true", help="even if the forecast would still read them")


def run(arguments: Namespace) -> None:
    try:
        before = times.parse(arguments.before)
    except ValueError as error:
        raise CommandError(f"--before: {error}") from None
    settings, kinds = Settings(), [kind for kind in TABLES if kind in (arguments.only or TABLES)]
    with open_used(settings), Context.open(settings) as context:
        found = service.count(context, kinds, before)
        shortens = service.shortens_forecast(context, found, before)
        warning = f"The forecast would then read no request or `history` row from before {arguments.before}."
        if not any(found.values()):
            print("Nothing is old enough to archive.")
        elif arguments.dry_run:
            print(f"Would archive {_counted(found)}.", *[warning] * shortens)
        elif shortens and not arguments.confirm:
            raise CommandError(f"{warning} Add --confirm, give an earlier date, or use --only jobs.")
        else:
            moved = service.archive(context, arguments.path, kinds, before)
            print(f"Archived {_counted(moved)} in {arguments.path}. Keep it: backups no longer hold them.")


def _counted(counts: dict[Kind, int]) -> str:
    return ", ".join(f"{count:,} {kind[:-1] if count == 1 else kind}" for kind, count in counts.items())
