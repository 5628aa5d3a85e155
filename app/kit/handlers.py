"""Turns every failure of a request into a problem document."""

import json
import logging
from collections.abc import Awaitable, Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.kit.problems import FOR_OPERATOR, MEDIA_TYPE, Problem, database_unavailable, malformed
from app.kit.validation import invalid
from db.database import outage

log = logging.getLogger("headhaul")

_METHODS = ("GET", "POST", "PUT", "PATCH", "DELETE")
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "5"}}


def install(api: FastAPI) -> None:
    for kind in (Problem, RequestValidationError, HTTPException):
        api.add_exception_handler(kind, _handle)
    api.add_middleware(Guard)


class Guard:
    """Refuses NUL in an address, which Postgres cannot compare, and answers for errors that no one caught."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        if "\x00" in scope["path"] or b"%00" in scope["query_string"]:
            problem = malformed(400, "invalid_url", "The address holds a NUL character.", hint="Remove %00.")
            return await _answer(problem)(scope, receive, send)
        started = False

        def watch(message: Message) -> Awaitable[None]:
            nonlocal started
            started = True
            return send(message)

        try:
            await self.app(scope, receive, watch)
        except Exception as error:
            if started:
                raise
            problem = error if isinstance(error, Problem) else _unexpected(error, scope)
            await _answer(problem)(scope, receive, send)


async def _handle(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        return _answer(_unreadable(error) or invalid(error.errors()))
    if isinstance(error, HTTPException):
        return _unrouted(request, error)
    assert isinstance(error, Problem)
    return _answer(error)


def _answer(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    # The standard encoder escapes lone surrogates in a caller's text, where orjson would raise.
    body = json.dumps(problem.document(), default=str, separators=(",", ":"))
    sent = {**_HEADERS.get(problem.status, {}), **(headers or {})}
    if "retry_after_seconds" in problem.extra:
        sent["Retry-After"] = str(problem.extra["retry_after_seconds"])
    return Response(body, problem.status, sent, MEDIA_TYPE)


def _unexpected(error: Exception, scope: Scope) -> Problem:
    if cause := outage(error):
        log.error("%s %r: the database failed: %s", scope["method"], scope["path"], cause)
        return database_unavailable()
    log.error("%s %r failed", scope["method"], scope["path"], exc_info=error)
    return Problem(
        500, "internal_error", "The server failed.", mend=FOR_OPERATOR, hint="The server's log has the cause."
    )


def _unreadable(error: RequestValidationError) -> Problem | None:
    first = error.errors()[0]
    if first["type"] == "json_invalid":
        detail = f"The body is not JSON: {first['ctx']['error']}, at character {first['loc'][-1]}."
        return malformed(400, "invalid_json", detail, hint="Send one JSON document in UTF-8.")
    if isinstance(error.body, bytes) and tuple(first["loc"]) == ("body",):
        hint = "Send the header `Content-Type: application/json`."
        return malformed(
            415, "unsupported_media_type", "The body was not sent as JSON.", "Content-Type", hint=hint
        )
    return None


def _unrouted(request: Request, error: HTTPException) -> Response:
    path = request.scope["path"]
    if error.status_code == 404:
        return _answer(
            Problem(
                404,
                "not_found",
                f"There is nothing at {path}.",
                mend="Check the address.",
                hint="/docs lists the routes.",
            )
        )
    if error.status_code == 405:
        # Starlette names only the methods of the first route with this path.
        allowed = ", ".join(method for method in _METHODS if _serves(request, method))
        detail = f"{path} does not take {request.method}."
        return _answer(
            malformed(405, "method_not_allowed", detail, hint=f"Use {allowed}."), {"Allow": allowed}
        )
    if isinstance(error.__cause__, Problem):  # a limit, met while the framework read the body
        return _answer(error.__cause__)
    if isinstance(error.__cause__, ValueError | RecursionError):
        detail = "The body cannot be read: it is malformed, not UTF-8, or nested too deeply."
        return _answer(malformed(400, "invalid_json", detail, hint="Send one JSON document in UTF-8."))
    code = HTTPStatus(error.status_code).name.lower()
    return _answer(Problem(error.status_code, code, str(error.detail)), error.headers)


def _serves(request: Request, method: str) -> bool:
    scope = {"type": "http", "method": method, "headers": [], "path": request.scope["path"]}
    scope["root_path"] = request.scope.get("root_path", "")
    return any(route.matches(dict(scope))[0] is Match.FULL for route in request.app.routes)
