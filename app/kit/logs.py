"""The log: one JSON object a line, on stderr."""

import logging
import os
import re
from collections import deque
from contextlib import suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

import orjson

MAX_WAITING_LINES = 50_000
_WHOLE_BYTES = 4096  # a pipe does not mix writes up to this size with those of other processes
# Nothing logs a key on purpose, but a caller can put one anywhere, and an error can quote it.
_KEY = re.compile(rb"hh_[\w-]{20,}")

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


def start_logging() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    logging.basicConfig(handlers=[handler])
    logging.captureWarnings(True)
    logging.getLogger("headhaul").setLevel(logging.INFO)


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        fields: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "pid": record.process,
            "message": _encodable(record.getMessage()),
        }
        if current := request_id.get():
            fields["request_id"] = current
        if record.exc_info:
            fields["traceback"] = _encodable(self.formatException(record.exc_info))
        return _without_keys(orjson.dumps(fields, option=orjson.OPT_UTC_Z)).decode()


class RequestLog:
    """A line for each request. Lines wait for `flush`, so that a slow reader of the log delays no answer."""

    def __init__(self, least_status: int, descriptor: int = 2) -> None:
        self.least_status = least_status
        self._descriptor, self._pid = descriptor, os.getpid()
        self._lines: deque[bytes] = deque()

    def add(self, name: str, method: str, path: str, status: int, seconds: float, actor: str | None) -> bool:
        """False if the line is dropped, because too many are waiting."""
        if len(self._lines) >= MAX_WAITING_LINES:
            return False
        fields = {
            "time": datetime.now(UTC),
            "level": "error" if status >= 500 else "info",
            "pid": self._pid,
            "message": "request",
            "request_id": name,
            "method": method,
            "path": path[:200],
            "status": status,
            "duration_us": int(seconds * 1e6),
            "actor": actor,
        }
        # orjson's result keeps a buffer many times its length, which adding to it leaves behind.
        self._lines.append(orjson.dumps(fields, option=orjson.OPT_UTC_Z) + b"\n")
        return True

    def flush(self) -> None:
        text, start = _without_keys(b"".join([self._lines.popleft() for _ in range(len(self._lines))])), 0
        with suppress(OSError):  # a full disk or a closed pipe must not stop the service
            while start < len(text):
                stop = text.rfind(b"\n", start, start + _WHOLE_BYTES) + 1 or len(text)
                start += os.write(self._descriptor, text[start:stop])


def _without_keys(text: bytes) -> bytes:
    return _KEY.sub(b"hh_...", text)


def _encodable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
