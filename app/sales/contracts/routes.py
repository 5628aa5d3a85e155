"""/v1/contracts."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

import db.contracts
from app.core.context import Ctx
from app.core.jobs.queue import enqueue
from app.core.jobs.schemas import Job, show_job
from app.core.keys.auth import AnyRole, Planner, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.ledger.txn import Txn
from app.core.spelling import respelt_body, respelt_fields
from app.kit import etags
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import declared
from app.kit.responses import json_response
from app.sales.contracts import service
from app.sales.contracts.answers import CSV_COLUMNS, contract_json
from app.sales.contracts.schemas import Contract, ContractAmendment, ContractRequest, ValuationRequest
from app.sales.contracts.terms import require_sailings, terms_of
from app.sales.contracts.valued import valuation_parameters
from app.sales.orders.answers import Json
from app.sales.orders.requests import account_for, visible
from engine.pricing.contracts import place

router = APIRouter(prefix="/v1/contracts", tags=["Contracts"])


@router.post("/valuations", status_code=202, response_model=Job, responses=declared(409))
async def value_contract(
    request: Request, asked: ValuationRequest, planner: Planner, context: Ctx, key: IdempotencyKey = None
) -> Response:
    """Queues a job, which `Location` names. Its `result` has the `break_even_rate`, overall and by week."""
    asked = respelt_body(view_of(request).network, asked, or_group=True)

    def write(txn: Txn) -> Json:
        terms = terms_of(asked, txn.desk, txn.now)
        require_sailings(place(txn.desk, terms, txn.now))
        parameters = valuation_parameters(terms, asked.rate, asked.utilisation)
        return show_job(enqueue(txn.connection, "valuation", parameters, txn.now, planner.name))

    once = Idempotency.of(request, key, None, asked.model_dump(exclude_unset=True, warnings=False))
    job = await context.ledger.write(write, planner, once)
    return json_response(job, 202, {"Location": f"/v1/jobs/{job['id']}"})


@router.post("", status_code=201, response_model=Contract, responses=declared(409))
async def sign_contract(
    request: Request,
    asked: ContractRequest,
    planner: Planner,
    context: Ctx,
    confirm: Annotated[bool, Query(description="Sign although the `valuation` is stale.")] = False,
    key: IdempotencyKey = None,
) -> Response:
    """Reserve the allotment in each week that the schedule reaches. If any is full, nothing is signed."""
    asked = respelt_body(view_of(request).network, asked, or_group=True)
    once = Idempotency.of(request, key, None, asked.model_dump(exclude_unset=True, warnings=False))
    answer = await context.ledger.write(
        lambda txn: service.sign(txn, asked, context.settings, confirm), planner, once
    )
    return json_response(answer, 201, {"Location": f"/v1/contracts/{answer['id']}", "ETag": etags.of(answer)})


@router.get("", response_model=Page[Contract], responses=ALSO_CSV)
async def list_contracts(
    request: Request,
    principal: AnyRole,
    context: Ctx,
    listing: Paging,
    account: str | None = None,
    customer: str | None = None,
    reference: str | None = None,
    origin: str | None = None,
    destination: str | None = None,
) -> Response:
    """Contracts, oldest first. An agent gets those of its own account."""
    view, after = view_of(request), listing.after(int) or 0
    network, now = view.network, view.now
    equal = {"customer": customer, "reference": reference, "origin": origin, "destination": destination}
    equal = respelt_fields(network, equal, or_group=True)
    equal["account"] = account_for(principal, account) if principal.role == "agent" else account

    def answer(connection: Connection) -> Response:
        rows = db.contracts.page(connection, equal, after, listing.limit + 1)
        return listing.respond(
            rows, lambda row: row.seq, lambda row: contract_json(row, network, now), CSV_COLUMNS
        )

    return await context.page(listing, answer)


@router.get("/{id}", response_model=Contract, responses=declared(404))
async def read_contract(request: Request, id: str, principal: AnyRole, context: Ctx) -> Response:
    """A contract, with what is booked and what is left on each of its sailings."""
    row = await context.query(lambda connection: db.contracts.get(connection, id))
    view = view_of(request)
    return etags.respond(
        request, contract_json(visible("contract", row, id, principal), view.network, view.now)
    )


@router.patch("/{id}", response_model=Contract, responses=declared(404, 409, 412))
async def amend_contract(
    request: Request,
    id: str,
    asked: ContractAmendment,
    planner: Planner,
    context: Ctx,
    key: IdempotencyKey = None,
    if_match: etags.IfMatch = None,
) -> Response:
    """Change its rates, quantity, term or reach, all or nothing. Its bookings keep their rates."""
    asked = respelt_body(view_of(request).network, asked, or_group=True)
    once = Idempotency.of(request, key, None, asked.model_dump(exclude_unset=True, warnings=False))
    answer = await context.ledger.write(lambda txn: service.amend(txn, id, asked, if_match), planner, once)
    return json_response(answer, headers={"ETag": etags.of(answer)})


@router.post("/{id}/end", response_model=Contract, responses=declared(404, 409, 412))
async def end_contract(
    request: Request,
    id: str,
    planner: Planner,
    context: Ctx,
    key: IdempotencyKey = None,
    if_match: etags.IfMatch = None,
) -> Response:
    """Release all unused space now. The contract's bookings stand. Ending it again changes nothing."""
    once = Idempotency.of(request, key, None)
    answer = await context.ledger.write(lambda txn: service.end(txn, id, if_match), planner, once)
    return json_response(answer, headers={"ETag": etags.of(answer)})
