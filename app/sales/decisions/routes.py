"""Accept or reject, storing nothing."""

from collections.abc import Sequence
from functools import partial

from fastapi import APIRouter, Request, Response
from sqlalchemy import Connection

from app.core.keys.auth import AnyRole, Principal, view_of
from app.core.ledger.ledger import View
from app.kit.problems import Problem, declared
from app.kit.responses import json_response
from app.kit.settings import Settings
from app.sales.decisions.cited import cited_deal
from app.sales.orders.answers import Json, decision_json, shown_to
from app.sales.orders.deals import SPOT, Deal
from app.sales.orders.requests import account_for, authorise, judge, known_customer, order_of
from app.sales.orders.schemas import Decision, Decisions, Shipment, Shipments
from engine.carrier.orders import Order

router = APIRouter(prefix="/v1/decisions", tags=["Decisions"])


@router.post("", response_model=Decision, responses=declared(409))
async def decide(request: Request, shipment: Shipment, principal: AnyRole) -> Response:
    """Say whether to take a request, at the ledger's state now. Nothing is stored or reserved."""
    if shipment.cites:
        (deal,) = await _deals(request, [shipment], principal)
        return json_response(_on_deal(request, shipment, deal, principal))
    view = view_of(request)
    decision = judge(view.desk.decide, _order(view, shipment, principal), view.now)
    return json_response(
        shown_to(principal, decision_json(decision, view, request.app.state.context.settings))
    )


@router.post("/batch", response_model=Decisions)
async def decide_batch(request: Request, shipments: Shipments, principal: AnyRole) -> Response:
    """Judge each request alone against the same ledger. One that cannot be judged gets an `error`."""
    citing = [shipment for shipment in shipments.requests if shipment.cites]
    deals = iter(await _deals(request, citing, principal) if citing else ())
    view, settings = view_of(request), request.app.state.context.settings
    _ = view.desk  # without a plan the whole batch is refused, not each request

    def answer_cited(shipment: Shipment) -> Json:
        try:
            return _on_deal(request, shipment, next(deals), principal)
        except Problem as problem:
            return {"error": problem.document()}

    items = [
        answer_cited(s) if s.cites else answer_spot(view, settings, s, principal) for s in shipments.requests
    ]
    return json_response({"items": items})


def answer_spot(view: View, settings: Settings, shipment: Shipment, principal: Principal) -> Json:
    """One item of a batch, for a request that cites nothing."""
    try:
        decision = judge(view.desk.decide, _order(view, shipment, principal), view.now)
    except Problem as problem:
        return {"error": problem.document()}
    return shown_to(principal, decision_json(decision, view, settings))


async def _deals(
    request: Request, shipments: Sequence[Shipment], principal: Principal
) -> list[Deal | Problem]:
    """The only database read of a decision, and only for requests that cite a quote or a contract."""
    context, now = request.app.state.context, view_of(request).now

    def find(connection: Connection, shipment: Shipment) -> Deal | Problem:
        try:
            return cited_deal(connection, shipment, account_for(principal, shipment.account), now)
        except Problem as problem:
            return problem

    deals = await context.query(lambda connection: [find(connection, shipment) for shipment in shipments])
    request.scope["view"] = await context.ledger.read()  # no older than what was just read
    return deals


def _on_deal(request: Request, shipment: Shipment, deal: Deal | Problem, principal: Principal) -> Json:
    if isinstance(deal, Problem):
        raise deal
    view = view_of(request)
    order = judge(deal.complete, _order(view, shipment, principal, deal), view.now)
    decision = judge(partial(deal.decide, view.desk), order, view.now)
    return shown_to(principal, decision_json(decision, view, request.app.state.context.settings))


def _order(view: View, shipment: Shipment, principal: Principal, deal: Deal = SPOT) -> Order:
    authorise(principal, shipment)
    account_for(principal, shipment.account)
    customer = known_customer(principal, shipment.customer or deal.customer)
    return order_of(shipment, view.network, view.now)._replace(customer=customer)
