"""Answers plain spot requests without the framework, and hands all else to the routes, which say the same."""

from contextlib import suppress

from msgspec import DecodeError
from starlette.types import ASGIApp, Receive, Scope, Send

from app.core.keys.auth import Principal, authenticate
from app.core.ledger.ledger import View
from app.core.spelling import respelt_body
from app.kit.bodies import again, is_json_post, whole
from app.kit.problems import Problem
from app.kit.responses import dumps
from app.kit.settings import Settings
from app.sales.decisions import spot
from app.sales.decisions.batches import Batches
from app.sales.decisions.routes import answer_item
from app.sales.orders.answers import Json, decision_json, shown_to
from app.sales.orders.bills import itemised
from app.sales.orders.deals import SPOT
from app.sales.orders.limits import limits_of
from app.sales.orders.pricing import as_judged, pricing_of
from app.sales.orders.requests import account_for, known_customer, zone_of
from engine.carrier.orders import Line, Order

ONE, BATCH = "/v1/decisions", "/v1/decisions/batch"
MAX_BYTES = 2**20  # a sound request this small is within the limit on values too


class FastDecisions:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app
        self._batches: Batches | None = None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("path") not in (ONE, BATCH) or not is_json_post(scope):
            return await self.app(scope, receive, send)
        message = await whole(receive)
        answer = await self._answer(scope, message.get("body", b""))
        if answer is None:
            return await self.app(scope, again(message, receive), send)
        headers = [(b"content-length", b"%d" % len(answer)), (b"content-type", b"application/json")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": answer})

    async def _answer(self, scope: Scope, body: bytes) -> bytes | None:
        if len(body) > MAX_BYTES or scope["query_string"]:
            return None
        try:
            asked = spot.read_one(body) if scope["path"] == ONE else spot.read_batch(body)
        except (DecodeError, ValueError):
            return None
        scope["route_path"] = scope["path"]
        principal = await authenticate(scope)
        view, settings = scope["view"], scope["app"].state.context.settings
        spots = [asked] if isinstance(asked, spot.Spot) else asked.requests
        if view.matching and any((each.account or principal.account) in view.matching for each in spots):
            return None
        # Nothing has been changed, so the route can start again, and word the fault.
        with suppress(Problem, ValueError):
            if isinstance(asked, spot.Spot):
                return dumps(_decide(asked, principal, view, settings))
            if self._batches is None or self._batches.desk is not view.desk:
                self._batches = Batches(view.desk)
            return self._batches.answer(
                asked.requests,
                principal,
                view,
                settings,
                lambda odd: answer_item(
                    view, settings, respelt_body(view.network, spot.as_shipment(odd)), principal
                ),
            )
        return None


def _decide(asked: spot.Spot, principal: Principal, view: View, settings: Settings) -> Json:
    account_for(principal, asked.account)
    ready, arrive_by = view.now, None
    if asked.ready is not None:
        ready = spot.ready_at(asked.ready, zone_of(view.network, asked.origin), view.now)
    if asked.arrive_by is not None:
        arrive_by = spot.due_at(asked.arrive_by, zone_of(view.network, asked.destination))
    if ready < view.now or (arrive_by is not None and arrive_by < ready):
        raise ValueError("a time has passed")
    lines = [
        Line(
            c.equipment,
            c.containers,
            c.weight_t,
            c.rate and round(c.rate, 4),
            c.shipper_owned,
            c.allow_substitutes,
            c.non_operating,
        )
        for c in asked.cargo
    ]
    order = Order(
        asked.origin,
        asked.destination,
        ready,
        lines,
        asked.cargo_class,
        None,
        arrive_by,
        customer=known_customer(principal, asked.customer),
    )
    decision = limits_of(principal, view.position).decide(SPOT, view.desk, order, view.now)
    pricing = as_judged(pricing_of(view.network, settings.currency, order), order, decision)
    return shown_to(
        principal, itemised(decision_json(decision, view, settings), pricing, lines, decision.rates)
    )
