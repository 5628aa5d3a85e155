"""The equipment team's work: depots that run short or lease, and the plan's orders that are due."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np

from app.core.ledger.ledger import View
from app.edge.overview.work.items import Item, day, place
from app.empties.moves import ashore, handles
from app.empties.stock.service import NEEDY, Stock
from engine.base.clock import WEEK
from engine.base.words import counted, listed
from engine.desk.lifts import Ordered, move_hold, moves_to_order
from engine.desk.values import per_depot

DUE_WITHIN = WEEK  # as `POST /v1/planned-orders` has it
_VERBS = {"lease": "lease", "repair": "repair", "off_hire": "hand back"}

Depot = tuple[str, str]


class _Order(NamedTuple):
    kind: str
    due: int
    containers: int
    saving: float  # per box


def shortages(view: View, stock: Stock) -> Iterator[Item]:
    network = view.network
    margin = per_depot(view.plan.shortage_cost, view.plan, network) if view.plan else None
    for depot in _needy(stock):
        shown, index = stock.depot_json(depot), _index(view, depot)
        short = max(shown["missing"], shown["short_by_as_planned"], 1)
        # Where no cargo is forecast, a missing box is worth a lease.
        costs = (margin[index] if margin is not None else 0.0, network.lease_cost[index])
        each = next((float(cost) for cost in costs if 0 < cost < np.inf), None)
        first = date.fromisoformat(shown["first_shortage"])
        why = "Promised boxes are missing" if shown["missing"] else "Short even with the plan's orders"
        detail = f"{why}: up to {counted(short, 'box')}, from {first.day} {first:%b}."
        yield _item("shortage", view, depot, detail, each and short * each)


def _needy(stock: Stock) -> list[Depot]:
    """Those that need a decision. A box or two that the plan's rounding overdraws is no work."""
    return [depot for depot in stock.depots(None, None, "shortages") if stock.outlook(depot) in NEEDY]


def leasing(view: View, stock: Stock) -> Iterator[Item]:
    """Only the leases for which no box is spare: the plan prefers the others to the carrier's own."""
    figures, short = stock.figures, set(_needy(stock))
    for depot in (depot for depot in stock.depots(None, None, "leases") if depot not in short):
        index = _index(view, depot)
        spare = np.maximum(figures.expected[index] - figures.safety_stock[index], 0)
        leases, cost = (
            round(np.nanmax(np.cumsum(figures.leases[index]) - spare)),
            view.network.lease_cost[index],
        )
        if leases >= 1 and cost < np.inf:
            detail = f"Unless more empties come, {counted(leases, 'box')} will be leased for one trip."
            yield _item("leasing", view, depot, detail, leases * cost)


def orders_due(view: View, ordered: Ordered) -> Iterator[Item]:
    """By the depot that gives the order. One of which the ledger would take no box is left out."""
    moves, supplies = defaultdict[Depot, list[_Order]](list), defaultdict[Depot, list[_Order]](list)
    for depot, order in (*_sailings_due(view, ordered), *_ashore_due(view)):
        (supplies if order.kind in _VERBS else moves)[depot].append(order)
    for depot, orders in moves.items():
        total = counted(sum(order.containers for order in orders), "box")
        yield _due("moves_due", view, depot, f"Send {total} in {counted(len(orders), 'move')}", orders)
    for depot, orders in supplies.items():
        totals = {verb: sum(o.containers for o in orders if o.kind == kind) for kind, verb in _VERBS.items()}
        what = listed([f"{verb} {counted(total, 'box')}" for verb, total in totals.items() if total])
        yield _due("supply_due", view, depot, what.capitalize(), orders)


def _sailings_due(view: View, ordered: Ordered) -> Iterator[tuple[Depot, _Order]]:
    network, position, now = view.network, view.position, view.now
    for move in moves_to_order(view.desk, now, ordered) if view.plan else ():
        call, containers = network.calls[move.load], round(move.boxes)
        if not containers or call.departure >= now + DUE_WITHIN:
            continue
        one = move_hold(network, network.describe([(move.load, move.discharge)]).id, move.equipment, 1, now)
        if position.available(call.location, move.equipment, call.departure) and position.fits(one):
            yield (call.location, move.equipment), _Order("sailing", call.departure, containers, move.saving)


def _ashore_due(view: View) -> Iterator[tuple[Depot, _Order]]:
    for *_, (supply, time, containers, saving) in handles.listed_supplies(view):
        due = ashore.after_counts(view, supply, time)
        if due < view.now + DUE_WITHIN and ashore.refusal(view, supply, 1, due) is None:
            yield (supply.location, supply.equipment), _Order(supply.kind, due, containers, saving)


def _due(kind: str, view: View, depot: Depot, what: str, orders: list[_Order]) -> Item:
    detail = f"{what}, {'the first ' if len(orders) > 1 else ''}on {day(min(order.due for order in orders))}."
    saving = sum(order.containers * max(order.saving, 0.0) for order in orders)
    return _item(kind, view, depot, detail, saving)._replace(stands_for=len(orders))


def _item(kind: str, view: View, depot: Depot, detail: str, at_stake: float | None) -> Item:
    location, equipment = depot
    title = f"{place(view.network, location)}, {equipment}"
    return Item(kind, {"location": location, "equipment": equipment}, title, detail, at_stake)


def _index(view: View, depot: Depot) -> tuple[int, int]:
    return view.network.location_index[depot[0]], view.network.equipment_index[depot[1]]
