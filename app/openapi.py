"""Writes the OpenAPI document, or checks that it is up to date and that nothing released is broken."""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

import engine
from app.cli import COMMANDS, build_parser
from app.edge.reference.breaks import breaking_changes
from app.edge.reference.surface import Surface, describe
from app.edge.reference.surface_breaks import surface_breaks
from app.kit.settings import Settings
from app.server import build_routes
from app.workbook.spec import TABLES

SURFACE = "surface.json"


def public_surface() -> Surface:
    return describe(build_parser(COMMANDS), Settings, TABLES.values(), engine)


def surface_text(surface: Surface) -> str:
    """A line for each part, so that a release's diff is easy to read."""
    return (
        "{\n" + ",\n".join(f"{json.dumps(name)}: {json.dumps(surface[name])}" for name in surface) + "\n}\n"
    )


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m app.openapi", description=__doc__)
    parser.add_argument("path", nargs="?", type=Path, default=Path("docs/openapi.json"))
    parser.add_argument(
        "--baseline", type=Path, default=Path("tests/released/openapi.json"), help=f"{SURFACE} lies beside it"
    )
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--check", action="store_true", help="compare, and write nothing")
    action.add_argument("--release", action="store_true", help="also write the new baselines")
    arguments = parser.parse_args(argv)
    baseline, surface = arguments.baseline, arguments.baseline.with_name(SURFACE)
    document = build_routes().openapi()
    text = json.dumps(document, indent=2) + "\n"
    if not arguments.check:
        arguments.path.write_text(text)
        if arguments.release:
            baseline.write_text(text)
            surface.write_text(surface_text(public_surface()))
        return
    for path, compare, today in (
        (baseline, breaking_changes, document),
        (surface, surface_breaks, public_surface()),
    ):
        if not path.exists():
            sys.exit(f"{path} is missing: run `python -m app.openapi --release`")
        if breaks := compare(json.loads(path.read_text()), today):
            sys.exit("\n  ".join([f"These changes break clients of {path}:", *breaks]))
    if not arguments.path.exists() or arguments.path.read_text() != text:
        sys.exit(f"{arguments.path} is out of date: run `python -m app.openapi`")


if __name__ == "__main__":
    main()
