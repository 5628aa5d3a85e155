"""API keys. Only a digest of each is stored."""

from typing import Any

from sqlalchemy import BigInteger, Column, Connection, Index, Table, Text, insert, select, text, update

from db.base import BigId, metadata

keys = Table(
    "api_keys",
    metadata,
    Column("number", BigId, primary_key=True),
    Column("name", Text, nullable=False),
    Column("digest", Text, nullable=False, unique=True),
    Column("role", Text, nullable=False),
    Column("account", Text),
    Column("created_at", BigInteger, nullable=False),
    Column("revoked_at", BigInteger),
    Index(
        "ix_api_keys_live_name",
        "name",
        unique=True,
        sqlite_where=text("revoked_at IS NULL"),
        postgresql_where=text("revoked_at IS NULL"),
    ),
)


def live(connection: Connection) -> dict[str, dict[str, Any]]:
    """The name, role and account of each key in force, by digest."""
    query = select(keys.c.digest, keys.c.name, keys.c.role, keys.c.account).where(keys.c.revoked_at.is_(None))
    return {
        digest: {"name": name, "role": role, "account": account}
        for digest, name, role, account in connection.execute(query)
    }


def listing(connection: Connection) -> list[dict[str, Any]]:
    query = select(keys.c.name, keys.c.role, keys.c.account, keys.c.created_at, keys.c.revoked_at)
    return [dict(row) for row in connection.execute(query.order_by(keys.c.number)).mappings()]


def add(connection: Connection, row: dict[str, Any]) -> None:
    connection.execute(insert(keys), row)


def revoke(connection: Connection, name: str, now: int) -> bool:
    change = update(keys).where(keys.c.name == name, keys.c.revoked_at.is_(None)).values(revoked_at=now)
    return connection.execute(change).rowcount > 0
