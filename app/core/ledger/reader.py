"""The mirror that answers reads on the event loop, kept level with the database."""

import asyncio
import logging
import sqlite3
from collections.abc import Callable
from typing import Any, NamedTuple

import orjson
from sqlalchemy import Connection

import db.keys
import db.ledger
from app.core.ledger.cache import Readied, SharedCache
from app.core.ledger.mirror import MAX_REPLAYED_EVENTS, ActivePlan, Changes, Mirror, Step, StoredMarket
from app.core.ledger.retired import CALLS_RETIRED
from app.core.ledger.writer import MAX_BATCH, OUTAGES, unavailable
from app.kit.giving_way import giving_way
from db.database import Database
from db.ledger import RELOADS, Head

log = logging.getLogger(__name__)


class _Fetched(NamedTuple):
    mirror: Mirror
    step: Step
    head: Head
    keys: dict[str, dict[str, Any]]
    market: StoredMarket
    active: ActivePlan


class Reader:
    def __init__(self, database: Database, cache: SharedCache, clock: Callable[[int], int]) -> None:
        self._database = database
        self._cache = cache
        self._clock = clock
        self._moved_to = 0  # as of the mirror, which may be ahead of the head that a caller saw
        self._mirror: Mirror | None = None
        self._catching_up = asyncio.Lock()
        self._polling = asyncio.Lock()
        self._polls = 0
        self._polled = (0, Head())
        self._sqlite: Any = None
        self._renewal: asyncio.Task[None] | None = None

    async def _head(self) -> Head:
        """The head as of some moment after this call began."""
        begun = self._polls  # one query serves all who were already waiting when it set out
        try:
            if self._database.is_sqlite:
                # The requests of one turn of the loop then also reach the writer together.
                await asyncio.sleep(0)
                if self._polled[0] <= begun:
                    self._polls += 1
                    self._polled = (self._polls, self._sqlite_head())
                return self._polled[1]
            async with self._polling:
                if self._polled[0] <= begun:
                    self._polls += 1
                    self._polled = (self._polls, await asyncio.to_thread(self._remote_head))
                return self._polled[1]
        except (*OUTAGES, sqlite3.OperationalError) as error:
            raise unavailable(error) from error

    async def read(self) -> Mirror:
        head = await self._head()
        mirror = self._mirror
        if mirror is None or mirror.seq < head.seq:
            async with self._catching_up:
                mirror = self._mirror
                if mirror is None or mirror.seq < head.seq:
                    mirror = await self._catch_up(mirror, head)
        mirror.advance(self._clock(self._moved_to))
        return mirror

    def close(self) -> None:
        if self._sqlite is not None:
            self._sqlite.close()
            self._sqlite = None

    def _sqlite_head(self) -> Head:
        # In WAL mode this read waits for no writer, and takes less time than a hop to a thread.
        if self._sqlite is None:
            self._sqlite = self._database.engine.raw_connection()
        rows = self._sqlite.driver_connection.execute(db.ledger.HEAD_SQL).fetchall()
        return Head(*rows[0]) if rows else Head()

    def _remote_head(self) -> Head:
        with self._database.engine.connect() as connection:
            return db.ledger.read_head(connection.execution_options(isolation_level="AUTOCOMMIT"))

    def _sqlite_changes(self, after: int, until: int) -> Changes:
        # Events never change, so this needs no snapshot in common with the read of the head.
        rows = self._sqlite.driver_connection.execute(db.ledger.CHANGES_SQL, (after, until))
        return [
            (orjson.loads(posted), orjson.loads(released), revised and orjson.loads(revised), account)
            for posted, released, revised, account in rows
        ]

    async def _catch_up(self, mirror: Mirror | None, head: Head) -> Mirror:
        self._cache.has_readers = True
        if mirror is not None and (readied := await self._take_readied(mirror, head)):
            readied.mirror.succeed(mirror)
            mirror = readied.mirror
        try:
            if mirror is not None and _just_behind(
                mirror, head, MAX_BATCH if self._database.is_sqlite else 0
            ):
                changes = self._sqlite_changes(mirror.seq, head.seq) if mirror.seq < head.seq else ()
                step, keys, market, active = (
                    Step(changes, head.seq),
                    mirror.keys,
                    mirror.stored_market,
                    mirror.active,
                )
            else:
                mirror, step, head, keys, market, active = await asyncio.to_thread(self._fetch, mirror)
        except (*OUTAGES, sqlite3.OperationalError) as error:
            raise unavailable(error) from error
        self._mirror = None  # not to be trusted if following stops halfway
        mirror = mirror.take(step, self._clock(head.clock))
        mirror.adopt(active)
        mirror.adopt_market(market)
        mirror.keys, mirror.keys_seq = keys, head.keys_seq
        if mirror.tables_seq != head.tables_seq:  # it has passed over a retirement
            mirror.tables_seq = head.tables_seq
            if self._renewal is None or self._renewal.done():
                self._renewal = asyncio.create_task(self._renew())
        self._mirror, self._moved_to = mirror, head.clock
        return mirror

    async def _renew(self) -> None:
        """Fold the holds afresh while the mirror in use goes on answering, and then change over."""
        try:
            fetched = await asyncio.to_thread(giving_way()(self._fetch), None)
            async with self._catching_up:
                old, new, head = self._mirror, fetched.mirror, await self._head()
                if old is not None and old.horizon_seq < new.horizon_seq:
                    new.succeed(old)
                    await self._catch_up(new, head)
        except Exception:
            log.exception("What was retired is still in memory")  # until the tables next change

    async def _take_readied(self, mirror: Mirror, head: Head) -> Readied | None:
        """One that is ahead of the head waits for a later read, since its commit may still be under way."""
        waiting, latest = self._cache.readied, None
        while waiting:
            if (readied := waiting.popleft()).head.seq > head.seq:
                waiting.appendleft(readied)
                break
            if not readied.committed.done():
                await asyncio.wrap_future(readied.committed)
            if readied.committed.result() and readied.head.seq > mirror.seq:
                latest = readied
        return latest

    def _fetch(self, mirror: Mirror | None) -> _Fetched:
        """Do the slow part of catching up off the event loop, leaving the mirror in use untouched."""
        with self._database.read() as connection:
            head = db.ledger.read_head(connection)
            keys = mirror.keys if mirror and mirror.keys_seq == head.keys_seq else db.keys.live(connection)
            market = self._cache.market(connection, head.market_version)
            known = mirror.active if mirror and mirror.active.seq == head.plan_seq else None
            active = known or self._cache.plan(connection, head.plan_seq)
            if mirror is not None and _has_tables(connection, mirror, head):
                changes = db.ledger.hold_changes(connection, mirror.seq)
                return _Fetched(mirror, Step(changes, head.seq), head, keys, market, active)
            tables = self._cache.tables(connection, head.tables_seq)
            if mirror is not None and (step := mirror.step_to(connection, head, tables)):
                return _Fetched(mirror, step, head, keys, market, active)
            mirror = Mirror(connection, tables.network, head, self._clock(head.clock))
        mirror.adopt(active)
        mirror.adopt_market(market)
        if mirror.plan is not None:
            _ = mirror.desk
        return _Fetched(mirror, Step((), head.seq), head, keys, market, active)


def _has_tables(connection: Connection, mirror: Mirror, head: Head) -> bool:
    """Whether following events will do. Retirement changes no answer, so its reload can wait."""
    if not 0 <= head.seq - mirror.seq <= MAX_REPLAYED_EVENTS:
        return False
    kinds = db.ledger.kinds_after(connection, mirror.seq) if head.tables_seq != mirror.tables_seq else set()
    return all(RELOADS.get(kind) != "tables_seq" for kind in kinds - {CALLS_RETIRED})


def _just_behind(mirror: Mirror, head: Head, most: int) -> bool:
    """Whether it lacks so many events at most, none of which changed the tables, plan, keys or market."""
    reloads = max(head.tables_seq, head.plan_seq, head.market_seq)
    return reloads <= mirror.seq and head.keys_seq == mirror.keys_seq and 0 <= head.seq - mirror.seq <= most
