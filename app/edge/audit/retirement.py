"""Checks that what is retired had finished, is what the events say, and adds up to the stored totals.

Retired holds stay in `holds`, so the check of that table shows that none was lost or changed.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from itertools import groupby
from typing import Any

from sqlalchemy import Connection

import db.audit
import db.retirement
import db.rolls
from app.core.ledger import retired
from app.core.snapshot.holds import read_balances
from app.core.snapshot.tables import calls_of, read_depots
from app.kit.times import iso
from db.retirement import LOAD_KEY, LOAD_SUMS, Horizon
from engine.carrier.balances import Balance, carry, depots_of, trips
from engine.carrier.holds import Hold

Found = Iterator[tuple[str, str]]
_SIGNS = {retired.HOLDS_RETIRED: 1, retired.RECALLED: -1, retired.CALLS_RETIRED: 0, retired.REBASED: 0}


def retirement(connection: Connection) -> Found:
    horizon = db.retirement.read_horizon(connection)
    yield from _events(connection, horizon)
    yield from _totals(connection, horizon)
    needed = retired.calls_sailed(
        connection, db.retirement.live_itineraries(connection), horizon.calls_before
    )
    for name in sorted(needed - set(horizon.kept_calls)):
        yield f"call:{name}", "it is retired, but a live hold sails it"


def _events(connection: Connection, horizon: Horizon) -> Found:
    subjects = digest = last_seq = 0
    last: dict[str, Any] = retired.shown(Horizon())
    for seq, kind, last in db.audit.events_about(connection, retired.SUBJECT):
        last_seq, sign = seq, _SIGNS[kind]
        subjects += sign * last.get("subjects", 0)
        digest += sign * last.get("digest", 0)
    stated = {"seq": last_seq, **last}
    for name, stored in {"seq": horizon.seq, **retired.shown(horizon)}.items():
        if stored != stated[name]:
            yield "retirement", f"its {name} is stored as {stored}, but the events give {stated[name]}"
    count = total = 0
    for subject, live in db.retirement.retired_in_order(connection):
        count, total = count + 1, total + retired.digest([subject])
        if live:
            yield subject, "only some of its holds are retired"
    if count != subjects:
        yield "retirement", f"{count} subjects are retired, but the events give {subjects}"
    elif (total - digest) % retired.DIGEST_SIZE:
        yield "retirement", "other subjects are retired than the events give"


def _totals(connection: Connection, horizon: Horizon) -> Found:
    rows = db.retirement.calls_within(connection, 0, horizon.holds_before)
    trip_of, depots = trips({call.call: call for call in calls_of(rows)}.get), read_depots(connection)
    disrupted, stored = set(db.rolls.disrupted_bookings(connection)), read_balances(connection)
    balances = {depot: Balance(*depot, *each.basis) for depot, each in stored.items()}
    stored_loads, lacking = _Loads(connection), set[tuple[str, str]]()
    for time, group in groupby(db.retirement.retired_holds(connection), key=lambda row: row[1]):
        loads: dict[tuple[Any, ...], list[int]] = defaultdict(lambda: [0, 0, 0])
        for subject, _, *fields in group:
            hold = Hold.stored(fields)
            trip = trip_of(hold.itinerary)
            finished_at = depots.finished_at(hold, trip)
            if finished_at is None or finished_at >= horizon.holds_before or subject in disrupted:
                yield subject, f"it is retired, but had not finished by {iso(horizon.holds_before)}"
                continue
            if time != (ended_at := trip.ended_at if trip else hold.booked_at):
                yield subject, f"a hold is stored as ended at {iso(time)}, but it ended at {iso(ended_at)}"
            if trip and trip.ended_at - trip.started_at > horizon.longest_trip_s:
                yield subject, "its trip is longer than the longest that is stored"
            lacking.update(depot for depot in depots_of(hold, trip) if depot not in balances)
            carry(balances, hold, trip)
            if trip:
                key, sums = retired.load_of(hold, time)
                loads[key] = [total + each for total, each in zip(loads[key], sums, strict=True)]
        yield from stored_loads.compare(time, loads)
    yield from stored_loads.compare(None, {})
    for depot in sorted(lacking):
        yield "balance:" + "/".join(depot), "retired holds touch it, but it has none"
    for depot, balance in balances.items():
        for name, due in asdict(balance).items():
            if (carried := getattr(stored[depot], name)) != due:
                detail = f"its {name} is carried as {carried!r:.200}, but the retired holds give {due!r:.200}"
                yield "balance:" + "/".join(depot), detail


class _Loads:
    """The stored totals, read in step with the holds so that neither is held whole."""

    def __init__(self, connection: Connection) -> None:
        self._rows = db.retirement.loads_in_order(connection)
        self._next = next(self._rows, None)

    def compare(self, until: int | None, due: dict[tuple[Any, ...], list[int]]) -> Found:
        stored = {}
        while self._next and (until is None or self._next["ended_at"] <= until):
            stored[tuple(self._next[name] for name in LOAD_KEY)] = [self._next[name] for name in LOAD_SUMS]
            self._next = next(self._rows, None)
        for key in sorted(stored.keys() | due.keys()):
            if stored.get(key) != due.get(key):
                detail = f"the holds, containers and kilograms of {key[2]} are stored as {stored.get(key)}"
                yield f"load:{key[1]}", f"{detail}, but the retired holds give {due.get(key)}"
