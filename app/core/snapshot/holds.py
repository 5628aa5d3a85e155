"""The holds that a position folds: the live ones, and the balances that retired ones have left."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict

from sqlalchemy import Connection

import db.ledger
import db.retirement
from app.core.snapshot.tables import calls_of
from engine.carrier.balances import NEAR_COUNT_S, Balance, Depot, Depots, carry, trips
from engine.carrier.holds import Hold
from engine.carrier.tables import Tables


def read_holds(connection: Connection, tables: Tables) -> Iterator[Hold]:
    """`tables` must be those of the same snapshot, with or without their retired calls."""
    yield from read_carried(connection, tables)
    yield from map(Hold.stored, db.ledger.live_holds(connection))


def read_carried(connection: Connection, tables: Tables) -> list[Hold]:
    """For the counts in `tables`. It costs little, unless one is back-dated to before the horizon."""
    stored = read_balances(connection)
    if not stored:
        return []
    depots = Depots(tables)
    clear_from = db.retirement.read_horizon(connection).holds_before + depots.longest_lag_s
    stored = {depot: each for depot, each in stored.items() if depots.opening(depot).counted_at < clear_from}
    stored |= refold(connection, [depots.opening(depot) for depot in outdated(stored.values(), depots)])
    return [hold for balance in stored.values() for hold in balance.holds()]


def outdated(balances: Iterable[Balance], depots: Depots) -> list[Depot]:
    """Where the count, `release_days` or `turn_days` is no longer the one that the balance started from."""
    found = (((each.location, each.equipment), each.basis) for each in balances)
    return [depot for depot, basis in found if depots.opening(depot).basis != basis]


def refold(connection: Connection, openings: Iterable[Balance]) -> dict[Depot, Balance]:
    """Fill empty balances from the retired holds that ended late enough to bear on them."""
    balances = {(each.location, each.equipment): each for each in openings}
    if balances:
        start = min(each.counted_at - each.turn_s for each in balances.values()) - NEAR_COUNT_S
        horizon = db.retirement.read_horizon(connection)
        rows = db.retirement.calls_within(connection, start - horizon.longest_trip_s, horizon.holds_before)
        trip_of = trips({call.call: call for call in calls_of(rows)}.get)
        for _, _, *fields in db.retirement.retired_holds(connection, start):
            hold = Hold.stored(fields)
            carry(balances, hold, trip_of(hold.itinerary) if hold.itinerary else None)
    return balances


def read_balances(connection: Connection) -> dict[Depot, Balance]:
    rows = db.retirement.read_balances(connection)
    found = (Balance(returns=dict(row.pop("returns")), **row) for row in rows)
    return {(each.location, each.equipment): each for each in found}


def write_balances(connection: Connection, balances: Iterable[Balance]) -> None:
    rows = [asdict(each) | {"returns": sorted(each.returns.items())} for each in balances]
    db.retirement.write_balances(connection, rows)
