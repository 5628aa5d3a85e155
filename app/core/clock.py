"""The business clock. A fixed one can be moved on, and the ledger's head tells every process how far."""

from sqlalchemy import Connection

import db.ledger
from app.kit.settings import Settings


def now_at(settings: Settings, moved_to: int) -> int:
    """Seconds since 1970, given `Head.clock`. The real time ignores a clock that a back-test left behind."""
    return settings.now() if settings.fixed_now is None else max(settings.now(), moved_to)


def read_now(connection: Connection, settings: Settings) -> int:
    """For code that has neither a view nor a `Txn`, each of which has its own `now`."""
    return now_at(settings, 0 if settings.fixed_now is None else db.ledger.read_head(connection).clock)
