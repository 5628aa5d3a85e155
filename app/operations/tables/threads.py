"""Work on a request's files and tables, done off the event loop."""

from collections.abc import Callable
from typing import TypeVar

from starlette.concurrency import run_in_threadpool

from app.operations.tables.service import invalid_tables
from app.workbook.faults import WorkbookError

T = TypeVar("T")


async def in_thread(work: Callable[[], T]) -> T:
    """The faults that it finds in them refuse the request."""
    try:
        return await run_in_threadpool(work)
    except WorkbookError as error:
        raise invalid_tables(error) from None
