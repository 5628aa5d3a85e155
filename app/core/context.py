"""What one process holds open: its settings, database, ledger and count of each key's requests."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Self, TypeVar

from fastapi import Depends, Request, Response
from sqlalchemy import Connection
from starlette.concurrency import run_in_threadpool

from app.core.clock import read_now
from app.core.keys.throttle import Throttle
from app.core.market.watch import Watch
from app.kit import spools
from app.kit.lists import Listing
from app.kit.problems import Problem
from app.kit.settings import Settings
from db import folding
from db.database import Database

if TYPE_CHECKING:
    from app.core.ledger.ledger import Ledger

T = TypeVar("T")

LONG_READS_AT_ONCE = 3


@dataclass(frozen=True, slots=True)
class Context:
    settings: Settings
    database: Database
    ledger: "Ledger"
    throttle: Throttle
    market_watch: Watch
    long_reads: asyncio.Semaphore = field(default_factory=lambda: asyncio.Semaphore(LONG_READS_AT_ONCE))

    @classmethod
    def open(cls, settings: Settings) -> Self:
        """Connect, creating or migrating the database if need be."""
        from app.core.earnings.earlier import cost_earlier_bookings
        from app.core.ledger.ledger import Ledger
        from app.core.retirement.service import wind_back

        database = Database(settings.database_url)
        database.migrate()
        ledger = Ledger(database, settings)
        wind_back(ledger)
        cost_earlier_bookings(database, ledger)
        folding.catch_up(database)
        return cls(settings, database, ledger, Throttle(settings.requests_per_second), Watch(ledger))

    async def query(self, fetch: Callable[[Connection], T]) -> T:
        """Run queries on one snapshot, off the event loop."""
        return await run_in_threadpool(self._on_snapshot, fetch)

    async def long_query(self, request: Request, fetch: Callable[[Connection], T]) -> T:
        """As `query`, but only a few at a time, so that they leave connections for everything else."""
        async with self.long_reads:
            if await request.is_disconnected():
                raise Problem(400, "client_gone", "The caller left while the request waited its turn.")
            spools.require_room()
            return await self.query(fetch)

    async def page(self, listing: Listing, answer: Callable[[Connection], Response]) -> Response:
        """`answer` gives `listing.respond` its rows as the database yields them."""
        return await (self.long_query(listing.request, answer) if listing.is_long else self.query(answer))

    def _on_snapshot(self, fetch: Callable[[Connection], T]) -> T:
        with self.database.read() as connection:
            return fetch(connection)

    def now(self) -> int:
        """The business clock. It may query, so a route takes its view's `now` instead."""
        with self.database.read() as connection:
            return read_now(connection, self.settings)

    def close(self) -> None:
        self.ledger.close()
        self.database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()


async def _context(request: Request) -> Context:
    return request.app.state.context


Ctx = Annotated[Context, Depends(_context)]
