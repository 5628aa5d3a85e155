"""Decide and reserve; look up; amend; cancel."""

from collections.abc import Callable
from operator import itemgetter
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel
from sqlalchemy import Connection

import db.booking_list
import db.booking_search
import db.bookings
import db.ledger
import db.referrals
from app.core.context import Context, Ctx
from app.core.keys.auth import AnyRole, Booker, Principal, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.ledger.txn import Txn
from app.core.riders import itineraries_over
from app.core.spelling import respelt_body, respelt_fields
from app.kit import etags, times
from app.kit.etags import IfMatch
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.previews import AsPreviewed
from app.kit.problems import declared, not_found
from app.kit.responses import json_response
from app.kit.schemas import PRINTABLE, Moment
from app.sales.bookings import amendments, searching, service
from app.sales.bookings.answers import CSV_COLUMNS, booking_json, etag, event_json, preview_of
from app.sales.bookings.referring import referral_json, referral_shown_to
from app.sales.bookings.schemas import AmendedBooking, Amendment, Booking, BookingWithTrail, Referral
from app.sales.orders.answers import Json, shown_to
from app.sales.orders.explanations import Explain
from app.sales.orders.requests import account_for, authorise, visible
from app.sales.orders.schemas import Shipment

router = APIRouter(prefix="/v1/bookings", tags=["Bookings"])

_REFERRED: dict[int | str, dict[str, Any]] = {202: {"model": Referral, "description": "Only with `refer`."}}


@router.post("", status_code=201, response_model=Booking, responses=declared(409))
async def create_booking(
    request: Request,
    shipment: Shipment,
    principal: Booker,
    key: IdempotencyKey = None,
    explain: Explain = False,
) -> Response:
    """Decide a request and reserve its slots and boxes. A rejected request is stored too, and answers 201."""
    authorise(principal, shipment)
    shipment = respelt_body(view_of(request).network, shipment)
    account = account_for(principal, shipment.account)
    settings = request.app.state.context.settings
    once = _once(request, key, account, shipment)
    why = (lambda txn: service.explain(txn, shipment, account, principal, settings)) if explain else None
    return await _write(
        request,
        principal,
        once,
        lambda txn: service.book(txn, shipment, account, settings, principal),
        201,
        why,
    )


@router.get("", response_model=Page[Booking], responses=ALSO_CSV | declared(404))
async def list_bookings(
    request: Request,
    principal: AnyRole,
    context: Ctx,
    listing: Paging,
    q: Annotated[
        str | None,
        Query(
            max_length=200,
            pattern=PRINTABLE,
            description="An id, or part of a customer, reference, port or ship, in any case. Exact matches "
            "come first, then the newest. A page may be short or empty, and still have a `next`.",
        ),
    ] = None,
    status: str | None = None,
    account: str | None = None,
    customer: str | None = None,
    reference: str | None = None,
    same_reference: Annotated[
        str | None,
        Query(
            max_length=200,
            pattern=PRINTABLE,
            description="A whole reference, in any case. It is searched for like `q`, and in place of it.",
        ),
    ] = None,
    origin: str | None = None,
    destination: str | None = None,
    cargo_class: Annotated[str | None, Query(alias="class")] = None,
    mode: str | None = None,
    contract: str | None = None,
    leg: Annotated[str | None, Query(description="Only those whose itinerary sails this leg.")] = None,
    ready_from: Moment | None = None,
    ready_to: Moment | None = None,
    requested_from: Moment | None = None,
    requested_to: Moment | None = None,
    newest_first: bool = False,
) -> Response:
    """Bookings, oldest first. Times are UTC without an offset; `_from` is included and `_to` is not."""
    network, now = view_of(request).network, view_of(request).now
    whole, text = ((each or "").strip() for each in (same_reference, q))
    if leg is not None and network.call(leg) is None:
        raise not_found("leg", leg)
    equal = {
        "status": status,
        "account": account_for(principal, account) if principal.role == "agent" else account,
        "customer": customer,
        "reference": reference,
        "origin": origin,
        "destination": destination,
        "class": cargo_class,
        "mode": mode,
        "contract": contract,
    }
    equal = respelt_fields(network, equal)
    within = {
        "ready": (_seconds(ready_from), _seconds(ready_to)),
        "requested_at": (_seconds(requested_from), _seconds(requested_to)),
    }

    def answer(connection: Connection) -> Response:
        on = None if leg is None else itineraries_over(connection, network, leg, now)
        if whole or text:
            if whole:
                search = db.booking_search.Search(whole, (), None, equal, within, on, is_reference=True)
            else:
                named = searching.ports_named(network, text), searching.aboard_ships_named(network, text)
                search = db.booking_search.Search(text, *named, equal, within, on)
            return listing.respond(
                search.run(connection, listing.after(int, int) or db.booking_search.START),
                key=itemgetter(0),
                show=lambda found: shown_to(principal, booking_json(found[1], network)),
                columns=CSV_COLUMNS,
                stopped_at=lambda: search.stopped_at,
            )
        after = listing.after(int) or 0
        return listing.respond(
            db.booking_list.page(connection, equal, within, on, after, listing.limit + 1, newest_first),
            key=lambda booking: booking.seq,
            show=lambda booking: shown_to(principal, booking_json(booking, network)),
            columns=CSV_COLUMNS,
        )

    return await context.page(listing, answer)


@router.get("/{id}", response_model=BookingWithTrail, responses=declared(404))
async def read_booking(request: Request, id: str, principal: AnyRole, context: Ctx) -> Response:
    """A booking as it stands, with every change to it."""
    booking, events = await context.query(
        lambda connection: (db.bookings.get(connection, id), db.ledger.events_of(connection, id))
    )
    answer = booking_json(visible("booking", booking, id, principal), view_of(request).network)
    answer["events"] = [event_json(event) for event in events]
    return etags.respond(request, shown_to(principal, answer), etag(answer))


@router.patch("/{id}", response_model=AmendedBooking, responses=_REFERRED | declared(404, 409, 412))
async def amend_booking(
    request: Request,
    id: str,
    amendment: Amendment,
    principal: Booker,
    context: Ctx,
    key: IdempotencyKey = None,
    if_match: IfMatch = None,
    dry_run: Annotated[bool, Query(description="Answer as it would be, and change nothing.")] = False,
    as_previewed: AsPreviewed = None,
) -> Response:
    """A reduction passes, an increase is judged on the increment, and other changes are decided afresh.

    A refusal is 409 `amendment_refused`, and leaves the booking as it was.
    """
    authorise(principal, amendment)
    amendment = respelt_body(view_of(request).network, amendment)

    def amend(txn: Txn) -> db.bookings.Booking | db.referrals.Referral:
        return amendments.amend(
            txn, id, amendment, principal, if_match, context.settings, dry_run, as_previewed
        )

    def rehearse(txn: Txn) -> Json:
        amended = amend(txn)
        assert isinstance(amended, db.bookings.Booking), "a dry run refers nothing"
        answer = booking_json(amended, txn.network)
        return {**shown_to(principal, answer), "preview": preview_of(answer)}

    if dry_run:
        return json_response(await context.ledger.write(rehearse, principal))
    return await _write(request, principal, _once(request, key, principal.account, amendment), amend)


@router.post("/{id}/cancel", response_model=Booking, responses=declared(404, 409, 412))
async def cancel_booking(
    request: Request,
    id: str,
    principal: Booker,
    key: IdempotencyKey = None,
    if_match: IfMatch = None,
    max_fee: Annotated[
        float | None,
        Query(ge=0, allow_inf_nan=False, description="Cancel only if its `fee` would be no more than this."),
    ] = None,
) -> Response:
    """Release the booking's slots and boxes. Cancelling it again changes nothing."""
    once = Idempotency.of(request, key, principal.account)
    return await _write(
        request, principal, once, lambda txn: service.cancel(txn, id, principal, if_match, max_fee)
    )


async def _write(
    request: Request,
    principal: Principal,
    once: Idempotency | None,
    change: Callable[[Txn], db.bookings.Booking | db.referrals.Referral],
    status: int = 200,
    explain: Callable[[Txn], Json] | None = None,
) -> Response:
    context: Context = request.app.state.context

    def write(txn: Txn) -> Json:
        explained = explain(txn) if explain else {}
        changed = change(txn)
        if isinstance(changed, db.referrals.Referral):
            return referral_json(changed)
        return booking_json(changed, txn.network) | explained

    # The whole answer is what is stored, and is cut to the role afterwards: another key may replay it.
    answer = await context.ledger.write(write, principal, once)
    if "referred_at" in answer:
        location = {"Location": f"/v1/referrals/{answer['id']}"}
        return json_response(referral_shown_to(principal.role, answer), 202, location)
    headers = {"ETag": etag(answer)}
    if status == 201:
        headers["Location"] = f"/v1/bookings/{answer['id']}"
    return json_response(shown_to(principal, answer), status, headers)


def _once(request: Request, key: str | None, account: str | None, body: BaseModel) -> Idempotency | None:
    if key is None:
        return None
    return Idempotency.of(request, key, account, body.model_dump(exclude_unset=True, warnings=False))


def _seconds(moment: Any) -> int | None:
    return None if moment is None else times.parse(moment)
