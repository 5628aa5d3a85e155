"""Long answers, written whole to a temporary file and sent from there.

The query's snapshot ends before the first byte leaves, so a slow client holds no connection. The length and
the ETag are known by then too: a failure is a problem document, or a body that falls short of its length.
"""

import asyncio
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from tempfile import SpooledTemporaryFile
from typing import IO, TypeVar

from starlette.concurrency import run_in_threadpool
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from app.kit.problems import Problem

T = TypeVar("T")

IN_MEMORY_BYTES = 1 << 20
CHUNK_BYTES = 1 << 18
STALLED_SECONDS = 300.0  # a client that takes no chunk for so long is dropped
MOST_UNSENT_BYTES = 4 << 30  # so that slow clients cannot fill the disk
_TURN_SECONDS = 0.0003

_unsent: dict[object, int] = {}  # the size of each file that is being sent; only the event loop uses it


def new() -> IO[bytes]:
    """It has no name on disk, so it goes with its process at the latest."""
    return SpooledTemporaryFile(IN_MEMORY_BYTES, prefix="headhaul-")


@contextmanager
def filling() -> Iterator[IO[bytes]]:
    """A new spool, which stays open unless the block fails."""
    file = new()
    try:
        yield file
    except BaseException:
        file.close()
        raise


def chunks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    while chunk := file.read(CHUNK_BYTES):
        yield chunk


def giving_way(items: Iterable[T]) -> Iterator[T]:
    """For a long loop in a thread. Python alone would make the event loop wait 5 ms for each of its turns."""
    due = time.perf_counter() + 10 * _TURN_SECONDS
    for item in items:
        yield item
        if time.perf_counter() > due:
            time.sleep(0)
            due = time.perf_counter() + _TURN_SECONDS


def require_room() -> None:
    if sum(_unsent.values()) >= MOST_UNSENT_BYTES:
        mend = "Try again shortly, or ask for shorter pages."
        raise Problem(503, "busy", "Too many long answers wait for slow clients.", mend=mend)


def response(file: IO[bytes], headers: Mapping[str, str], media_type: str) -> Response:
    """Sends the file, and closes it."""
    size = file.seek(0, 2)
    file.seek(0)
    if size > IN_MEMORY_BYTES:
        return _Spooled(file, {**headers, "Content-Length": str(size)}, media_type)
    with file:
        return Response(file.read(), headers=headers, media_type=media_type)


class _Spooled(Response):
    def __init__(self, file: IO[bytes], headers: Mapping[str, str], media_type: str) -> None:
        super().__init__(headers=headers, media_type=media_type)
        self._file = file

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._file as file, ExitStack() as ending:
            _unsent[self] = int(self.headers["content-length"])
            ending.callback(_unsent.pop, self)
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            while chunk := await run_in_threadpool(file.read, CHUNK_BYTES):
                async with asyncio.timeout(STALLED_SECONDS):
                    await send({"type": "http.response.body", "body": chunk, "more_body": True})
            await send({"type": "http.response.body", "body": b""})
