"""The ledger's own tables: the head, the event trail, the holds and the stored answers.

Only archiving changes an event. Their numbers are handed out under the lock on the head, in the same
transaction that inserts them, so they have no gaps and become visible in order.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from db import blocks
from db.base import BigId, Json, metadata, partial_index, unindexed
from db.bookings import bookings
from db.records import streamed, streamed_dicts

head = sa.Table(
    "ledger_head",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("seq", sa.BigInteger, nullable=False),
    sa.Column("tables_seq", sa.BigInteger, nullable=False),
    sa.Column("plan_seq", sa.BigInteger, nullable=False),
    sa.Column("keys_seq", sa.BigInteger, nullable=False),
    sa.Column("market_seq", sa.BigInteger, nullable=False, server_default="0"),
    sa.Column("clock", sa.BigInteger, nullable=False, server_default="0"),
)

events = sa.Table(
    "events",
    metadata,
    sa.Column("seq", BigId, primary_key=True, autoincrement=False),
    sa.Column("time", sa.BigInteger, nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("subject", sa.Text, nullable=False, index=True),
    sa.Column("actor", sa.Text),
    sa.Column("account", sa.Text),
    sa.Column("data", Json, nullable=False),
    sa.Column("posted", Json, nullable=False),  # holds, each a list in the order of HOLD_FIELDS
    sa.Column("released", Json, nullable=False),
    sa.Index("ix_events_account_seq", "account", "seq"),
    sa.Index("ix_events_kind_seq", "kind", "seq"),
)

holds = sa.Table(
    "holds",
    metadata,
    sa.Column("subject", sa.Text, primary_key=True),
    sa.Column("line", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("itinerary", sa.Text, nullable=False),
    sa.Column("equipment", sa.Text, nullable=False),
    sa.Column("containers", sa.BigInteger, nullable=False),
    sa.Column("gross_kg", sa.BigInteger, nullable=False),
    sa.Column("boxes", sa.BigInteger, nullable=False),
    sa.Column("leased", sa.BigInteger, nullable=False),
    sa.Column("cancel_share", sa.Double, nullable=False),
    sa.Column("booked_at", sa.BigInteger, nullable=False),
    sa.Column("location", sa.Text, nullable=False),
    sa.Column("release_before_s", sa.BigInteger, nullable=False),
    sa.Column("unplugged", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.Column("sent", sa.BigInteger, nullable=False, server_default="0"),
    sa.Column("bound_for", sa.Text, nullable=False, server_default=""),
    sa.Column("in_place_of", sa.Text, nullable=False, server_default=""),
    sa.Column("expected_boxes", sa.Double, nullable=False, server_default="0"),
    # Null while it is live. Once retired: when its last call was left, or when a supply hold fell due.
    sa.Column("ended_at", sa.BigInteger, index=True),
)
LIVE = holds.c.ended_at.is_(None)
# Cargo is found by its booking's itinerary, so that a booking has no further index to write.
NOT_CARGO = "kind != 'cargo'"
holds.append_constraint(partial_index("ix_holds_not_cargo", NOT_CARGO, "itinerary"))

answers = sa.Table(
    "idempotency",
    metadata,
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("scope", sa.Text, primary_key=True),
    sa.Column("fingerprint", sa.Text, nullable=False),
    sa.Column("answer", Json, nullable=False),
    sa.Column("created_at", sa.BigInteger, nullable=False, index=True),
)

_MAX_LISTED = 5000  # values in one IN, well below each database's limit on parameters
_HOLD_COLUMNS = list(holds.c)[2:-1]
HOLD_FIELDS = tuple(column.name for column in _HOLD_COLUMNS)


class Head(NamedTuple):
    """The number of the last event, and of the last that changed the tables, plan, keys and market."""

    seq: int = 0
    tables_seq: int = 0
    plan_seq: int = 0
    keys_seq: int = 0
    market_seq: int = 0
    clock: int = 0  # the time to which a fixed clock was last moved

    @property
    def market_version(self) -> int:
        """An event that changes the tables may bring a market with it."""
        return max(self.market_seq, self.tables_seq)


# The kinds of event that make every process reload something, and the field of the head that says so.
RELOADS = {
    "tables.changed": "tables_seq",
    "forecast.fitted": "tables_seq",
    "forecast.withdrawn": "tables_seq",
    "contracts.changed": "tables_seq",
    "timings.fitted": "tables_seq",
    "retirement.calls": "tables_seq",
    "retirement.recalled": "tables_seq",
    "plan.activated": "plan_seq",
    "keys.changed": "keys_seq",
    "market.followed": "market_seq",
    "market.fitted": "market_seq",
}

HEAD_SQL = "SELECT seq, tables_seq, plan_seq, keys_seq, market_seq, clock FROM ledger_head"
_NEW_BOOKING = ("booking.confirmed", "booking.rejected")
CHANGES_SQL = f"""
    SELECT posted, released, CASE WHEN kind LIKE 'booking.%' AND kind NOT IN {_NEW_BOOKING} THEN data END,
        (SELECT account FROM bookings WHERE id = subject AND coalesce(contract, '') = '')
    FROM events WHERE seq > ? AND seq <= ? ORDER BY seq
"""
_READ_HEAD = sa.select(*(head.c[name] for name in Head._fields))
_LOCK_HEAD = _READ_HEAD.with_for_update()
_MOVE_HEAD = head.update()
_HOLDS_OF = sa.select(*_HOLD_COLUMNS).where(holds.c.subject == sa.bindparam("subject")).order_by(holds.c.line)
_ENDS_AND_HOLDS_OF = _HOLDS_OF.add_columns(holds.c.ended_at)
_DROP_HOLDS = holds.delete().where(holds.c.subject == sa.bindparam("owner"))
_ANSWERS = sa.select(answers).where(answers.c.key.in_(sa.bindparam("keys", expanding=True)))
_REVISES = events.c.kind.startswith("booking.") & events.c.kind.not_in(_NEW_BOOKING)
# A booking's account and contract never change, so today's row answers for any of its events.
_UNCONTRACTED = sa.func.coalesce(bookings.c.contract, "") == ""  # so that SQLite takes the id's index
_SPOT_ACCOUNT = sa.select(bookings.c.account).where(bookings.c.id == events.c.subject, _UNCONTRACTED)
# Each step finds the next kind in the index, where DISTINCT would read all of it.
_KINDS = sa.text("""
    WITH RECURSIVE kinds (kind) AS (
        SELECT min(kind) FROM events
        UNION ALL
        SELECT (SELECT min(kind) FROM events WHERE kind > kinds.kind) FROM kinds WHERE kind IS NOT NULL
    )
    SELECT kind FROM kinds WHERE kind IS NOT NULL
""")
_CHANGES = (
    sa.select(
        events.c.posted,
        events.c.released,
        sa.case((_REVISES, events.c.data)),
        _SPOT_ACCOUNT.scalar_subquery(),
    )
    .where(events.c.seq > sa.bindparam("after"))
    .order_by(events.c.seq)
)


def read_head(connection: sa.Connection) -> Head:
    return Head(*(connection.execute(_READ_HEAD).first() or ()))


def lock_head(connection: sa.Connection) -> Head:
    """Take the ledger lock until the transaction ends. SQLite's write transaction is that lock already."""
    row = connection.execute(_LOCK_HEAD).first()
    if row is None:
        insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
        connection.execute(insert(head).values(id=1, **Head()._asdict()).on_conflict_do_nothing())
        row = connection.execute(_LOCK_HEAD).one()
    return Head(*row)


def move_head(connection: sa.Connection, to: Head) -> None:
    connection.execute(_MOVE_HEAD, to._asdict())


def revises_booking(kind: str) -> bool:
    return kind not in _NEW_BOOKING and kind.startswith("booking.")


def hold_changes(connection: sa.Connection, after: int) -> list[tuple[list[Any], list[Any], Any, Any]]:
    """By event after a number, in order: the holds posted and released, and any booking that it revised.

    Last comes the account against whose share those holds count, if any.
    """
    rows = connection.execute(_CHANGES, {"after": after})
    return [(posted, released, revised, account) for posted, released, revised, account in rows]


def kinds_after(connection: sa.Connection, after: int) -> set[str]:
    return set(connection.scalars(sa.select(events.c.kind).where(events.c.seq > after)))


def changes_from(connection: sa.Connection, seq: int) -> Iterator[Sequence[Any]]:
    """By event from a number on, in order: its time, its subject, and the holds posted and released."""
    query = sa.select(events.c.time, events.c.subject, events.c.posted, events.c.released)
    return iter(connection.execute(query.where(events.c.seq >= seq).order_by(events.c.seq)))


def events_of(connection: sa.Connection, subject: str) -> list[dict[str, Any]]:
    query = sa.select(events).where(events.c.subject == subject).order_by(events.c.seq)
    return [dict(row) for row in connection.execute(query).mappings()]


def _in_lots(subjects: Collection[str]) -> Iterator[list[str]]:
    listed = list(subjects)
    return (listed[start : start + _MAX_LISTED] for start in range(0, len(listed), _MAX_LISTED))


def acts_after(connection: sa.Connection, kinds: Sequence[str], after: int) -> Sequence[Sequence[Any]]:
    """By event of these kinds after a number, in order: its actor and its data."""
    query = sa.select(events.c.actor, events.c.data).where(events.c.kind.in_(kinds), events.c.seq > after)
    return connection.execute(query.order_by(events.c.seq)).all()


def actors_of(
    connection: sa.Connection, subjects: Collection[str], kinds: Sequence[str]
) -> dict[str, str | None]:
    """By subject, who caused its event of one of these kinds."""
    query = sa.select(events.c.subject, events.c.actor).where(unindexed(events.c.kind).in_(kinds))
    return {
        subject: actor
        for some in _in_lots(subjects)
        for subject, actor in connection.execute(query.where(events.c.subject.in_(some)))
    }


def latest_data(connection: sa.Connection, subject: str, kind: str) -> Any:
    """That of the subject's last event of a kind, or None."""
    query = sa.select(events.c.data).where(events.c.subject == subject, unindexed(events.c.kind) == kind)
    return connection.execute(query.order_by(events.c.seq.desc()).limit(1)).scalar()


def data_since(connection: sa.Connection, kinds: Sequence[str], time: int) -> Iterator[Sequence[Any]]:
    """The time and data of each event of these kinds, in order."""
    query = sa.select(events.c.time, events.c.data).where(events.c.kind.in_(kinds), events.c.time >= time)
    first, _ = blocks.stretches(connection, {}, {"time": (time, None)})[0]
    return streamed(connection, query.where(events.c.seq >= first).order_by(events.c.seq))


def first_time(connection: sa.Connection) -> int | None:
    return connection.execute(sa.select(events.c.time).order_by(events.c.seq).limit(1)).scalar()


def kinds_named(connection: sa.Connection, names: Sequence[str]) -> list[str]:
    """The stored kinds that have one of these names, or are of such a family."""
    families = tuple(f"{name}." for name in names)
    return [kind for kind in connection.scalars(_KINDS).all() if kind in names or kind.startswith(families)]


def feed(
    connection: sa.Connection, after: int, limit: int, equal: Mapping[str, str | None], kinds: Sequence[str]
) -> Iterator[dict[str, Any]]:
    """Events after a number, in order. None is no filter, and a kind such as `booking` names its family."""
    query = sa.select(*(column for column in events.c if column.name not in ("posted", "released")))
    given = {name: value for name, value in equal.items() if value is not None}
    matches = [events.c.seq > after]
    for name, value in given.items():  # a subject has few events, so no other index is as good
        matches.append(
            (unindexed(events.c[name]) if name == "account" and "subject" in given else events.c[name])
            == value
        )
    named = kinds_named(connection, kinds) if kinds else []
    if kinds and not named:
        return iter(())
    if named and "subject" not in given:
        # The first of each kind, merged. With a bare IN, the database would sort all their events.
        numbers = sa.select(events.c.seq).order_by(events.c.seq).limit(limit).correlate(None)
        each = (numbers.where(*matches, events.c.kind == kind).subquery().select() for kind in named)
        query = query.where(events.c.seq.in_(sa.union_all(*each)))
    else:
        query = query.where(*matches, unindexed(events.c.kind).in_(named) if named else sa.true())
    return streamed_dicts(connection, query.order_by(events.c.seq).limit(limit))


def latest_of(connection: sa.Connection, kind: str, before: int, limit: int) -> Iterator[dict[str, Any]]:
    """The `seq` and `data` of the events of one kind, newest first. A `before` of 0 is no bound."""
    query = sa.select(events.c.seq, events.c.data).where(events.c.kind == kind)
    query = query.where(events.c.seq < before) if before else query
    return streamed_dicts(connection, query.order_by(events.c.seq.desc()).limit(limit))


def live_holds(connection: sa.Connection) -> Iterator[Sequence[Any]]:
    """Those not retired. A position also needs the balances that the others left."""
    return iter(connection.execute(sa.select(*_HOLD_COLUMNS).where(LIVE)))


def holds_from(connection: sa.Connection, equipment: Collection[str], time: int) -> Sequence[Sequence[Any]]:
    """The live ones of some types whose `booked_at` is no earlier than a time."""
    query = sa.select(*_HOLD_COLUMNS).where(holds.c.booked_at >= time, holds.c.equipment.in_(equipment))
    return connection.execute(query.where(LIVE)).all()


def repaired(connection: sa.Connection, location: str, equipment: str, start: int, before: int) -> int:
    query = sa.select(sa.func.sum(holds.c.containers))
    query = query.filter_by(kind="supply", location=location, equipment=equipment)
    live = query.where(LIVE, holds.c.booked_at.between(start, before - 1))
    retired = query.where(holds.c.ended_at.between(start, before - 1))
    return sum(int(connection.scalar(part) or 0) for part in (live, retired))


def spot_holds(connection: sa.Connection) -> Iterator[Sequence[Any]]:
    """The live holds of accounts' bookings outside contracts, each after its account."""
    query = sa.select(bookings.c.account, *_HOLD_COLUMNS).join(bookings, bookings.c.id == holds.c.subject)
    return iter(connection.execute(query.where(LIVE, bookings.c.account.is_not(None), _UNCONTRACTED)))


def holds_of(connection: sa.Connection, subject: str) -> Sequence[Sequence[Any]]:
    return connection.execute(_HOLDS_OF, {"subject": subject}).all()


def holds_of_each(connection: sa.Connection, subjects: Collection[str]) -> Iterator[Sequence[Any]]:
    """Each with its subject first."""
    query = sa.select(holds.c.subject, *_HOLD_COLUMNS)
    for some in _in_lots(subjects):
        yield from connection.execute(query.where(holds.c.subject.in_(some)))


def holds_with_ends(connection: sa.Connection, subject: str) -> Sequence[Sequence[Any]]:
    """Each with its `ended_at` last."""
    return connection.execute(_ENDS_AND_HOLDS_OF, {"subject": subject}).all()


def drop_holds(connection: sa.Connection, subject: str) -> None:
    connection.execute(_DROP_HOLDS, {"owner": subject})


def held_itineraries(connection: sa.Connection) -> dict[str, list[str]]:
    """Of the live holds, with their subjects."""
    query = sa.select(holds.c.itinerary, holds.c.subject).where(LIVE, holds.c.itinerary != "")
    held: dict[str, list[str]] = {}
    for subject, itinerary in sorted({(row.subject, row.itinerary) for row in connection.execute(query)}):
        held.setdefault(itinerary, []).append(subject)
    return held


def find_answers(connection: sa.Connection, keys: Collection[str]) -> list[dict[str, Any]]:
    """The stored answers under these idempotency keys, in any scope."""
    return [dict(row) for row in connection.execute(_ANSWERS, {"keys": list(keys)}).mappings()]


def prune_answers(connection: sa.Connection, before: int, limit: int) -> int:
    key = (answers.c.key, answers.c.scope)
    old = sa.select(*key).where(answers.c.created_at < before).limit(limit)
    return connection.execute(answers.delete().where(sa.tuple_(*key).in_(old))).rowcount
