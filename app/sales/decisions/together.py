"""Single spot requests that arrive together share one read of the ledger and one call of the kernel.

None waits for company: a group is whatever one turn of the event loop has received.
"""

import asyncio
import logging
from typing import NamedTuple

from starlette.types import Scope

from app.core.context import Context
from app.core.keys.auth import Principal, admit
from app.core.ledger.ledger import View
from app.kit.problems import Problem
from app.kit.responses import dumps
from app.kit.rounding import to_four
from app.kit.settings import Settings
from app.sales.decisions import spot
from app.sales.orders.answers import decision_json, shown_to
from app.sales.orders.bills import itemised
from app.sales.orders.deals import SPOT
from app.sales.orders.limits import limits_of
from app.sales.orders.pricing import as_judged, pricing_of
from app.sales.orders.requests import account_for, known_customer, zone_of
from engine.carrier.orders import Decision, Line, Order

log = logging.getLogger("headhaul")

Outcome = bytes | Exception | None  # None leaves the request to the route, which words any fault


class _Waiting(NamedTuple):
    scope: Scope
    key: str
    asked: spot.Spot
    outcome: "asyncio.Future[Outcome]"


class Together:
    def __init__(self) -> None:
        self._forming: dict[asyncio.AbstractEventLoop, list[_Waiting]] = {}

    async def answer(self, scope: Scope, key: str, asked: spot.Spot) -> bytes | None:
        loop = asyncio.get_running_loop()
        waiting = _Waiting(scope, key, asked, loop.create_future())
        if group := self._forming.get(loop):
            group.append(waiting)
        else:
            await self._lead(loop, [waiting], scope["app"].state.context)
        outcome = await waiting.outcome
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    async def _lead(self, loop: asyncio.AbstractEventLoop, group: list[_Waiting], context: Context) -> None:
        """The first to come answers for all."""
        self._forming[loop] = group
        try:
            try:
                await asyncio.sleep(0)
            finally:
                del self._forming[loop]  # one that came during the read might miss its caller's last write
            _decide(group, await context.ledger.read(), context.settings)
        except Problem as problem:  # the database is down, and need not be asked again for each
            for waiting in group:
                _settle(waiting, problem)
        except Exception:  # the route judges each alone, so only the request at fault fails
            log.exception("Requests could not be judged together")
        finally:
            for waiting in group:
                _settle(waiting, None)


def _settle(waiting: _Waiting, outcome: Outcome) -> None:
    if not waiting.outcome.done():
        waiting.outcome.set_result(outcome)


def _decide(group: list[_Waiting], view: View, settings: Settings) -> None:
    admitted, orders = [], []
    for waiting in group:
        try:
            principal = admit(waiting.scope, waiting.key, view)
        except Problem as problem:
            _settle(waiting, problem)
            continue
        if order := _order(waiting.asked, principal, view):
            admitted.append((waiting, principal))
            orders.append(order)
    if orders and view.plan is not None:
        decisions = view.desk.decide_each(orders, view.now)
        for (waiting, principal), order, decision in zip(admitted, orders, decisions, strict=True):
            if isinstance(decision, Decision):
                _settle(waiting, _answer(order, decision, principal, view, settings))


def _order(asked: spot.Spot, principal: Principal, view: View) -> Order | None:
    """None for one that is faulty, or may be on a contract."""
    network, now, arrive_by = view.network, view.now, None
    try:
        if account_for(principal, asked.account) in view.matching:
            return None
        ready = (
            now if asked.ready is None else spot.ready_at(asked.ready, zone_of(network, asked.origin), now)
        )
        if asked.arrive_by is not None:
            arrive_by = spot.due_at(asked.arrive_by, zone_of(network, asked.destination))
    except (Problem, ValueError):
        return None
    if ready < now or (arrive_by is not None and arrive_by < ready):
        return None
    lines = [
        Line(
            c.equipment,
            c.containers,
            c.weight_t,
            c.rate and to_four(c.rate),
            c.shipper_owned,
            c.allow_substitutes,
            c.non_operating,
        )
        for c in asked.cargo
    ]
    customer = known_customer(principal, asked.customer)
    return Order(
        asked.origin, asked.destination, ready, lines, asked.cargo_class, None, arrive_by, customer=customer
    )


def _answer(order: Order, decision: Decision, principal: Principal, view: View, settings: Settings) -> bytes:
    decision = limits_of(principal, view.position).applied(SPOT, view.desk, order, decision, view.now)
    pricing = as_judged(pricing_of(view.network, settings.currency, order), order, decision)
    answer = itemised(decision_json(decision, view, settings), pricing, order.lines, decision.rates)
    return dumps(shown_to(principal, answer))
