"""The bodies of table requests: bounded, and turned into drafts."""

import json
import re
from collections.abc import AsyncGenerator
from contextlib import suppress
from decimal import Decimal
from pathlib import PurePosixPath
from typing import Annotated, Any

from fastapi import Depends, Query, Request
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from app.kit.problems import Problem, malformed
from app.workbook.edits import Draft, draft_of_patch, draft_of_records, draft_of_sheets
from app.workbook.encodings import encoding_named
from app.workbook.faults import Findings, show
from app.workbook.files import is_packed, read_table
from app.workbook.sheets import plain_name
from app.workbook.sources import MAX_FILE_BYTES
from app.workbook.spec import TABLES

_CSV_TYPES = ("text/csv", "text/tab-separated-values", "application/csv", "application/vnd.ms-excel")
_VAGUE_TYPES = ("", "text/plain", "application/octet-stream", "application/x-www-form-urlencoded")


def media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


async def _encoding(
    request: Request,
    encoding: Annotated[
        str | None, Query(max_length=40, description="Of CSV that is not Unicode, such as `gbk` or `cp1251`.")
    ] = None,
) -> str | None:
    if encoding is not None:
        try:
            return encoding_named(encoding)
        except ValueError as error:
            raise Problem(
                422, "invalid_request", f"{error}.", "encoding", "Correct it, or leave it out."
            ) from None
    # Many clients label everything as UTF-8 or Latin-1, so those labels say nothing.
    if label := re.search(r'charset="?([\w-]+)', request.headers.get("content-type", ""), re.IGNORECASE):
        with suppress(ValueError):
            if not re.match("utf|ascii", found := encoding_named(label[1])) and "8859-1" not in label[1]:
                return found
    return None


Encoding = Annotated[str | None, Depends(_encoding)]


async def _chunks(request: Request) -> AsyncGenerator[bytes, None]:
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > MAX_FILE_BYTES:
            detail = f"The upload is larger than {MAX_FILE_BYTES >> 20} MiB."
            raise Problem(413, "too_large", detail, mend="Send it as gzip or Parquet, or fewer rows.")
        yield chunk


async def read_body(request: Request) -> bytes:
    return b"".join([chunk async for chunk in _chunks(request)])


async def read_uploads(request: Request) -> list[tuple[str, bytes]]:
    """The files of a form, each with its name, or else the body as one file."""
    return [(filename, content) for _, filename, content in await read_parts(request)]


async def read_parts(request: Request) -> list[tuple[str, str, bytes]]:
    """The files of a form, each with its field and its name. Any other body is one file."""
    if media_type(request) != "multipart/form-data":
        return [("file", "the body", await read_body(request))]
    mend = "Attach the workbook as a file."
    hint = "As in `curl -F file=@workbook.xlsx`. Options go in the address."
    try:
        form = await MultiPartParser(request.headers, _chunks(request), max_files=50, max_fields=50).parse()
    except (MultiPartException, ValueError) as error:
        raise Problem(
            400, "invalid_form", f"The form cannot be read: {error}", mend=mend, hint=hint
        ) from error
    try:
        uploads = []
        for field, part in form.multi_items():
            if not isinstance(part, UploadFile):
                raise Problem(
                    422, "invalid_request", f"The field {show(field)} is not a file.", mend=mend, hint=hint
                )
            filename = part.filename or ""
            if field in TABLES and plain_name(PurePosixPath(filename).stem) not in TABLES:
                filename = f"{field}.csv"
            uploads.append((field, filename, await part.read()))
    finally:
        await form.close()
    if not uploads:
        raise Problem(422, "invalid_request", "The form holds no file.", mend=mend, hint=hint)
    return uploads


def table_draft(name: str, body: bytes, media_type: str, replace: bool, encoding: str | None = None) -> Draft:
    if media_type not in ("application/json", *_CSV_TYPES, *_VAGUE_TYPES) and not is_packed(body):
        mend = "Use a CSV, gzip or Parquet file, or a spreadsheet."
        hint = "Send `application/json`, `text/csv`, gzip, Parquet or xlsx. Workbooks go to /v1/imports."
        detail = f"A table cannot be read from {show(media_type)}."
        raise Problem(415, "unsupported_media_type", detail, "Content-Type", mend, hint)
    if media_type != "application/json" and not (
        media_type in _VAGUE_TYPES and body.lstrip().startswith((b"[", b"{"))
    ):
        findings = Findings()
        return draft_of_sheets(read_table(name, body, findings, encoding), findings, replace)
    if replace:
        return draft_of_records({name: _lists(body, "items")["items"]})
    lists = _lists(body, "upsert", "delete")
    return draft_of_patch(name, lists.get("upsert", ()), lists.get("delete", ()))


def _lists(body: bytes, *names: str) -> dict[str, list[Any]]:
    """Read a JSON object of lists. A bare list stands for the first of them."""
    try:
        document = json.loads(body, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        hint = "Send one JSON document in UTF-8, or CSV as `text/csv`."
        raise malformed(400, "invalid_json", f"The body is not JSON: {show(error)}.", hint=hint) from error
    lists = document if isinstance(document, dict) else {names[0]: document}
    if "items" in names and lists.pop("next", None) is not None:
        hint = "Send the items of every page together, or PATCH the table."
        raise malformed(
            422, "invalid_request", "This is one page of a table, not all of it.", "next", hint=hint
        )
    hint = f"Send a list of rows, or an object with such a list as {' or '.join(names)}."
    for name, rows in lists.items():
        if name not in names or not isinstance(rows, list):
            detail = f"{show(name)} is not a list." if name in names else f"There is no field {show(name)}."
            raise malformed(422, "invalid_request", detail, name[:100], hint=hint)
    if not lists:
        raise malformed(422, "invalid_request", "The body holds no rows.", names[0], hint=hint)
    return lists
