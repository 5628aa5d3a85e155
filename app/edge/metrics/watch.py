"""Gives each request an id, and counts and logs it."""

import re
from collections.abc import Awaitable
from random import getrandbits
from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.edge.metrics.traffic import Traffic
from app.kit.headers import header
from app.kit.logs import request_id

_USABLE_ID = re.compile(rb"[\w.:=+/-]{1,128}")
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})


class Watch:
    def __init__(self, app: ASGIApp, traffic: Traffic) -> None:
        self.app, self._traffic = app, traffic

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        started, status = perf_counter(), 500
        given = header(scope, b"x-request-id")
        raw_id = given if given and _USABLE_ID.fullmatch(given) else b"%016x" % getrandbits(64)
        name = raw_id.decode()
        token = request_id.set(name)

        def mark(message: Message) -> Awaitable[None]:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", raw_id)]
            return send(message)

        try:
            await self.app(scope, receive, mark)
        finally:
            request_id.reset(token)
            self._record(scope, name, status, perf_counter() - started)

    def _record(self, scope: Scope, name: str, status: int, seconds: float) -> None:
        # Labels come from the routes and never from the caller, so that the series are few.
        method = scope["method"] if scope["method"] in _METHODS else "other"
        route = scope.get("route_path") or getattr(scope.get("route"), "path", "other")
        log, unlogged = self._traffic.log, False
        if log is not None and status >= log.least_status:
            unlogged = not log.add(name, method, scope["path"], status, seconds, scope.get("actor"))
        self._traffic.count(method, route, status, seconds, unlogged)
