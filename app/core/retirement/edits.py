"""Recalls what an edit of the tables reaches, so that the edit treats it like anything live."""

from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter

import db.retirement
from app.core.ledger import retired
from app.core.ledger.txn import Txn
from app.core.retirement.service import recall_calls
from app.core.snapshot.tables import to_engine
from app.workbook.checks import overlap
from app.workbook.parse import RowsByTable, Values
from app.workbook.sequence import by_vessel
from db.retirement import Horizon
from engine.base.clock import NEVER
from engine.carrier.balances import Depots
from engine.carrier.holds import Hold, itinerary_calls
from engine.carrier.visits import MAX_DEPARTURE_GAP_S

Thing = tuple[str, str]  # an itinerary and an equipment type

_place_and_times = itemgetter("vessel", "location", "arrival", "departure")


def recall_for(txn: Txn, stored: RowsByTable, edited: RowsByTable) -> list[Thing]:
    """Call it before the tables are written. Returns what stays retired and names a row that is left out."""
    horizon = db.retirement.read_horizon(txn.connection)
    if not horizon.seq:
        return []
    subjects, calls, things = set[str](), set[str](), list[Thing]()
    if "schedule" in edited:
        subjects, calls, things = _reached(txn, horizon, stored["schedule"], edited["schedule"])
    if "locations" in edited:
        subjects |= _still_out(txn, horizon, stored["locations"], edited["locations"])
    if "equipment" in edited:
        for code in {row["code"] for row in stored["equipment"]} - {
            row["code"] for row in edited["equipment"]
        }:
            things += ((name, code) for name in db.retirement.one_carrying(txn.connection, code))
    txn.recall(subjects, calls=calls)
    return things


def recall_sailings(txn: Txn, departures: Iterable[int | None], itineraries: Iterable[str | None]) -> None:
    """Make live the calls from the earliest of some sailings on, so that cargo can be entered on them."""
    if db.retirement.read_horizon(txn.connection).calls_before:
        loads = {itinerary_calls(name)[0][0] for name in itineraries if name}
        named = (row["departure"] for row in db.retirement.calls_named(txn.connection, loads))
        near = (time - MAX_DEPARTURE_GAP_S for time in departures if time)
        recall_calls(txn, min([*named, *near], default=NEVER))


def _reached(
    txn: Txn, horizon: Horizon, stored: Sequence[Values], edited: Sequence[Values]
) -> tuple[set[str], set[str], list[Thing]]:
    """The subjects and the calls to recall, and what stays retired though it names a dropped call."""
    old, new = ({row["call"]: row for row in rows} for rows in (stored, edited))
    changed = {name for name in old.keys() | new.keys() if _differs(old.get(name), new.get(name))}
    past = {name for name in changed & old.keys() if old[name]["departure"] < horizon.holds_before}
    now_made = by_vessel(edited) if past - new.keys() else {}
    # A departed call that is only left out stays in the table while anything names it.
    dropped = {
        name
        for name in past - new.keys()
        if not any(overlap(old[name], call) for call in now_made.get(old[name]["vessel"], ()))
    }
    moved = {
        name
        for name in past - dropped
        if name not in new or _place_and_times(new[name]) != _place_and_times(old[name])
    }
    trips, things, needed = set(), [], set()
    if times := [old[name]["departure"] for name in dropped | moved]:
        stop = max(times) + horizon.longest_trip_s + 1
        for ended_at, itinerary, equipment in db.retirement.things_within(txn.connection, min(times), stop):
            names = {name for ride in itinerary_calls(itinerary) for name in ride}
            if names & moved:
                trips.add((ended_at, itinerary))
            elif names & dropped:
                things.append((itinerary, equipment))
                needed |= names & dropped
    calls = {
        name
        for name in changed - needed
        if any(rows[name]["departure"] < horizon.calls_before for rows in (old, new) if name in rows)
    }
    return db.retirement.subjects_on(txn.connection, trips), calls, things


def _differs(old: Mapping[str, object] | None, new: Mapping[str, object] | None) -> bool:
    if old is None or new is None:
        return True
    return old is not new and any(value != new.get(name) for name, value in old.items() if name != "id")


def _still_out(txn: Txn, horizon: Horizon, stored: Sequence[Values], edited: Sequence[Values]) -> set[str]:
    """The subjects whose boxes a longer `turn_days` brings back after the horizon. It recalls their calls."""
    was = {row["code"]: row["turn_days"] or 0 for row in stored}
    if all((row["turn_days"] or 0) <= was.get(row["code"], 0) for row in edited):
        return set()
    depots = Depots(to_engine({"locations": edited}))
    start = horizon.holds_before - depots.longest_turn_s
    recall_calls(txn, start)
    rows = db.retirement.retired_holds(txn.connection, start)
    holds = [(subject, Hold.stored(fields)) for subject, _, *fields in rows]
    trip_of = retired.trips_of(txn.connection, (hold.itinerary for _, hold in holds))
    return {
        subject
        for subject, hold in holds
        if (depots.finished_at(hold, trip_of(hold.itinerary)) or 0) >= horizon.holds_before
    }
