"""Refuses an order whose caller was shown something that no longer holds, and says what changed."""

from collections.abc import Mapping, Sequence
from typing import Any

import db.ledger
import db.moves
import db.supply
from app.core.ledger.txn import Txn
from app.empties.moves.schemas import ShownTerms
from app.kit import times
from app.kit.problems import Problem
from engine.base.words import day, when

Json = dict[str, Any]
Like = tuple[str, str, str]  # the kind and location, or the origin and destination; then the equipment

ORDERING = ("move.ordered", "supply.ordered")
_NAMED = 3  # orders that a refusal spells out
_KINDS = {"lease": "a lease", "repair": "a repair", "off_hire": "an off-hire"}


def like_of(order: Mapping[str, Any]) -> Like:
    """Moves between two places are alike whatever carries them, as are supplies whatever their date."""
    if "kind" in order:
        return order["kind"], order["location"], order["equipment"]
    return order["origin"], order["destination"], order["equipment"]


def placed_since(txn: Txn, seq: int, like: Like | None = None) -> list[Json]:
    """The orders placed after an event that still stand, as they were placed, with `ordered_by`."""
    events = db.ledger.acts_after(txn.connection, ORDERING, seq)
    orders = ({**data, "ordered_by": actor} for actor, data in events)
    return [order for order in orders if like in (None, like_of(order)) and _stands(txn, order)]


def require_as_shown(
    txn: Txn,
    shown: ShownTerms,
    like: Like,
    cited: str | None,
    left: Mapping[str, int],
    box_cost: float | None,
    span: tuple[int, int],
) -> None:
    """`left` is what the plan has of its like, by handle, and `span` the departure and the arrival."""
    orders = placed_since(txn, shown.ledger_seq, like)
    changes = told(orders)
    rest = left[cited] if cited is not None and cited in left else sum(left.values())
    if cited is not None and (cited not in left or shown.planned not in (None, rest)):
        changes.append(f"The plan now has {rest or 'none'} of these left to order.")
    cost = None if box_cost is None else round(box_cost, 2)
    if shown.box_cost is not None and abs(shown.box_cost - (box_cost or 0.0)) > 0.01:
        changes.append(f"The cost of a box went from {shown.box_cost:,.2f} to {cost or 0.0:,.2f}.")
    for verb, was, time in zip(("leaves", "arrives"), (shown.departure, shown.arrival), span, strict=True):
        if was is not None and times.parse(was) != time:
            changes.append(f"It now {verb} on {when(time)}.")
    if changes:
        departure, arrival = (
            was and times.iso(at) for was, at in zip((shown.departure, shown.arrival), span, strict=True)
        )
        fresh = {"ledger_seq": txn.seq, "box_cost": cost, "departure": departure, "arrival": arrival}
        mend = "Go back to see what is left to do, or order yours all the same."
        hint = "To order all the same, send this `shown` with no `planned`, and `confirm` set to true."
        raise Problem(409, "not_as_shown", " ".join(changes), "shown", mend, hint, shown=fresh, orders=orders)


def told(orders: Sequence[Json]) -> list[str]:
    """Who ordered what, in sentences."""
    lines = [
        f"{order['ordered_by'] or 'Somebody'} has just ordered {_what(order)}." for order in orders[:_NAMED]
    ]
    return lines + [f"Further orders placed meanwhile: {len(orders) - _NAMED}."] * (len(orders) > _NAMED)


def _what(order: Json) -> str:
    boxes = f"{order['containers']} \N{MULTIPLICATION SIGN} {order['equipment']}"
    if "kind" in order:
        due = day(times.parse(order["available"]))
        return f"{_KINDS[order['kind']]} of {boxes} at {order['location']} for {due}"
    way = f"on {order['vessel']}" if order["vessel"] else "as a haul"
    leaves = day(times.parse(order["departure"]))
    return f"{boxes} from {order['origin']} to {order['destination']} {way}, leaving {leaves}"


def _stands(txn: Txn, order: Json) -> bool:
    if "kind" in order:
        row = db.supply.get(txn.connection, order["id"])
        return row is not None and row["status"] == "ordered"
    move = db.moves.get(txn.connection, order["id"])
    return move is not None and move.status in ("ordered", "completed") and move.containers > 0
