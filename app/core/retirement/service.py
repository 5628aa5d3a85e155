"""Retires what has finished, in short writes between which bookings get their turn.

Every write leaves the ledger whole, so a run may be killed at any point, and two may run at once.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial
from time import sleep

from sqlalchemy import Connection

import db.bookings
import db.retirement
import db.rolls
from app.core.clock import read_now
from app.core.ledger import retired
from app.core.ledger.ledger import Ledger
from app.core.ledger.txn import Txn
from app.core.snapshot.holds import outdated, read_balances, refold, write_balances
from app.core.snapshot.tables import calls_of, read_depots
from engine.base.clock import DAY, NEVER
from engine.carrier.balances import NEVER_RETIRED_S, Balance, Depots, Trip, trips
from engine.carrier.holds import Hold
from engine.desk.supplies import LOOK_BACK_S

PAUSE_SECONDS = 0.1  # the longest that SQLite lets a waiting writer sleep between tries
SUBJECTS_AT_ONCE = 1_000
SUBJECTS_A_ROUND = 100_000  # found by one read, and held in memory


@dataclass
class Retired:
    subjects: int = 0  # bookings, moves and supply orders
    before: int = 0  # what had finished by then is retired; zero if nothing is that old


def latest_horizon(depots: Depots, now: int) -> int:
    """Boxes are released ahead of their sailing, and may come back later than the tables say."""
    return now - NEVER_RETIRED_S - depots.longest_release_s - depots.longest_lag_s


def _horizon(depots: Depots, now: int, keep_days: float) -> int:
    return min(now - round(keep_days * DAY), latest_horizon(depots, now) - DAY) // DAY * DAY


def retire(ledger: Ledger, progress: Callable[[int], None] | None = None) -> Retired:
    """Blocks until nothing that is due is left. `progress` gets the subjects retired so far."""
    wind_back(ledger)
    with ledger.database.read() as connection:
        now = read_now(connection, ledger.settings)
        before = _horizon(read_depots(connection), now, ledger.settings.keep_finished_days)
        if (db.retirement.first_departure(connection, 0) or NEVER) >= before:
            return Retired()
    _rebase(ledger)
    done = Retired(0, before)
    while True:
        with ledger.database.read() as connection:
            found, earlier = _due(connection, before), done.subjects
        for start in range(0, len(found), SUBJECTS_AT_ONCE):
            if done.subjects:
                sleep(PAUSE_SECONDS)
            done.subjects += ledger.write_sync(
                partial(_retire_holds, found[start : start + SUBJECTS_AT_ONCE], before)
            )
            if progress:
                progress(done.subjects)
        if len(found) < SUBJECTS_A_ROUND or done.subjects == earlier:
            break
    ledger.write_sync(partial(_retire_calls, before, done.subjects > 0))
    return done


def _finished(
    connection: Connection, depots: Depots, before: int
) -> Callable[[str, Hold, Trip | None], bool]:
    disrupted, oldest_plan = (
        set(db.rolls.disrupted_bookings(connection)),
        db.retirement.plans_made_at(connection)[1],
    )
    # Any stored plan may serve again, and must then see what was ordered since it was made.
    orders_before = before if oldest_plan is None else min(before, oldest_plan - LOOK_BACK_S)

    def finished(subject: str, hold: Hold, trip: Trip | None) -> bool:
        is_order = hold.kind == "supply" and (hold.leased or hold.containers or hold.sent)
        time = depots.finished_at(hold, trip)
        return (
            time is not None and time < (orders_before if is_order else before) and subject not in disrupted
        )

    return finished


def _due(connection: Connection, before: int) -> list[str]:
    """Subjects with a finished hold and, as far as one round reads, no other."""
    rows = db.retirement.live_calls(connection, db.retirement.read_horizon(connection))
    trip_of = trips({call.call: call for call in calls_of(rows)}.get)
    finished, due, under_way = (
        _finished(connection, read_depots(connection), before),
        dict[str, None](),
        set(),
    )
    for subject, *fields in db.retirement.live_subjects(connection):
        hold = Hold.stored(fields)
        if not finished(subject, hold, trip_of(hold.itinerary)):
            under_way.add(subject)
            due.pop(subject, None)
        elif subject not in under_way:
            due[subject] = None
            if len(due) == SUBJECTS_A_ROUND:
                break
    return list(due)


def _retire_holds(subjects: Collection[str], before: int, txn: Txn) -> int:
    """Each is judged again, since the ledger has moved on."""
    connection = txn.connection
    depots, lines = read_depots(connection), retired.lines_of(connection, subjects)
    finished = _finished(connection, depots, before)
    staying = {
        line.subject
        for line in lines
        if line.ended_at is not None or not finished(line.subject, line.hold, line.trip)
    }
    lines = [line for line in lines if line.subject not in staying]
    if not lines:
        return 0
    horizon = db.retirement.read_horizon(connection)
    lengths = (line.trip.ended_at - line.trip.started_at for line in lines if line.trip)
    horizon = horizon._replace(
        seq=txn.seq + 1,
        holds_before=max(horizon.holds_before, before),
        longest_trip_s=max([horizon.longest_trip_s, *lengths]),
    )
    db.retirement.write_horizon(connection, horizon)
    data = retired.move(connection, lines, 1, depots.opening)
    txn.record(retired.HOLDS_RETIRED, retired.SUBJECT, data | retired.shown(horizon))
    return int(data["subjects"])


def _retire_calls(before: int, holds_went: bool, txn: Txn) -> None:
    """Its event makes every process load again, and so drop the retired holds too."""
    connection = txn.connection
    was, serving = db.retirement.read_horizon(connection), db.retirement.plans_made_at(connection)[0]
    # The serving plan's moves name calls, and what it has left to order depends on those that sailed.
    # A call is also a moment in its depot's stock, until the boxes that it could bring are back.
    limit = min(serving or NEVER, before - read_depots(connection).longest_turn_s)
    calls_before = max(was.calls_before, limit // DAY * DAY)
    held = db.retirement.live_itineraries(connection)
    # A roll's cost is measured against the itinerary that was promised.
    promised = (row["grounds"].get("itinerary") for row in db.bookings.disrupted_rows(connection))
    kept = retired.calls_sailed(connection, [*held, *(each["id"] for each in promised if each)], calls_before)
    horizon = was._replace(
        holds_before=max(was.holds_before, before), calls_before=calls_before, kept_calls=sorted(kept)
    )
    if holds_went or horizon != was or was.as_of // DAY != txn.now // DAY:
        horizon = horizon._replace(seq=txn.seq + 1, as_of=txn.now)
        db.retirement.write_horizon(connection, horizon)
        txn.record(retired.CALLS_RETIRED, retired.SUBJECT, retired.shown(horizon))


def _rebase(ledger: Ledger) -> None:
    """Start each balance from today's count, so that no load has to. The reading holds no lock."""
    with ledger.database.read() as connection:
        seq, depots = db.retirement.read_horizon(connection).seq, read_depots(connection)
        stale = outdated(read_balances(connection).values(), depots)
        balances = list(refold(connection, map(depots.opening, stale)).values())
    if balances:
        ledger.write_sync(partial(_store_balances, balances, seq))


def _store_balances(balances: Collection[Balance], seq: int, txn: Txn) -> None:
    horizon = db.retirement.read_horizon(txn.connection)
    if horizon.seq == seq:  # or else the retired holds are no longer those that were read
        write_balances(txn.connection, balances)
        db.retirement.write_horizon(txn.connection, horizon._replace(seq=txn.seq + 1))
        txn.record(retired.REBASED, retired.SUBJECT, {"depots": len(balances), **retired.shown(horizon)})


def wind_back(ledger: Ledger) -> None:
    """Recall what is no longer finished, as when a fixed clock has been set back."""
    with ledger.database.read() as connection:
        reached = db.retirement.read_horizon(connection).holds_before
        if not reached:
            return
        depots, now = read_depots(connection), read_now(connection, ledger.settings)
    if reached > latest_horizon(depots, now):
        to = _horizon(depots, now, ledger.settings.keep_finished_days)
        while ledger.write_sync(partial(_recall_some, to)):
            sleep(PAUSE_SECONDS)


def _recall_some(to: int, txn: Txn) -> bool:
    """The horizon moves last, so that a run which is killed is taken up again."""
    connection = txn.connection
    start = to - read_depots(connection).longest_turn_s
    recall_calls(txn, start)
    if subjects := db.retirement.retired_subjects(connection, start, SUBJECTS_AT_ONCE):
        txn.recall(subjects)
        return True
    horizon = db.retirement.read_horizon(connection)
    _move_back(txn, horizon._replace(holds_before=min(horizon.holds_before, to), as_of=0))
    return False


def recall_calls(txn: Txn, since: int) -> None:
    """Make live the calls that left at or after a time, so that cargo can be entered on them."""
    horizon = db.retirement.read_horizon(txn.connection)
    if since < horizon.calls_before:
        _move_back(txn, horizon._replace(calls_before=max(since // DAY * DAY, 0)))


def _move_back(txn: Txn, horizon: db.retirement.Horizon) -> None:
    db.retirement.write_horizon(txn.connection, horizon._replace(seq=txn.seq + 1))
    txn.record(retired.RECALLED, retired.SUBJECT, {"subjects": 0, "digest": 0, **retired.shown(horizon)})
