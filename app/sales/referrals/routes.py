"""/v1/referrals."""

from collections.abc import Callable
from operator import attrgetter

from fastapi import APIRouter, Request, Response
from sqlalchemy import Connection

import db.referrals
from app.core.context import Context, Ctx
from app.core.keys.auth import AnyRole, Booker, Planner, Principal, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.ledger.txn import Txn
from app.kit import etags
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.previews import AsPreviewed
from app.kit.problems import declared
from app.kit.responses import json_response
from app.kit.times import iso
from app.sales.bookings.referring import referral_json, referral_shown_to
from app.sales.bookings.schemas import Referral
from app.sales.orders.answers import Json
from app.sales.orders.requests import account_for, visible
from app.sales.referrals import service
from app.sales.referrals.schemas import Approval, ApprovalOutlook, Closing
from engine.carrier.network import Network

router = APIRouter(prefix="/v1/referrals", tags=["Bookings"])

_COLUMNS = (
    *("id", "status", "reason", "account", "booking", "origin", "destination", "class", "currency"),
    *("freight", "share", "referred_by", "referred_at", "closed_by", "closed_at", "note"),
)


@router.get("", response_model=Page[Referral], responses=ALSO_CSV)
async def list_referrals(
    request: Request,
    principal: AnyRole,
    context: Ctx,
    listing: Paging,
    status: str | None = None,
    account: str | None = None,
    booking: str | None = None,
    newest_first: bool = False,
) -> Response:
    """Requests outside an account's limits that were put to a planner, oldest first."""
    equal = {"status": status, "account": account_for(principal, account), "booking": booking}
    after, limit = listing.after(int) or 0, listing.limit + 1
    network = view_of(request).network

    def answer(connection: Connection) -> Response:
        return listing.respond(
            db.referrals.page(connection, equal, after, limit, newest_first),
            attrgetter("seq"),
            lambda row: referral_shown_to(principal.role, _with_cutoff(row, network)),
            _COLUMNS,
        )

    return await context.page(listing, answer)


@router.get("/{id}", response_model=Referral, responses=declared(404))
async def read_referral(request: Request, id: str, principal: AnyRole, context: Ctx) -> Response:
    """A referral, and what came of it."""
    row = await context.query(lambda connection: db.referrals.get(connection, id))
    answer = _with_cutoff(visible("referral", row, id, principal), view_of(request).network)
    return etags.respond(request, referral_shown_to(principal.role, answer))


@router.get("/{id}/approval", response_model=ApprovalOutlook, responses=declared(404))
async def foresee_approval(request: Request, id: str, planner: Planner, context: Ctx) -> Response:
    """What approving it now would do, at today's ledger and floor."""
    answer = await context.ledger.write(lambda txn: service.foresee(txn, id, planner, context.settings))
    return etags.respond(request, answer)


@router.post("/{id}/approve", response_model=Referral, responses=declared(404, 409))
async def approve_referral(
    request: Request,
    id: str,
    planner: Planner,
    context: Ctx,
    body: Approval | None = None,
    key: IdempotencyKey = None,
    as_previewed: AsPreviewed = None,
) -> Response:
    """Take it without the account's limits. It must still fit, and pass the floor or be overridden."""
    asked = body or Approval()
    return await _write(
        request,
        planner,
        key,
        asked,
        lambda txn: service.approve(txn, id, asked, planner, context.settings, as_previewed),
    )


@router.post("/{id}/decline", response_model=Referral, responses=declared(404, 409))
async def decline_referral(
    request: Request, id: str, planner: Planner, body: Closing | None = None, key: IdempotencyKey = None
) -> Response:
    """A new booking becomes rejected, and an amended one stands as it was."""
    asked = body or Closing()
    return await _write(
        request, planner, key, asked, lambda txn: service.refuse(txn, id, "declined", asked.note, planner)
    )


@router.post("/{id}/withdraw", response_model=Referral, responses=declared(404, 409))
async def withdraw_referral(
    request: Request, id: str, principal: Booker, key: IdempotencyKey = None
) -> Response:
    """Take a referral back. The booking fares as if it were declined."""
    return await _write(
        request, principal, key, Closing(), lambda txn: service.refuse(txn, id, "withdrawn", None, principal)
    )


def _with_cutoff(referral: db.referrals.Referral, network: Network) -> Json:
    answer = referral_json(referral)
    if referral.status == db.referrals.WAITING:
        rides = network.rides(answer["itinerary"]["id"])
        answer["cutoff"] = iso(int(network.cutoff[rides[0][0]])) if rides else None
    return answer


async def _write(
    request: Request,
    principal: Principal,
    key: str | None,
    asked: Closing,
    change: Callable[[Txn], db.referrals.Referral],
) -> Response:
    context: Context = request.app.state.context
    once = Idempotency.of(request, key, principal.account, asked.model_dump())
    answer = await context.ledger.write(lambda txn: referral_json(change(txn)), principal, once)
    return json_response(referral_shown_to(principal.role, answer))
