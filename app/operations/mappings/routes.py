"""/v1/imports, and the saved mappings through which it reads a carrier's own files."""

import hashlib
from operator import itemgetter
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response

import db.mappings
from app.core.context import Ctx
from app.core.keys.auth import Planner, Reader
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.kit import etags
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.problems import declared
from app.kit.responses import json_response
from app.operations.mappings import loading, previews, schemas, service
from app.operations.mappings.preview_routes import Sheet
from app.operations.tables import bodies
from app.operations.tables.routes import Confirm, DryRun, Expect, PushBack
from app.operations.tables.schemas import IMPORT_BODY
from app.operations.tables.service import Options, Report
from app.operations.tables.threads import in_thread
from app.workbook.mapping.model import FileMapping

router = APIRouter(tags=["tables"])

Name = Annotated[str, Path(pattern=schemas.NAME, examples=["depot-report"])]
Named = Annotated[
    str | None, Query(pattern=schemas.NAME, description="The saved mapping to use, if several fit.")
]
Target = Annotated[str | None, Query(max_length=64, description="Which table it is, if you know.")]


@router.post(
    "/v1/imports",
    openapi_extra=IMPORT_BODY,
    response_model=schemas.ImportReport,
    responses=declared(404, 409, 412, 413, 415),
)
async def import_workbook(
    request: Request,
    ctx: Ctx,
    planner: Planner,
    encoding: bodies.Encoding,
    dry_run: DryRun = False,
    push_back: PushBack = False,
    confirm: Confirm = False,
    expect: Expect = None,
    mapping: Named = None,
    if_match: etags.IfMatch = None,
    key: IdempotencyKey = None,
) -> Response:
    """Load a workbook, files named after their tables, or files that fit saved mappings, all or nothing."""
    uploads = await bodies.read_uploads(request)

    def run() -> Report:
        digests = [(name, hashlib.sha256(content).hexdigest()) for name, content in uploads] if key else None
        once = Idempotency.of(request, key, planner.account, digests)
        options = Options(confirm, dry_run, if_match, push_back=push_back, encoding=encoding, expect=expect)
        return loading.load_files(ctx.ledger, uploads, options, mapping, planner, once)

    return json_response(await in_thread(run))


@router.post(
    "/v1/imports/proposals",
    openapi_extra=IMPORT_BODY,
    response_model=schemas.MappingProposals,
    responses=declared(413),
)
async def propose_mappings(
    request: Request,
    ctx: Ctx,
    _: Planner,
    encoding: bodies.Encoding,
    table: Target = None,
    sheet: Sheet = None,
    heading: Annotated[str | None, Query(max_length=200, description="A column that you know.")] = None,
    field: Annotated[
        str | None, Query(max_length=64, description="What `heading` fills, if anything.")
    ] = None,
) -> Response:
    """What each sheet of a file in your own columns seems to mean, and why. Stores and loads nothing."""
    uploads = await bodies.read_uploads(request)
    known = await ctx.query(lambda connection: service.known(connection, ctx.settings.currency))

    def run() -> list[service.Json]:
        sheets = service.sheets_of(uploads, encoding)
        chosen = sheets if sheet is None else [previews.only(sheets, sheet)]
        said = None if heading is None else {heading: field or None}
        return [service.proposal_json(*each) for each in service.proposals(chosen, known, table, said)]

    return json_response({"items": await in_thread(run)})


@router.get("/v1/mappings", response_model=Page[schemas.SavedMapping], responses=ALSO_CSV)
async def list_mappings(ctx: Ctx, _: Reader, page: Paging) -> Response:
    """By name."""
    after = page.after(str) or ""
    rows = [row for row in await ctx.query(db.mappings.listing) if row["name"] > after]
    return page.respond(rows, itemgetter("name"), service.shown, ["name", "tables", "saved_at"])


@router.get("/v1/mappings/{name}", response_model=schemas.SavedMapping, responses=declared(404))
async def read_mapping(request: Request, name: Name, ctx: Ctx, _: Reader) -> Response:
    return etags.respond(request, service.shown(await ctx.query(lambda db: service.find(db, name))))


@router.put("/v1/mappings/{name}", response_model=schemas.SavedMapping, responses=declared(404, 409, 412))
async def save_mapping(
    request: Request,
    name: Name,
    body: FileMapping,
    ctx: Ctx,
    planner: Planner,
    replace: Annotated[bool, Query(description="False refuses a name that another mapping has.")] = True,
    if_match: etags.IfMatch = None,
    key: IdempotencyKey = None,
) -> Response:
    """Confirm a mapping, or change one. Files with its columns then load through it, whatever their names."""
    once = Idempotency.of(request, key, None, body.model_dump())
    saved = await ctx.ledger.write(
        lambda txn: service.save(txn, name, body, if_match, replace), planner, once
    )
    return json_response(saved, headers={"ETag": etags.of(saved)})


@router.delete("/v1/mappings/{name}", status_code=204, responses=declared(404, 409, 412))
async def delete_mapping(
    request: Request,
    name: Name,
    ctx: Ctx,
    planner: Planner,
    if_match: etags.IfMatch = None,
    key: IdempotencyKey = None,
) -> Response:
    """What it loaded stays."""
    once = Idempotency.of(request, key, None)
    await ctx.ledger.write(lambda txn: service.delete(txn, name, if_match), planner, once)
    return Response(status_code=204)
