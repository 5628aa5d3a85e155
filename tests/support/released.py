"""Stores a small database of today's schema, its backup and its answers, for later releases to open.

    python -m tests.support.released

It writes tests/released/REVISION/ and leaves those of earlier revisions alone. The carrier is made up.
"""

import json
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

from app.core.context import Context
from app.core.keys.service import create_key
from app.edge.backup.archive import back_up
from app.kit.settings import Settings
from app.operations.tables.service import load_rows
from app.planning.plans.service import make_and_activate
from tests.support.api import HOLDERS, NOW, open_api, shipment, tables
from tests.support.trading import POLICY, trade

FOLDER = Path(__file__).parent.parent / "released"
DUMP, BACKUP, ANSWERS = "database.sql", "backup.zip", "answers.json"


@contextmanager
def open_with_new_keys(url, suffix="", now=NOW):
    """No key is committed: whoever opens a stored database makes its own."""
    with Context.open(Settings(database_url=url, fixed_now=now)) as context:
        keys = {name: create_key(context.ledger, name + suffix, *holder) for name, holder in HOLDERS.items()}
    with open_api(url, keys, now) as api:
        yield api


def _requests(ids):
    retried = {"json": shipment(2, account="acme"), "headers": {"Idempotency-Key": "before-the-upgrade"}}
    paths = [
        *("/v1/bookings", "/v1/contracts", "/v1/moves?status=ordered", "/v1/supply-orders", "/v1/roll-plans"),
        *("/v1/plans/current", "/v1/tariffs", "/v1/tables/demand", f"/v1/quotes/{ids['quote']}", POLICY),
    ]
    return [
        {"method": "POST", "url": "/v1/bookings", **retried},
        *({"method": "GET", "url": path} for path in paths),
        {"method": "POST", "url": f"{POLICY}/decisions", "json": {"state": {}}},
    ]


def build(scratch):
    url = f"sqlite:///{scratch / 'released.db'}"
    with open_with_new_keys(url) as api:
        load_rows(api.context.ledger, tables())
        make_and_activate(api.context)
        ids = trade(api)
        exchanges = [
            {"request": request, "answer": api.planner.request(**request).raise_for_status().json()}
            for request in _requests(ids)
        ]
        decision = {"request": shipment(20), "answer": api.decide(20)}
        answers = {"ids": ids, "exchanges": exchanges, "decision": decision, "booked": api.booked()}
        manifest = back_up(api.context.database, scratch / BACKUP, api.context.settings.now())
    folder = FOLDER / manifest.revision
    folder.mkdir(parents=True, exist_ok=True)
    (folder / BACKUP).write_bytes((scratch / BACKUP).read_bytes())
    (folder / ANSWERS).write_text(json.dumps(answers) + "\n")
    with closing(sqlite3.connect(scratch / "released.db")) as connection:
        (folder / DUMP).write_text("\n".join(connection.iterdump()) + "\n", encoding="utf-8")
    return folder


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(f"Wrote {build(Path(scratch))}")
