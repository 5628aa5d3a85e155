"""The plan's moves beside those ordered."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import db.moves
from app.core.context import Context
from app.core.ledger.ledger import View
from app.core.ledger.txn import Txn
from app.empties.moves import handles, hauls, service
from db.moves import Boxes, Carriage
from engine.carrier.network import Network
from engine.carrier.orders import Itinerary
from engine.desk.lifts import Ordered, moves_to_order
from engine.desk.projection import move_cost

Json = dict[str, Any]


@dataclass(frozen=True, slots=True, kw_only=True)
class PlannedMove(Carriage):
    sailing: Itinerary
    planned: str  # its handle
    planned_for: int


async def view_with_orders(context: Context, previewed: View | None = None) -> tuple[View, Ordered]:
    """The ledger, and the boxes ordered since its plan was made, which the plan still shows as to come."""
    if previewed is not None:
        rows = await context.query(lambda connection: db.moves.since_plan(connection, previewed.plan_id))
        return previewed, by_ride(previewed.network, rows)
    view = await context.ledger.read()
    while True:
        plan_id = view.plan_id
        rows = await context.query(lambda connection: db.moves.since_plan(connection, plan_id))  # noqa: B023
        view = await context.ledger.read()
        if view.plan_id == plan_id:
            return view, by_ride(view.network, rows)


def by_ride(network: Network, rows: Iterable[Boxes]) -> Ordered:
    boxes: Counter[tuple[int, int, str]] = Counter()
    for row in rows:
        for load, discharge in network.rides(row.itinerary) or ():
            boxes[load, discharge, row.equipment] += row.containers
    return boxes


def ordered_since_plan(txn: Txn) -> Ordered:
    return by_ride(txn.network, db.moves.since_plan(txn.connection, txn.plan_id))


def planned_moves(view: View, ordered: Ordered) -> list[PlannedMove]:
    return [*planned_sailings(view, ordered), *_planned_hauls(view)]


def planned_sailings(
    view: View | Txn, ordered: Ordered, only: tuple[str, str] | None = None
) -> Iterator[PlannedMove]:
    """`only` is an itinerary and an equipment type."""
    network, on_order = view.network, Counter[tuple[str, str]]()
    for hold, times in view.position.moves.items():
        on_order[hold.itinerary, hold.equipment] += times * hold.containers
    rides = list(network.rides(only[0]) or ()) if only else None
    for move in moves_to_order(view.desk, view.now, ordered) if view.plan else ():
        if only and (rides != [move[:2]] or only[1] != move.equipment):
            continue
        if containers := round(move.boxes):
            sailing = network.describe([(move.load, move.discharge)])
            yield PlannedMove(
                status="planned",
                sailing=sailing,
                planned=handles.handle(sailing.id, move.equipment, on_order[sailing.id, move.equipment]),
                planned_for=sailing.departure,
                itinerary=sailing.id,
                origin=sailing.rides[0].origin,
                destination=sailing.rides[0].destination,
                equipment=move.equipment,
                containers=containers,
                ordered=ordered.get((move.load, move.discharge, move.equipment), 0),
                box_cost=0.0,  # worked out only for those that are shown
                box_saving=move.saving,
            )


def _planned_hauls(view: View) -> Iterator[PlannedMove]:
    for handle, planned_for, (haul, departure, containers, saving) in handles.listed_supplies(view):
        if haul.kind == "haul":
            yield PlannedMove(
                status="planned",
                sailing=hauls.trip(view.network, haul, departure),
                planned=handle,
                planned_for=planned_for,
                itinerary="",
                origin=haul.location,
                destination=haul.destination,
                equipment=haul.equipment,
                containers=containers,
                ordered=view.position.supplies.ordered[haul][departure],
                box_cost=haul.cost(view.network) or 0.0,
                box_saving=saving,
            )


def show_planned(network: Network, move: PlannedMove) -> Json:
    if move.itinerary:
        move = replace(move, box_cost=move_cost(network, move.itinerary, move.equipment))
    shown = service.carriage_json(move, move.sailing.rides)
    return {
        "id": None,
        "version": None,
        **shown,
        "planned": move.planned,
        "reference": None,
        "created_at": None,
    }
