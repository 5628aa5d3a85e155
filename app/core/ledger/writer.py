"""The one thread of a process that writes to the ledger. Writes that wait together share a commit."""

import logging
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy import exc

import db.ledger
from app.core.ledger.cache import Readied, SharedCache
from app.core.ledger.idempotency import Idempotency
from app.core.ledger.mirror import Mirror
from app.core.ledger.txn import Batch, BatchError, Txn, Unprepared
from app.kit.giving_way import giving_way
from app.kit.problems import Problem, database_unavailable
from db.database import Database, outage

log = logging.getLogger(__name__)

MAX_BATCH = 256
MAX_WAITING = 10_000

# The database itself is out of order, so neither another write nor another try would fare better.
OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)


class Write(NamedTuple):
    run: Callable[[Txn], Any]
    actor: str | None
    idempotency: Idempotency | None
    future: "Future[Any]"


def unavailable(error: BaseException) -> Problem:
    log.error("The database failed: %s", outage(error) or error)
    return database_unavailable()


class Writer:
    def __init__(self, database: Database, cache: SharedCache, clock: Callable[[int], int]) -> None:
        self._database = database
        self._cache = cache
        self._clock = clock
        self._mirror: Mirror | None = None
        self._queue: queue.SimpleQueue[Write | None] = queue.SimpleQueue()
        self._thread: threading.Thread | None = None
        self._starting = threading.Lock()

    def submit(
        self, run: Callable[[Txn], Any], actor: str | None, idempotency: Idempotency | None
    ) -> "Future[Any]":
        if threading.current_thread() is self._thread:
            raise RuntimeError("A write cannot wait for another write; pass its Txn along instead.")
        if self._queue.qsize() >= MAX_WAITING:
            raise Problem(503, "busy", "Too many writes are waiting.", mend="Try again shortly.")
        write = Write(run, actor, idempotency, Future())
        with self._starting:
            if self._thread is None:
                self._thread = threading.Thread(target=self._serve, name="ledger-writer", daemon=True)
                self._thread.start()
            self._queue.put(write)
        return write.future

    def close(self) -> None:
        """Finish the waiting writes and stop the thread."""
        with self._starting:
            if self._thread is not None:
                self._queue.put(None)
                self._thread.join()
                self._thread = None

    def _serve(self) -> None:
        while True:
            taken = [self._queue.get()]
            while len(taken) < MAX_BATCH and not self._queue.empty():
                taken.append(self._queue.get())
            writes = [write for write in taken if write and write.future.set_running_or_notify_cancel()]
            if writes:
                self._commit(writes)
            if taken[-1] is None:
                return

    def _commit(self, writes: list[Write]) -> None:
        # Until the commit is confirmed, the mirror may be ahead of the database.
        mirror, self._mirror = self._mirror, None
        committing, readied = False, None
        try:
            with self._database.write() as connection:
                batch = Batch(connection, self._cache, mirror)
                outcomes = self._run(batch, writes)
                readied = self._ready(batch)
                batch.finish()
                committing = True
        except Exception as failure:
            if readied is not None:
                readied.committed.set_result(False)
            error = (failure.__cause__ or failure) if isinstance(failure, BatchError) else failure
            if committing or isinstance(error, OUTAGES):
                problem = unavailable(error)
                for write in writes:
                    write.future.set_exception(problem)
            elif len(writes) == 1:
                writes[0].future.set_exception(error)
            else:
                for write in writes:
                    self._commit([write])
            return
        self._mirror = batch.mirror
        if batch.mirror is not None:
            self._cache.keep(batch.mirror)
        if batch.compiled is not None:
            self._cache.keep_tables(batch.compiled)
        if readied is not None:
            readied.committed.set_result(True)
        for write, (result, refusal) in zip(writes, outcomes, strict=True):
            if refusal is None:
                write.future.set_result(result)
            else:
                write.future.set_exception(refusal)

    def _ready(self, batch: Batch) -> Readied | None:
        """Make the readers' next mirror while they still answer from the last, if it needs making."""
        head = batch.head
        if max(head.tables_seq, head.plan_seq) <= batch.committed.seq or not self._cache.has_readers:
            return None
        try:
            with giving_way():
                readied = Readied(batch.twin(self._clock(head.clock)), head, Future())
        except (BatchError, *OUTAGES):
            raise
        except Exception:
            log.exception("The next mirror could not be made")  # which is no reason to refuse a write
            return None
        readied.committed.set_running_or_notify_cancel()  # or a reader that gives up would cancel it
        self._cache.readied.append(readied)
        return readied

    def _run(self, batch: Batch, writes: list[Write]) -> list[tuple[Any, Exception | None]]:
        keys = {write.idempotency.key for write in writes if write.idempotency}
        found = db.ledger.find_answers(batch.connection, keys) if keys else []
        stored = {(row["scope"], row["key"]): row for row in found}
        outcomes: list[tuple[Any, Exception | None]] = []
        for run, actor, once, _ in writes:
            now = self._clock(batch.head.clock)  # the write before may have moved it
            try:
                if once is None:
                    result = batch.run(run, now, actor)
                else:
                    if (once.scope, once.key) not in stored:
                        stored[once.scope, once.key] = batch.run(partial(_remember, run, once), now, actor)
                    result = once.replay(stored[once.scope, once.key])
                outcomes.append((result, None))
            except (BatchError, *OUTAGES):
                raise
            except (Problem, Unprepared) as refusal:
                # Its traceback would keep this batch's mirror until a full garbage collection.
                outcomes.append((None, refusal.with_traceback(None)))
            except Exception as refusal:
                outcomes.append((None, refusal))
        return outcomes


def _remember(run: Callable[[Txn], Any], once: Idempotency, txn: Txn) -> dict[str, Any]:
    row = {**once._asdict(), "answer": run(txn), "created_at": txn.now}
    txn.insert(db.ledger.answers, row)
    return row
