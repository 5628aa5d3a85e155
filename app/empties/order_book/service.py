"""The planned, open and recent orders, each with what can still be done to it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from sqlalchemy import Connection

import db.ledger
import db.moves
import db.supply
from app.core.ledger.ledger import View
from app.empties.moves import ashore, planned, shown
from app.empties.moves import service as moves
from app.empties.order_book import limits
from app.empties.supply import service as supply
from app.empties.supply.planned import planned_orders
from app.kit import etags
from engine.base.clock import WEEK
from engine.carrier.holds import Hold
from engine.carrier.supplies import Supply
from engine.desk.lifts import Ordered

Json = dict[str, Any]
RECENT_S = 2 * WEEK
_PLANNED = {"cancellable": False, "ordered_by": None}
_PLACED = {"orderable": 0, "limited_by": None}


@dataclass(frozen=True)
class Placed:
    seq: int
    moves: list[db.moves.Move]
    supply_orders: list[Json]
    actors: dict[str, str | None]  # this and the next are by order
    holds: dict[str, list[Hold]]


def read_placed(connection: Connection, now: int) -> Placed:
    seq = db.ledger.read_head(connection).seq
    carried = db.moves.open_or_since(connection, now - RECENT_S)
    supplied = db.supply.due_since(connection, now - RECENT_S)
    on_land = [row.id for row in carried if not row.itinerary] + [row["id"] for row in supplied]
    holds = defaultdict(list)
    for subject, *fields in db.ledger.holds_of_each(connection, on_land):
        holds[subject].append(Hold.stored(fields))
    actors = db.ledger.actors_of(connection, {*on_land, *(row.id for row in carried)}, shown.ORDERING)
    return Placed(seq, carried, supplied, actors, holds)


def order_book(view: View, ordered: Ordered, placed: Placed) -> Json:
    view.position.advance(view.now)
    return {
        "ledger_seq": placed.seq,
        "moves": sorted(_moves(view, ordered, placed), key=itemgetter("departure")),
        "supply_orders": sorted(_supply_orders(view, placed), key=itemgetter("available")),
    }


def _moves(view: View, ordered: Ordered, placed: Placed) -> Iterator[Json]:
    network = view.network
    for move in planned.planned_moves(view, ordered):
        if move.itinerary:
            most, why = limits.by_sea(view, move.sailing, move.equipment, move.containers)
        else:
            haul = Supply("haul", move.origin, move.equipment, move.destination)
            most, why = limits.ashore(view, haul, move.sailing.departure, move.containers)
        actions = {**_PLANNED, "orderable": most, "limited_by": why, "completable": False, "etag": None}
        yield planned.show_planned(network, move) | actions
    for row in placed.moves:
        if row.itinerary:
            sailing = network.itinerary(row.itinerary)
            is_open = row.status == "ordered" and sailing is not None
            can_undo = sailing is not None and sailing.departure > view.now
        else:
            is_open, can_undo = row.status == "ordered", not ashore.is_counted(view, placed.holds[row.id])
        as_read = moves.show(network, row)
        yield {
            **as_read,
            **_PLACED,
            "cancellable": row.status == "disrupted" or (is_open and can_undo),
            "ordered_by": placed.actors.get(row.id),
            "completable": is_open,
            "etag": etags.of(as_read),
        }


def _supply_orders(view: View, placed: Placed) -> Iterator[Json]:
    for row in planned_orders(view):
        what = Supply(row["kind"], row["location"], row["equipment"])
        most, why = limits.ashore(view, what, row["available"], row["containers"])
        yield {**supply.show(row), **_PLANNED, "orderable": most, "limited_by": why}
    for row in placed.supply_orders:
        can_undo = row["status"] != "cancelled" and not ashore.is_counted(view, placed.holds[row["id"]])
        yield {
            **supply.show(row),
            **_PLACED,
            "cancellable": can_undo,
            "ordered_by": placed.actors.get(row["id"]),
        }
