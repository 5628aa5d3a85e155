"""All that a planner looks at before switching to a plan, in one report."""

from typing import Any

import db.moves
import db.plans
from app.core.context import Context
from app.core.ledger.ledger import View
from app.core.preview import preview
from app.empties.moves.planned import by_ride, planned_moves, show_planned
from app.planning.legs.service import leg_json
from app.planning.plans.changes import changes
from app.planning.plans.schemas import show_plan
from engine.base.clock import WEEK
from engine.carrier.orders import Line, Order

Json = dict[str, Any]


def review(context: Context, plan_id: str) -> Json:
    with context.database.read() as connection:
        view = preview(context, connection, plan_id)
        row, serving_id = db.plans.get(connection, plan_id), db.plans.active_id(connection)
        serving = context.ledger.view(connection).plan
        ordered = by_ride(view.network, db.moves.since_plan(connection, plan_id))
        live = preview(context, connection, serving_id) if serving_id and serving else None
    assert row is not None and view.plan is not None
    network = view.network
    coming = (network.is_leg & (network.departure > view.now)).nonzero()[0].tolist()
    legs = sorted(filter(view.desk.covers, coming), key=lambda leg: network.calls[leg].departure)
    return {
        "plan": show_plan(context.settings, view.now, row),
        "legs": [leg_json(view.live, leg) for leg in legs],
        "floors": _floors(view, live),
        "moves": [show_planned(network, move) for move in planned_moves(view, ordered)],
        "changes": serving and changes(serving, view.plan, network, view.now),
    }


def _floors(view: View, live: View | None) -> list[Json]:
    """Of one container of each product in demand, ready in a week."""
    rows = view.network.tables.demand
    products = sorted({(row.origin, row.destination, row.equipment, row.cargo_class) for row in rows})
    orders = [
        Order(origin, destination, view.now + WEEK, [Line(equipment, 1, rate=0.0)], name)
        for origin, destination, equipment, name in products
    ]

    def under(each: View | None) -> list[float | None]:
        if each is None or not orders:
            return [None] * len(orders)
        decisions = each.desk.decide_all(orders, each.now)
        return [round(one.economics.floor, 2) + 0.0 if one.economics else None for one in decisions]

    names = ("origin", "destination", "equipment", "class", "floor", "serving_floor")
    return [
        dict(zip(names, (*product, *floors), strict=True))
        for product, *floors in zip(products, under(view), under(live), strict=True)
    ]
