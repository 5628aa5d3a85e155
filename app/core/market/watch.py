"""Lets requests set the market's following off, so that it needs no worker."""

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING

from sqlalchemy import Connection
from starlette.concurrency import run_in_threadpool

from app.core.market.unread import is_due

if TYPE_CHECKING:
    from app.core.ledger.ledger import Ledger, View
    from app.core.ledger.txn import Txn

log = logging.getLogger("headhaul")

LOOK_EVENTS, LOOK_S = 10, 60


class Watch:
    """Remembers when this process last looked, so that most requests cost no query."""

    def __init__(self, ledger: "Ledger") -> None:
        self._ledger = ledger
        self._looked = (0, 0)  # the event and the time

    async def keep_up(
        self, view: "View", eager: bool = False, unless: Callable[[Connection], bool] | None = None
    ) -> bool:
        """Follow the market if that is due, and say so. A failure here fails no request."""
        looked, now = self._looked, view.now
        if not eager and view.seq - looked[0] < LOOK_EVENTS and abs(now - looked[1]) < LOOK_S:
            return False
        self._looked = (view.seq, now)

        def look() -> tuple[bool, bool]:
            with self._ledger.database.read() as connection:
                due = is_due(connection, now, eager)
                return due, bool(due and unless and unless(connection))

        def write(txn: "Txn") -> None:
            from app.core.market.service import follow  # a context is opened without the engine

            if is_due(txn.connection, txn.now, eager):  # another process may have been quicker
                follow(txn, txn.network.tables)

        try:
            due, put_off = await run_in_threadpool(look)
            if put_off:
                self._looked = looked
            elif due:
                await self._ledger.write(write)
                return True
        except Exception:
            log.exception("The market could not be followed")
        return False
