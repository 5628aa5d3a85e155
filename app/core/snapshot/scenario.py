"""One snapshot of the database as the value that a plan takes."""

from sqlalchemy import Connection

from app.core.snapshot.forecast import in_force
from app.core.snapshot.holds import read_holds
from app.core.snapshot.market import as_of, read_market
from app.core.snapshot.tables import read_own_tables
from app.core.snapshot.unplaced import read_unplaced
from engine.plan.scenario import Scenario


def read_scenario(connection: Connection, now: int) -> Scenario:
    tables = read_own_tables(connection)
    holds, market = list(read_holds(connection, tables)), as_of(read_market(connection), tables, now)
    return Scenario(tables, now, holds, in_force(connection), market, unplaced=read_unplaced(connection))
