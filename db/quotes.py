"""Quotes as they were given, and the booking that used each one up."""

from typing import Any

import sqlalchemy as sa

from db.base import BigId, Json, metadata

quotes = sa.Table(
    "quotes",
    metadata,
    sa.Column("seq", BigId, primary_key=True, autoincrement=False),  # the event that made it
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("account", sa.Text),
    sa.Column("customer", sa.Text),
    sa.Column("reference", sa.Text),
    sa.Column("origin", sa.Text, nullable=False),
    sa.Column("destination", sa.Text, nullable=False),
    sa.Column("class", sa.Text, nullable=False),
    sa.Column("ready", sa.BigInteger, nullable=False),
    sa.Column("arrive_by", sa.BigInteger),
    # Lines of equipment, containers, weight_t, shipper_owned, and the `rate` that was asked for, if any.
    sa.Column("cargo", Json, nullable=False),
    # One for each sailing, by departure: `itinerary`, and `rates` and `floors` with an entry for each line.
    sa.Column("offers", Json, nullable=False),
    sa.Column("reason", sa.Text),  # why there are no offers
    sa.Column("currency", sa.Text, nullable=False),
    sa.Column("plan", Json, nullable=False),
    sa.Column("quoted_at", sa.BigInteger, nullable=False),
    sa.Column("expires_at", sa.BigInteger, nullable=False),
    sa.Column("booking", sa.Text),  # this and the next are null until it is used
    sa.Column("taken_offer", sa.Integer),  # a place in `offers`
)


def get(connection: sa.Connection, quote_id: str) -> dict[str, Any] | None:
    row = connection.execute(sa.select(quotes).where(quotes.c.id == quote_id)).mappings().first()
    return None if row is None else {str(name): value for name, value in row.items()}


def use(connection: sa.Connection, quote_id: str, booking_id: str, offer: int) -> None:
    connection.execute(
        quotes.update().where(quotes.c.id == quote_id).values(booking=booking_id, taken_offer=offer)
    )
