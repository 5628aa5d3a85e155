"""Gathers every team's work, and ranks it."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection

from app.core.context import Context
from app.edge.overview.work import equipment, planning, sales, trade
from app.edge.overview.work.items import KINDS, Item
from app.empties.moves.planned import view_with_orders
from app.empties.stock.service import Stock

LISTED = 50


async def work_list(context: Context) -> dict[str, Any]:
    settings = context.settings
    view, ordered = await view_with_orders(context)
    stock = Stock(view, 7 * settings.horizon_weeks, ordered)
    items = [
        *sales.keys_without_limits(view),
        *trade.weak_sailings(view.live, settings.horizon_weeks),
        *equipment.shortages(view, stock),
        *equipment.leasing(view, stock),
        *equipment.orders_due(view, ordered),
    ]
    # The view moves on at the next `await`, so the queries get only what never changes.
    network, market, plan_id, now = view.network, view.market, view.plan_id if view.plan else None, view.now
    overfilled, off_plan = trade.overfilled(view.live), planning.depots_off_plan(view, stock.figures)

    def stored(connection: Connection) -> list[Item]:
        return [
            *sales.referrals(connection, network),
            *trade.disrupted(connection, network),
            *trade.missed_connections(connection, network, now),
            *trade.overbooked(connection, network, overfilled),
            *trade.prices_left_behind(network, market, now),
            *(planning.outdated(connection, settings, plan_id, off_plan, now) if plan_id else ()),
            *(planning.market_moved(connection, network, market, plan_id) if plan_id and market else ()),
            *planning.failed_jobs(connection, now),
        ]

    return {"currency": settings.currency, "groups": ranked([*items, *await context.query(stored)])}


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
