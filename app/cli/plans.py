"""`headhaul plans`: list stored plans, look into one, and switch to it."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

import db.plans
from app.cli.columns import print_columns
from app.cli.plan import print_summary
from app.core.context import Context
from app.core.preview import load_plan
from app.kit.responses import dumps
from app.kit.settings import Settings
from app.kit.times import iso
from app.planning.plans.review import Json, review
from app.planning.plans.service import activate

LISTED, SHOWN = 100, 10


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    actions.add_parser("list", help="show the newest plans")
    show = actions.add_parser("show", help="show a plan's legs, floors, moves and changes")
    show.add_argument("id")
    show.add_argument("--json", action="store_true", help=f"print every row, not {SHOWN} of each kind")
    actions.add_parser("activate", help="switch to a stored plan").add_argument("id")


def run(arguments: Namespace) -> None:
    with Context.open(Settings()) as context:
        if arguments.action == "list":
            with context.database.read() as connection:
                plans = db.plans.newest_first(connection, None, LISTED)
            rows = [[plan["id"], iso(plan["made_at"]), _state(plan)] for plan in plans]
            print_columns([["ID", "MADE", "STATE"], *rows])
        elif arguments.action == "activate":
            with context.database.read() as connection:
                load_plan(connection, arguments.id)
            context.ledger.write_sync(lambda txn: activate(txn, arguments.id))
            print(f"Plan {arguments.id} is now serving.")
        elif arguments.json:
            print(dumps(review(context, arguments.id)).decode())
        else:
            _print_review(review(context, arguments.id))


def _state(plan: Json) -> str:
    return "serving" if plan["active"] else "draft" if plan["draft"] else "stored"


def _print_review(report: Json) -> None:
    plan, changes = report["plan"], report["changes"] or {"legs": [], "boxes": []}
    print(f"Plan {plan['id']} ({_state(plan)}), made at {plan['made_at']}.")
    print_summary(plan)
    legs = [{**leg, "bid_per_teu": leg["bid_price"]["teu"]} for leg in report["legs"]]
    legs.sort(key=lambda leg: -leg["bid_per_teu"])
    floors = sorted(report["floors"], key=lambda row: -abs((row["floor"] or 0) - (row["serving_floor"] or 0)))
    moves = sorted(report["moves"], key=lambda move: -move["containers"])
    _section("Dearest legs", legs, "id origin destination departure fill bid_per_teu")
    _section(
        "Floors of a container ready in a week",
        floors,
        "origin destination equipment class floor serving_floor",
    )
    _section("Largest planned moves", moves, "origin destination departure equipment containers")
    _section("A TEU's value, against the serving plan", changes["legs"], "id origin destination before after")
    _section("A box's value, against the serving plan", changes["boxes"], "location equipment before after")


def _section(title: str, rows: Sequence[Json], columns: str) -> None:
    print(f"\n{title}" if rows else f"\n{title}: none")
    if rows:
        cells = [[_cell(row[name]) for name in columns.split()] for row in rows[:SHOWN]]
        print_columns([columns.upper().split(), *cells])


def _cell(value: Any) -> str:
    return "-" if value is None else f"{value:,.2f}" if isinstance(value, float) else str(value)
