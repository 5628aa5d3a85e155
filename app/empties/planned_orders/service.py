"""Orders many of the plan's items at once, under the ledger's lock."""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from app.core.ledger.txn import Txn
from app.empties.moves import ashore, handles, planned, shown
from app.empties.moves import service as moves
from app.empties.moves.room import require_room
from app.empties.planned_orders.schemas import PlannedOrdersRequest, ShownOrders
from app.empties.supply import service as supply
from app.kit import etags, times
from app.kit.problems import Problem, no_plan
from engine.base.clock import WEEK
from engine.base.words import agreeing, counted
from engine.carrier.holds import Hold
from engine.carrier.orders import Itinerary
from engine.carrier.supplies import Supply
from engine.desk.lifts import move_hold
from engine.desk.projection import move_cost

Json = dict[str, Any]


@dataclass
class _Item:
    handle: str
    what: Itinerary | Supply
    equipment: str
    due: int
    containers: int
    ordered: int = 0

    @property
    def kind(self) -> str:
        return self.what.kind if isinstance(self.what, Supply) else "sailing"

    @property
    def ends(self) -> tuple[str, str | None]:
        if isinstance(self.what, Supply):
            return self.what.location, self.what.destination or None
        return self.what.rides[0].origin, self.what.rides[-1].destination

    def box_cost(self, txn: Txn) -> float:
        if isinstance(self.what, Supply):
            return self.what.cost(txn.network) or 0.0
        return move_cost(txn.network, self.what.id, self.equipment)

    def refusal(self, txn: Txn, more: int) -> Problem | None:
        if isinstance(self.what, Supply):
            return ashore.refusal(txn, self.what, more, self.due)
        try:
            require_room(txn, self.what, self.equipment, more)
        except Problem as problem:
            return problem
        return None

    def most_that_fit(self, txn: Txn) -> int:
        rest = self.containers - self.ordered
        refusal = self.refusal(txn, rest) if rest else None
        return max(int(refusal.extra.get("available", 0)), 0) if refusal else rest

    def holds(self, txn: Txn, more: int) -> list[Hold]:
        if isinstance(self.what, Supply):
            return self.what.holds(txn.network, more, self.due)
        return [move_hold(txn.network, self.what.id, self.equipment, more, txn.now)]


def order(txn: Txn, asked: PlannedOrdersRequest) -> Json:
    items, cut = _fitted(txn, asked)
    if asked.shown:
        _require_as_shown(txn, asked.shown, _preview(txn, items, cut))
    if cut and asked.all_or_nothing:
        detail = (
            f"{len(cut)} of the {counted(len(items), 'planned item')} {agreeing(len(cut), 'does', 'do')} "
            f"not fit. {cut[0]['detail']}"
        )
        mend = "Order only what fits, or make a new plan."
        hint = "Leave out `all_or_nothing`."
        raise Problem(409, "does_not_fit", detail, "all_or_nothing", mend, hint, cut=cut)
    answer: Json = {"moves": [], "supply_orders": [], "cut": cut, "plan": txn.plan_id}
    for item in (item for item in items if item.ordered):
        what, labels = item.what, (asked.reference, item.handle)
        if isinstance(what, Itinerary):
            answer["moves"].append(moves.enter(txn, what, item.equipment, item.ordered, *labels))
        elif what.kind == "haul":
            answer["moves"].append(moves.enter_haul(txn, what, item.ordered, item.due, *labels))
        else:
            answer["supply_orders"].append(supply.enter(txn, what, item.ordered, item.due, *labels))
    return answer


def preview(txn: Txn, asked: PlannedOrdersRequest) -> Json:
    return _preview(txn, *_fitted(txn, asked))


def _fitted(txn: Txn, asked: PlannedOrdersRequest) -> tuple[list[_Item], list[Json]]:
    moves.require_depot(txn.network, asked.location, asked.equipment)
    items = [
        item
        for item in _chosen(txn, asked)
        if asked.location in (None, *item.ends) and asked.equipment in (None, item.equipment)
    ]
    items.sort(key=lambda item: (item.due, item.kind not in ("repair", "lease")))
    return items, _fit(txn, items)


def _preview(txn: Txn, items: list[_Item], cut: list[Json]) -> Json:
    why = {row["planned"]: row["detail"] for row in cut}
    rows = [
        {
            **_row(item),
            "vessel": item.what.rides[0].vessel if isinstance(item.what, Itinerary) else None,
            "cost": round(item.box_cost(txn) * item.ordered, 2),
            "detail": why.get(item.handle),
        }
        for item in items
    ]
    # An overdue item is due at every moment anew, so only a sailing's time counts.
    terms = sorted(
        (row["planned"], row["ordered"], row["cost"], row["due"] if row["vessel"] else "")
        for row in rows
        if row["ordered"]
    )
    return {"items": rows, "shown": {"ledger_seq": txn.seq, "digest": etags.of(terms).strip('"')}}


def _require_as_shown(txn: Txn, seen: ShownOrders, fresh: Json) -> None:
    if seen.digest == fresh["shown"]["digest"]:
        return
    orders = shown.placed_since(txn, seen.ledger_seq)
    changes = shown.told(orders) or ["The plan, the stock or the space has changed since this list was made."]
    mend = "Nothing was ordered. Check the list as it is now."
    hint = "`preview` has it, with its own `shown`."
    raise Problem(409, "not_as_shown", " ".join(changes), "shown", mend, hint, preview=fresh, orders=orders)


def _chosen(txn: Txn, asked: PlannedOrdersRequest) -> list[_Item]:
    if txn.plan is None:
        raise no_plan()
    items = [
        _Item(move.planned, move.sailing, move.equipment, move.sailing.departure, move.containers)
        for move in planned.planned_sailings(txn, planned.ordered_since_plan(txn))
    ]
    items += (
        _Item(handle, what, what.equipment, ashore.after_counts(txn, what, time), containers)
        for handle, _, (what, time, containers, _) in handles.listed_supplies(txn)
    )
    if asked.planned:
        by_handle = {item.handle: item for item in items}
        if unknown := [handle for handle in asked.planned if handle not in by_handle]:
            raise handles.not_listed(txn, unknown[0])
        return [by_handle[handle] for handle in dict.fromkeys(asked.planned)]
    until = txn.now + WEEK if asked.until is None else times.parse(asked.until)
    return [item for item in items if item.due < until and (not asked.kinds or item.kind in asked.kinds)]


def _fit(txn: Txn, items: list[_Item]) -> list[Json]:
    """Set how many of each are ordered, and say which are cut.

    One pass in order of time is not enough: boxes may be free to leave only once a later item has made
    good a later promise.
    """
    with ExitStack() as supposed:
        grew = True
        while grew:
            grew = False
            for item in items:
                if more := item.most_that_fit(txn):
                    supposed.enter_context(txn.supposing((), item.holds(txn, more)))
                    item.ordered += more
                    grew = True
        short = (item for item in items if item.ordered < item.containers)
        return [
            _cut(item, why) for item in short if (why := item.refusal(txn, item.containers - item.ordered))
        ]


def _cut(item: _Item, why: Problem) -> Json:
    return {**_row(item), "code": why.code, "detail": why.detail}


def _row(item: _Item) -> Json:
    location, destination = item.ends
    return {
        "planned": item.handle,
        "kind": item.kind,
        "location": location,
        "destination": destination,
        "equipment": item.equipment,
        "due": times.iso(item.due),
        "containers": item.containers,
        "ordered": item.ordered,
    }
