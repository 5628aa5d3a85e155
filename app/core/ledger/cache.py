"""What the mirrors of one process share."""

import logging
import threading
from collections import deque
from concurrent.futures import Future
from typing import NamedTuple

from sqlalchemy import Connection

import db.market
import db.plans
from app.core.ledger.mirror import ActivePlan, Mirror, StoredMarket
from app.core.snapshot.compiled import Compiled, read_compiled
from app.core.snapshot.market import read_market
from db.ledger import Head
from engine.plan.result import Plan

log = logging.getLogger(__name__)


class Readied(NamedTuple):
    """The readers' next mirror, which the writer made before it committed."""

    mirror: Mirror
    head: Head
    committed: "Future[bool]"


class SharedCache:
    """The latest committed tables, plan and market, built once for all the mirrors of a process.

    What a transaction builds from its own changes stays out of it until it commits: after a
    rollback, the same event number comes to mean other tables.
    """

    def __init__(self) -> None:
        self.latest: Compiled | None = None
        self.has_readers = False
        self.readied = deque[Readied](maxlen=2)  # the last may be made before the readers take the first
        self._plan = ActivePlan(-1)
        self._market = StoredMarket(-1)
        self._loading_market = threading.Lock()
        self._compiling = threading.Lock()
        self._loading_plan = threading.Lock()

    def tables(self, connection: Connection, seq: int) -> Compiled:
        """As of a committed event."""
        if (latest := self.latest) is not None and latest.seq == seq:
            return latest
        with self._compiling:
            if (latest := self.latest) is None or latest.seq != seq:
                self.keep_tables(latest := read_compiled(connection, seq, latest))
            return latest

    def plan(self, connection: Connection, seq: int, committed: bool = True) -> ActivePlan:
        with self._loading_plan:
            active = self._plan
            if active.seq != seq or not committed:
                active = _load_plan(connection, seq)
                if committed and seq > self._plan.seq:
                    self._plan = active
            return active

    def market(self, connection: Connection, version: int, committed: bool = True) -> StoredMarket:
        with self._loading_market:
            stored = self._market
            if stored.version != version or not committed:
                announced = db.market.read_cursor(connection).seq
                market = stored.market if announced == stored.announced else read_market(connection)
                stored = StoredMarket(version, market, announced)
                if committed and version > self._market.version:
                    self._market = stored
            return stored

    def keep_tables(self, compiled: Compiled) -> None:
        if self.latest is None or compiled.seq > self.latest.seq:
            self.latest = compiled

    def keep(self, mirror: Mirror) -> None:
        """Keep what a transaction built, now that it has committed."""
        if mirror.active.seq > self._plan.seq:
            self._plan = mirror.active
        if mirror.market_version > self._market.version:
            self._market = mirror.stored_market


def _load_plan(connection: Connection, seq: int) -> ActivePlan:
    plan_id = db.plans.active_id(connection)
    if plan_id is None:
        return ActivePlan(seq)
    blob = db.plans.load_blob(connection, plan_id)
    try:
        return ActivePlan(seq, plan_id, Plan.from_bytes(blob))
    except Exception:
        # Everything that needs no plan, making a new one included, must go on working.
        log.exception("Plan %s cannot be read", plan_id)
        return ActivePlan(seq)
