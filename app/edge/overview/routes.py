"""/v1/status, /v1/overview and /v1/work."""

from collections import Counter, defaultdict
from functools import partial
from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy import Connection

import db.overview
import db.referrals
from app.core.context import Ctx
from app.core.keys.auth import AnyRole, Reader, view_of
from app.core.market.replan import assumed_by, is_planning
from app.edge.overview.schemas import Overview, Status
from app.edge.overview.work.listing import work_list
from app.edge.overview.work.sales import unlimited_keys
from app.edge.overview.work.schemas import Work
from app.edge.overview.work.trade import left_behind
from app.kit import etags
from app.kit.times import iso
from app.planning.market.schemas import share, show_price
from engine.base.clock import DAY
from engine.carrier.network import Network
from engine.desk import leg_loads
from engine.forecast.market import report
from engine.forecast.market.state import Market

router = APIRouter(prefix="/v1", tags=["Overview"])

DAYS = 28
LISTED = 50


@router.get("/status", response_model=Status)
async def read_status(request: Request, principal: AnyRole, context: Ctx) -> Response:
    """The key's role, the clock and the last event. Poll this, and read the rest when its ETag changes."""
    view = view_of(request)
    status = {
        "key": principal._asdict(),
        "now": iso(view.now - view.now % 60),
        "currency": context.settings.currency,
        "ledger_seq": view.seq,
        "plan": view.plan_id if view.plan else None,
    }
    return etags.respond(request, status)


@router.get("/overview", response_model=Overview)
async def read_overview(request: Request, _: Reader, context: Ctx) -> Response:
    """Requests accepted and refused in the last four weeks, and what needs attention."""
    view = view_of(request)
    if await context.market_watch.keep_up(view):
        view = await context.ledger.read()
    market = partial(_market, view.network, view.market, view.plan_id, view.now)
    calls, since = view.network.calls, (view.now // DAY - DAYS + 1) * DAY

    def listed(legs: list[tuple[int, float, float]], *names: str) -> list[dict[str, Any]]:
        return [
            {
                "id": calls[leg].call,
                "vessel": calls[leg].vessel,
                "origin": calls[leg].location,
                "destination": calls[leg + 1].location,
                "departure": iso(calls[leg].departure),
                **dict(zip(names, (first, second), strict=True)),
            }
            for leg, first, second in legs[:LISTED]
        ]

    overbooked = leg_loads.overbooked(view.live)
    weak = leg_loads.weak(view.live, context.settings.horizon_weeks)
    unlimited = unlimited_keys(view)
    answer = {
        "overbooked_legs": len(overbooked),
        "overbooked": listed(overbooked, "fill", "expected_fill"),
        "weak_legs": len(weak),
        "weak": listed(weak, "forecast_fill", "usual_fill"),
        "requests": await context.query(lambda connection: _requests(connection, since)),
        "market": await context.query(market),
        "waiting_referrals": await context.query(db.referrals.count_waiting),
        "unlimited_agent_keys": len(unlimited),
        "unlimited": [{"name": name, "account": account} for name, account in unlimited[:LISTED]],
    }
    return etags.respond(request, answer)


@router.get("/work", response_model=Work)
async def read_work(request: Request, _: Reader, context: Ctx) -> Response:
    """What waits for a decision, by kind, with the most money at stake first."""
    await context.market_watch.keep_up(view_of(request))
    return etags.respond(request, await work_list(context))


def _market(
    network: Network, market: Market | None, plan_id: str | None, now: int, connection: Connection
) -> dict[str, Any]:
    rates = market.rates if market else None
    move = report.move_since(assumed_by(connection, plan_id) if plan_id and market else [], rates)
    behind = left_behind(network, market, now)
    return {
        "move_since_plan": share(move.net),
        "move_size": share(move.size),
        "moved": move.is_large,
        "planning": is_planning(connection),
        "prices_left_behind": len(behind),
        "left_behind": [
            {"origin": price.product[0], "destination": price.product[1], **show_price(price)}
            for price in behind[:LISTED]
        ],
    }


def _requests(connection: Connection, since: int) -> dict[str, Any]:
    def tally() -> dict[str, int]:
        return {"accepted": 0, "rejected": 0}

    total, days, freight = tally(), [tally() for _ in range(DAYS)], 0.0
    classes: dict[str, dict[str, int]] = defaultdict(tally)
    reasons: Counter[str] = Counter()
    for day, name, refusal, containers, amount in db.overview.requests_by_day(connection, since // DAY):
        if day < DAYS:  # a fixed clock may have been set back
            for counts in (total, days[day], classes[name]):
                counts["rejected" if refusal else "accepted"] += containers
            if refusal:
                reasons[refusal] += containers
            else:
                freight += float(amount)
    return {
        **total,
        "freight": round(freight, 2),
        "days": [{"date": iso(since + day * DAY)[:10], **counts} for day, counts in enumerate(days)],
        "classes": dict(sorted(classes.items())),
        "reasons": dict(sorted(reasons.items())),
    }
