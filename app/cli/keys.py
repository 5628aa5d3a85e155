"""`headhaul keys`."""

from argparse import ArgumentParser, Namespace
from typing import Any

import db.keys
from app.cli.columns import print_columns
from app.core.context import Context
from app.core.keys.roles import ROLES
from app.core.keys.service import create_key, revoke_key
from app.kit.settings import Settings
from app.kit.times import iso_or_none


def configure(parser: ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    create = actions.add_parser("create", help="print a new key, which cannot be shown again")
    create.add_argument("name", help="who holds it; events name it as their actor")
    create.add_argument("--role", required=True, choices=ROLES)
    create.add_argument("--account", help="the account that an agent books for (default: its name)")
    actions.add_parser("list", help="show the names and roles of all keys")
    actions.add_parser("revoke", help="withdraw a key at once").add_argument("name")


def run(arguments: Namespace) -> None:
    with Context.open(Settings()) as context:
        if arguments.action == "create":
            print(create_key(context.ledger, arguments.name, arguments.role, arguments.account))
        elif arguments.action == "revoke":
            revoke_key(context.ledger, arguments.name)
        else:
            with context.database.read() as connection:
                _print_keys(db.keys.listing(connection))


def _print_keys(keys: list[dict[str, Any]]) -> None:
    rows = [["NAME", "ROLE", "ACCOUNT", "CREATED", "REVOKED"]]
    for key in keys:
        times = [iso_or_none(key["created_at"]), iso_or_none(key["revoked_at"])]
        rows.append([cell or "-" for cell in (key["name"], key["role"], key["account"], *times)])
    print_columns(rows)
