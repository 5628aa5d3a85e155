"""Gathers every team's work, and ranks it."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

from sqlalchemy import Connection

from app.core.context import Context
from app.core.ledger.ledger import View
from app.edge.overview.work import equipment, planning, sales, trade
from app.edge.overview.work.items import KINDS, Item
from app.empties.moves.planned import view_with_orders
from app.empties.stock.service import Stock
from app.kit.memo import kept_with_first

LISTED = 50


async def work_list(context: Context) -> dict[str, Any]:
    settings = context.settings
    # Before the query for the orders, so that waiting decisions get their turn between the two long parts.
    view = await context.ledger.read()
    weak = _weak_sailings(view, _state_of(view), settings.horizon_weeks)
    view, ordered = await view_with_orders(context)
    depots, off_plan = _depots(view, _state_of(view), settings.horizon_weeks, frozenset(ordered.items()))
    items = [*sales.keys_without_limits(view), *weak, *depots]
    # The view moves on at the next `await`, so the queries get only what never changes.
    network, market, plan_id, now = view.network, view.market, view.plan_id if view.plan else None, view.now
    overfilled, doubtful = trade.overfilled(view.live), trade.doubtful_itineraries(view.position)

    def stored(connection: Connection) -> list[Item]:
        return [
            *sales.referrals(connection, network),
            *trade.disrupted(connection, network),
            *trade.missed_connections(connection, network, doubtful, now),
            *trade.overbooked(connection, network, overfilled),
            *trade.prices_left_behind(network, market, now),
            *(planning.outdated(connection, settings, plan_id, off_plan, now) if plan_id else ()),
            *(planning.market_moved(connection, network, market, plan_id) if plan_id and market else ()),
            *planning.failed_jobs(connection, now),
        ]

    return {"currency": settings.currency, "groups": ranked([*items, *await context.query(stored)])}


def _state_of(view: View) -> Hashable:
    """Until this changes, every poll of every tab shares the parts that must run on the event loop."""
    return view.seq, view.plan_id, view.market_version, view.now // 60


@kept_with_first(1)
def _weak_sailings(view: View, _state: Hashable, weeks: int) -> list[Item]:
    return list(trade.weak_sailings(view.live, weeks))


@kept_with_first(1)
def _depots(
    view: View, _state: Hashable, weeks: int, orders: frozenset[tuple[tuple[int, int, str], int]]
) -> tuple[list[Item], list[str]]:
    """The equipment team's items, and the locations whose stock is far from the plan's."""
    ordered = dict(orders)
    stock = Stock(view, 7 * weeks, ordered)
    items = [
        *equipment.shortages(view, stock),
        *equipment.leasing(view, stock),
        *equipment.orders_due(view, ordered),
    ]
    return items, planning.depots_off_plan(view, stock.figures)


def ranked(items: Iterable[Item]) -> list[dict[str, Any]]:
    by_kind = defaultdict(list)
    for item in items:
        by_kind[item.kind].append(item)
    return sorted((_group(kind, found) for kind, found in by_kind.items()), key=_rank)


def _group(kind: str, items: list[Item]) -> dict[str, Any]:
    shown: list[dict[str, Any]] = [
        {
            "subject": item.subject,
            "title": item.title,
            "detail": item.detail,
            "count": item.stands_for,
            "at_stake": None if item.at_stake is None else round(float(item.at_stake), 2) + 0.0,
        }
        for item in items
    ]
    amounts = [each["at_stake"] for each in shown if each["at_stake"] is not None]
    return {
        "kind": kind,
        **KINDS[kind]._asdict(),
        "count": sum(item.stands_for for item in items),
        "at_stake": round(sum(amounts), 2) if amounts else None,
        "items": sorted(shown, key=_rank)[:LISTED],
        "unlisted": max(len(items) - LISTED, 0),
    }


def _rank(shown: dict[str, Any]) -> tuple[bool, float, str]:
    return shown["at_stake"] is None, -(shown["at_stake"] or 0.0), shown["title"]
