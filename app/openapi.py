"""Writes the OpenAPI document, or checks that it is up to date and breaks no client of the last release."""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from app.edge.reference.breaks import breaking_changes
from app.server import build_routes


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m app.openapi", description=__doc__)
    parser.add_argument("path", nargs="?", type=Path, default=Path("docs/openapi.json"))
    parser.add_argument("--baseline", type=Path, default=Path("tests/released/openapi.json"))
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--check", action="store_true", help="compare, and write nothing")
    action.add_argument("--release", action="store_true", help="also make the document the new baseline")
    arguments = parser.parse_args(argv)
    document = build_routes().openapi()
    text = json.dumps(document, indent=2) + "\n"
    if not arguments.check:
        for path in (arguments.path, arguments.baseline) if arguments.release else (arguments.path,):
            path.write_text(text)
        return
    if not arguments.baseline.exists():
        sys.exit(f"{arguments.baseline} is missing: run `python -m app.openapi --release`")
    if breaks := breaking_changes(json.loads(arguments.baseline.read_text()), document):
        sys.exit("\n  ".join([f"These changes break clients of {arguments.baseline}:", *breaks]))
    if not arguments.path.exists() or arguments.path.read_text() != text:
        sys.exit(f"{arguments.path} is out of date: run `python -m app.openapi`")


if __name__ == "__main__":
    main()
