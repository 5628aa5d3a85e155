"""Networks and positions that reach back to retired calls, for reading what has sailed.

A single past call or itinerary needs none of this: `Network.call` and `Network.itinerary` find it.
"""

from dataclasses import replace

from sqlalchemy import Connection

import db.ledger
import db.retirement
from app.core.snapshot.tables import calls_of
from engine.base.clock import NEVER
from engine.carrier.balances import NEVER_RETIRED_S
from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.position import Position
from engine.carrier.search import LONGEST_TRANSIT
from engine.carrier.tables import Tables

_SLOTS = Hold("cargo", "", "", 0, 0, 0, 0, 0.0, 0)


def recent_from(now: int) -> int:
    """Nothing is retired from a leg that left this late, so any live position is right about it."""
    return now - NEVER_RETIRED_S


def tables_within(connection: Connection, tables: Tables, start: int, stop: int | None = None) -> Tables:
    """With every leg that left in a period, and every call of whatever was booked on those legs."""
    if tables.past is None:
        return tables
    trip_s = max(db.retirement.read_horizon(connection).longest_trip_s, LONGEST_TRANSIT)
    until = tables.past.before if stop is None else min(stop + trip_s, tables.past.before)
    rows = db.retirement.calls_within(connection, start - trip_s, until)
    for vessel in {row["vessel"] for row in rows} if until < tables.past.before else ():
        rows += filter(None, [db.retirement.next_call(connection, vessel, until)])
    calls = {call.call: call for call in (*calls_of(rows), *tables.schedule)}
    return tables if len(calls) == len(tables.schedule) else replace(tables, schedule=tuple(calls.values()))


def network_within(
    connection: Connection, live: Network, start: int | None, stop: int | None = None
) -> Network:
    """One that is right about the legs that left in a period. It may have no itineraries to offer."""
    tables = tables_within(connection, live.tables, start or 0, stop)
    return live if tables is live.tables else Network(tables, searched=False)


def position_within(connection: Connection, live: Network, start: int, stop: int, now: int) -> Position:
    """One whose loads are right on the legs that left in a period. Its stock means nothing."""
    return Position(
        network_within(connection, live, start, stop), carried_within(connection, start, stop), now
    )


def carried_within(connection: Connection, start: int, stop: int = NEVER) -> list[Hold]:
    """The cargo and empties on every leg that left in a period, and on some others, summed by itinerary."""
    ended_by = stop + db.retirement.read_horizon(connection).longest_trip_s
    rows = [*db.retirement.loads_within(connection, start, ended_by), *db.retirement.live_loads(connection)]
    sums = ("itinerary", "equipment", "containers", "gross_kg", "unplugged")
    return [_SLOTS._replace(**{name: row[name] for name in sums}) for row in rows]


def holds_since(connection: Connection, start: int) -> list[Hold]:
    """The live holds, and the retired ones that ended at or after a time."""
    retired = (Hold.stored(row[2:]) for row in db.retirement.retired_holds(connection, start))
    return [*retired, *map(Hold.stored, db.ledger.live_holds(connection))]
