"""Writes the OpenAPI document, or with --check fails if the committed one is out of date."""

import argparse
import json
import sys
from pathlib import Path

from app.server import build_routes


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m app.openapi", description=__doc__)
    parser.add_argument("path", nargs="?", type=Path, default=Path("docs/openapi.json"))
    parser.add_argument("--check", action="store_true", help="compare, and write nothing")
    arguments = parser.parse_args()
    text = json.dumps(build_routes().openapi(), indent=2) + "\n"
    if not arguments.check:
        arguments.path.write_text(text)
    elif not arguments.path.exists() or arguments.path.read_text() != text:
        sys.exit(f"{arguments.path} is out of date: run `python -m app.openapi`")


if __name__ == "__main__":
    main()
