"""The ledger of one process: reads from a mirror in memory, writes in order under one lock."""

import asyncio
from collections.abc import Callable
from typing import Protocol, TypeVar

from sqlalchemy import Connection

import db.itineraries
import db.ledger
from app.core.clock import now_at
from app.core.ledger.cache import SharedCache
from app.core.ledger.idempotency import Idempotency
from app.core.ledger.mirror import ActivePlan, Mirror, StoredMarket
from app.core.ledger.reader import Reader
from app.core.ledger.txn import Txn, Unprepared
from app.core.ledger.writer import Writer
from app.core.snapshot.itineraries import pack
from app.core.snapshot.market import as_of
from app.kit.settings import Settings
from db.database import Database
from db.ledger import Head
from engine.carrier.position import Position
from engine.plan.result import Plan

T = TypeVar("T")

View = Mirror


class Actor(Protocol):
    @property
    def name(self) -> str: ...


class Ledger:
    def __init__(self, database: Database, settings: Settings) -> None:
        self.database = database
        self.settings = settings
        self._cache = SharedCache()
        self._reader = Reader(database, self._cache, self._now)
        self._writer = Writer(database, self._cache, self._now)

    async def read(self) -> View:
        """A view with every committed write. Use it on the event loop only; it moves on at any `await`."""
        return await self._reader.read()

    async def write(
        self, fn: Callable[[Txn], T], actor: Actor | None = None, idempotency: Idempotency | None = None
    ) -> T:
        """Run `fn` under the ledger lock, and return its result once that is durable.

        If it raises, nothing is changed. With `idempotency`, the result must be plain JSON data, and is
        not to be modified: it is stored, and returned in place of running `fn` again.
        """
        return await asyncio.wrap_future(self._writer.submit(fn, actor.name if actor else None, idempotency))

    def write_sync(
        self, fn: Callable[[Txn], T], actor: Actor | None = None, idempotency: Idempotency | None = None
    ) -> T:
        return self._writer.submit(fn, actor.name if actor else None, idempotency).result()

    def write_tables(
        self, fn: Callable[[Txn], T], actor: Actor | None = None, idempotency: Idempotency | None = None
    ) -> T:
        """As `write_sync`. What `fn` asks for with `Txn.prepare` is built here, without the lock."""

        def first(txn: Txn) -> T:
            txn.may_prepare = True
            return fn(txn)

        def again(txn: Txn) -> T:
            txn.expect(network)
            result = fn(txn)
            db.itineraries.write(txn.connection, *packed)
            return result

        try:
            return self.write_sync(first, actor, idempotency)
        except Unprepared as unprepared:
            build = unprepared.build
        network = build()
        packed = pack(network)
        return self.write_sync(again, actor, idempotency)

    def snapshot(self) -> tuple[Position, int]:
        """A consistent position of the caller's own, and the number of the last event in it."""
        with self.database.read() as connection:
            mirror = self._private_mirror(connection, db.ledger.read_head(connection))
            return mirror.position, mirror.seq

    def private_view(self) -> View:
        """A consistent view of the caller's own, with the plan, for use in any one thread."""
        with self.database.read() as connection:
            return self.view(connection)

    def view(self, connection: Connection) -> View:
        """A private view of the same snapshot as the caller's other queries."""
        head = db.ledger.read_head(connection)
        view = self._private_mirror(connection, head)
        view.adopt(self._cache.plan(connection, head.plan_seq))
        return view

    def view_with(self, connection: Connection, plan_id: str, plan: Plan) -> View:
        """A private view that answers as `read` would once the plan served."""
        head = db.ledger.read_head(connection)
        view = Mirror(
            connection, self._cache.tables(connection, head.tables_seq).network, head, self._now(head.clock)
        )
        view.adopt(ActivePlan(-1, plan_id, plan))
        view.adopt_market(self._cache.market(connection, head.market_version))
        view.position.advance(view.now)
        _ = view.desk  # bound here, off the event loop
        return view

    def close(self) -> None:
        """Finish the waiting writes, and give back the thread and connection."""
        self._writer.close()
        self._reader.close()

    def _private_mirror(self, connection: Connection, head: Head) -> Mirror:
        """Its network is in the latest market too, since jobs plan and price on it."""
        network, now = self._cache.tables(connection, head.tables_seq).network, self._now(head.clock)
        market = as_of(self._cache.market(connection, head.market_version).market, network.tables, now)
        mirror = Mirror(connection, network.in_market(market.rates) if market else network, head, now)
        mirror.adopt_market(StoredMarket(head.market_version, market))
        return mirror

    def _now(self, moved_to: int) -> int:
        return now_at(self.settings, moved_to)
