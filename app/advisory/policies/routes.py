"""/v1/policies, and the models behind them."""

from functools import partial
from operator import itemgetter
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response
from sqlalchemy import Connection
from starlette.concurrency import run_in_threadpool

import db.policies
from app.advisory.policies import adoption, briefing, choices, schemas, service, summary
from app.advisory.policies.schemas import PolicyBrief, show_brief
from app.advisory.policies.summary_schemas import PolicyBriefing, PolicySummary, SourceChoices
from app.core.context import Ctx
from app.core.jobs.policies import queue_version
from app.core.jobs.schemas import Job, show_job
from app.core.keys.auth import Planner, Reader, Staff, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.ledger.txn import Txn
from app.core.spelling import respelt_fields
from app.kit import etags
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import Problem, declared, not_found
from app.kit.responses import json_response
from engine.models import model_names

router = APIRouter(prefix="/v1", tags=["Policies"])

Name = Annotated[str, Path(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]*$", max_length=100)]
Version = Annotated[int | None, Query(ge=1, le=2**31 - 1, description="By default, the newest solved.")]
ONE = "/policies/{model}/{name}"
COLUMNS = list(PolicyBrief.model_fields)


@router.get("/models", response_model=Page[schemas.ModelBrief], responses=ALSO_CSV)
async def list_models(_: Staff, page: Paging) -> Response:
    after = page.after(str) or ""
    rows = [service.model_brief(name) for name in sorted(model_names()) if name > after]
    return page.respond(rows, itemgetter("model"))


@router.get("/models/{model}", response_model=schemas.ModelDetail, responses=declared(404))
async def read_model(_: Staff, request: Request, model: str) -> Response:
    """An example, and the JSON Schemas of the model's problem, state and source."""
    return etags.respond(request, await run_in_threadpool(service.model_detail, model))


@router.get("/source-choices", response_model=SourceChoices)
async def read_source_choices(_: Reader, request: Request) -> Response:
    """The ports, services, lanes and depots that a policy's source can name."""
    view = view_of(request)
    return etags.respond(request, await run_in_threadpool(choices.choices, view.network, view.now))


@router.get("/policies", response_model=Page[schemas.ListedPolicy], responses=ALSO_CSV | declared(404))
async def list_policies(_: Reader, context: Ctx, page: Paging, model: str | None = None) -> Response:
    """By model and name, each in the version that answers."""
    after = page.after(str, str)
    if model is not None:
        service.model_brief(model)

    def fetch(connection: Connection) -> list[dict[str, Any]]:
        rows = db.policies.listed(connection, model, after, page.limit + 1)
        newest = db.policies.newest_statuses(connection)
        return [
            show_brief(row) | {"newest_status": newest.get((row["model"], row["name"]), row["status"])}
            for row in rows
        ]

    columns = list(schemas.ListedPolicy.model_fields)
    return page.respond(await context.query(fetch), itemgetter("model", "name"), dict, columns)


@router.put(ONE, status_code=202, response_model=Job, responses=declared(404, 409, 412))
async def put_policy(
    planner: Planner,
    context: Ctx,
    request: Request,
    model: str,
    name: Name,
    body: schemas.PolicyRequest,
    key: IdempotencyKey = None,
    if_match: etags.IfMatch = None,
    only_new: Annotated[bool, Query(description="Refuse a name that is taken.")] = False,
) -> Response:
    """Queues a job to solve a new version. The last solved version answers until it succeeds."""
    service.model_brief(model)
    source = respelt_fields(view_of(request).network, body.source or {})
    wanted = {"source": source} if body.problem is None else {"problem": body.problem}
    await run_in_threadpool(service.check, context, model, wanted)

    def write(txn: Txn) -> dict[str, Any]:
        stored = db.policies.get(txn.connection, model, name)
        etags.require_match(if_match, _tag(stored))
        if stored and only_new:
            detail = f"A policy of this model is already named {name}."
            raise Problem(409, "policy_exists", detail, "name", "Choose another name.")
        job = queue_version(txn.connection, model, name, wanted, txn.now, actor=planner.name)
        assert job is not None
        return show_job(job)

    job = await context.ledger.write(write, planner, Idempotency.of(request, key, None, wanted))
    return json_response(job, 202, {"Location": f"/v1/jobs/{job['id']}"})


@router.get(ONE, response_model=schemas.Policy, responses=declared(404))
async def read_policy(
    _: Reader, context: Ctx, request: Request, model: str, name: Name, version: Version = None
) -> Response:
    """The problem and the result, with charts of the thresholds."""

    def fetch(connection: Connection) -> Response:
        row = _find(connection, model, name, version)
        details = db.policies.details(connection, row["id"], "problem", "result", "anchor") or {}
        return etags.respond(request, {**show_brief(row), **details}, _tag(row))

    return await context.query(fetch)


@router.get(ONE + "/summary", response_model=PolicySummary, responses=declared(404))
async def read_policy_summary(_: Reader, context: Ctx, request: Request, model: str, name: Name) -> Response:
    """What the version that answers covers, its charts in the carrier's units, and any newer version."""

    def fetch(connection: Connection) -> tuple[db.policies.Row, list[db.policies.Row]]:
        return _find(connection, model, name), db.policies.versions(connection, model, name, None, 1)

    row, newest = await context.query(fetch)
    newer = next((show_brief(each) for each in newest if each["version"] > row["version"]), None)
    read = await run_in_threadpool(summary.summarise, context.database, row, view_of(request).network)
    return etags.respond(request, {**show_brief(row), "tag": _tag(row), "newer": newer, **read})


@router.get(ONE + "/advice", response_model=PolicyBriefing, responses=declared(404, 409))
async def read_policy_advice(_: Reader, context: Ctx, request: Request, model: str, name: Name) -> Response:
    """The decision at the live ledger, with its orders by place and date, and its answer to main flows."""
    row = await context.query(lambda connection: _find(connection, model, name))
    if row["source"] is None:
        raise adoption.no_source()
    asked = await service.consult(context, row, {})
    return etags.respond(request, await run_in_threadpool(briefing.brief, asked))


@router.get(ONE + "/versions", response_model=Page[PolicyBrief], responses={**ALSO_CSV, **declared(404)})
async def list_policy_versions(_: Reader, context: Ctx, page: Paging, model: str, name: Name) -> Response:
    """Newest first, with those that wait or failed."""
    before = page.after(int)

    def fetch(connection: Connection) -> list[db.policies.Row]:
        _find(connection, model, name)
        return db.policies.versions(connection, model, name, before, page.limit + 1)

    return page.respond(await context.query(fetch), itemgetter("version"), show_brief, COLUMNS)


@router.delete(ONE, status_code=204, responses=declared(404, 412))
async def delete_policy(
    planner: Planner,
    context: Ctx,
    request: Request,
    model: str,
    name: Name,
    key: IdempotencyKey = None,
    if_match: etags.IfMatch = None,
) -> Response:
    """Removes every version."""

    def write(txn: Txn) -> dict[str, Any]:
        etags.require_match(if_match, _tag(_find(txn.connection, model, name)))
        db.policies.remove(txn.connection, model, name)
        txn.record("policy.deleted", f"{model}/{name}", {"model": model, "name": name})
        return {}

    await context.ledger.write(write, planner, Idempotency.of(request, key, None))
    return Response(status_code=204)


@router.post(ONE + "/decisions", response_model=schemas.PolicyDecision, responses=declared(404, 409))
async def decide_by_policy(
    _: Staff,
    context: Ctx,
    model: str,
    name: Name,
    body: schemas.PolicyQuestion | None = None,
    version: Version = None,
) -> Response:
    """Stores nothing. With a source, `advice` holds the requests that would carry the action out."""
    row = await context.query(lambda connection: _find(connection, model, name, version))
    asked = await service.consult(context, row, body.state if body else {})
    return json_response(service.show_decision(asked))


@router.post(ONE + "/adopt", response_model=schemas.PolicyAdoption, responses=declared(404, 409))
async def adopt_advice(
    planner: Planner,
    context: Ctx,
    request: Request,
    model: str,
    name: Name,
    body: schemas.AdoptionRequest | None = None,
    version: Version = None,
    key: IdempotencyKey = None,
) -> Response:
    """Orders the advised moves and supply and publishes the prices, all or nothing. It makes no booking."""
    body = body or schemas.AdoptionRequest()
    row = await context.query(lambda connection: _find(connection, model, name, version))
    asked = await service.consult(context, row, body.state)
    once = Idempotency.of(request, key, None, body.model_dump())
    write = partial(adoption.adopt, asked=asked, token=body.token)
    return json_response(await context.ledger.write(write, planner, once))


def _find(connection: Connection, model: str, name: str, version: int | None = None) -> db.policies.Row:
    service.model_brief(model)
    row = db.policies.get(connection, model, name, version)
    if row is None:
        raise not_found("policy" if version is None else f"version {version} of", f"{model}/{name}")
    return row


def _tag(row: db.policies.Row | None) -> str:
    return etags.of(row and [row["id"], row["status"], row["solved_at"]])
