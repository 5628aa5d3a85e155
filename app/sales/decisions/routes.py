"""Accept or reject, storing nothing."""

from collections.abc import Sequence
from functools import partial

from fastapi import APIRouter, Request, Response
from sqlalchemy import Connection

from app.core.keys.auth import AnyRole, Principal, view_of
from app.core.ledger.ledger import View
from app.core.preview import Previewed, view_under
from app.core.spelling import respelt_body
from app.kit.problems import Problem, declared
from app.kit.responses import json_response
from app.kit.settings import Settings
from app.sales.decisions.cited import deal_for
from app.sales.orders.answers import Json, decision_json, shown_to
from app.sales.orders.bills import itemised
from app.sales.orders.deals import SPOT, Deal
from app.sales.orders.expectations import require_expected
from app.sales.orders.explanations import Explain, explained_economics, is_explained, refusal_json
from app.sales.orders.limits import limits_of
from app.sales.orders.pricing import as_judged
from app.sales.orders.refusals import refusal_in_words
from app.sales.orders.requests import account_for, authorise, judge, known_customer, order_of
from app.sales.orders.schemas import MAX_EXPLAINED_LINES, Decision, Decisions, Shipment, Shipments
from engine.base.words import counted
from engine.carrier.orders import Order

router = APIRouter(prefix="/v1/decisions", tags=["Decisions"])


@router.post("", response_model=Decision, responses=declared(409))
async def decide(
    request: Request, shipment: Shipment, principal: AnyRole, explain: Explain = False, plan: Previewed = None
) -> Response:
    """Say whether to take a request, at the ledger's state now. Nothing is stored or reserved."""
    shipment = respelt_body(view_of(request).network, shipment)
    (deal,) = await _deals(request, [shipment], principal)
    view, settings = await view_under(request, principal, plan), request.app.state.context.settings
    return json_response(_answer(view, settings, shipment, principal, deal, explain))


@router.post("/batch", response_model=Decisions)
async def decide_batch(
    request: Request,
    shipments: Shipments,
    principal: AnyRole,
    explain: Explain = False,
    plan: Previewed = None,
) -> Response:
    """Judge each request alone against the same ledger. One that cannot be judged gets an `error`."""
    if explain and (lines := sum(len(each.cargo) for each in shipments.requests)) > MAX_EXPLAINED_LINES:
        detail = f"The batch has {counted(lines, 'cargo line')}, over the {MAX_EXPLAINED_LINES:,} explained."
        raise Problem(422, "invalid_request", detail, "explain", "Split the batch.")
    asked = [respelt_body(view_of(request).network, shipment) for shipment in shipments.requests]
    deals = await _deals(request, asked, principal)
    view, settings = await view_under(request, principal, plan), request.app.state.context.settings
    _ = view.desk  # without a plan the whole batch is refused, not each request
    explain = is_explained(principal, explain)  # an agent may not set off so many searches at once
    items = [
        answer_item(view, settings, shipment, principal, deal, explain)
        for shipment, deal in zip(asked, deals, strict=True)
    ]
    return json_response({"items": items})


def answer_item(
    view: View,
    settings: Settings,
    shipment: Shipment,
    principal: Principal,
    deal: Deal | Problem = SPOT,
    explain: bool = False,
) -> Json:
    """One item of a batch."""
    try:
        return _answer(view, settings, shipment, principal, deal, explain)
    except Problem as problem:
        return {"error": problem.document()}


async def _deals(
    request: Request, shipments: Sequence[Shipment], principal: Principal
) -> list[Deal | Problem]:
    """The only database read of a decision, and only for requests that may be on a quote or a contract."""
    context, view = request.app.state.context, view_of(request)
    network, now, matching = view.network, view.now, view.matching

    def is_spot(shipment: Shipment) -> bool:
        return not shipment.cites and (shipment.account or principal.account) not in matching

    if all(map(is_spot, shipments)):
        return [SPOT] * len(shipments)

    def find(connection: Connection, shipment: Shipment) -> Deal | Problem:
        if is_spot(shipment):
            return SPOT
        try:
            return deal_for(connection, shipment, account_for(principal, shipment.account), network, now)
        except Problem as problem:
            return problem

    deals = await context.query(lambda connection: [find(connection, shipment) for shipment in shipments])
    request.scope["view"] = await context.ledger.read()  # no older than what was just read
    return deals


def _answer(
    view: View,
    settings: Settings,
    shipment: Shipment,
    principal: Principal,
    deal: Deal | Problem,
    explain: bool,
) -> Json:
    if isinstance(deal, Problem):
        raise deal
    desk, order = view.desk, _order(view, shipment, principal, deal)
    pricing, order = deal.priced(desk.network, settings.currency, order, shipment.currency)
    order = judge(deal.complete, order, view.now)
    if is_explained(principal, explain):
        order = order._replace(explain=True)
    limits = limits_of(principal, desk.position)
    decision = judge(partial(limits.decide, deal, desk), order, view.now)
    answer = decision_json(decision, view, settings)
    if explain and not decision.accepted:
        answer["refusal"] = refusal_in_words(desk, deal, limits, [order], decision, view.now)
    if order.explain:
        answer["economics"] = explained_economics(view.network, decision)
        answer |= refusal_json(desk, deal, order, decision, view.now)
    if deal.contract_id:
        answer["contract"] = deal.contract_id
    answer = itemised(answer, as_judged(pricing, order, decision), order.lines, decision.rates)
    if shipment.expect is not None:
        require_expected(shipment.expect, answer)
    return shown_to(principal, answer)


def _order(view: View, shipment: Shipment, principal: Principal, deal: Deal) -> Order:
    authorise(principal, shipment)
    account_for(principal, shipment.account)
    customer = known_customer(principal, shipment.customer or deal.customer)
    return order_of(shipment, view.network, view.now)._replace(customer=customer)
