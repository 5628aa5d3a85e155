"""Accept or reject, storing nothing."""

from collections.abc import Sequence

from fastapi import APIRouter, Request, Response

from app.decisions.answers import Json, decision_json, shown_to
from app.decisions.orders import account_for, authorise, judge, order_of
from app.decisions.schemas import Decision, Decisions, Shipment, Shipments
from app.keys.auth import AnyRole, Principal, view_of
from app.kit.problems import Problem
from app.kit.responses import json_response
from app.ledger.ledger import View
from engine.carrier.orders import Order

router = APIRouter(prefix="/v1/decisions", tags=["Decisions"])


@router.post("", response_model=Decision)
async def decide(request: Request, shipment: Shipment, principal: AnyRole) -> Response:
    """Say whether to take a request, at the ledger's state now. Nothing is stored or reserved."""
    view = view_of(request)
    decision = judge(view.desk.decide, _order(view, shipment, principal), view.now)
    return json_response(
        shown_to(principal, decision_json(decision, view, request.app.state.context.settings))
    )


@router.post("/batch", response_model=Decisions)
async def decide_batch(request: Request, shipments: Shipments, principal: AnyRole) -> Response:
    """Judge each request alone against the same ledger. One that cannot be judged gets an `error`."""
    view, settings = view_of(request), request.app.state.context.settings
    desk = view.desk

    def answer(part: Sequence[Shipment]) -> list[Json]:
        # The desk is much quicker with many orders at once, so a part is split only to find a fault.
        try:
            orders = [_order(view, shipment, principal) for shipment in part]
            decisions = judge(desk.decide_all, orders, view.now)
        except Problem as problem:
            if len(part) == 1:
                return [{"error": problem.document()}]
            return answer(part[: len(part) // 2]) + answer(part[len(part) // 2 :])
        return [shown_to(principal, decision_json(decision, view, settings)) for decision in decisions]

    return json_response({"items": answer(shipments.requests)})


def _order(view: View, shipment: Shipment, principal: Principal) -> Order:
    authorise(principal, shipment)
    account_for(principal, shipment.account)
    return order_of(shipment, view.network, view.now)
