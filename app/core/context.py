"""What one process holds open: its settings, database, ledger and count of each key's requests."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Self, TypeVar

from fastapi import Depends, Request
from sqlalchemy import Connection
from starlette.concurrency import run_in_threadpool

from app.core.clock import read_now
from app.core.keys.throttle import Throttle
from app.core.market.watch import Watch
from app.kit.settings import Settings
from db.database import Database

if TYPE_CHECKING:
    from app.core.ledger.ledger import Ledger

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Context:
    settings: Settings
    database: Database
    ledger: "Ledger"
    throttle: Throttle
    market_watch: Watch

    @classmethod
    def open(cls, settings: Settings) -> Self:
        """Connect, creating or migrating the database if need be."""
        from app.core.earnings.earlier import cost_earlier_bookings
        from app.core.ledger.ledger import Ledger

        database = Database(settings.database_url)
        database.migrate()
        ledger = Ledger(database, settings)
        cost_earlier_bookings(database, ledger)
        return cls(settings, database, ledger, Throttle(settings.requests_per_second), Watch(ledger))

    async def query(self, fetch: Callable[[Connection], T]) -> T:
        """Run queries on one snapshot, off the event loop."""

        def run() -> T:
            with self.database.read() as connection:
                return fetch(connection)

        return await run_in_threadpool(run)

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
