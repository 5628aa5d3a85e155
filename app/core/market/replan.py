"""Asks for a new plan when the market has moved far from the one that serves."""

from typing import Any
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, Engine

import db.jobs
import db.plans
from app.core.ledger.txn import Txn
from app.core.snapshot.tables import read_tables
from app.kit.ids import new_id
from engine.forecast.market.report import Assumed, assumed_rates, move_since
from engine.forecast.market.state import Market

# A stored plan never changes, and every poll of the work list asks for the serving one's rates.
_last_read: WeakKeyDictionary[Engine, tuple[str, list[Assumed]]] = WeakKeyDictionary()


def to_rows(assumed: list[Assumed]) -> list[list[Any]]:
    return [[*product, rate, teu] for product, rate, teu in assumed]


def assumed_by(connection: Connection, plan_id: str) -> list[Assumed]:
    """A plan that kept no rates was made on the tables' own. The list is shared, so do not modify it."""
    if (last := _last_read.get(connection.engine)) and last[0] == plan_id:
        return last[1]
    rows = db.plans.market_of(connection, plan_id)
    if rows is None:
        return assumed_rates(read_tables(connection), None, db.plans.made_at(connection, plan_id))
    assumed = [Assumed((origin, to, code, name), rate, teu) for origin, to, code, name, rate, teu in rows]
    _last_read[connection.engine] = plan_id, assumed
    return assumed


def is_planning(connection: Connection) -> bool:
    """Whether a plan that is to serve is on its way."""
    return any(
        not job["parameters"].get("draft")
        for status in ("queued", "running")
        for job in db.jobs.newest_first(connection, kind="plan", status=status)
    )


def queue_if_moved(txn: Txn, market: Market | None) -> None:
    """At most once for each plan, and never in place of an older plan that a planner went back to."""
    if market is None:
        return
    connection = txn.connection
    newest = db.plans.newest_but_drafts(connection)
    if newest is None or not newest["active"] or is_planning(connection):
        return
    if move_since(assumed_by(connection, newest["id"]), market.rates).is_large:
        row = {"id": new_id("job"), "kind": "plan", "parameters": {}, "created_at": txn.now}
        db.jobs.add(connection, {**row, "occasion": f"market since {newest['id']}"})
