"""The ledger in memory: the fold of its holds over the live tables, the active plan and the market."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from itertools import chain
from typing import Any, NamedTuple

from sqlalchemy import Connection

import db.contracts
import db.ledger
import db.plans
import db.retirement
from app.core.snapshot.compiled import Compiled
from app.core.snapshot.holds import read_carried
from app.core.snapshot.market import as_of
from app.core.snapshot.unplaced import read_unplaced, unplaced_lines
from app.kit.problems import no_plan
from db.ledger import Head
from engine.base.clock import NEVER
from engine.carrier.holds import Hold
from engine.carrier.network import Network, differing
from engine.carrier.position import Position
from engine.carrier.stepping import can_step, stepped
from engine.desk.desk import Desk
from engine.desk.live import Live
from engine.forecast.market.state import Market
from engine.plan.result import Plan

# Further behind than this, folding the holds afresh is quicker than replaying the events.
MAX_REPLAYED_EVENTS = 5_000
_NO_MARKET = {"stock", "schedule", "vessels"}  # tables that say nothing of it

Rows = Sequence[Sequence[Any]]
Changes = Iterable[tuple[Rows, Rows, Mapping[str, Any] | None, str | None]]  # as `hold_changes` gives them


class ActivePlan(NamedTuple):
    seq: int  # the event that activated it
    id: str | None = None
    plan: Plan | None = None


class StoredMarket(NamedTuple):
    version: int  # `Head.market_version`
    market: Market | None = None
    announced: int = -1  # the event that brought it; most that change the tables bring none


class Step(NamedTuple):
    changes: Changes
    seq: int
    tables: Compiled | None = None  # if they are not the mirror's own
    balances: Sequence[Hold] = ()  # what retired holds leave under those tables


class Mirror:
    """A position as of event `seq`, for one thread at a time. Its network outlasts each move of `market`."""

    def __init__(self, connection: Connection, network: Network, head: Head, now: int) -> None:
        self.network = network = network.on_day(now)
        self._exchange_until = network.prices.exchange.next_change(now)
        self.horizon_seq = db.retirement.read_horizon(connection).seq
        self._balances: Sequence[Hold] = read_carried(connection, network.tables)
        live = map(Hold.stored, db.ledger.live_holds(connection))
        self.position = Position(network, chain(self._balances, live), now)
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
        self._former: Desk | None = None  # until there is a desk again, which takes over what still holds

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
            desk = self._new_desk(self.active.plan, self._former)
            if self._former is not None:
                desk.catalogue.take_over(self._former.catalogue)
            self._desk, self._former = desk, None
        return self._desk

    @property
    def live(self) -> Live:
        return Live(self.position, self.now, self.desk if self.plan else None)

    def step_to(self, connection: Connection, head: Head, tables: Compiled) -> Step | None:
        """What `take` needs to reach a head, or None if the holds must be folded afresh. Changes nothing."""
        if not 0 <= head.seq - self.seq <= MAX_REPLAYED_EVENTS:
            return None
        if tables.seq == self.tables_seq:
            return Step(db.ledger.hold_changes(connection, self.seq), head.seq)
        # Once the horizon has moved, the balances no longer stand for just the holds that this one lacks.
        if db.retirement.read_horizon(connection).seq != self.horizon_seq:
            return None
        if not can_step(self.position, tables.network):
            return None
        balances = self._balances
        if differing(tables.network.tables, self.network.tables) & {"stock", "locations", "timings"}:
            balances = read_carried(connection, tables.own)
        return Step(db.ledger.hold_changes(connection, self.seq), head.seq, tables, balances)

    def take(self, step: Step, now: int) -> "Mirror":
        """This mirror, moved on. Other tables give a new one instead, and leave this one as it was."""
        moved = self
        if tables := step.tables:
            moved = self._folded_over(tables.network.on_day(now), now, step.balances)
            moved.tables_seq, moved.matching = tables.seq, tables.matching
            moved._former = self._desk or self._former
            if now >= self._market_until or differing(moved.network.tables, self.network.tables) - _NO_MARKET:
                moved._move_market()
        moved._follow(step.changes, step.seq)
        return moved

    def twin(self) -> "Mirror":
        """A copy for another thread, with nothing left to do before its first answer."""
        twin = self._folded_over(self.network, self.now, self._balances)
        twin.position.advance(self.now)
        if self.plan is not None:
            twin._desk = twin._new_desk(self.plan, self.desk)
        return twin

    def succeed(self, other: "Mirror") -> None:
        """Take the place of another in its thread, with its keys and the products that it has resolved."""
        self.keys, self.keys_seq = other.keys, other.keys_seq
        if self._desk is not None and (former := other._desk or other._former):
            self._desk.catalogue.take_over(former.catalogue)

    def _follow(self, changes: Changes, seq: int) -> None:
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
            self.active, self._desk, self._former = active, None, self._desk or self._former

    def advance(self, now: int) -> None:
        if now != self.now:
            self.position.advance(now)
            self.now = now
            if now >= self._exchange_until:
                self._move_exchange()
            if now >= self._market_until:
                self._move_market()

    def adopt_market(self, stored: StoredMarket) -> None:
        before, self.stored_market = self.stored_market, stored
        if stored.market is not before.market:
            self._move_market()

    def _folded_over(self, network: Network, now: int, balances: Sequence[Hold]) -> "Mirror":
        moved = copy(self)
        moved.network, moved.now, moved._balances = network, now, balances
        moved.position = stepped(self.position, network, now, self._balances, balances)
        moved._exchange_until = network.prices.exchange.next_change(now)
        moved._desk = moved._former = None
        return moved

    def _new_desk(self, plan: Plan, like: Desk | None) -> Desk:
        desk = Desk(self.position, plan, like)
        desk.follow(self.market.rates if self.market else None)
        return desk

    def _move_exchange(self) -> None:
        """An exchange rate takes effect at its date, with no write."""
        self.network = self.position.network = self.network.on_day(self.now)
        self._exchange_until, self._desk = self.network.prices.exchange.next_change(self.now), None

    def _move_market(self) -> None:
        self.market = market = as_of(self.stored_market.market, self.network.tables, self.now)
        self._market_until = self.network.market.indices.next_change(market.time) if market else NEVER
        if self._desk is not None:
            self._desk.follow(market.rates if market else None)
