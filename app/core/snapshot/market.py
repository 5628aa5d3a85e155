"""The stored market, and where the clock has since taken it."""

import logging

from sqlalchemy import Connection

import db.market
from engine.carrier.market import Indices
from engine.carrier.tables import Tables
from engine.forecast.market.follow import Follower
from engine.forecast.market.state import Market

log = logging.getLogger("headhaul")


def read_market(connection: Connection) -> Market | None:
    """None if there is none, or if it cannot be read: the tables' own rates then serve."""
    blob = db.market.read_blob(connection)
    if blob is None:
        return None
    try:
        market = Market.from_bytes(blob)
        _ = market.rates
    except Exception:
        log.exception("The stored market cannot be read, so it starts afresh")
        return None
    return market


def as_of(market: Market | None, tables: Tables, now: int) -> Market | None:
    """With the index rows and weekly rates whose time has come, which need no write to take effect."""
    if market is None or now < Indices(tables.market).next_change(market.time):
        return market
    return Follower(tables).follow(market, None, now)
