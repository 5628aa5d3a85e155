"""Requests outside an account's limits that were put to a planner, and what came of each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sqlalchemy as sa

from db.base import BigId, Json, metadata, unindexed
from db.records import Codec, Shown

WAITING = "waiting"

referrals = sa.Table(
    "referrals",
    metadata,
    sa.Column("seq", BigId, primary_key=True, autoincrement=False),  # the event that opened it
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("account", sa.Text, nullable=False),
    sa.Column("booking", sa.Text, nullable=False, index=True),
    sa.Column("reason", sa.Text, nullable=False),
    sa.Column("referred_by", sa.Text, nullable=False),
    sa.Column("request", Json, nullable=False),
    sa.Column("amendment", Json),
    sa.Column("referred_at", sa.BigInteger, nullable=False),
    sa.Column("closed_by", sa.Text),
    sa.Column("note", sa.Text),
    sa.Column("closed_at", sa.BigInteger),
    sa.Index("ix_referrals_status_account", "status", "account"),
    *(sa.Index(None, name, "seq") for name in ("status", "account")),
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Referral:
    seq: int
    id: str
    status: str
    account: str
    booking: str
    reason: str
    referred_by: str
    request: Shown  # as it was judged, for the planner to read
    amendment: Shown | None  # the body to apply; None for a new booking
    referred_at: int
    closed_by: str | None = None
    note: str | None = None
    closed_at: int | None = None


CODEC = Codec(Referral, referrals.c)
_WAITING_FOR = sa.select(referrals).where(
    referrals.c.booking == sa.bindparam("booking"), unindexed(referrals.c.status) == WAITING
)


def get(connection: sa.Connection, referral_id: str) -> Referral | None:
    return next(iter(CODEC.all(connection, sa.select(referrals).filter_by(id=referral_id))), None)


def waiting_for(connection: sa.Connection, booking_id: str) -> Referral | None:
    row = connection.execute(_WAITING_FOR, {"booking": booking_id}).first()
    return None if row is None else CODEC.read(row)


def page(
    connection: sa.Connection,
    equal: Mapping[str, str | None],
    after: int,
    limit: int,
    newest_first: bool = False,
) -> Iterator[Referral]:
    """In the order they were made. None is no filter."""
    query = sa.select(referrals).filter_by(**{k: v for k, v in equal.items() if v is not None})
    seq = referrals.c.seq
    if after:
        query = query.where(seq < after if newest_first else seq > after)
    return CODEC.each(connection, query.order_by(seq.desc() if newest_first else seq).limit(limit))


def update(connection: sa.Connection, referral: Referral) -> None:
    connection.execute(referrals.update().where(referrals.c.id == referral.id).values(CODEC.row(referral)))


def count_waiting(connection: sa.Connection, account: str | None = None) -> int:
    query = sa.select(sa.func.count()).select_from(referrals).where(referrals.c.status == WAITING)
    return connection.execute(query if account is None else query.filter_by(account=account)).scalar_one()
