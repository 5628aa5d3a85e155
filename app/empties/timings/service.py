"""Notes retimed calls and new counts, and learns from them and from bookings' actuals how late boxes come."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from statistics import median
from typing import Any

import numpy as np
from sqlalchemy import Connection

import db.ledger
from app.core.ledger.txn import Txn
from app.core.snapshot.past import holds_since, tables_within
from app.core.snapshot.timings import FITTED, SUBJECT, read_learnt
from app.kit.times import iso, parse
from engine.base.clock import DAY, HOUR, WEEK
from engine.carrier.balances import Depots
from engine.carrier.holds import itinerary_calls
from engine.carrier.network import RETURN, Network
from engine.carrier.position import Position
from engine.carrier.tables import Tables
from engine.forecast.timings import REACH_S, Arrival, Count, Return, fit_timings

Row = dict[str, Any]

LOOK_BACK_S = 13 * WEEK
NOTICE_S = 2 * WEEK  # a call that is retimed sooner than this is a new schedule, which plans see in time
RETIMED, COUNTED = "schedule.retimed", "stock.counted"


def note_retimings(txn: Txn, stored: Sequence[Row], written: Sequence[Row]) -> None:
    """The table keeps only a call's latest times."""
    before = {row["call"]: row for row in stored}
    calls = [
        {
            "call": row["call"],
            "location": row["location"],
            "arrival": iso(row["arrival"]),
            "late_hours": hours,
        }
        for row in written
        if (was := before.get(row["call"]))
        and was["location"] == row["location"]
        and was["arrival"] <= txn.now + NOTICE_S
        and (hours := round((row["arrival"] - was["arrival"]) / HOUR, 2))
    ]
    if calls:
        txn.record(RETIMED, "schedule", {"calls": calls})


def note_counts(txn: Txn, stored: Sequence[Row], written: Sequence[Row]) -> None:
    """The table keeps only a depot's latest count."""
    before = {(row["location"], row["equipment"]): row for row in stored}
    counts = [
        {"location": row["location"], "equipment": row["equipment"], **_count(row), "previous": _count(was)}
        for row in written
        if (was := before.get((row["location"], row["equipment"]))) and was["counted_at"] <= row["counted_at"]
    ]
    if counts:
        txn.record(COUNTED, "stock", {"counts": counts})


def _count(row: Row) -> Row:
    return {"empty": row["empty"] or 0, "counted_at": iso(row["counted_at"])}


def learn(connection: Connection, tables: Tables, now: int) -> list[Row]:
    """The rows of `GET /v1/stock/timings`."""
    since = max(now - LOOK_BACK_S, db.ledger.first_time(connection) or now)
    tables = tables_within(connection, tables, since)
    departures, returns = _actuals(connection, tables, since)
    seen: dict[str, Sequence[Any]] = {
        "arrivals": _arrivals(connection, tables, departures, since, now),
        "returns": returns,
        "counts": list(_counts(connection, tables, since, now)),
    }
    numbers = {name: Counter(each.location for each in observed) for name, observed in seen.items()}
    places = {row.code for row in tables.locations}
    return [
        asdict(timing) | {name: number[timing.location] for name, number in numbers.items()}
        for timing in fit_timings(**seen)
        if timing.location in places
    ]


def store(txn: Txn, learnt: list[Row]) -> None:
    if learnt != read_learnt(txn.connection):
        txn.record(FITTED, SUBJECT, {"locations": learnt})


def _arrivals(
    connection: Connection, tables: Tables, departures: Mapping[str, float], since: int, now: int
) -> list[Arrival]:
    """Each call made since a time. It is as late as it was retimed, and as its cargo then left."""
    made = {call.call: (call.location, call.arrival) for call in tables.schedule}
    late_days: dict[str, float] = defaultdict(float, departures)
    dropped = {}
    for _, data in db.ledger.data_since(connection, [RETIMED], since - NOTICE_S):
        for row in data["calls"]:
            late_days[row["call"]] += row["late_hours"] / 24
            dropped[row["call"]] = row["location"], parse(row["arrival"])
    return [
        Arrival(location, late_days[call])
        for call, (location, arrival) in (dropped | made).items()
        if since <= arrival <= now
    ]


def _actuals(connection: Connection, tables: Tables, since: int) -> tuple[dict[str, float], list[Return]]:
    """By call, the days by which its cargo left late; and the boxes reported back empty."""
    live = {call.call: call for call in tables.schedule}
    past = tables.past.call if tables.past and tables.past.call else live.get
    turn_days = {row.code: row.turn_days for row in tables.locations}
    left, back = defaultdict(list), {}
    for time, booking in db.ledger.data_since(connection, ["booking.shipped", "booking.delivered"], since):
        rides, actual = itinerary_calls(booking["itinerary"] or ""), booking["grounds"]["actuals"][-1]
        load, discharge = (live.get(name) or past(name) for name in (rides[0][0], rides[-1][1]))
        # An actual with no time of its own says only when it was entered.
        if load and actual["kind"] == "departure" and (at := parse(actual["at"])) != time:
            left[load.call].append((at - load.departure) / DAY)
        if discharge and "empty_at" in actual:
            days = (parse(actual["empty_at"]) - discharge.arrival) / DAY - turn_days[discharge.location]
            back[booking["id"]] = Return(discharge.location, days)
    return {call: median(days) for call, days in left.items()}, list(back.values())


def _counts(connection: Connection, tables: Tables, since: int, now: int) -> Iterator[Count]:
    spans: dict[tuple[str, str, int], Row] = {}
    for _, data in db.ledger.data_since(connection, [COUNTED], since):
        for row in data["counts"]:
            key = row["location"], row["equipment"], parse(row["counted_at"])
            spans[key] = {**row, "previous": spans.get(key, row)["previous"]}  # a correction keeps its span
    if not spans:
        return
    start = min(parse(row["previous"]["counted_at"]) for row in spans.values())
    start -= Depots(tables).longest_turn_s + REACH_S  # for boxes that were still out at that count
    network = Network(replace(tables_within(connection, tables, start), stock=()), searched=False)
    position = Position(network, holds_since(connection, start), now)
    for (location, equipment, counted_at), row in spans.items():
        previous_at = parse(row["previous"]["counted_at"])
        if (location, equipment) not in network.depots or not previous_at < counted_at <= now:
            continue
        place, kind = network.location_index[location], network.equipment_index[equipment]
        calls = np.flatnonzero((network.location == place) & (position.inbound[kind, :, 0] > 0))
        times, boxes = network.call_times[calls, RETURN], position.inbound[kind, calls, 0]
        usable = boxes * (1 - network.damage_share[place, kind])
        damaged = (boxes - usable)[(previous_at < times) & (times <= counted_at)].sum()
        start, end = (position.committed(location, equipment, time) for time in (previous_at, counted_at))
        surplus = row["empty"] - row["previous"]["empty"] - (end - start - damaged)
        yield Count(location, previous_at, counted_at, surplus, list(zip(times, usable, strict=True)))
