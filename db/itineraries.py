"""The last search for itineraries, which spares other processes making it too. Nothing is lost without it."""

import sqlalchemy as sa

from db.base import metadata

last_search = sa.Table(
    "last_search",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),  # of all that the search read; there is one row
    sa.Column("blob", sa.LargeBinary, nullable=False),
)


def read_blob(connection: sa.Connection, digest: str) -> bytes | None:
    return connection.scalar(sa.select(last_search.c.blob).where(last_search.c.digest == digest))


def write(connection: sa.Connection, digest: str, blob: bytes) -> None:
    """The caller holds the ledger's lock."""
    connection.execute(last_search.delete())
    connection.execute(last_search.insert(), {"digest": digest, "blob": blob})
