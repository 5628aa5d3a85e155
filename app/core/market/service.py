"""Moves the stored market on, under the ledger's lock."""

from collections.abc import Callable

import numpy as np
from sqlalchemy import Connection

import db.market
from app.core.ledger.txn import Txn
from app.core.market.replan import queue_if_moved
from app.core.market.requests import unread_shipments
from app.core.snapshot.market import read_market
from app.core.snapshot.tables import read_own_tables
from db import workbook
from db.market import Cursor
from engine.carrier.market import Indices
from engine.carrier.tables import Tables
from engine.forecast.market.evidence import signs_of
from engine.forecast.market.follow import Follower
from engine.forecast.market.state import Market

MARKET_TABLES = frozenset({"market", "demand", "tariff", "groups", "currencies"})


def follow(txn: Txn, tables: Tables) -> None:
    """Take in the unread requests, and the index rows whose date has come."""
    stored, cursor = _stored(txn.connection)
    market, cursor, told = _followed(txn, tables, stored, cursor)
    if stored is None:
        changed = cursor.seq > 0 or _says_more(market, tables)  # an unreadable one is replaced
    else:
        changed = told or not _same_rates(market, stored)
    _write(txn, tables, market, cursor, changed, "market.followed")
    if changed:
        queue_if_moved(txn, market)


def follow_edit(txn: Txn, before: Callable[[], Tables]) -> None:
    """Follow an edit of the tables, just after its event, which announces the market too."""
    stored, cursor = _stored(txn.connection)
    if stored is None and not workbook.read_rows(txn.connection, "market", limit=1):
        return
    # An index that comes after the rates moves them. One that comes with them is already in them.
    start = stored or Follower(before()).follow(None, None, txn.now)
    tables = txn.own_tables
    market, cursor, _ = _followed(txn, tables, start if start.slots else None, cursor)
    _write(txn, tables, market, cursor, True, None)
    queue_if_moved(txn, market)


def store_fit(txn: Txn, tables: Tables, market: Market, cursor: Cursor, announced: bool) -> None:
    """Put a fit in force, unless one that saw later data is. `announced`: the last event says so already."""
    current = db.market.read_cursor(txn.connection)
    if current.fitted_seq > cursor.fitted_seq:
        return
    if any(state["version"] > cursor.fitted_seq for state in workbook.read_versions(txn.connection).values()):
        tables = read_own_tables(txn.connection)
    if txn.seq - announced > cursor.fitted_seq:  # the ledger went on during the fit
        market, cursor, _ = _followed(txn, tables, market, cursor)
    blob = db.market.read_blob(txn.connection)
    changed = _says_more(market, tables) if blob is None else blob != market.to_bytes()
    _write(
        txn, tables, market, cursor._replace(seq=current.seq), changed, None if announced else "market.fitted"
    )


def _stored(connection: Connection) -> tuple[Market | None, Cursor]:
    market, cursor = read_market(connection), db.market.read_cursor(connection)
    if market is None and cursor.seq:  # what it had read was lost with it
        cursor = cursor._replace(bookings_read=0, quotes_read=0)
    return market, cursor


def _followed(txn: Txn, tables: Tables, market: Market | None, cursor: Cursor) -> tuple[Market, Cursor, bool]:
    """Also says whether any request told of the market."""
    tries, cursor = unread_shipments(txn.connection, tables, cursor, txn.seq, txn.now)
    follower = Follower(tables)
    market = follower.follow(market or follower.follow(None, None, txn.now), tries, txn.now)
    return market, cursor, len(signs_of(tries)) > 0


def _says_more(market: Market, tables: Tables) -> bool:
    """Than the planner's rates do alone."""
    return bool(tables.market or market.heard.any() or not np.allclose(market.rates.rates, market.written))


def _same_rates(market: Market, other: Market) -> bool:
    return market.slots == other.slots and np.array_equal(market.rates.rates, other.rates.rates)


def _write(txn: Txn, tables: Tables, market: Market, cursor: Cursor, changed: bool, kind: str | None) -> None:
    """An unchanged market moves only its cursor, which needs no event."""
    if changed and kind:
        txn.record(kind, "market", {"products": len(market.slots), "quotes": market.answers})
    cursor = cursor._replace(
        seq=txn.seq if changed else cursor.seq, read_at=txn.now, products=len(market.slots)
    )
    due_at = Indices(tables.market).next_change(txn.now) if cursor.seq else None
    db.market.write(txn.connection, cursor._replace(due_at=due_at), market.to_bytes() if changed else None)
