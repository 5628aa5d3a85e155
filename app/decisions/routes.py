"""Accept or reject, storing nothing."""

from fastapi import APIRouter, Request, Response

from app.decisions.answers import Json, decision_json, shown_to
from app.decisions.orders import account_for, authorise, judge, order_of
from app.decisions.schemas import Decision, Decisions, Shipment, Shipments
from app.keys.auth import AnyRole, Principal, view_of
from app.kit.problems import Problem, no_plan
from app.kit.responses import json_response

router = APIRouter(prefix="/v1/decisions", tags=["Decisions"])


@router.post("", response_model=Decision)
async def decide(request: Request, shipment: Shipment, principal: AnyRole) -> Response:
    """Say whether to take a request, at the ledger's state now. Nothing is stored or reserved."""
    return json_response(_answer(request, shipment, principal))


@router.post("/batch", response_model=Decisions)
async def decide_batch(request: Request, shipments: Shipments, principal: AnyRole) -> Response:
    """Judge each request alone against the same ledger. One that cannot be judged gets an `error`."""
    if view_of(request).plan is None:
        raise no_plan()
    items = []
    for shipment in shipments.requests:
        try:
            items.append(_answer(request, shipment, principal))
        except Problem as problem:
            items.append({"error": problem.document()})
    return json_response({"items": items})


def _answer(request: Request, shipment: Shipment, principal: Principal) -> Json:
    authorise(principal, shipment)
    account_for(principal, shipment.account)
    view = view_of(request)
    decision = judge(view.desk.decide, order_of(shipment, view.network, view.now), view.now)
    return shown_to(principal, decision_json(decision, view, request.app.state.context.settings))
