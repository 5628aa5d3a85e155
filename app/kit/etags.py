"""Entity tags, for polling with If-None-Match and for safe writes with If-Match."""

import hashlib
from collections.abc import Mapping
from typing import IO, Annotated, Any

from fastapi import Header, Request, Response

from app.kit import spools
from app.kit.problems import Problem
from app.kit.responses import dumps

IfMatch = Annotated[
    str | None, Header(alias="If-Match", description="Write only if the resource still has this ETag.")
]


def of(content: Any) -> str:
    """The tag of a body, or of anything with a JSON form."""
    body = content if isinstance(content, bytes) else dumps(content)
    return f'"{hashlib.blake2b(body, digest_size=12).hexdigest()}"'


def of_file(file: IO[bytes]) -> str:
    """The same tag as `of` gives its bytes."""
    digest = hashlib.blake2b(digest_size=12)
    for chunk in spools.chunks(file):
        digest.update(chunk)
    return f'"{digest.hexdigest()}"'


def respond(
    request: Request,
    content: Any,
    etag: str | None = None,
    media_type: str = "application/json",
    headers: Mapping[str, str] | None = None,
) -> Response:
    """Answer a read, with 304 if the caller has it already. The tag defaults to the body's own."""
    body = content if isinstance(content, bytes) else dumps(content)
    etag = etag or of(body)
    sent = _headers(etag, headers)
    if is_held(request, etag):
        return Response(status_code=304, headers=sent)
    return Response(body, headers=sent, media_type=media_type)


def respond_from(
    request: Request, file: IO[bytes], etag: str, media_type: str, headers: Mapping[str, str]
) -> Response:
    """As `respond`, from a spool, which it closes."""
    if is_held(request, etag):
        file.close()
        return Response(status_code=304, headers=_headers(etag, headers))
    return spools.response(file, _headers(etag, headers), media_type)


def is_held(request: Request, etag: str) -> bool:
    return bool(_tags(request.headers.get("if-none-match", "")) & {etag, "*"})


def _headers(etag: str, more: Mapping[str, str] | None) -> dict[str, str]:
    return {
        "ETag": etag,
        "Cache-Control": "private, no-cache",
        "Vary": "Accept, Authorization",
        **(more or {}),
    }


def require_match(if_match: str | None, etag: str) -> None:
    """Refuse a write that was based on an older state. Call it under the ledger's lock."""
    if if_match is not None and not _tags(if_match) & {etag, "*"}:
        raise Problem(
            412,
            "precondition_failed",
            "This has changed since you opened it, so nothing was done.",
            "If-Match",
            "Look at it as it is now, and try again.",
            "Read it again, and send its new ETag with the quotes.",
        )


def _tags(header: str) -> set[str]:
    """A proxy that compresses marks a tag as weak. It still names the same state."""
    return {tag.strip().removeprefix("W/") for tag in header.split(",")}
