"""Orders many of the plan's items at once, under the ledger's lock."""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from app.core.ledger.txn import Txn
from app.empties.moves import ashore, handles, planned
from app.empties.moves import service as moves
from app.empties.moves.room import require_room
from app.empties.planned_orders.schemas import PlannedOrdersRequest
from app.empties.supply import service as supply
from app.kit import times
from app.kit.problems import Problem, no_plan
from engine.base.clock import WEEK
from engine.base.words import agreeing, counted
from engine.carrier.holds import Hold
from engine.carrier.orders import Itinerary
from engine.carrier.supplies import Supply
from engine.desk.lifts import move_hold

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
    items = sorted(_chosen(txn, asked), key=lambda item: (item.due, item.kind not in ("repair", "lease")))
    cut = _fit(txn, items)
    if cut and asked.all_or_nothing:
        detail = (
            f"{len(cut)} of the {counted(len(items), 'planned item')} {agreeing(len(cut), 'does', 'do')} "
            f"not fit. {cut[0]['detail']}"
        )
        mend, hint = "Order only what fits, or make a new plan.", "Leave out `all_or_nothing`."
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
    if isinstance(item.what, Supply):
        location, destination = item.what.location, item.what.destination
    else:
        location, destination = item.what.rides[0].origin, item.what.rides[-1].destination
    return {
        "planned": item.handle,
        "kind": item.kind,
        "location": location,
        "destination": destination or None,
        "equipment": item.equipment,
        "due": times.iso(item.due),
        "containers": item.containers,
        "ordered": item.ordered,
        "code": why.code,
        "detail": why.detail,
    }
