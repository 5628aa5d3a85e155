"""Limits on a request's body, applied as it arrives and before any of it is parsed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.core.keys.auth import authenticate, require_role
from app.core.keys.roles import ROLES
from app.kit.headers import header
from app.kit.problems import Problem, malformed
from app.workbook.excel import MAX_CELLS
from app.workbook.sources import MAX_FILE_BYTES

MAX_DEPTH = 32
MAX_BYTES_WITHOUT_KEY = 64 * 2**10


class Allowance(NamedTuple):
    size_bytes: int
    values: int  # parsed, a JSON value takes some tens of times the bytes of its text
    objects: int
    roles: Sequence[str]  # that may send more than MAX_BYTES_WITHOUT_KEY
    mend: str


_MIB, _PLANNER, _STAFF = 2**20, ("planner",), ("system", "viewer", "planner")
_JSON_ROWS = 500_000  # fewer than in a file, as each is parsed into an object first
_ORDINARY = Allowance(8 * _MIB, 100_000, 100_000, ROLES, "Split it into several requests.")
_TABLES = Allowance(
    MAX_FILE_BYTES, MAX_CELLS, _JSON_ROWS + 1, _PLANNER, "Load fewer rows at a time, or import them as a zip."
)
_BY_PATH = {
    "/v1/imports": _TABLES,
    "/v1/tables/": _TABLES,
    "/v1/dcsa/schedules": Allowance(
        32 * _MIB, 1_000_000, 200_000, _PLANNER, "Send a few services at a time."
    ),
    "/v1/policies/": Allowance(8 * _MIB, 1_000_000, 200_000, _STAFF, "Use fewer periods, or larger units."),
}

_UNSTRUCTURAL = bytes(set(range(256)) - set(b'"[]{},'))
_STEPS = np.zeros(256, np.int8)
_STEPS[list(b"[{")], _STEPS[list(b"]}")] = 1, -1


class LimitSize:
    """The framework reads a body before it looks at the key, so for a large body this looks first."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        declared, size, admitted = header(scope, b"content-length"), 0, False
        if declared.isdigit() and int(declared[:20]) > MAX_BYTES_WITHOUT_KEY:
            await _admit(scope)
            _require_size(scope, int(declared[:20]))
            admitted = True

        async def counted() -> Message:
            nonlocal size, admitted
            message = await receive()
            size += len(message.get("body", b""))
            if size > MAX_BYTES_WITHOUT_KEY:
                if not admitted:
                    await _admit(scope)
                    admitted = True
                _require_size(scope, size)
            return message

        await self.app(scope, counted, send)


class LimitShape:
    """Refuses JSON that is nested too deeply, or holds too many values."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] == "GET":
            return await self.app(scope, receive, send)
        media_type = header(scope, b"content-type").lower()
        if b"csv" in media_type or b"tab-separated" in media_type:
            return await self.app(scope, receive, send)
        shape, is_json = Shape(), b"json" in media_type or None

        async def measured() -> Message:
            nonlocal is_json
            message = await receive()
            body = message.get("body", b"")
            if is_json is None and (start := body.lstrip()):
                is_json = start.startswith((b"[", b"{"))  # as the tables take it under any type
            # Most bodies come whole, and have too few brackets and commas to be worth a closer look.
            if is_json and (shape.values or message.get("more_body") or not _is_slight(body)):
                shape.feed(body)
                _require_shape(scope, shape)
            return message

        await self.app(scope, measured, send)


class Shape:
    """The depth and the values of a JSON text so far. An empty list or object counts twice."""

    def __init__(self) -> None:
        self.values = self.objects = self.deepest = self._depth = 0
        self._quoted = False
        self._escape = b""

    def feed(self, part: bytes) -> None:
        self.values = self.values or 1
        for start in range(0, len(part), 1 << 18):
            self._feed(part[start : start + (1 << 18)])

    def _feed(self, part: bytes) -> None:
        text = (self._escape + part).replace(b"\\\\", b"..").replace(b'\\"', b"..")
        self._escape = b"\\" if text.endswith(b"\\") else b""
        marks = np.frombuffer(text.translate(None, _UNSTRUCTURAL), np.uint8)
        if not len(marks):
            return
        quotes = marks == ord('"')
        quoted = np.logical_xor.accumulate(quotes) ^ self._quoted
        self._quoted = bool(quoted[-1])
        marks = marks[~(quoted | quotes)]
        steps = _STEPS[marks]
        self.objects += int(np.count_nonzero(marks == ord("{")))
        self.values += int(np.count_nonzero(steps >= 0))
        self.deepest = max(self.deepest, self._depth + int(np.cumsum(steps).max(initial=0)))
        self._depth += int(steps.sum())


def _is_slight(body: bytes) -> bool:
    return len(body) < 4096 and body.count(b"[") + body.count(b"{") <= MAX_DEPTH


def _allowance(scope: Scope) -> Allowance:
    path = scope["path"].removeprefix(scope.get("root_path", ""))
    return next((allowed for start, allowed in _BY_PATH.items() if path.startswith(start)), _ORDINARY)


async def _admit(scope: Scope) -> None:
    require_role(await authenticate(scope), _allowance(scope).roles)


def _require_size(scope: Scope, size_bytes: int) -> None:
    allowed = _allowance(scope)
    if size_bytes > allowed.size_bytes:
        detail = f"What was sent is larger than {allowed.size_bytes >> 20} MiB."
        raise Problem(413, "too_large", detail, mend=allowed.mend)


def _require_shape(scope: Scope, shape: Shape) -> None:
    if shape.deepest > MAX_DEPTH:
        detail = f"The body is nested more than {MAX_DEPTH} levels deep."
        raise malformed(400, "invalid_json", detail, hint="Send the JSON that /docs describes.")
    allowed = _allowance(scope)
    for name, found, most in (
        ("values", shape.values, allowed.values),
        ("objects", shape.objects, allowed.objects),
    ):
        if found > most:
            raise Problem(
                413, "too_large", f"What was sent holds more than {most:,} {name}.", mend=allowed.mend
            )
