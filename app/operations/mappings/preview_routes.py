"""Routes that describe columns and files, so that a screen can offer lists to choose from."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import ValidationError

import db.mappings
from app.core.context import Ctx
from app.core.keys.auth import Planner, Reader
from app.kit import etags
from app.kit.lists import Page
from app.kit.parameters import refuse_unknown_parameters
from app.kit.problems import Problem, declared
from app.kit.responses import json_response
from app.operations.mappings import previews, schemas, service
from app.operations.mappings.layouts import layouts
from app.operations.tables import bodies
from app.operations.tables.schemas import IMPORT_BODY
from app.operations.tables.threads import in_thread
from app.workbook.mapping.model import FileMapping

router = APIRouter(tags=["tables"])

Sheet = Annotated[str | None, Query(max_length=1000, description="Its `source`, if the upload has several.")]

_PARTS = {"file": {"type": "string", "format": "binary"}, "mapping": {"type": "string", "format": "binary"}}
_PREVIEW_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {"multipart/form-data": {"schema": {"type": "object", "properties": _PARTS}}},
    }
}


@router.get("/v1/layouts", response_model=Page[schemas.Layout])
async def list_layouts(request: Request, _: Reader) -> Response:
    """The columns of each table, booking export and rate sheet, with their meanings and units."""
    refuse_unknown_parameters(request)
    return etags.respond(request, {"items": layouts(), "next": None})


@router.post(
    "/v1/imports/sheets",
    openapi_extra=IMPORT_BODY,
    response_model=schemas.FileSheets,
    responses=declared(413),
)
async def describe_sheets(request: Request, ctx: Ctx, _: Planner, encoding: bodies.Encoding) -> Response:
    """Each sheet's headings and first rows, and how an import would read it. Stores and loads nothing."""
    uploads = await bodies.read_uploads(request)
    known, saved = await ctx.query(
        lambda connection: (service.known(connection, ctx.settings.currency), db.mappings.listing(connection))
    )

    def run() -> list[service.Json]:
        return [
            described
            for number, upload in enumerate(uploads)
            for sheet in service.sheets_of([upload], encoding)
            if (described := previews.describe(number, sheet, known, saved))
        ]

    return json_response({"items": await in_thread(run)})


@router.post(
    "/v1/imports/previews",
    openapi_extra=_PREVIEW_BODY,
    response_model=schemas.MappingPreview,
    responses=declared(413),
)
async def preview_mapping(
    request: Request, ctx: Ctx, _: Planner, encoding: bodies.Encoding, sheet: Sheet = None
) -> Response:
    """What an unsaved mapping makes of a file's first rows. Stores and loads nothing.

    Attach the mapping as a JSON file, in the field `mapping`. Without one, the proposal is tried.
    """
    parts = await bodies.read_parts(request)
    given = next((_mapping_in(content) for field, _name, content in parts if field == "mapping"), None)
    known = await ctx.query(lambda connection: service.known(connection, ctx.settings.currency))
    uploads = [(name, content) for field, name, content in parts if field != "mapping"]

    def run() -> service.Json:
        chosen = previews.only(service.sheets_of(uploads, encoding), sheet)
        return previews.preview(chosen, given or service.proposals([chosen], known, None)[0][1])

    return json_response(await in_thread(run))


def _mapping_in(content: bytes) -> FileMapping:
    try:
        return FileMapping.model_validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, ("mapping", *first["loc"])))
        raise Problem(422, "invalid_mapping", f"{first['msg']}.", place, "Correct the mapping.") from None
