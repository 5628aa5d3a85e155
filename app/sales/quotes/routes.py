"""/v1/quotes."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

import db.quotes
from app.core.context import Ctx
from app.core.keys.auth import AnyRole, Booker, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.ledger.txn import Txn
from app.core.spelling import respelt_body, respelt_fields
from app.kit import etags
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import declared
from app.kit.responses import json_response
from app.sales.orders.answers import Json
from app.sales.orders.explanations import Explain, is_explained
from app.sales.orders.requests import account_for, visible
from app.sales.quotes.explanations import explained, refusal
from app.sales.quotes.finding import CSV_COLUMNS, MAX_DAYS, Status, found, mentioning
from app.sales.quotes.schemas import Quote, QuoteRequest
from app.sales.quotes.service import asks_again, give, order_to_quote, quote_json, quote_shown_to

router = APIRouter(prefix="/v1/quotes", tags=["Quotes"])


@router.post("", status_code=201, response_model=Quote, responses=declared(409))
async def create_quote(
    request: Request,
    asked: QuoteRequest,
    principal: Booker,
    context: Ctx,
    key: IdempotencyKey = None,
    explain: Explain = False,
) -> Response:
    """Price each sailing that the cargo can take. The price is held until `expires_at`; the space is not."""
    asked = respelt_body(view_of(request).network, asked)
    account = account_for(principal, asked.account)
    once = Idempotency.of(request, key, account, asked.model_dump(exclude_unset=True, warnings=False))
    view = view_of(request)
    again = partial(
        asks_again, asked=asked, account=account, network=view.network, seq=view.seq, now=view.now
    )
    await context.market_watch.keep_up(view, unless=again)  # asking again must not itself move the price

    def write(txn: Txn) -> Json:
        quote = quote_json(give(txn, asked, account, context.settings, principal), txn.now)
        if explain:
            quote = quote | refusal(txn, order_to_quote(txn, asked, principal))
        if is_explained(principal, explain):
            return explained(txn, order_to_quote(txn, asked, principal), quote)
        return quote

    answer = await context.ledger.write(write, principal, once)
    return json_response(quote_shown_to(principal, answer), 201, {"Location": f"/v1/quotes/{answer['id']}"})


@router.get("", response_model=Page[Quote], responses=ALSO_CSV)
async def list_quotes(
    request: Request,
    principal: AnyRole,
    context: Ctx,
    listing: Paging,
    status: Status = "live",
    days: Annotated[
        int, Query(ge=1, le=MAX_DAYS, description="Leaves out quotes whose time ran out longer ago.")
    ] = 7,
    q: Annotated[
        str | None,
        Query(max_length=200, description="Part of an id, customer, reference or port, in any case."),
    ] = None,
    account: str | None = None,
    customer: str | None = None,
    reference: str | None = None,
    origin: str | None = None,
    destination: str | None = None,
) -> Response:
    """Quotes of one status, the latest to expire first. An agent gets those of its own account."""
    view, before = view_of(request), listing.after(int, int)
    network, now = view.network, view.now
    equal = {"customer": customer, "reference": reference, "origin": origin, "destination": destination}
    equal = respelt_fields(network, equal)
    equal["account"] = account_for(principal, account) if principal.role == "agent" else account

    def answer(connection: Connection) -> Response:
        return listing.respond(
            filter(mentioning(network, q or ""), found(connection, status, days, now, equal, before)),
            key=lambda quote: (quote.expires_at, quote.seq),
            show=lambda quote: quote_shown_to(principal, quote_json(quote, now)),
            columns=CSV_COLUMNS,
        )

    return await context.page(listing, answer)


@router.get("/{id}", response_model=Quote, responses=declared(404))
async def read_quote(request: Request, id: str, principal: AnyRole, context: Ctx) -> Response:
    """A quote, and whether it is still live."""
    quote = visible(
        "quote", await context.query(lambda connection: db.quotes.get(connection, id)), id, principal
    )
    return etags.respond(request, quote_shown_to(principal, quote_json(quote, view_of(request).now)))
