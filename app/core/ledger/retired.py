"""Moves holds out of the live ledger and back, and keeps the totals that stand in for them.

Each function works within a write, and returns the data of the event that its caller must record.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

from sqlalchemy import Connection

import db.retirement
from app.core.snapshot.holds import read_balances, write_balances
from app.core.snapshot.tables import calls_of
from app.kit.times import iso
from db.retirement import Horizon
from engine.carrier.balances import Balance, Depot, Trip, carry, depots_of, trips
from engine.carrier.holds import Hold, itinerary_calls

SUBJECT = "ledger"
HOLDS_RETIRED, CALLS_RETIRED = "retirement.holds", "retirement.calls"
REBASED, RECALLED = "retirement.balances", "retirement.recalled"
DIGEST_SIZE = 2**48

TripOf = Callable[[str], Trip | None]


class Line(NamedTuple):
    subject: str
    number: int
    ended_at: int | None  # None while it is live
    hold: Hold
    trip: Trip | None


def digest(subjects: Iterable[str]) -> int:
    """A sum, so that the digests of events add up to that of all that is retired."""
    each = (int.from_bytes(blake2b(subject.encode(), digest_size=6).digest()) for subject in subjects)
    return sum(each) % DIGEST_SIZE


def shown(horizon: Horizon) -> dict[str, Any]:
    """What each event says of the horizon that it leaves."""
    times = {name: getattr(horizon, name) for name in ("holds_before", "calls_before")}
    return {name: iso(time) if time else None for name, time in times.items()}


def load_of(hold: Hold, ended_at: int) -> tuple[tuple[int, str, str, bool], tuple[int, int, int]]:
    """Its key and its sums in `retired_loads`."""
    key = ended_at, hold.itinerary, hold.equipment, bool(hold.unplugged or hold.kind == "move")
    return key, (1, hold.containers, hold.gross_kg)


def trips_of(connection: Connection, itineraries: Iterable[str]) -> TripOf:
    names = {name for itinerary in set(itineraries) for ride in itinerary_calls(itinerary) for name in ride}
    return trips({call.call: call for call in calls_of(db.retirement.calls_named(connection, names))}.get)


def lines_of(connection: Connection, subjects: Collection[str]) -> list[Line]:
    rows = [(*row[:3], Hold.stored(row[3:])) for row in db.retirement.holds_of(connection, subjects)]
    trip_of = trips_of(connection, (hold.itinerary for *_, hold in rows))
    return [Line._make((*row, trip_of(row[3].itinerary))) for row in rows]


def move(
    connection: Connection,
    lines: Sequence[Line],
    sign: int,
    opening: Callable[[Depot], Balance] | None = None,
) -> dict[str, Any]:
    """Retire (1) or recall (-1) all the lines of some subjects. A new balance starts from `opening`."""
    stored, touched = read_balances(connection), dict[Depot, Balance]()
    loads: dict[tuple[Any, ...], list[int]] = defaultdict(lambda: [0, 0, 0])
    ends: list[tuple[str, int, int | None]] = []
    for subject, number, _, hold, trip in lines:
        for depot in depots_of(hold, trip):
            if depot not in touched:
                touched[depot] = opening(depot) if opening and depot not in stored else stored[depot]
        carry(touched, hold, trip, sign)
        ended_at = trip.ended_at if trip else hold.booked_at
        if trip:
            key, sums = load_of(hold, ended_at)
            loads[key] = [total + sign * each for total, each in zip(loads[key], sums, strict=True)]
        ends.append((subject, number, ended_at if sign > 0 else None))
    db.retirement.mark(connection, ends)
    db.retirement.add_loads(connection, loads)
    write_balances(connection, touched.values())
    subjects = {line.subject for line in lines}
    return {"subjects": len(subjects), "digest": digest(subjects)}


def calls_sailed(connection: Connection, itineraries: Iterable[str], before: int) -> set[str]:
    """Those that left before a time, of the calls that these itineraries name or pass."""
    rides = {ride for itinerary in set(itineraries) for ride in itinerary_calls(itinerary)}
    named = db.retirement.calls_named(connection, {name for ride in rides for name in ride})
    rows = {row["call"]: row for row in named}
    found = {name for name, row in rows.items() if row["departure"] < before}
    reach: dict[str, int] = {}  # by load call, the last departure to pass
    for load, discharge in rides:
        if load in found and discharge in rows:
            reach[load] = max(reach.get(load, 0), min(rows[discharge]["departure"], before - 1))
    for load, last in reach.items():
        found.update(
            db.retirement.calls_between(connection, rows[load]["vessel"], rows[load]["departure"], last)
        )
    return found


def recall(
    connection: Connection,
    seq: int,
    subjects: Collection[str],
    itineraries: Iterable[str],
    calls: Iterable[str],
) -> dict[str, Any] | None:
    """Make live some subjects' holds, some itineraries' calls, and some calls. None if all are already."""
    horizon = db.retirement.read_horizon(connection)
    if not horizon.seq:
        return None
    lines = [line for line in lines_of(connection, subjects) if line.ended_at is not None]
    sailed = calls_sailed(
        connection, [*itineraries, *(line.hold.itinerary for line in lines)], horizon.calls_before
    )
    kept = sorted({*horizon.kept_calls, *sailed, *calls})
    if not lines and len(kept) == len(horizon.kept_calls):
        return None
    db.retirement.write_horizon(connection, horizon._replace(seq=seq, kept_calls=kept))
    return move(connection, lines, -1) | shown(horizon)
