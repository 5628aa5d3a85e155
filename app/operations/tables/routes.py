"""Routes that read and change the tables."""

import hashlib
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from app.core.context import Context, Ctx
from app.core.keys.auth import Planner, Principal, Reader, view_of
from app.core.ledger.idempotency import Idempotency, IdempotencyKey
from app.core.snapshot.tables import stream_workbook
from app.core.spelling import code_in
from app.kit import etags, spools, times
from app.kit.giving_way import giving_way
from app.kit.lists import ALSO_CSV, Page, Paging
from app.kit.parameters import refuse_unknown_parameters
from app.kit.problems import Problem, declared
from app.kit.responses import json_response
from app.operations.tables import bodies, schemas, service
from app.operations.tables.service import Options, Report
from app.operations.tables.threads import in_thread
from app.workbook.codes import NOUNS
from app.workbook.faults import show
from app.workbook.output import show_row, write_xlsx, write_zip
from app.workbook.spec import TABLES, Table
from app.workbook.template import example
from db import workbook

router = APIRouter(tags=["tables"])

TableName = Annotated[str, Path(description=f"One of {', '.join(TABLES)}.", examples=["equipment"])]
PushBack = Annotated[bool, Query(description="Delay a call that a late one runs into, with a warning.")]
DryRun = Annotated[bool, Query(description="Report the effect, and change nothing.")]
Confirm = Annotated[bool, Query(description="Go ahead although bookings lose their calls.")]
Expect = Annotated[
    str | None, Query(max_length=64, description="The `effect` of a dry run. Any other effect is refused.")
]

_WRITES: dict[str, Any] = {
    "response_model": schemas.LoadReport,
    "responses": declared(404, 409, 412, 413, 415),
}


@router.get("/v1/tables", response_model=Page[schemas.TableState])
async def list_tables(request: Request, ctx: Ctx, _: Reader) -> Response:
    """The tables, with their columns and sizes. The ETag serves as `If-Match` for an import."""
    versions = await ctx.query(workbook.read_versions)
    items = [
        {
            "name": name,
            "required": table.required,
            "key": table.key,
            "columns": list(table.by_name),
            "rows": versions[name]["row_count"],
            "version": versions[name]["version"],
            "changed_at": times.iso_or_none(versions[name]["changed_at"]),
        }
        for name, table in TABLES.items()
    ]
    return etags.respond(request, {"items": items, "next": None}, service.etag(versions))


@router.get(
    "/v1/tables/{table}", response_model=Page[dict[str, Any]], responses={**ALSO_CSV, **declared(404)}
)
async def read_table(request: Request, table: TableName, ctx: Ctx, _: Reader, listing: Paging) -> Response:
    """Rows as stored, with null for blanks and times in UTC. Any text column filters, as in `?vessel=X`."""
    spec = _table(table)
    codes = [column.name for column in spec.columns if column.kind in ("code", "text", "outcome")]
    refuse_unknown_parameters(request, *codes)
    equal = {name: value for name, value in request.query_params.items() if name in codes}
    for name, value in equal.items():
        if defining := spec.by_name[name].refers_to or (table in NOUNS and name == spec.key[0] and table):
            equal[name] = code_in(view_of(request).network, defining, value, name in spec.scope)
    after = listing.after(int) or 0

    def answer(connection: Any) -> Response:
        tag = service.etag(workbook.read_versions(connection), table)
        if etags.is_held(request, tag):  # a filter may have to read all of history
            return etags.respond(request, b"", tag)
        rows = workbook.each_row(connection, table, equal, max(after, 0), listing.limit + 1)
        return listing.respond(
            rows,
            lambda row: row["id"],
            lambda row: show_row(spec, row, listing.as_csv),
            list(spec.by_name),
            tag,
        )

    return await ctx.page(listing, answer)


@router.put("/v1/tables/{table}", openapi_extra=schemas.PUT_BODY, **_WRITES)
async def replace_table(
    request: Request,
    table: TableName,
    ctx: Ctx,
    planner: Planner,
    encoding: bodies.Encoding,
    dry_run: DryRun = False,
    push_back: PushBack = False,
    confirm: Confirm = False,
    expect: Expect = None,
    if_match: etags.IfMatch = None,
    key: IdempotencyKey = None,
) -> Response:
    """Replace every row of a table. A 422 lists every fault under `errors`."""
    options = Options(confirm, dry_run, if_match, table, push_back, encoding, expect)
    return await _write_table(request, table, ctx, planner, options, key)


@router.patch("/v1/tables/{table}", openapi_extra=schemas.PATCH_BODY, **_WRITES)
async def patch_table(
    request: Request,
    table: TableName,
    ctx: Ctx,
    planner: Planner,
    encoding: bodies.Encoding,
    dry_run: DryRun = False,
    push_back: PushBack = False,
    confirm: Confirm = False,
    expect: Expect = None,
    if_match: etags.IfMatch = None,
    key: IdempotencyKey = None,
) -> Response:
    """Delete and upsert rows by their key. A stored row keeps the columns left out; null blanks one."""
    options = Options(confirm, dry_run, if_match, table, push_back, encoding, expect)
    return await _write_table(request, table, ctx, planner, options, key)


@router.get("/v1/export", response_class=Response, responses=schemas.EXPORT_RESPONSES)
async def export_workbook(
    request: Request,
    ctx: Ctx,
    _: Reader,
    format: Literal["zip", "xlsx"] = "zip",
    table: Annotated[str | None, Query(max_length=64, description="Only this one, however long.")] = None,
) -> Response:
    """Every table but `bookings`, as a workbook that loads back unchanged."""
    refuse_unknown_parameters(request)
    if table is not None and table not in TABLES:
        detail = f"There is no table {show(table)}."
        raise Problem(422, "invalid_request", detail, "table", f"Use {', '.join(TABLES)}.")
    headers = {"Content-Disposition": f'attachment; filename="{table or "headhaul"}.{format}"'}

    def answer(connection: Any) -> Response:
        tag = service.etag(workbook.read_versions(connection))
        with spools.filling() as body:
            if not etags.is_held(request, tag):
                tables = (
                    {table: workbook.each_row(connection, table)} if table else stream_workbook(connection)
                )
                (write_xlsx if format == "xlsx" else write_zip)(body, tables)
        return etags.respond_from(request, body, tag, schemas.MEDIA_TYPES[format], headers)

    return await ctx.long_query(request, answer)


@router.get("/v1/template", response_class=Response, responses=schemas.EXPORT_RESPONSES)
async def read_template(request: Request, _: Reader, format: Literal["zip", "xlsx"] = "xlsx") -> Response:
    """A filled example workbook, with invented figures and sailings from next Monday."""
    refuse_unknown_parameters(request)
    headers = {"Content-Disposition": f'attachment; filename="headhaul-template.{format}"'}

    def answer(now: int) -> Response:
        tables = example(now)
        with spools.filling() as body:
            (write_xlsx if format == "xlsx" else write_zip)(body, tables, stamped=False)
        tag = etags.of(
            [format, {name: [show_row(TABLES[name], row) for row in tables[name]] for name in tables}]
        )
        return etags.respond_from(request, body, tag, schemas.MEDIA_TYPES[format], headers)

    return await run_in_threadpool(answer, view_of(request).now)


async def _write_table(
    request: Request, table: str, ctx: Context, planner: Principal, options: Options, key: str | None
) -> Response:
    _table(table)
    body = await bodies.read_body(request)

    @giving_way()
    def run() -> Report:
        digests = [(table, hashlib.sha256(body).hexdigest())] if key else None
        once = Idempotency.of(request, key, planner.account, digests)
        draft = bodies.table_draft(
            table, body, bodies.media_type(request), request.method == "PUT", options.encoding
        )
        return service.load(ctx.ledger, draft, options, planner, once)

    report = await in_thread(run)
    return json_response(
        report, headers={"ETag": service.version_tag(table, report["tables"][table]["version"])}
    )


def _table(name: str) -> Table:
    if name not in TABLES:
        raise Problem(404, "not_found", f"There is no table {show(name)}.", mend=f"Use {', '.join(TABLES)}.")
    return TABLES[name]
