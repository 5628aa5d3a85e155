"""The `headhaul` command.

Each command is a module here with `configure(parser)` and `run(arguments)`, which may return an exit
status. Only the chosen one is imported.
"""

import argparse
import os
import sys
from collections.abc import Container, Sequence
from importlib import import_module
from importlib.metadata import version

COMMANDS: dict[str, str] = {
    "demo": "serve a built-in, simulated carrier from a temporary database",
    "load": "load a workbook, or files that fit saved mappings, all or nothing",
    "mappings": "say once what the columns of your own files mean",
    "template": "write a filled example workbook",
    "export": "write the stored tables as a workbook",
    "plan": "make a plan now, and switch to it",
    "plans": "list stored plans, look into one, or switch to it",
    "serve": "serve the API",
    "worker": "run queued jobs and the nightly plan",
    "keys": "create, list and revoke API keys",
    "results": "show what cargo earned, or a pilot's report",
    "replay": "compare policies on simulated or recorded requests",
    "scenario": "show what changes to a workbook would gain, with no server",
    "solve": "solve one problem file of a model",
    "retire": "take what has sailed out of the live ledger now",
    "archive": "move old rejections, quotes and jobs out of the database, into a file",
    "audit": "check the ledger against its events",
    "backup": "copy everything to one file, while the service runs",
    "restore": "bring a backup back, all or nothing",
}


class CommandError(Exception):
    """A failure whose message says it all."""


def build_parser(configured: Container[str]) -> argparse.ArgumentParser:
    """Only the `configured` commands are imported, and get their arguments."""
    parser = argparse.ArgumentParser(
        prog="headhaul",
        description="Booking acceptance, pricing and empty repositioning for container carriers.",
    )
    parser.add_argument("--version", action="version", version=f"headhaul {version('headhaul')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name in configured:
            import_module(f"app.cli.{name}").configure(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        arguments = build_parser(words[:1]).parse_args(words)
        status = import_module(f"app.cli.{words[0]}").run(arguments) or 0
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if os.environ.get("HEADHAUL_TRACEBACK"):
            raise
        from app.kit.causes import cause_of

        print(f"headhaul: {error if isinstance(error, CommandError) else cause_of(error)}", file=sys.stderr)
        return 1
