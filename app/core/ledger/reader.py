"""The mirror that answers reads on the event loop, kept level with the database."""

import asyncio
import sqlite3
from collections.abc import Callable
from typing import Any, NamedTuple

import orjson

import db.keys
import db.ledger
from app.core.ledger.mirror import Changes, Mirror, SharedCache, StoredMarket
from app.core.ledger.writer import MAX_BATCH, OUTAGES, unavailable
from db.database import Database
from db.ledger import Head


class _Fetched(NamedTuple):
    mirror: Mirror
    changes: Changes
    head: Head
    keys: dict[str, dict[str, Any]]
    market: StoredMarket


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

    async def _head(self) -> Head:
        """The head as of some moment after this call began."""
        try:
            if self._database.is_sqlite:
                return self._sqlite_head()
            # One round trip serves all who were already waiting when it set out.
            begun = self._polls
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
        try:
            if self._database.is_sqlite and mirror is not None and _just_behind(mirror, head):
                changes = self._sqlite_changes(mirror.seq, head.seq)
                keys, market = mirror.keys, mirror.stored_market
            else:
                mirror, changes, head, keys, market = await asyncio.to_thread(self._fetch, mirror)
        except (*OUTAGES, sqlite3.OperationalError) as error:
            raise unavailable(error) from error
        self._mirror = None  # not to be trusted if following stops halfway
        mirror.follow(changes, head.seq)
        mirror.adopt_market(market)
        mirror.keys, mirror.keys_seq = keys, head.keys_seq
        self._mirror, self._moved_to = mirror, head.clock
        return mirror

    def _fetch(self, mirror: Mirror | None) -> _Fetched:
        """Do the slow part of catching up off the event loop, leaving the mirror in use untouched."""
        with self._database.read() as connection:
            head = db.ledger.read_head(connection)
            keys = mirror.keys if mirror and mirror.keys_seq == head.keys_seq else db.keys.live(connection)
            market = self._cache.market(connection, head.market_version)
            if mirror is not None and mirror.can_follow(head) and mirror.active.seq == head.plan_seq:
                return _Fetched(mirror, db.ledger.hold_changes(connection, mirror.seq), head, keys, market)
            network = self._cache.network(connection, head.tables_seq)
            mirror = Mirror(connection, network, head, self._clock(head.clock))
            mirror.adopt(self._cache.plan(connection, head.plan_seq))
        mirror.adopt_market(market)
        if mirror.plan is not None:
            _ = mirror.desk
        return _Fetched(mirror, (), head, keys, market)


def _just_behind(mirror: Mirror, head: Head) -> bool:
    """Whether it lacks only a few events, none of which changed the tables, plan, keys or market."""
    reloads = max(head.tables_seq, head.plan_seq, head.keys_seq, head.market_seq)
    return reloads <= mirror.seq and head.seq - mirror.seq <= MAX_BATCH
