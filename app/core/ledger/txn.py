"""One database transaction under the ledger lock, and each write's view of it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from sqlalchemy import Connection, NestedTransaction, Table

import db.folding
import db.inserts
import db.ledger
import db.retirement
from app.core.ledger import retired
from app.core.ledger.cache import SharedCache
from app.core.ledger.mirror import Mirror
from app.core.snapshot.compiled import Compiled, Written, read_compiled
from app.core.snapshot.tables import read_own_tables
from app.kit.times import iso
from db.ledger import RELOADS
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.carrier.tables import Tables
from engine.desk.desk import Desk
from engine.plan.result import Plan

T = TypeVar("T")
Rows = list[tuple[Table, dict[str, Any]]]


class BatchError(Exception):
    """The transaction as a whole cannot go on; the cause is chained."""


class Unprepared(Exception):
    """Undoes a write, which is run again once `build` has been called outside the lock."""

    def __init__(self, build: Callable[[], Network]) -> None:
        self.build = build


class Batch:
    """The transaction that a group of writes share.

    A write that only inserts, as a new booking does, costs no statement of its own: its rows wait here
    and go in with the others'. A write that touches the connection gets a savepoint.
    """

    def __init__(self, connection: Connection, cache: SharedCache, mirror: Mirror | None) -> None:
        self.connection = connection
        self.cache = cache
        self.mirror = mirror
        self.head = self.committed = db.ledger.lock_head(connection)
        self.waiting: Rows = []
        self.compiled: Compiled | None = None  # of changes to the tables that are not yet committed
        self.prepared: Network | None = None  # what a write expects its changes to give

    def run(self, write: Callable[["Txn"], T], now: int, actor: str | None) -> T:
        """Run one write. If it raises, the transaction and the mirror are as they were before it."""
        head, compiled, txn = self.head, self.compiled, Txn(self, now, actor)
        try:
            result = write(txn)
            txn._finish()
        except BatchError:
            raise
        except Exception:
            if self.head != head:
                self.head, self.mirror, self.compiled = head, txn._untouched, compiled
            txn._undo()
            raise
        return result

    def twin(self, now: int) -> Mirror:
        """A mirror of all that the transaction has done, for another thread."""
        return self.run(Txn._twin, now, None)

    def flush(self) -> None:
        try:
            insert_rows(self.connection, self.waiting)
        except Exception as error:
            raise BatchError from error

    def finish(self) -> None:
        self.flush()
        if self.head != self.committed:
            db.ledger.move_head(self.connection, self.head)
            db.folding.keep_up(self.connection, self.committed.seq, self.head.seq)


def insert_rows(connection: Connection, rows: Rows) -> None:
    """Insert and forget the rows, with one statement for each table."""
    by_table: dict[Table, list[dict[str, Any]]] = {}
    for table, row in rows:
        by_table.setdefault(table, []).append(row)
    rows.clear()
    for table, values in by_table.items():
        db.inserts.insert(connection, table, values)


def _for_sure(holds: Sequence[Hold]) -> list[Hold]:
    return [hold._replace(cancel_share=0.0) for hold in holds]


class Txn:
    """What a write may see and do. It sees every earlier write, and its own.

    A write must have no effect outside its Txn: it is run again if another spoils their shared transaction.
    """

    def __init__(self, batch: Batch, now: int, actor: str | None) -> None:
        self.now = now
        self.actor = actor
        self.may_prepare = False  # whether its caller knows what to do with `Unprepared`
        self._batch = batch
        self._first_seq = batch.head.seq + 1
        self._untouched: Mirror | None = None  # the mirror as it was before this write, if that is kept
        self._rows: Rows = []
        self._savepoint: NestedTransaction | None = None

    @property
    def connection(self) -> Connection:
        connection = self._batch.connection
        if self._savepoint is None:
            self._batch.flush()
            self._savepoint = connection.begin_nested()
            insert_rows(connection, self._rows)
        return connection

    @property
    def seq(self) -> int:
        """The number of the last event so far."""
        return self._batch.head.seq

    @property
    def network(self) -> Network:
        return self._mirror().network

    @property
    def tables(self) -> Compiled:
        """Cheaper than `network`, for which the holds are folded too."""
        batch, seq = self._batch, self._batch.head.tables_seq
        if seq <= batch.committed.seq:
            latest = batch.cache.latest
            return latest if latest and latest.seq == seq else batch.cache.tables(self.connection, seq)
        if batch.compiled is None or batch.compiled.seq != seq:
            previous = batch.compiled or batch.cache.latest
            batch.compiled = read_compiled(self.connection, seq, previous, batch.prepared)
            batch.prepared = None
        return batch.compiled

    @property
    def own_tables(self) -> Tables:
        """Without the forecast. A process that has no network yet builds none for this."""
        return self.tables.own if self._batch.cache.latest else read_own_tables(self.connection)

    @property
    def position(self) -> Position:
        return self._mirror().position

    @property
    def matching(self) -> set[str]:
        """The accounts whose requests may find a contract without its id."""
        return self._mirror().matching

    @property
    def desk(self) -> Desk:
        return self._planned().desk

    @property
    def plan(self) -> Plan | None:
        return self._planned().plan

    @property
    def plan_id(self) -> str | None:
        return self._planned().plan_id

    def prepare(self, changes: Mapping[str, Written]) -> None:
        """Before changes that set off a search for itineraries: have it made outside the lock."""
        if self.may_prepare and self._batch.cache.latest is not None:
            raise Unprepared(partial(self.tables.network_after, changes))

    def expect(self, network: Network) -> None:
        """Give what `prepare` asked for. Whatever in it is no longer true is compiled again."""
        self._batch.prepared = network

    def insert(self, table: Table, row: dict[str, Any]) -> None:
        """Insert a row, given with every column, at less cost than through `connection`."""
        if self._savepoint is None:
            self._rows.append((table, row))
        else:
            self.connection.execute(table.insert(), row)

    def record(
        self,
        kind: str,
        subject: str,
        data: Any,
        account: str | None = None,
        holds: Sequence[Hold] | None = None,
        *,
        new: bool = False,
    ) -> int:
        """Append an event and return its number.

        `holds`, if given, replaces the subject's holds. `new` says that it has none, which spares a query.
        """
        batch = self._batch
        posted = holds or ()
        released, ends = ([], []) if holds is None or new else self._release(subject, posted)
        before, seq = batch.head, batch.head.seq + 1
        batch.head = before._replace(seq=seq, **({RELOADS[kind]: seq} if kind in RELOADS else {}))
        for line, hold in enumerate(posted):
            self.insert(db.ledger.holds, {"subject": subject, "line": line, **hold._asdict()})
        if ends:
            db.retirement.mark(self.connection, ends)
        event = {
            "seq": seq,
            "time": self.now,
            "kind": kind,
            "subject": subject,
            "actor": self.actor,
            "account": account,
            "data": data,
            "posted": [list(hold) for hold in posted],
            "released": [list(hold) for hold in released],
        }
        self.insert(db.ledger.events, event)
        mirror = batch.mirror
        if mirror is not None and mirror.seq == before.seq and mirror.tables_seq == batch.head.tables_seq:
            mirror.swap(released, posted)
            if account is not None and kind.startswith("booking.") and not data.get("contract"):
                mirror.position.accounts.swap(account, released, posted)
            if db.ledger.revises_booking(kind):
                mirror.revise(data)
            mirror.seq = seq
        elif seq == self._first_seq == batch.head.tables_seq:
            self._untouched = mirror  # other tables give another mirror
        return seq

    def _release(
        self, subject: str, posted: Sequence[Hold]
    ) -> tuple[list[Hold], list[tuple[str, int, int | None]]]:
        """Drop a subject's holds, and return them. If it stays retired, also when each line ended."""
        rows = db.ledger.holds_with_ends(self.connection, subject)
        released = [Hold.stored(row[:-1]) for row in rows]
        ends = [(subject, line, row[-1]) for line, row in enumerate(rows) if row[-1] is not None]
        # A late departure or delivery changes only the chance of showing, which no total depends on.
        if ends and _for_sure(released) != _for_sure(posted):
            self.recall([subject])
            ends = []
        if others := {hold.itinerary for hold in posted} - {hold.itinerary for hold in released}:
            self.recall(itineraries=others)
        if released:
            db.ledger.drop_holds(self.connection, subject)
        return released, ends

    def recall(
        self, subjects: Collection[str] = (), itineraries: Iterable[str] = (), calls: Iterable[str] = ()
    ) -> None:
        """Make retired holds and calls live again. The network and position are new ones afterwards."""
        if data := retired.recall(self.connection, self.seq + 1, subjects, itineraries, calls):
            self.record(retired.RECALLED, retired.SUBJECT, data)

    def move_clock(self, to: int) -> None:
        self.record("clock.moved", "clock", {"now": iso(to), "previous": iso(self.now)})
        self._batch.head, self.now = self._batch.head._replace(clock=to), to

    def holds_of(self, subject: str) -> list[Hold]:
        return [Hold.stored(row) for row in db.ledger.holds_of(self.connection, subject)]

    def held_itineraries(self) -> dict[str, list[str]]:
        return db.ledger.held_itineraries(self.connection)

    @contextmanager
    def supposing(self, released: Sequence[Hold], posted: Sequence[Hold] = ()) -> Iterator[None]:
        """Let the desk judge as if some holds were swapped for others. Record nothing meanwhile."""
        mirror = self._mirror()
        self._swap(mirror, released, posted)
        try:
            yield
        finally:
            self._swap(mirror, posted, released)

    def _swap(self, mirror: Mirror, released: Sequence[Hold], posted: Sequence[Hold]) -> None:
        try:
            mirror.swap(released, posted)
        except Exception:
            self._batch.mirror = None
            raise

    def _mirror(self) -> Mirror:
        """Catch up on first use, so that a write which judges nothing builds no network."""
        batch = self._batch
        mirror, head = batch.mirror, batch.head
        if mirror is None or mirror.seq != head.seq or mirror.tables_seq != head.tables_seq:
            batch.mirror = None  # not to be trusted if catching up stops halfway
            tables = self.tables
            if mirror is not None and (step := mirror.step_to(self.connection, head, tables)):
                mirror = mirror.take(step, self.now)
            else:
                mirror = Mirror(self.connection, tables.network, head, self.now)
            batch.mirror = mirror
        mirror.advance(self.now)
        return mirror

    def _planned(self) -> Mirror:
        batch, mirror = self._batch, self._mirror()
        seq = batch.head.plan_seq
        if mirror.active.seq != seq:
            mirror.adopt(batch.cache.plan(self.connection, seq, committed=seq <= batch.committed.seq))
        if mirror.market_version != (version := batch.head.market_version):
            mirror.adopt_market(batch.cache.market(self.connection, version, version <= batch.committed.seq))
        return mirror

    def _twin(self) -> Mirror:
        return self._planned().twin()

    def _finish(self) -> None:
        if self._savepoint is None:
            self._batch.waiting += self._rows
        else:
            self._savepoint.commit()

    def _undo(self) -> None:
        if self._savepoint is not None:
            try:
                self._savepoint.rollback()
            except Exception as error:
                raise BatchError from error
