"""The ledger in memory: the fold of its holds over the live tables, the active plan and the market."""

import logging
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection

import db.contracts
import db.ledger
import db.plans
from app.core.snapshot.holds import read_holds
from app.core.snapshot.market import as_of, read_market
from app.core.snapshot.tables import read_tables
from app.core.snapshot.unplaced import read_unplaced, unplaced_lines
from app.kit.problems import no_plan
from db.ledger import Head
from engine.base.clock import NEVER
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.desk.desk import Desk
from engine.desk.live import Live
from engine.forecast.market.state import Market
from engine.plan.result import Plan

log = logging.getLogger(__name__)

# Further behind than this, folding the holds afresh is quicker than replaying the events.
MAX_REPLAYED_EVENTS = 5_000

Rows = Sequence[Sequence[Any]]
Changes = Iterable[tuple[Rows, Rows, Mapping[str, Any] | None, str | None]]  # as `hold_changes` gives them


class ActivePlan(NamedTuple):
    seq: int  # the event that activated it
    id: str | None = None
    plan: Plan | None = None


class StoredMarket(NamedTuple):
    version: int  # `Head.market_version`
    market: Market | None = None


class SharedCache:
    """The latest committed network, plan and market, built once for all the mirrors of a process.

    What a transaction builds from its own changes stays out of it until it commits: after a
    rollback, the same event number comes to mean other tables.
    """

    def __init__(self) -> None:
        self._network: tuple[int, Network | None] = (-1, None)
        self._plan = ActivePlan(-1)
        self._market = StoredMarket(-1)
        self._loading_market = threading.Lock()
        self._building_network = threading.Lock()
        self._loading_plan = threading.Lock()

    def network(self, connection: Connection, seq: int, committed: bool = True) -> Network:
        with self._building_network:
            cached_seq, network = self._network
            if network is None or cached_seq != seq or not committed:
                network = Network(read_tables(connection), network)
                if committed and seq > cached_seq:
                    self._network = (seq, network)
            return network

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
                stored = StoredMarket(version, read_market(connection))
                if committed and version > self._market.version:
                    self._market = stored
            return stored

    def keep(self, mirror: "Mirror") -> None:
        """Keep what a transaction built, now that it has committed."""
        if mirror.tables_seq > self._network[0]:
            self._network = (mirror.tables_seq, mirror.network)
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


class Mirror:
    """A position as of event `seq`, for one thread at a time. Its network outlasts each move of `market`."""

    def __init__(self, connection: Connection, network: Network, head: Head, now: int) -> None:
        self.network = network = network.on_day(now)
        self._exchange_until = network.prices.exchange.next_change(now)
        self.position = Position(network, read_holds(connection, network.tables), now)
        for booking, lines in read_unplaced(connection).items():
            self.position.rollovers.set_unplaced(booking, lines)
        self.matching = db.contracts.matching_accounts(connection)
        if self.position.accounts.has_shares:
            for account, *fields in db.ledger.spot_holds(connection):
                self.position.accounts.swap(account, (), [Hold.stored(fields)])
        self.seq = head.seq
        self.tables_seq = head.tables_seq
        self.now = now
        self.active = ActivePlan(-1)
        self.keys: dict[str, dict[str, Any]] = {}  # by digest; the readers' mirror alone has them
        self.keys_seq = -1
        self.stored_market = StoredMarket(-1)
        self.market: Market | None = None  # as of `now`
        self._market_until = NEVER
        self._desk: Desk | None = None

    @property
    def market_version(self) -> int:
        return self.stored_market.version

    @property
    def plan(self) -> Plan | None:
        return self.active.plan

    @property
    def plan_id(self) -> str | None:
        return self.active.id

    @property
    def desk(self) -> Desk:
        if self._desk is None:
            if self.active.plan is None:
                raise no_plan()
            desk = Desk(self.position, self.active.plan)
            desk.follow(self.market.rates if self.market else None)
            self._desk = desk
        return self._desk

    @property
    def live(self) -> Live:
        return Live(self.position, self.now, self.desk if self.plan else None)

    def can_follow(self, head: Head) -> bool:
        """Whether replaying events is the way to reach this head."""
        return head.tables_seq == self.tables_seq and 0 <= head.seq - self.seq <= MAX_REPLAYED_EVENTS

    def follow(self, changes: Changes, seq: int) -> None:
        for posted, released, revised, account in changes:
            self.swap(map(Hold.stored, released), map(Hold.stored, posted))
            if account is not None:
                self.position.accounts.swap(account, map(Hold.stored, released), map(Hold.stored, posted))
            if revised:
                self.revise(revised)
        self.seq = seq

    def revise(self, booking: Mapping[str, Any]) -> None:
        """Note a booking's new row: it may have been disrupted, or be so no longer."""
        self.position.rollovers.set_unplaced(booking["id"], unplaced_lines(booking))

    def swap(self, released: Iterable[Hold], posted: Iterable[Hold]) -> None:
        for hold in released:
            self.position.release(hold)
        for hold in posted:
            self.position.post(hold)

    def adopt(self, active: ActivePlan) -> None:
        if active is not self.active:
            self.active, self._desk = active, None

    def advance(self, now: int) -> None:
        if now != self.now:
            self.position.advance(now)
            self.now = now
            if now >= self._exchange_until:
                self._move_exchange()
            if now >= self._market_until:
                self._move_market()

    def adopt_market(self, stored: StoredMarket) -> None:
        if stored is not self.stored_market:
            self.stored_market = stored
            self._move_market()

    def _move_exchange(self) -> None:
        """An exchange rate takes effect at its date, with no write."""
        self.network = self.position.network = self.network.on_day(self.now)
        self._exchange_until, self._desk = self.network.prices.exchange.next_change(self.now), None

    def _move_market(self) -> None:
        self.market = market = as_of(self.stored_market.market, self.network.tables, self.now)
        self._market_until = self.network.market.indices.next_change(market.time) if market else NEVER
        if self._desk is not None:
            self._desk.follow(market.rates if market else None)
