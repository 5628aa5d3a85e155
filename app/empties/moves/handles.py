"""Names for what the plan still has to order, by which ordering it twice is refused.

A handle says what goes where and when, and how many such boxes the ledger has on order. It therefore
outlasts a plan, and no order.
"""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import orjson

import db.moves
import db.supply
from app.core.ledger.ledger import View
from app.core.ledger.txn import Txn
from app.empties.moves.ashore import after_counts
from app.kit.problems import Problem
from engine.base.clock import DAY
from engine.carrier.supplies import Supply
from engine.desk.supplies import PlannedSupply, dated_supplies


class Listed(NamedTuple):
    """A lease, repair, off-hire or haul of the plan."""

    planned: str
    planned_for: int  # it stays put when the item is overdue
    item: PlannedSupply


class Twin(NamedTuple):
    """A standing order with the same fields as a new one."""

    id: str
    planned: str | None


def handle(*what: str | int) -> str:
    return f"planned_{hashlib.sha256(orjson.dumps(what)).hexdigest()[:20]}"


def listed_supplies(view: View | Txn) -> Iterator[Listed]:
    for time, item in dated_supplies(view.plan, view.position, view.now) if view.plan else ():
        # A count may put a repair back by a second.
        due = view.position.supplies.ordered[item.supply].items()
        on_order = sum(boxes for at, boxes in due if time - 1 <= at <= item.time)
        yield Listed(handle(*item.supply, time, on_order), time, item)


def time_of(txn: Txn, cited: str | None) -> datetime | None:
    """When the item that a handle names is due."""
    times = (each.item.time for each in listed_supplies(txn) if each.planned == cited) if cited else ()
    return next((datetime.fromtimestamp(time, UTC) for time in times), None)


def left_of(txn: Txn, supply: Supply, time: int | None) -> dict[str, int]:
    """The containers, by handle, of the item that is due at a time, or with no time of the earliest."""
    like = (each for each in listed_supplies(txn) if each.item.supply == supply)
    first = next((each for each in like if time in (None, after_counts(txn, supply, each.item.time))), None)
    return {first.planned: first.item.containers} if first else {}


def due_together(orders: Iterable[tuple[Twin, int]], time: int, now: int) -> list[Twin]:
    """Those with the same due time. For a day, one that was due now still is."""
    return [twin for twin, due in orders if due == time or now - DAY < due <= time == now]


def settle(
    txn: Txn, cited: str | None, containers: int, left: dict[str, int], twins: Sequence[Twin], confirm: bool
) -> str | None:
    """The planned item that an order carries out, if any. `left` is what the plan has of its like.

    Without a handle, only an exact repeat of an order for a whole item is refused. A program that orders
    in equal lots, or more than planned, never makes one.
    """
    if cited is not None:
        if cited not in left:
            raise not_listed(txn, cited)
        return cited
    first = next((twin for twin in twins if twin.planned), None)
    if first and not confirm and sum(left.values()) < containers:
        mend = "To order as many again, give another reference, or go ahead anyway."
        raise _already_ordered(first.id, "confirm", mend)
    return None if twins else next((name for name, boxes in left.items() if boxes == containers), None)


def not_listed(txn: Txn, cited: str) -> Problem:
    mend = "Look again at what is still to order."
    hint = "List what is planned again, and send an item's own fields."
    if order := db.moves.carrying_out(txn.connection, cited) or db.supply.carrying_out(txn.connection, cited):
        return _already_ordered(order, "planned", mend)
    detail = "The plan no longer has this to order: it was ordered, has left, or was dropped."
    return Problem(409, "not_planned", detail, "planned", mend, hint)


def _already_ordered(order: str, field: str, mend: str) -> Problem:
    return Problem(409, "already_ordered", f"This was ordered already, as {order}.", field, mend, order=order)
