"""`headhaul worker`."""

from argparse import ArgumentParser, Namespace

from app.core.jobs.worker import work
from app.kit.logs import start_logging
from app.kit.settings import Settings


def configure(parser: ArgumentParser) -> None:
    parser.epilog = (
        "Any number of workers may share a database. A stopped worker puts its job back on the queue."
    )


def run(arguments: Namespace) -> None:
    start_logging()
    work(Settings())
